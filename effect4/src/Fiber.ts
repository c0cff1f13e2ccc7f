import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"

export type { Fiber, Fiber as RuntimeFiber } from "effect/Fiber"
export { interrupt, join } from "effect/Fiber"

export const getCurrentFiber = (): Option.Option<Fiber.Fiber<unknown, unknown>> =>
  Option.fromUndefinedOr(Fiber.getCurrent())

export const interruptFork = (fiber: Fiber.Fiber<unknown, unknown>): Effect.Effect<void> =>
  Effect.sync(() => fiber.interruptUnsafe())

// Re-exported by its own name, esbuild would make a binding of the reserved word.
const await_ = Fiber.await

export { await_ as await }
