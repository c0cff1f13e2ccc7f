/**
 * One log line for each operation, with no content in it.
 */
import * as Effect from "effect/Effect"
import * as Log from "../internal/Log.js"
import * as LogOptions from "../internal/LogOptions.js"
import * as Options from "../internal/Options.js"
import * as Report from "./common/Report.js"
import * as Middleware from "./Middleware.js"

type Fields = Report.Subject | Report.Measurement

/** Options of `withLogging`. */
export interface LoggingOptions extends LogOptions.LogOptions<Fields> {}

const levelOf = ({ operation, outcome, partOf }: Report.Measurement): LogOptions.Level => {
  if (partOf !== undefined) return "debug"
  if (outcome === "ok") return operation === "checkPermission" ? "debug" : "info"
  return outcome === "interrupted" ? "warn" : "error"
}

/** Logs a success as `info`, an interruption as `warn`, a failure as `error`, and starts and steps as `debug`. */
export const withLogging = (options: LoggingOptions = {}): Middleware.Middleware => {
  const write = Log.make("withLogging", Options.assert("withLogging", options, LogOptions.rules))
  const log = (level: LogOptions.Level, fields: Fields, status: string): Effect.Effect<void> =>
    write(level, [fields.operation, fields.uri ?? fields.pattern, status].filter(Boolean).join(" "), fields)

  return Middleware.make({
    name: "withLogging",
    handle: (operation, next) =>
      Effect.zipRight(
        log("debug", Report.subject(operation), "started"),
        Report.measured(operation, next, (ended) => log(levelOf(ended), ended, ended.outcome))
      )
  })
}
