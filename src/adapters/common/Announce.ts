/**
 * An adapter's news: its own writes and those that its driver hears of, sent to every listener once.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import * as KeyedLock from "../../internal/KeyedLock.js"
import * as Bytes from "../../model/Bytes.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Draft, Driver, Signal, Step, StepResult, Watch, Written } from "../Driver.js"
import * as CommonOptions from "./CommonOptions.js"
import type { Writes } from "./Guard.js"

/** The driver's writes, announced, and the way to hear of them. */
export interface Announced {
  readonly writes: Writes
  readonly subscribe: Watch
}

/** Watches the back end for as long as anyone listens. */
export const make = (
  driver: Driver,
  options: CommonOptions.CommonOptions
): Effect.Effect<Announced, never, Scope.Scope> =>
  Effect.gen(function* () {
    const listeners = new Set<{ readonly emit: (signal: Signal) => void }>()
    const publish = (signal: Signal): void => {
      if (signal.type !== "resync" && ContentUri.isReserved(signal.uri)) return
      for (const listener of listeners) listener.emit(signal)
    }
    const watch = driver.watch ?? driver.watchOthers
    const turns = KeyedLock.make()
    let watching: Scope.CloseableScope | undefined
    // These two do what an `RcRef` would, without its weight in a page.
    const start = turns.take([driver.name], () =>
      watching !== undefined || watch === undefined
        ? Effect.void
        : Effect.flatMap(Scope.make(), (scope) =>
            Effect.onExit(Scope.extend(watch(publish), scope), (exit) => {
              if (Exit.isFailure(exit)) return Scope.close(scope, exit)
              watching = scope
              return Effect.void
            })
          )
    )
    const stopIf = (isDue: () => boolean): Effect.Effect<void> =>
      turns.take([driver.name], () => {
        const scope = watching
        if (scope === undefined || !isDue()) return Effect.void
        watching = undefined
        return Scope.close(scope, Exit.void)
      })
    yield* Effect.addFinalizer(() => stopIf(() => true))

    const subscribe: Watch = (emit) => {
      if (options.enableEvents === false) {
        return Effect.fail(Failure.unsupported(driver.name, "watch", 'Open it without "enableEvents: false".'))
      }
      const listener = { emit }
      return Effect.zipRight(
        Effect.acquireRelease(
          Effect.sync(() => listeners.add(listener)),
          () =>
            Effect.zipRight(
              Effect.sync(() => listeners.delete(listener)),
              stopIf(() => listeners.size === 0)
            )
        ),
        start
      )
    }

    const { createDirectory, move, transact, writeStream } = driver
    if (driver.watch !== undefined) {
      const writes = { write: driver.write, delete: driver.delete, move, transact, writeStream, createDirectory }
      return { writes, subscribe }
    }

    const written = (uri: string, { created, revision }: Written, draft?: Draft): void => {
      const type = created ? "create" : "update"
      // A file may be malformed, so its listeners read it for themselves.
      if (draft === undefined || draft.file !== undefined || CommonOptions.altersContent(options))
        publish({ type, uri })
      else {
        const { contentType, data, metadata } = draft
        const size = Bytes.sizeOf(data)
        publish({ type, uri, entry: { uri, data, contentType, metadata, size, revision, updatedAt: new Date() } })
      }
    }
    const deleted = (uri: string, existed: boolean): void => {
      if (existed) publish({ type: "delete", uri })
    }
    const stepped = (step: Step, result: StepResult | undefined): void => {
      if (step.type === "write") written(step.uri, result as Written, step.content)
      if (step.type === "delete") deleted(step.uri, result === true)
    }
    // The news must go out even if the caller is interrupted in the instant after the change has landed.
    const then = <A, E>(change: Effect.Effect<A, E>, announce: (result: A) => void): Effect.Effect<A, E> =>
      Effect.onExit(change, (exit) =>
        exit._tag === "Success" && listeners.size > 0 ? Effect.sync(() => announce(exit.value)) : Effect.void
      )

    return {
      subscribe,
      writes: {
        write: (uri, draft, call) => then(driver.write(uri, draft, call), (result) => written(uri, result, draft)),
        delete: (uri, call) => then(driver.delete(uri, call), (existed) => deleted(uri, existed)),
        move: move && ((from, uri, call) => then(move(from, uri, call), () => publish({ type: "move", uri, from }))),
        transact:
          transact &&
          ((steps, call) =>
            then(transact(steps, call), (results) => {
              for (const [index, step] of steps.entries()) stepped(step, results[index])
            })),
        writeStream:
          writeStream &&
          ((uri, content, call) => then(writeStream(uri, content, call), (result) => written(uri, result))),
        createDirectory
      }
    }
  })
