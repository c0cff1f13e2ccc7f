/**
 * The option `logging`. An error's message may quote content, so only its tag is logged.
 */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import * as Stream from "effect/Stream"
import * as Log from "../../internal/Log.js"
import type * as LogOptions from "../../internal/LogOptions.js"
import * as Streams from "../../internal/Streams.js"
import { isContentError } from "../../model/ContentError.js"
import type { Driver } from "../Driver.js"
import { type Call, intercept } from "../intercept.js"

/** What a line says of a call. The line for its start has only the `uri`. */
export interface Fields {
  readonly uri?: string
  /** `success`, an error's `_tag`, `interrupted` or `defect`. */
  readonly outcome?: string
  readonly millis?: number
}

const subject = (call: Call): Fields => {
  if (call.type === "scan") return { uri: call.pattern.source }
  if (call.type === "query") return { uri: call.plan.pattern.source }
  return "uri" in call ? { uri: call.type === "move" ? call.from : call.uri } : {}
}

const outcomeOf = (exit: Exit.Exit<unknown, unknown>): string => {
  if (exit._tag === "Success") return "success"
  const error = Cause.squash(exit.cause)
  return isContentError(error) ? error._tag : Cause.isDie(exit.cause) ? "defect" : "interrupted"
}

// Absence is an ordinary answer: most new entries are looked up before they are written.
const levelOf = (outcome: string): LogOptions.Level =>
  outcome === "success" || outcome === "ContentNotFoundError" ? "info" : outcome === "interrupted" ? "warn" : "error"

/** Logs each call. With `true`, there is one `info` line when it ends, however it ends. */
export const apply = (driver: Driver, options: true | LogOptions.LogOptions<Fields>): Driver => {
  const log = Log.make(`The ${driver.name} adapter`, options === true ? {} : options)

  /** Logs the start of a call, and gives the function that logs its end. */
  const start = (call: Call) =>
    Effect.clockWith((clock) => {
      const message = `${driver.name} ${call.type === "transact" ? "transaction" : call.type}`
      const startedAt = clock.unsafeCurrentTimeNanos()
      const end = (exit: Exit.Exit<unknown, unknown>): Effect.Effect<void> => {
        const outcome = outcomeOf(exit)
        const millis = Math.round(Number(clock.unsafeCurrentTimeNanos() - startedAt) / 1e6)
        return log(options === true ? "info" : levelOf(outcome), message, { ...subject(call), outcome, millis })
      }
      return Effect.as(options === true ? Effect.void : log("debug", `${message} started`, subject(call)), end)
    })

  return intercept(driver, (call, next) =>
    call.type === "scan" || call.type === "readStream"
      ? Effect.map(next(call), (stream: Stream.Stream<unknown, unknown>) =>
          Streams.unwrap(Effect.map(start(call), (end) => Stream.ensuringWith(stream, end)))
        )
      : Effect.flatMap(start(call), (end) => Effect.onExit(next(call), end))
  )
}
