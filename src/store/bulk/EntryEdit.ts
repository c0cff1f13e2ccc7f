/**
 * One entry's part in a bulk edit: it is read, edited, and turned into a write that rests on the revision that was read.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as ContentAdapter from "../../adapters/ContentAdapter.js"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Eithers from "../../internal/Eithers.js"
import { load } from "../../internal/Load.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints, Description } from "../../model/Capabilities.js"
import type { Content, Entry, Receipt } from "../../model/Content.js"
import { annotate, type ContentError, isContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import type { TransactionOperation } from "../CallerOptions.js"
import * as JsonValue from "../JsonValue.js"
import { isSameContent } from "../PrepareWrite.js"
import type { Edit, Operations } from "../Store.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A store or a registry. */
export type Target = Pick<Operations, "query" | "read" | "open" | "write" | "transaction"> & {
  readonly adapter?: { readonly description: Description } | undefined
  /** In a registry, the constraints of the store that has an entry. */
  readonly constraintsAt?: ((uri: string, contentType: string) => Op<Constraints>) | undefined
}

/** What to make of an entry. */
export interface Editor<E = never, R = never> {
  /** It gets a copy, which it may change. */
  readonly edit: (entry: Entry) => Effect.Effect<Edit, E | ContentError, R>
  /** The fields that `edit` renames. They are renamed in the file's text first, so that they keep their place. */
  readonly renames?: Readonly<Record<string, string>> | undefined
}

/** An edit that is ready to be written. */
export interface Planned {
  /** The entry's revision when it was read. */
  readonly revision: string
  /** Absent if the edit changes nothing. */
  readonly write?: Extract<TransactionOperation, { readonly type: "write" }> | undefined
  /** Only in a dry run. */
  readonly diff?: string | undefined
}

/** A store's constraints. A registry has none of its own, and its stores check each write against theirs. */
export const constraintsOf = (store: Target): Constraints =>
  (store.adapter?.description ?? ContentAdapter.describe({ name: "Registry" })).constraints

const complete = (before: Entry, edited: Edit, constraints: Constraints): Op<Content> =>
  Effect.gen(function* () {
    if (!Metadata.isRecord(edited)) {
      return yield* Failure.badArgument("The function passed to updateMany must return the new content.")
    }
    const { contentType = before.contentType, data = before.data, metadata = before.metadata }: Edit = edited
    // Data that is as it was read needs no check.
    const isKept = data === before.data
    const input = yield* Eithers.toEffect(
      JsonValue.parse({ data: isKept ? "" : data, contentType, metadata }, {}, constraints)
    )
    return {
      data: isKept ? before.data : yield* JsonValue.over(before.data, input, constraints),
      contentType,
      metadata: input.metadata ?? {}
    }
  })

/** The entry's file, and what the edit makes of it. */
const filesOf = (
  store: Target,
  entry: Entry,
  content: Content,
  constraints: Constraints,
  renames: Editor["renames"] = {}
) =>
  Effect.gen(function* () {
    const { revision, uri } = entry
    const opened = yield* store.open(uri, { noCache: true })
    if (opened.revision !== revision) return yield* Failure.stale(uri)
    const bytes = opened.bytes ?? (yield* Buffering.collect(opened.stream(), constraints.limits))
    const before = File.make(uri, bytes, opened, opened.attributes, constraints)
    const codec = yield* LazyCodec.load
    const { renameField } = yield* load("renaming fields", () => import("./lazy.js"))
    let renamed = before
    for (const [from, to] of Object.entries(renames)) {
      // What cannot be renamed in the text, such as an item of a list, is left to the edit below.
      renamed = Either.getOrElse(renameField(uri, renamed, from, to, constraints), () => renamed)
    }
    return { before, after: yield* Eithers.toEffect(codec.edit(uri, renamed, content, constraints)) }
  })

/** Edits an entry that has been read. It fails with a conflict if the entry changes meanwhile. */
export const plan = <E, R>(
  store: Target,
  entry: Entry,
  { edit, renames }: Editor<E, R>,
  dryRun: boolean
): Effect.Effect<Planned, E | ContentError, R> =>
  Effect.gen(function* () {
    const { revision, uri } = entry
    const constraints = yield* store.constraintsAt?.(uri, entry.contentType) ?? Effect.succeed(constraintsOf(store))
    const edited = yield* edit({ ...entry, data: Bytes.copy(entry.data), metadata: Metadata.clone(entry.metadata) })
    const content = yield* complete(entry, edited, constraints)
    if (isSameContent(entry, content)) return { revision }
    const write = { type: "write", uri, content, options: { ifRevision: revision } } as const
    const isRenamed = Object.keys(renames ?? {}).length > 0
    if (!dryRun && !isRenamed) return { revision, write }

    const { after, before } = yield* filesOf(store, entry, content, constraints, renames)
    if (dryRun) {
      const { Preview } = yield* load("diffs", () => import("./lazy.js"))
      return { revision, write, diff: Preview.diff(uri, before, after, constraints.encoding) }
    }
    if (after.sidecar !== undefined) return { revision, write }
    const source = { data: after.bytes, contentType: after.contentType }
    // Given a mode, the write would also undo a `chmod` since the read, which no revision shows.
    const attributes = after.attributes && { ...after.attributes, mode: undefined }
    const options = { ifRevision: revision, format: "source", attributes } as const
    return { revision, write: { ...write, content: source, options } }
  }).pipe(Effect.mapError((error) => (isContentError(error) ? annotate(error, { uri: entry.uri }) : error)))

/** Does work that rests on revisions, and does it again for as long as another writer gets in first. */
export const retrying = <A, E, R>(
  work: Effect.Effect<A, E, R>,
  basis: () => string
): Effect.Effect<A, E | ContentError, R> =>
  OptimisticRetry.run(() =>
    Effect.map(OptimisticRetry.attempt(work), (outcome) =>
      outcome._tag === "Lost" ? { ...outcome, basis: basis() } : outcome
    )
  )

/** Sends a planned write. */
export const send = (store: Target, { content, options, uri }: NonNullable<Planned["write"]>): Op<Receipt> =>
  store.write(uri, content, options)
