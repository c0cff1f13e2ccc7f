/**
 * One log line for each operation, with no content in it.
 */
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import { identity } from "effect/Function"
import * as LogLevel from "effect/LogLevel"
import * as Predicate from "effect/Predicate"
import * as Options from "../internal/Options.js"
import * as Report from "./common/Report.js"
import * as Middleware from "./Middleware.js"

type Level = "debug" | "info" | "warn" | "error"
type Fields = Report.Subject | Report.Measurement

/** Options of `withLogging`. */
export interface LoggingOptions {
  /** The lowest level to log. By default `info`, or what Effect's minimum level is if there is no `logger`. */
  readonly level?: Level | undefined
  /**
   * Takes the lines in place of Effect's Logger: `console`, an object like it, or one function for all levels. A level
   * that has no method goes to `log`, if there is one.
   */
  readonly logger?:
    | { readonly [Name in Level | "log"]?: (message: string, fields: Fields) => unknown }
    | ((message: string, fields: Fields & { readonly level: Level }) => unknown)
    | undefined
}

const levels = { debug: LogLevel.Debug, info: LogLevel.Info, warn: LogLevel.Warning, error: LogLevel.Error }
const names: ReadonlyArray<Level> = ["debug", "info", "warn", "error"]

const logger: Options.Rule = {
  expected: "a function, or an object with any of the methods debug, info, warn, error and log",
  test: (value) =>
    typeof value === "function" ||
    [...names, "log"].some((name) => Predicate.hasProperty(value, name) && typeof value[name] === "function")
}

const levelOf = ({ operation, outcome, partOf }: Report.Measurement): Level => {
  if (partOf !== undefined) return "debug"
  if (outcome === "ok") return operation === "checkPermission" ? "debug" : "info"
  return outcome === "interrupted" ? "warn" : "error"
}

/** Logs a success as `info`, an interruption as `warn`, a failure as `error`, and starts and steps as `debug`. */
export const withLogging = (options: LoggingOptions = {}): Middleware.Middleware => {
  const { level: lowest, logger: sink } = Options.assert("withLogging", options, {
    level: Options.oneOf(...names),
    logger
  })

  const log = (level: Level, fields: Fields, status: string): Effect.Effect<void> => {
    const message = [fields.operation, fields.uri ?? fields.pattern, status].filter(Boolean).join(" ")
    if (sink === undefined) {
      return Effect.logWithLevel(levels[level], message).pipe(
        Effect.annotateLogs({ ...fields }),
        lowest === undefined ? identity : Effect.locally(FiberRef.currentMinimumLogLevel, levels[lowest])
      )
    }
    if (LogLevel.lessThan(levels[level], levels[lowest ?? "info"])) return Effect.void
    return Report.notify("withLogging's logger", () =>
      typeof sink === "function"
        ? sink(message, { ...fields, level })
        : sink[sink[level] ? level : "log"]?.(message, fields)
    )
  }

  return Middleware.make({
    name: "withLogging",
    handle: (operation, next) =>
      Effect.zipRight(
        log("debug", Report.subject(operation), "started"),
        Report.measured(operation, next, (ended) => log(levelOf(ended), ended, ended.outcome))
      )
  })
}
