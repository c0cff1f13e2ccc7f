/**
 * The links between entries. `ReferencesPlugin` provides this service.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { Receipt, Reference } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"

/** A link to something that is not in the store. */
export interface BrokenReference {
  /** The entry that has the link. */
  readonly uri: string
  /** The link's target as it is written. */
  readonly target: string
  readonly type: Reference["type"]
  /** Counted from 1 at the top of the source form. Absent for metadata that is not frontmatter. */
  readonly line?: number | undefined
  /** Present if the entry is there, and only lacks this anchor. */
  readonly anchor?: string | undefined
}

/** Options of `getBrokenReferences`. */
export interface BrokenReferenceOptions {
  /** Also finds links to a heading or an id that a Markdown page does not have. */
  readonly anchors?: boolean | undefined
}

/** Options of `rename`. */
export interface RenameOptions {
  /** False lets an adapter without transactions apply the changes one by one. */
  readonly atomic?: boolean | undefined
  /** Gives what the rename would do, and changes nothing. */
  readonly dryRun?: boolean | undefined
}

/** What a rename did. */
export interface Renamed extends Receipt {
  /** The other entries whose links were rewritten. */
  readonly updated: Array<string>
}

/** A line that still spells the old path after a rename. */
export interface Remaining {
  readonly uri: string
  /** Counted from 1 at the top of the source form. */
  readonly line: number
  readonly text: string
}

/** All that a rename reports. A folder has no revision, so it gives `""`. A dry run gives the entry's present one. */
export interface RenameResult extends Renamed {
  readonly moved: Array<{ readonly from: string; readonly to: string }>
  /** What was not rewritten, and needs a person's eye. */
  readonly remaining: Array<Remaining>
}

/** What the links answer. Entries that the caller may not read are left out. */
export interface Service {
  /** The URIs of the existing entries that this one points to, in order of first mention. */
  readonly getReferences: (uri: string) => Effect.Effect<Array<string>, ContentError>
  /** The URIs of the entries that point to this one, which need not exist. */
  readonly getBacklinks: (uri: string) => Effect.Effect<Array<string>, ContentError>
  /** The links that lead nowhere, in all entries or in those that match a glob. */
  readonly getBrokenReferences: (
    pattern?: string,
    options?: BrokenReferenceOptions
  ) => Effect.Effect<Array<BrokenReference>, ContentError>
  /** The entries that no other links to: those that match a glob, or else all outside dot-folders. */
  readonly getOrphans: (pattern?: string) => Effect.Effect<Array<string>, ContentError>
  /** Moves an entry or a folder, and rewrites the links to it and its own relative links, in one transaction. */
  readonly rename: (from: string, to: string, options?: RenameOptions) => Effect.Effect<RenameResult, ContentError>
}

/** The links between a store's entries. */
export class References extends Context.Tag("rex-content/References")<References, Service>() {}
