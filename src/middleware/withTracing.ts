/**
 * A span for each operation, made by Effect's Tracer.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import type * as Tracer from "effect/Tracer"
import type { Awaitable } from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import * as Report from "./common/Report.js"
import * as Middleware from "./Middleware.js"

/** A span that has ended, as plain data. */
export interface EndedSpan extends Report.Measurement {
  readonly name: string
  readonly traceId: string
  readonly spanId: string
  readonly parentId: string | undefined
  readonly attributes: Readonly<Record<string, unknown>>
}

/** Options of `withTracing`. */
export interface TracingOptions {
  /** More attributes for every span. */
  readonly attributes?: Readonly<Record<string, string | number | boolean>> | undefined
  /** Also gets each span as it ends, for a program that provides no Tracer. */
  readonly onSpan?: ((span: EndedSpan) => Awaitable<unknown>) | undefined
}

const rules: Options.Rules<TracingOptions> = { attributes: Options.object, onSpan: Options.callback }

/** Wraps each operation in a span named like `rex.read`. A step's span is a child of its operation's. */
export const withTracing = (options: TracingOptions = {}): Middleware.Middleware => {
  const { attributes, onSpan } = Options.assert("withTracing", options, rules)

  // `Effect.withSpan` would hand the tracer the operation's own Exit, which holds the content or an error that quotes it.
  const end = (span: Tracer.Span, ended: Report.Measurement): Effect.Effect<void> =>
    Effect.flatMap(Clock.currentTimeNanos, (now) => {
      const { duration: _, ...fields } = ended
      for (const [name, value] of Object.entries(fields)) span.attribute(`rex.${name}`, value)
      span.end(now, ended.outcome === "ok" ? Exit.void : Exit.fail(ended.outcome))
      if (onSpan === undefined) return Effect.void
      const { name, spanId, traceId } = span
      const parentId = Option.getOrUndefined(span.parent)?.spanId
      return Report.notify("withTracing's onSpan", () =>
        onSpan({ ...ended, name, traceId, spanId, parentId, attributes: Object.fromEntries(span.attributes) })
      )
    })

  return Middleware.make({
    name: "withTracing",
    handle: (operation, next) =>
      Effect.uninterruptibleMask((restore) =>
        Effect.flatMap(
          Effect.makeSpan(`rex.${Report.subject(operation).operation}`, { attributes, captureStackTrace: false }),
          (span) => Report.measured(operation, Effect.withParentSpan(restore(next), span), (ended) => end(span, ended))
        )
      )
  })
}
