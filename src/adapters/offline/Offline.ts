/**
 * What the Offline adapter offers beyond a store's operations. `store.service(Offline)` finds it.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"
import type { Content, ContentInput } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"

/** Edits that do not merge. A side is null if it has deleted the entry. */
export interface Conflict {
  readonly uri: string
  readonly local: Content | null
  /** The remote side as it was when the two met. */
  readonly remote: Content | null
  /** What both were made from, or null if there is no such thing. */
  readonly base: Content | null
  /** Where they meet: `data`, `contentType` or `metadata.<path>`. Empty if the whole entry is in question. */
  readonly overlaps: ReadonlyArray<string>
}

/** An edit that the remote has refused. */
export interface Failed {
  readonly uri: string
  /** Null for a delete. */
  readonly content: Content | null
  readonly error: ContentError
}

/** Where syncing stands. */
export interface Status {
  /** Whether the remote answered the last call. True before the first, unless the browser says otherwise. */
  readonly online: boolean
  /** Whether a whole pull has ended, so that nothing needs the remote to be listed. */
  readonly ready: boolean
  readonly syncing: boolean
  /** How many entries wait to be sent, not counting those that have failed or are in conflict. */
  readonly pending: number
  readonly failed: ReadonlyArray<Failed>
  readonly conflicts: ReadonlyArray<Conflict>
  /** The pending edits that get a retryable error although the remote answers. They hold up no others. */
  readonly retrying?: ReadonlyArray<Failed> | undefined
  /** Why the last sync stopped short. */
  readonly error: ContentError | undefined
}

type Op<A> = Effect.Effect<A, ContentError>

/** The queue and the connection. These calls pass no middleware. */
export interface Service {
  /** Sends the queue and pulls, at once. It fails if the remote cannot be reached, and the queue stays. */
  readonly sync: Op<Status>
  readonly status: Op<Status>
  /** The status now, and again whenever it changes. */
  readonly changes: Stream.Stream<Status, ContentError>
  /** Starts to listen, and gives each later change of `online`. */
  readonly connection: Effect.Effect<Stream.Stream<boolean>, never, Scope.Scope>
  /** Ends a conflict with this content, or with a delete for null. What is left out is merged, and the local side wins. */
  readonly resolve: (uri: string, content: ContentInput | null) => Op<void>
  /** Queues a failed edit again, or all of them. */
  readonly retry: (uri?: string) => Op<void>
  /** Drops the local edits of an entry, which goes back to what the remote has. A move to it is undone. */
  readonly discard: (uri: string) => Op<void>
}

/** The syncing behind an Offline adapter. */
export class Offline extends Context.Tag("rex-content/Offline")<Offline, Service>() {}
