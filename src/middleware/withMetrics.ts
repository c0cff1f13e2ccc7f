/**
 * Counts and times operations with Effect's Metric.
 */
import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"
import * as MetricBoundaries from "effect/MetricBoundaries"
import type { Awaitable } from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import * as Metadata from "../model/Metadata.js"
import * as Report from "./common/Report.js"
import * as Middleware from "./Middleware.js"

/** Options of `withMetrics`. */
export interface MetricsOptions {
  /** What the metrics' names start with. `rex` by default. */
  readonly prefix?: string | undefined
  /** More labels for every metric, such as the store's name. */
  readonly labels?: Readonly<Record<string, string>> | undefined
  /** Also gets each measurement, for a program that does not read Effect's metrics. */
  readonly onMeasure?: ((measurement: Report.Measurement) => Awaitable<unknown>) | undefined
}

const rules: Options.Rules<MetricsOptions> = {
  prefix: Options.string,
  labels: {
    expected: "an object of strings",
    test: (value) => Metadata.isRecord(value) && Object.values(value).every(Options.string.test)
  },
  onMeasure: Options.callback
}

/** Keeps `rex_operations_total`, `rex_operation_duration_seconds` and `rex_bytes_total`. A URI is never a label. */
export const withMetrics = (options: MetricsOptions = {}): Middleware.Middleware => {
  const { labels, onMeasure, prefix = "rex" } = Options.assert("withMetrics", options, rules)
  const count = Metric.counter(`${prefix}_operations_total`, { incremental: true })
  const volume = Metric.counter(`${prefix}_bytes_total`, { incremental: true })
  const seconds = Metric.histogram(
    `${prefix}_operation_duration_seconds`,
    MetricBoundaries.exponential({ start: 0.0001, factor: 2, count: 20 })
  )

  const record = (measurement: Report.Measurement): Effect.Effect<void> => {
    const { bytes, duration, operation, outcome, partOf } = measurement
    return Metric.increment(count).pipe(
      Effect.zipRight(Metric.update(seconds, duration / 1000)),
      Effect.zipRight(bytes === undefined ? Effect.void : Metric.incrementBy(volume, bytes)),
      Effect.tagMetrics({ ...labels, operation, outcome, step: String(partOf !== undefined) }),
      Effect.zipRight(onMeasure ? Report.notify("withMetrics' onMeasure", () => onMeasure(measurement)) : Effect.void)
    )
  }

  return Middleware.make({ name: "withMetrics", handle: (operation, next) => Report.measured(operation, next, record) })
}
