/**
 * A Runtime is a Context.
 */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"

export { isAsyncFiberError as isAsyncFiberException } from "effect/Cause"
export type { Context as Runtime } from "effect/Context"
export { runPromiseExitWith as runPromiseExit } from "effect/Effect"

export const runFork =
  <R>(runtime: Context.Context<R>) =>
  <A, E>(effect: Effect.Effect<A, E, R>, options?: { readonly scope: Scope.Scope }): Fiber.Fiber<A, E> => {
    const fiber = Effect.runForkWith(runtime)(effect)
    return options === undefined ? fiber : Fiber.runIn(fiber, options.scope)
  }
