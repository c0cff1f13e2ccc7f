import type * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"

export { counter, update, update as incrementBy } from "effect/Metric"

export const histogram = (name: string, boundaries: ReadonlyArray<number>): Metric.Histogram<number> =>
  Metric.histogram(name, { boundaries })

export const increment = (counter: Metric.Counter<number>): Effect.Effect<void> => Metric.update(counter, 1)
