/**
 * The earlier states of entries. `withVersioning` keeps them, and `store.service(History)` finds this service.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { Content, Receipt } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"

/** One state that an entry has had. */
export interface Version {
  /** The write's `versionId`, or else a number that counts up from `"1"`. */
  readonly id: string
  /** When the entry took this state. */
  readonly createdAt: Date
  readonly contentType: string
  /** The entry's size and revision in this state. */
  readonly size: number
  readonly revision: string
  /** When a `softDelete` removed the entry in this state. */
  readonly deletedAt?: Date | undefined
}

/** A version with its content. */
export interface Snapshot extends Version, Omit<Content, "contentType"> {
  readonly uri: string
}

/** A top-level field of metadata that differs. A side that lacks the field is left out. */
export interface FieldChange {
  readonly field: string
  readonly before?: unknown
  readonly after?: unknown
}

/** What differs between two states. */
export interface Diff {
  readonly changed: boolean
  readonly metadata: ReadonlyArray<FieldChange>
  /** A unified diff of the source forms. It is empty if they are the same, and one line if either is not text. */
  readonly patch: string
}

/** What can be done with history. Every call passes the store's middleware. */
export interface Service {
  /** An entry's versions, newest first. The state that the latest write left is one of them. */
  readonly getVersions: (uri: string) => Effect.Effect<Array<Version>, ContentError>
  /** Fails with `ContentNotFoundError` if there is no such version. */
  readonly getVersion: (uri: string, id: string) => Effect.Effect<Snapshot, ContentError>
  /** Writes a version back, as a new version. The entry may have been deleted. */
  readonly restore: (
    uri: string,
    id: string,
    options?: { readonly ifRevision?: string | undefined }
  ) => Effect.Effect<Receipt, ContentError>
  /** Compares one version with another, or with the entry as it is now. */
  readonly diff: (uri: string, from: string, to?: string) => Effect.Effect<Diff, ContentError>
  /** The URIs that a `softDelete` has emptied. */
  readonly getDeleted: () => Effect.Effect<Array<string>, ContentError>
  /** Erases an entry's versions for good, and leaves the entry alone. */
  readonly purge: (uri: string) => Effect.Effect<void, ContentError>
}

/** The history of a store's entries. */
export class History extends Context.Tag("rex-content/History")<History, Service>() {}
