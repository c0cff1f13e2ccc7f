import type * as Duration from "effect/Duration"
import type * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"

export type { Schedule } from "effect/Schedule"
export { forever } from "effect/Schedule"

export const addDelayEffect = <Out>(
  self: Schedule.Schedule<Out>,
  f: (output: Out) => Effect.Effect<Duration.Input>
): Schedule.Schedule<Out> => Schedule.addDelay(self, ({ output }) => f(output))
