/**
 * An adapter's events: its own changes and those that its driver reports, sent to every listener once.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import * as KeyedLock from "../../internal/KeyedLock.js"
import * as Bytes from "../../model/Bytes.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Driver, Signal, StepResult, Watch, Written } from "../Driver.js"
import { type CallOf, type Change, changes, intercept } from "../intercept.js"

/** The events for a change that gave this result. With `now`, that of a write of values has the entry. */
export const ofChange = (call: Change | CallOf<"read">, result: unknown, now?: number): ReadonlyArray<Signal> => {
  if (call.type === "read") return []
  if (call.type === "transact") {
    return call.steps.flatMap((step, index) => ofChange(step, (result as Array<StepResult>)[index], now))
  }
  const { uri } = call
  if (call.type === "move") return [{ type: "move", uri, from: call.from }]
  if (call.type === "delete") return result === true ? [{ type: "delete", uri }] : []
  const { created, revision } = result as Written
  const type = created ? "create" : "update"
  // A file may be malformed, so its listeners read it for themselves.
  if (now === undefined || call.type === "writeStream" || call.content.file !== undefined) return [{ type, uri }]
  const { contentType, data, metadata } = call.content
  const entry = { uri, data, contentType, metadata, size: Bytes.sizeOf(data), revision, updatedAt: new Date(now) }
  return [{ type, uri, entry }]
}

/** What decides which events there are. */
export interface Options {
  readonly isEnabled: boolean
  /** Whether a read gives what the last write was given, so that an event can carry that. */
  readonly readsWhatIsWritten: boolean
}

/** The driver with a `watch` that reports every change. Its own watcher is shared, and runs while anyone listens. */
export const apply = (
  driver: Driver,
  { isEnabled, readsWhatIsWritten }: Options
): Effect.Effect<Driver & { readonly watch: Watch }, never, Scope.Scope> =>
  Effect.gen(function* () {
    const clock = yield* Clock.clockWith(Effect.succeed)
    const listeners = new Set<{ readonly emit: (signal: Signal) => void }>()
    const publish = (signal: Signal): void => {
      if (signal.type !== "resync" && ContentUri.isReserved(signal.uri)) return
      for (const listener of listeners) listener.emit(signal)
    }

    // An `RcRef` would neither wait for the last watcher to stop before it starts the next, nor clean up a failed start.
    const lock = KeyedLock.make()
    let running: Scope.CloseableScope | undefined
    const source = driver.watch ?? driver.watchOthers
    const start = lock.take([""], () =>
      running !== undefined || source === undefined
        ? Effect.void
        : Effect.flatMap(Scope.make(), (scope) =>
            Effect.onExit(Scope.extend(source(publish), scope), (exit) => {
              if (Exit.isFailure(exit)) return Scope.close(scope, exit)
              running = scope
              return Effect.void
            })
          )
    )
    const stopIf = (isDue: () => boolean): Effect.Effect<void> =>
      lock.take([""], () => {
        const scope = running
        if (scope === undefined || !isDue()) return Effect.void
        running = undefined
        return Scope.close(scope, Exit.void)
      })
    yield* Effect.addFinalizer(() => stopIf(() => true))

    const watch: Watch = (emit) => {
      if (!isEnabled) {
        return Effect.fail(Failure.unsupported(driver.name, "watch", 'Open it without "enableEvents: false".'))
      }
      const listener = { emit }
      const listen = Effect.acquireRelease(
        Effect.sync(() => listeners.add(listener)),
        () =>
          Effect.zipRight(
            Effect.sync(() => listeners.delete(listener)),
            stopIf(() => listeners.size === 0)
          )
      )
      return Effect.zipRight(listen, start)
    }
    if (driver.watch !== undefined) return { ...driver, watch }

    const report = (call: Change, result: unknown): void =>
      ofChange(call, result, readsWhatIsWritten ? clock.unsafeCurrentTimeMillis() : undefined).forEach(publish)
    const reporting = intercept(
      driver,
      // The event must go out even if the caller is interrupted in the instant after the change is stored.
      (call, next) =>
        Effect.onExit(next(call), (exit) =>
          exit._tag === "Success" && listeners.size > 0 ? Effect.sync(() => report(call, exit.value)) : Effect.void
        ),
      changes
    )
    return { ...reporting, watch }
  })
