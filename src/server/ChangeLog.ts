/**
 * A store's latest changes, numbered. Every client reads this one log at its own pace, so none has a buffer of its own.
 */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as FiberId from "effect/FiberId"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Conditions from "../adapters/Conditions.js"
import type { Change } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { Store } from "../store/Store.js"

/** A change without its content. */
export type LogEntry = Omit<Change, "content">

/** The changes of one unbroken subscription. */
export interface Log {
  /** Positions in a log with another epoch mean nothing here. */
  readonly epoch: string
  /** The position after the latest change. */
  readonly end: () => number
  /** Some of the changes from a position on, or `undefined` if the log no longer has them or has ended. */
  readonly from: (position: number) => ReadonlyArray<LogEntry> | undefined
  /** Waits until `from` has something for this position. */
  readonly awaitChange: (position: number) => Effect.Effect<void>
}

/** The log keeps at least this many changes, and at most twice as many. The largest transaction fits. */
export const capacity = 10_000

/** How long the log outlives its last reader, who may be about to come back. */
const keepAliveMillis = 15_000

interface Running extends Log {
  readonly ready: Deferred.Deferred<void, ContentError>
  readonly stop: () => void
  readers: number
  timer?: ReturnType<typeof setTimeout>
}

/** The way to join the log, which follows the store only while someone reads it. */
export const make = (store: Store): Effect.Effect<Effect.Effect<Log, ContentError, Scope.Scope>, never, Scope.Scope> =>
  Effect.map(FiberSet.makeRuntime(), (fork) => {
    let current: Running | undefined

    const start = (): Running => {
      const ready = Deferred.unsafeMake<void, ContentError>(FiberId.none)
      const appended = Effect.unsafeMakeLatch()
      const entries: Array<LogEntry> = []
      let first = 0
      let isOver = false

      const append = ({ content: _, ...entry }: Change): Effect.Effect<void> => {
        if (entries.push(entry) === capacity * 2) first += entries.splice(0, capacity).length
        return appended.release
      }
      const fiber = store.subscribe(undefined, { events: ["create", "update", "delete", "move"] }).pipe(
        Effect.tap(() => Deferred.succeed(ready, undefined)),
        Effect.flatMap(Stream.runForEach(append)),
        Effect.scoped,
        Effect.catchAll((error) => Deferred.fail(ready, error)),
        fork
      )
      const log: Running = {
        epoch: Conditions.freshRevision(),
        end: () => first + entries.length,
        from: (at) =>
          isOver || at < first || at > log.end() ? undefined : entries.slice(at - first, at - first + 256),
        awaitChange: (at) => Effect.suspend(() => (isOver || at < log.end() ? Effect.void : appended.await)),
        ready,
        stop: () => {
          isOver = true
          if (current === log) current = undefined
          appended.unsafeOpen()
          Deferred.unsafeDone(ready, Effect.fail(Failure.disposed("server")))
          fiber.unsafeInterruptAsFork(FiberId.none)
        },
        readers: 0
      }
      current = log
      fiber.addObserver(log.stop)
      return log
    }

    const join = (): Running => {
      const log = current ?? start()
      log.readers++
      clearTimeout(log.timer)
      return log
    }
    // `RcRef` would do this with a timer that holds the process open.
    const leave = (log: Running): void => {
      if (--log.readers > 0) return
      log.timer = setTimeout(log.stop, keepAliveMillis)
      log.timer.unref?.()
    }

    return Effect.tap(
      Effect.acquireRelease(Effect.sync(join), (log) => Effect.sync(() => leave(log))),
      (log) => Deferred.await(log.ready)
    )
  })
