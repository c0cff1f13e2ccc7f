/**
 * The replies to recent changes, so that a client whose reply was lost can retry without changing anything twice.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import * as Lru from "../internal/Lru.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"

type Change = Effect.Effect<string, ContentError>

/** Applies a change, unless one with this key has succeeded or is under way. A failure is not cached. */
export type Once = (key: string, change: Change) => Change

/** An empty cache. Changes run in its Scope, so one goes on to its end even if the client has gone. */
export const make: Effect.Effect<Once, never, Scope.Scope> = Effect.map(Effect.scope, (scope) => {
  const running = new Map<string, Fiber.Fiber<string, ContentError>>()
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
