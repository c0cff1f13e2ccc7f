/**
 * The replies to recent changes, so that a client whose reply was lost can retry without changing anything twice.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Scope from "effect/Scope"
import * as Lru from "../internal/Lru.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"

type Change = Effect.Effect<string, ContentError>

/** Applies a change, unless one with this key has succeeded or is under way. A failure is not cached. */
export type Once = (key: string, change: Change) => Change

type Running = Map<string, Fiber.Fiber<string, ContentError>>

const graceMillis = 5000

/** Waits for the running changes, on the real clock, since one may be stuck in a user's function. */
const finish = (running: Running): Effect.Effect<unknown> =>
  Effect.async<void>((resume) => {
    const done = (): void => {
      clearTimeout(timer)
      resume(Effect.void)
    }
    const timer = setTimeout(done, graceMillis)
    if (running.size === 0) done()
    else Effect.runFork(Effect.forEach(Array.from(running.values()), Fiber.await)).addObserver(done)
  })

/** An empty cache. A change goes on to its end even if the client has gone, and for a few seconds after the Scope closes. */
export const make: Effect.Effect<Once, never, Scope.Scope> = Effect.gen(function* () {
  const running: Running = new Map()
  const scope = yield* Effect.acquireRelease(Scope.make(), (own, exit) =>
    Effect.flatMap(finish(running), () => Scope.close(own, exit))
  )
  // Sizes are in characters.
  const done = Lru.make<string>({ maxItems: 20_000, maxSize: 32 * 1024 * 1024 })

  const settle = (key: string, exit: Exit.Exit<string, ContentError>): void => {
    running.delete(key)
    if (Exit.isSuccess(exit)) done.set(key, exit.value, key.length + exit.value.length)
  }
  const outcome = (fiber: Fiber.Fiber<string, ContentError>): Change =>
    Effect.flatMap(Fiber.await(fiber), (exit) => (Exit.isInterrupted(exit) ? Failure.disposed("server") : exit))

  return (key, change) =>
    Effect.uninterruptibleMask((restore) => {
      const reply = done.get(key)
      if (reply !== undefined) return Effect.succeed(reply)
      const earlier = running.get(key)
      if (earlier !== undefined) return restore(outcome(earlier))
      return Effect.flatMap(Effect.forkIn(Effect.interruptible(change), scope), (fiber) => {
        running.set(key, fiber)
        fiber.addObserver((exit) => settle(key, exit))
        return restore(outcome(fiber))
      })
    })
})
