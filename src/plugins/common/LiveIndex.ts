/**
 * Keeps an index equal to the content. Nothing is read until the index is first used. After that a change only marks its
 * entry as dirty, and the next use reads those again. So a write costs nothing, and no answer is ever out of date.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { isUndecodable } from "../../adapters/common/Derive.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import { type ContentError, isNotFoundError } from "../../model/ContentError.js"
import type { Host } from "../../registry/Host.js"
import type { Operations } from "../../store/Store.js"

type Op<A> = Effect.Effect<A, ContentError>

/**
 * A quick way to many entries, which passes no middleware. An index that has one is for a command that soon ends: it does
 * not follow changes, since to watch a folder costs more than to read it.
 */
export interface Bulk<A> {
  /** The name of every entry. */
  readonly names: Op<ReadonlyArray<string>>
  /** Gives what `load` would for those of the entries that it can read. */
  readonly load: (names: ReadonlyArray<string>, add: (name: string, loaded: A) => void) => Op<void>
}

/** What an index does with entries. */
export interface Indexer<A> {
  readonly bulk?: Bulk<A> | undefined
  readonly load: (name: string) => Op<A>
  /** Adds an entry that is not in the index. One that could not be read comes as its error. */
  readonly add: (name: string, loaded: Either.Either<A, ContentError>) => void
  readonly remove: (name: string) => void
}

/** An index that follows a host. */
export interface LiveIndex {
  /** Brings the index up to date with every change that has been reported. */
  readonly refresh: Op<void>
  /** Has the next `refresh` read an entry again, or all entries. */
  readonly invalidate: (name?: string) => void
}

const batchSize = 32

/** Whether a caller may be shown that an entry exists, and what is in it. */
export const isVisible = (caller: Operations, name: string): Op<boolean> =>
  Effect.flatMap(caller.checkPermission(name, "read"), (may) =>
    may ? caller.checkPermission(name, "list") : Effect.succeed(false)
  )

/** The index follows the host until the Scope closes. */
export const make = <A>(host: Host, indexer: Indexer<A>): Effect.Effect<LiveIndex, never, Scope.Scope> =>
  Effect.map(Effect.scope, (lifetime) => {
    const indexed = new Set<string>()
    const dirty = new Set<string>()
    /** Entries that an earlier caller was not allowed to read. */
    const refused = new Set<string>()
    let isListening = false
    let isListed = false
    const invalidate = (name?: string): void => {
      if (name === undefined) isListed = false
      else dirty.add(name)
    }

    const listen = Effect.flatMap(Scope.fork(lifetime, ExecutionStrategy.sequential), (scope) =>
      Effect.onExit(Scope.extend(host.listen(invalidate), scope), (exit) =>
        Exit.isSuccess(exit) ? Effect.sync(() => (isListening = true)) : Scope.close(scope, exit)
      )
    )

    const list = Effect.gen(function* () {
      isListed = true
      for (const name of [...indexed, ...(yield* indexer.bulk?.names ?? host.names)]) dirty.add(name)
    }).pipe(Effect.onError(() => Effect.sync(() => invalidate())))

    const isStored = (name: string): Op<boolean> =>
      Effect.flatMap(
        host.places(name),
        Effect.exists(({ path, store }) => store.adapter.exists(path, {}))
      )

    /** `undefined` if no entry has this name. */
    const loadEntry = (name: string): Op<Either.Either<A, ContentError> | undefined> =>
      Effect.gen(function* () {
        if ((yield* host.nameOf(name)) !== name) return undefined
        const loaded = yield* Effect.either(indexer.load(name))
        if (Either.isRight(loaded) || isUndecodable(loaded.left)) return loaded
        if (loaded.left._tag === "ContentAccessError") return (yield* isStored(name)) ? loaded : undefined
        return yield* loaded.left
      }).pipe(Effect.catchIf(isGone, () => Effect.succeed(undefined)))

    const apply = (name: string, loaded: Either.Either<A, ContentError> | undefined): void => {
      if (indexed.delete(name)) indexer.remove(name)
      refused.delete(name)
      if (loaded === undefined) return
      indexer.add(name, loaded)
      indexed.add(name)
      if (Either.isLeft(loaded) && loaded.left._tag === "ContentAccessError") refused.add(name)
    }

    const reload = (names: ReadonlyArray<string>, slice: TimeSlice.TimeSlice): Op<void> =>
      Effect.gen(function* () {
        // A change from here on marks the entry again.
        for (const name of names) dirty.delete(name)
        const found = yield* Effect.forEach(names, loadEntry, { concurrency: 16 })
        for (const [index, name] of names.entries()) {
          apply(name, found[index])
          yield* slice.yieldIfSpent
        }
      }).pipe(Effect.onError(() => Effect.sync(() => names.forEach(invalidate))))

    const refresh = Effect.gen(function* () {
      if (!isListening && indexer.bulk === undefined) yield* listen
      if (!isListed) yield* list
      for (const name of refused) if (!dirty.has(name) && (yield* host.checkPermission(name, "read"))) dirty.add(name)
      if (indexer.bulk !== undefined && dirty.size > 0) {
        yield* indexer.bulk.load(Array.from(dirty), (name, loaded) => {
          dirty.delete(name)
          apply(name, Either.right(loaded))
        })
      }
      // Only what is dirty now, so that a busy writer cannot keep the caller waiting.
      const names = Array.from(dirty)
      const slice = TimeSlice.make()
      for (let start = 0; start < names.length; start += batchSize)
        yield* reload(names.slice(start, start + batchSize), slice)
    })

    return { refresh: Effect.unsafeMakeSemaphore(1).withPermits(1)(refresh), invalidate }
  })

/** Whether the error says that the name leads to no entry, or to no store. */
const isGone = (error: ContentError): boolean =>
  isNotFoundError(error) ||
  ["UnsupportedSchemeError", "StoreNotFoundError", "InvalidUriError", "ContentConflictError"].includes(error._tag)
