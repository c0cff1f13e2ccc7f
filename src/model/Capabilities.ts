/**
 * What an adapter can do, as data.
 */
import type { Limits } from "./Limits.js"

/** The name of every capability. */
export const names = [
  "read",
  "write",
  "delete",
  "list",
  "exists",
  "watch",
  "move",
  "copy",
  "query",
  "streams",
  "transactions",
  "conditionalWrites",
  "conditionalDeletes",
  "persistence",
  "quota",
  "files"
] as const

/**
 * One thing that an adapter may be able to do. `watch` means that it hears of every writer's changes, `move` that a
 * move cannot lose a concurrent edit, `streams` that streams run in bounded memory, and `files` that a file which is
 * written comes back byte for byte, where other adapters keep only its values.
 */
export type CapabilityName = (typeof names)[number]

/** A capability that every description has an answer for. One that leaves out `files` lacks it. */
export type Capability = Exclude<CapabilityName, "files">

/** Another name for a capability in `hasCapability`: `canRead`, `canMove` and so on. */
export type Alias = `can${Capitalize<CapabilityName>}` | "canStream"

/** Whether an adapter has each capability. */
export type Capabilities = { readonly [Name in Capability]: boolean } & { readonly files?: boolean }

/** The bounds that an adapter works within. */
export interface Constraints {
  readonly readOnly: boolean
  readonly caseSensitive: boolean
  /** The largest entry that may be written, streams included. */
  readonly maxSize: number | undefined
  readonly limits: Limits
  /** The type of an entry whose name implies none. Without it, the data decides. */
  readonly defaultContentType: string | undefined
  /** The encoding of text that is not Unicode. */
  readonly encoding: string | undefined
  /** How files hold their fields, by glob. The first match wins, and without one only Markdown has frontmatter. */
  readonly formats?: Readonly<Record<string, "frontmatter" | "data" | "plain">> | undefined
  /** Whether calls take `authentication`. */
  readonly authentication: boolean
  /** Whether the library can keep records of its own under `ContentUri.privateFolder`. */
  readonly privateFolder: boolean
  /** Whether the back end keeps history by itself. */
  readonly versions: boolean
}

/** An adapter's account of itself. */
export interface Description {
  readonly id: string
  readonly name: string
  readonly schemes: ReadonlyArray<string>
  readonly latency: "memory" | "local" | "network"
  readonly capabilities: Capabilities
  readonly constraints: Constraints
  /** Where its content is, if that is known. `syncStores` refuses two stores that overlap. */
  readonly locations?: ReadonlyArray<Location> | undefined
}

/** A place that holds content. */
export interface Location {
  /** The same for every adapter on this place, such as `file:/srv/site/`. It ends in `/`, and paths continue it. */
  readonly prefix: string
  /** Globs for what lies there and is not the adapter's content. */
  readonly ignore?: ReadonlyArray<string> | undefined
}

/** How much of its storage an adapter has used, in bytes. */
export interface Quota {
  readonly used: number
  readonly total: number | undefined
}

/** Whether a capability is present, by its name or an alias. An unknown name is not. */
export const has = (capabilities: Capabilities, given: string): boolean => {
  const name =
    given === "canStream" ? "streams" : String(given).replace(/^can([A-Z])/, (_, first) => first.toLowerCase())
  return Object.hasOwn(capabilities, name) && capabilities[name as CapabilityName] === true
}
