import * as Effect from "effect/Effect"
import type { Fiber } from "effect/Fiber"
import * as Option from "effect/Option"

export { joinAll } from "effect/Fiber"
export * from "../../../src/effect/Fiber.js"

export const poll = (fiber: Fiber<unknown>) => Effect.sync(() => Option.fromUndefinedOr(fiber.pollUnsafe()))
