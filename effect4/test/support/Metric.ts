import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"

export const snapshot = Effect.map(Metric.snapshot, (all) =>
  all.map(({ attributes = {}, id, state }) => ({
    metricKey: { name: id, tags: Object.values(attributes).map((value) => ({ value })) },
    metricState: state
  }))
)
