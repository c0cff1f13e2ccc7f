/**
 * Where log lines go, for `withLogging` and for an adapter's `logging`.
 */
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import { identity } from "effect/Function"
import * as LogLevel from "effect/LogLevel"
import * as Predicate from "effect/Predicate"
import * as Callback from "./Callback.js"
import * as Options from "./Options.js"

/** How much a line matters. */
export type Level = "debug" | "info" | "warn" | "error"

/** Which lines to log, and where. */
export interface LogOptions<Fields> {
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

const names: ReadonlyArray<Level> = ["debug", "info", "warn", "error"]

/** The rules for the options. */
export const rules: Options.Rules<LogOptions<never>> = {
  level: Options.oneOf(...names),
  logger: {
    expected: "a function, or an object with any of the methods debug, info, warn, error and log",
    test: (value) =>
      typeof value === "function" ||
      [...names, "log"].some((name) => Predicate.hasProperty(value, name) && typeof value[name] === "function")
  }
}

/** A function that logs one line. A logger that fails does not fail the caller. */
export const make = <Fields extends object>(owner: string, { level: lowest, logger }: LogOptions<Fields>) => {
  const levels = { debug: LogLevel.Debug, info: LogLevel.Info, warn: LogLevel.Warning, error: LogLevel.Error }
  return (level: Level, message: string, fields: Fields): Effect.Effect<void> => {
    if (logger === undefined) {
      return Effect.logWithLevel(levels[level], message).pipe(
        Effect.annotateLogs({ ...fields } as Record<string, unknown>),
        lowest === undefined ? identity : Effect.locally(FiberRef.currentMinimumLogLevel, levels[lowest])
      )
    }
    if (names.indexOf(level) < names.indexOf(lowest ?? "info")) return Effect.void
    const name = `${owner}'s logger`
    const logged = Callback.run(name, () =>
      typeof logger === "function"
        ? logger(message, { ...fields, level })
        : logger[logger[level] ? level : "log"]?.(message, fields)
    )
    return Effect.catchAllCause(Effect.asVoid(logged), () =>
      Effect.logWarning(`${name} failed, which does not change the operation's outcome. Catch errors inside it.`)
    )
  }
}
