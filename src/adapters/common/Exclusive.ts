/**
 * Conditional writes and deletes for a back end that has none, from a lock in the one process that writes to it.
 */
import * as Effect from "effect/Effect"
import * as KeyedLock from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Driver, WriteOptions } from "../Driver.js"
import { type CallOf, type Change, changedPaths, changes, intercept } from "../intercept.js"
import * as Derive from "./Derive.js"

type Op<A> = Effect.Effect<A, ContentError>

const unconditional = <C extends Change | CallOf<"read">>(call: C): C => {
  if (call.type === "transact") return { ...call, steps: call.steps.map(unconditional) }
  const { failIfExists: _, ifRevision: __, ...options }: WriteOptions = call.options
  return { ...call, options }
}

const check = (uri: string, revision: string | undefined, options: WriteOptions): Op<void> => {
  const conflict = Conditions.conflict(uri, revision, options)
  return conflict ? Effect.fail(conflict) : Effect.void
}

/** The driver with every change made under the lock. It gets no condition: each has been tested here. */
export const apply = (driver: Driver): Driver => {
  const { exists, read, stat } = Derive.reads(driver)
  const lock = KeyedLock.make()

  const testPath = (uri: string, options: WriteOptions): Op<void> => {
    const call = { authentication: options.authentication }
    if (options.ifRevision === undefined) {
      if (!options.failIfExists) return Effect.void
      return Effect.flatMap(exists(uri, call), (isThere) => check(uri, isThere ? "" : undefined, options))
    }
    return stat(uri, call).pipe(
      // A malformed file has no stat, but it has a revision.
      Effect.catchTag("ContentFormatError", () => read(uri, { ...call, format: "source" })),
      Effect.catchTag("ContentNotFoundError", () => Effect.succeed(undefined)),
      Effect.flatMap((found) => check(uri, found?.revision, options))
    )
  }

  const test = (call: Change): Op<void> =>
    Effect.gen(function* () {
      if (call.type === "move") {
        yield* testPath(call.from, { ...call.options, failIfExists: undefined })
        return yield* testPath(call.uri, { ...call.options, ifRevision: undefined })
      }
      // A step sees the steps before it, and nobody can know the revision that one of those will give.
      const changed = new Map<string, string | undefined>()
      for (const { options, type, uri } of call.type === "transact" ? call.steps : [call]) {
        if (type === "read") continue
        yield* changed.has(uri) ? check(uri, changed.get(uri), options) : testPath(uri, options)
        changed.set(uri, type === "delete" ? undefined : Conditions.freshRevision())
      }
    })

  return intercept(
    driver,
    (call, next) => {
      const uris = call.type === "transact" ? call.steps.map(({ uri }) => uri) : changedPaths(call)
      const locked = (change: Op<unknown>) => lock.take(uris, () => Effect.zipRight(test(call), change))
      const change = Effect.suspend(() => next(unconditional(call)))
      // An abandoned Promise may still land, so a change keeps the lock to its end while its caller is free to leave.
      // A stream may never end, so it stays open to interruption.
      return call.type === "writeStream" ? locked(change) : Effect.disconnect(locked(Effect.uninterruptible(change)))
    },
    changes
  )
}
