/**
 * What a ReX server offers beyond a store's operations. `store.service(Remote)` finds it on the Http adapter.
 * These calls go straight to the server, so they pass the server's middleware and none of the client's.
 */

import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { Formats } from "../../formats/File.js"
import type { Capabilities } from "../../model/Capabilities.js"
import type { Content, Entry, Receipt } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Query } from "../../model/Query.js"

/** What a server is and can do, for this caller. */
export interface ServerDescription {
  /** The version of the protocol. */
  readonly protocol: number
  /** What the server's store can do. */
  readonly capabilities: Capabilities
  /** Whether this caller may write: to the URI that was asked about, or else to the root. */
  readonly writable: boolean
  readonly plugins: ReadonlyArray<"search" | "versioning" | "references">
  /** The largest request body in bytes, or null if there is no limit. */
  readonly maxBodySize: number | null
  /** What the server adds to its version of the protocol. With `files`, it takes and gives a file as it is. */
  readonly features?: ReadonlyArray<string> | undefined
  /** The code page of the store's text that is not Unicode. */
  readonly encoding?: string | undefined
  /** How its files hold their fields. */
  readonly formats?: Formats | undefined
}

/** Options of `search`. */
export interface SearchOptions extends Pick<Query, "pattern" | "metadata" | "limit"> {}

/** An entry that a search found. The snippet is plain text. */
export interface Hit {
  readonly uri: string
  readonly score: number
  readonly snippet: string
}

/** One state that an entry has had. */
export interface Version extends Pick<Entry, "contentType" | "size" | "revision"> {
  readonly id: string
  readonly createdAt: Date
  readonly deletedAt?: Date | undefined
}

/** A version with its content. */
export interface Snapshot extends Version, Content {
  readonly uri: string
}

/** The fields that differ between two states, and a unified diff of their source forms. */
export interface Diff {
  readonly changed: boolean
  readonly metadata: ReadonlyArray<{ readonly field: string; readonly before?: unknown; readonly after?: unknown }>
  readonly patch: string
}

type Op<A> = Effect.Effect<A, ContentError>

/** The server's own operations. One whose plugin the server lacks fails with `UnsupportedOperationError`. */
export interface Service {
  readonly describe: (uri?: string) => Op<ServerDescription>
  /** The URI and revision of every entry below a folder, including those that cannot be decoded. */
  readonly revisions: (folder?: string) => Op<Array<Receipt>>
  /** For each URI in turn, its entry or the reason why there is none, in few requests. */
  readonly readMany: (
    uris: ReadonlyArray<string>,
    options?: { readonly format?: "bytes" | "source" | undefined }
  ) => Op<Array<(Entry & { source?: Uint8Array | undefined }) | ContentError>>
  readonly search: (text: string, options?: SearchOptions) => Op<Array<Hit>>
  /** Newest first. */
  readonly getVersions: (uri: string) => Op<Array<Version>>
  readonly getVersion: (uri: string, id: string) => Op<Snapshot>
  /** Compares one version with another, or with the entry as it is now. */
  readonly diff: (uri: string, from: string, to?: string) => Op<Diff>
  readonly restore: (uri: string, id: string, options?: { readonly ifRevision?: string | undefined }) => Op<Receipt>
  readonly getBacklinks: (uri: string) => Op<Array<string>>
}

/** The server behind an Http adapter. */
export class Remote extends Context.Tag("rex-content/Remote")<Remote, Service>() {}
