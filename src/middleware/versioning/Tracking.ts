/**
 * History's place in the pipeline. Before a change, the present state becomes a version, and the change is made to
 * expect that state. So whatever it replaces has been kept, whoever wrote it and however recently.
 */
import * as Effect from "effect/Effect"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import type { Capabilities } from "../../model/Capabilities.js"
import { ContentConflictError, type ContentError, ContentNotFoundError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Lookahead from "../Lookahead.js"
import type * as Middleware from "../Middleware.js"
import * as Operation from "../Operation.js"
import type { Archive, Log, Logged } from "./Archive.js"
import type { Recorder } from "./Recorder.js"

type Step = Operation.Write | Operation.Delete
type Next<E, R> = Effect.Effect<Operation.Result, E, R>

/** What the write of a move leaves for its delete to know. */
interface Arrival {
  /** Where the write went, after the middleware further out. */
  readonly uri: string
  /** Whether the write's own condition does not hold, so that the adapter will refuse the move. */
  readonly isRefused: boolean
}

/** An entry's version, and the log that has it. */
export const find = (archive: Archive, uri: string, id: string): Effect.Effect<readonly [Logged, Log], ContentError> =>
  Effect.flatMap(archive.log(uri), (log) => {
    const version = log.versions.find((each) => each.id === id)
    const message = `"${uri}" has no version "${id}". Choose one that getVersions() lists.`
    return version ? Effect.succeed([version, log] as const) : Effect.fail(new ContentNotFoundError({ uri, message }))
  })

const idTaken = (uri: string, id: string): ContentError =>
  new ContentConflictError({
    uri,
    reason: "exists",
    message: `"${uri}" has a version "${id}" already. Choose another "versionId".`
  })

/** The change without history's own options, expecting the entry as it was recorded. */
const passed = (change: Step, revision: string | undefined, can: Capabilities): Step => {
  const canExpect = change._tag === "Write" ? can.conditionalWrites : can.conditionalDeletes
  const expects = change.expects?.uri !== change.uri && canExpect ? { uri: change.uri, revision } : change.expects
  return change._tag === "Write"
    ? { ...change, expects, options: { ...change.options, createVersion: undefined, versionId: undefined } }
    : { ...change, expects, options: { ...change.options, softDelete: undefined } }
}

/** Handles a store's operations. */
export const make = (archive: Archive, recorder: Recorder, can: Capabilities): Middleware.Handle => {
  const permits = Effect.unsafeMakeSemaphore(64)
  /** For each call, the targets of its moves, by the paths that the store gave them. */
  const arrivals = new WeakMap<Step["state"], Map<string | undefined, Arrival>>()
  /** For each call, the `versionId` of each write that waits for the commit. */
  const pending = new WeakMap<Step["state"], Map<string, string | undefined>>()

  // The change has landed, so it must not be reported as failed. The next one records what is missing.
  const record = (uri: string, recording: Effect.Effect<void, ContentError>): Effect.Effect<void> =>
    Effect.catchAll(permits.withPermits(1)(recording), ({ message }) =>
      Effect.logWarning(`"${uri}" was changed, but its history was not brought up to date. ${message}`)
    )

  const write = <E, R>(change: Operation.Write, next: Next<E, R>): Next<E | ContentError, R> =>
    Effect.gen(function* () {
      const { options, origin, state, uri } = change
      const { createVersion, movedFrom, versionId } = options
      if (versionId === "" || (versionId !== undefined && createVersion === false)) {
        return yield* Failure.badArgument('"versionId" must not be empty, or go with "createVersion: false".')
      }
      if (movedFrom !== undefined && (versionId !== undefined || createVersion === false)) {
        return yield* Failure.badArgument('A move takes its history along. Leave out "versionId" and "createVersion".')
      }
      const { isRefused, log, revision } = yield* Lookahead.overlapped(change, recorder.before(change, false))
      if (versionId !== undefined && log.versions.some(({ id }) => id === versionId)) {
        return yield* idTaken(uri, versionId)
      }
      // Only the state that a change leaves becomes a version, so an earlier step's name would be lost.
      const named = pending.get(state) ?? new Map<string, string | undefined>()
      const earlier = named.get(uri)
      if (earlier !== undefined) {
        return yield* Failure.badArgument(
          `Version "${earlier}" of "${uri}" would never exist: a later step replaces it.`
        )
      }
      pending.set(state, named.set(uri, versionId))
      if (movedFrom !== undefined) {
        arrivals.set(state, (arrivals.get(state) ?? new Map()).set(Operation.uri(origin ?? change), { uri, isRefused }))
      }
      const receipt = yield* Effect.ensuring(
        Operation.run(next, passed(change, revision, can) as Operation.Write),
        Effect.sync(() => named.delete(uri))
      )
      // A moved entry's history is filed under its new path when the delete has landed too.
      if (movedFrom === undefined) {
        yield* record(uri, recorder.after(uri, { createVersion, versionId, revision: receipt.revision }))
      }
      return receipt
    })

  const remove = <E, R>(change: Operation.Delete, next: Next<E, R>): Next<E | ContentError, R> =>
    Effect.gen(function* () {
      const { options, state, uri } = change
      const arrivalOf = (): Arrival | undefined => arrivals.get(state)?.get(options.movedTo)
      // The write of its move may still be under way.
      if (options.movedTo !== undefined && arrivalOf() === undefined) yield* Lookahead.overlapped(change, Effect.void)
      const arrival = arrivalOf()
      // `movedTo` is the caller's path, which says nothing here if a middleware further out changes paths.
      const asked = Operation.uri(change.origin ?? change) ?? uri
      const target = arrival?.uri ?? (asked === uri ? options.movedTo : undefined)
      // A refused move must leave no trace. Should it succeed after all, its target has the content.
      const { revision } = yield* Lookahead.overlapped(change, recorder.before(change, arrival?.isRefused === true))
      const existed = yield* Operation.run(next, passed(change, revision, can) as Operation.Delete)
      if (!existed) return existed
      if (target !== undefined) yield* record(target, recorder.moved(uri, target, asked))
      else yield* record(uri, recorder.deleted(uri, options.softDelete === true))
      return existed
    })

  const readVersion = <E, R>(read: Operation.Read, id: string, next: Next<E, R>): Next<E | ContentError, R> => {
    const { state, uri } = read
    const options = { ...read.options, version: undefined, noCache: true }
    return find(archive, uri, id).pipe(
      Effect.flatMap(([version, { mode }]) =>
        Effect.map(archive.load(version), (kept): Operation.Found => {
          const { createdAt: updatedAt, formerUri, revision, size } = version
          const attributes = mode === undefined ? kept.attributes : { ...kept.attributes, mode }
          return { ...kept, uri, revision, size, updatedAt, attributes, formerUri }
        })
      ),
      // Whoever may not read the entry must not learn which versions it has.
      Effect.tapError(() => Operation.run(next, { _tag: "Exists", uri, state, options: {} })),
      Effect.flatMap((announced) =>
        Effect.map(Operation.run(next, { ...read, options, announced }), (found) => ({
          ...found,
          formerUri: announced.formerUri
        }))
      )
    )
  }

  return (operation, next) => {
    if (operation._tag === "Read") {
      const { version } = operation.options
      const read = version === undefined ? next : readVersion(operation, version, next)
      // It must not overtake the writes before it.
      return operation.partOf === undefined ? read : Effect.zipRight(Lookahead.overlapped(operation, Effect.void), read)
    }
    if (operation._tag !== "Write" && operation._tag !== "Delete") return next
    const change = operation._tag === "Write" ? write(operation, next) : remove(operation, next)
    // No commit stands behind a change that a middleware made up, so here it is tried again.
    const { failIfExists, ifRevision }: Operation.WriteOptions = operation.options
    const mayRepeat = !operation.origin && !("stream" in operation && operation.stream) && !(ifRevision ?? failIfExists)
    return mayRepeat ? OptimisticRetry.run(() => OptimisticRetry.attempt(change)) : change
  }
}
