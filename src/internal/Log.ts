/**
 * Where log lines go, for `withLogging` and for an adapter's `logging`.
 */
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import { identity } from "effect/Function"
import * as LogLevel from "effect/LogLevel"
import * as Callback from "./Callback.js"
import { type Level, type LogOptions, names } from "./LogOptions.js"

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
