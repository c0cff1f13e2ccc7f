/**
 * What logs, metrics and spans may say of an operation. It never includes content, a filter, options or an error's
 * message, since each of those can hold a secret.
 */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import * as Callback from "../../internal/Callback.js"
import * as Bytes from "../../model/Bytes.js"
import { isContentError, isNotFoundError } from "../../model/ContentError.js"
import * as Operation from "../Operation.js"

/** An operation, in words that are safe to pass on. */
export interface Subject {
  /** Such as `read` or `transaction`. */
  readonly operation: string
  readonly uri?: string
  readonly from?: string
  readonly pattern?: string
  /** On a step, the operation that it is part of. */
  readonly partOf?: string
}

/** An operation that has ended. */
export interface Measurement extends Subject {
  /** `ok`, an error's `code`, `interrupted`, or `failed` for a failure that is no `ContentError`. */
  readonly outcome: string
  /** In milliseconds. */
  readonly duration: number
  /** The size of the data that was read or written, unless it was streamed. */
  readonly bytes?: number
}

/** What an operation is about. */
export const subject = (operation: Operation.Operation): Subject => ({
  operation: Operation.name(operation),
  ...("uri" in operation && { uri: operation.uri }),
  ...("from" in operation && { from: operation.from }),
  ...(operation._tag === "List" && { pattern: operation.pattern.source }),
  ...(operation._tag === "Query" && { pattern: operation.plan.pattern.source }),
  ...(operation.partOf && { partOf: operation.partOf.toLowerCase() })
})

/** Whether the error only says "nothing is there" to a caller who will get null for it. */
export const isWelcome = (operation: Operation.Operation, error: unknown): boolean =>
  operation._tag === "Read" && operation.options.failIfNotFound === false && isNotFoundError(error)

const outcome = (operation: Operation.Operation, exit: Exit.Exit<unknown, unknown>): string => {
  if (Exit.isSuccess(exit)) return "ok"
  if (Cause.isInterruptedOnly(exit.cause)) return "interrupted"
  const error = Option.getOrUndefined(Cause.failureOption(exit.cause))
  return isWelcome(operation, error) ? "ok" : isContentError(error) ? error.code : "failed"
}

const volume = (operation: Operation.Operation, result: Operation.Result): { readonly bytes: number } | undefined => {
  if (operation._tag === "Write") return operation.stream ? undefined : { bytes: Bytes.sizeOf(operation.content.data) }
  const found = operation._tag === "Read" ? (result as Operation.Found) : undefined
  return found && !found.stream ? { bytes: Bytes.sizeOf(found.data) } : undefined
}

/** Runs the handler, and reports how it ended, however it ended. */
export const measured = <E, R>(
  operation: Operation.Operation,
  next: Effect.Effect<Operation.Result, E, R>,
  report: (measurement: Measurement) => Effect.Effect<void>
): Effect.Effect<Operation.Result, E, R> =>
  Effect.clockWith((clock) => {
    const start = clock.unsafeCurrentTimeNanos()
    return Effect.onExit(next, (exit) =>
      report({
        ...subject(operation),
        outcome: outcome(operation, exit),
        duration: Number(clock.unsafeCurrentTimeNanos() - start) / 1e6,
        ...(Exit.isSuccess(exit) && volume(operation, exit.value))
      })
    )
  })

/** Calls a user's observer. If it fails, that is logged, and the operation's own outcome stands. */
export const notify = (name: string, call: () => unknown): Effect.Effect<void> =>
  Effect.catchAllCause(Effect.asVoid(Callback.run(name, call)), () =>
    Effect.logWarning(`${name} failed, which does not change the operation's outcome. Catch errors inside it.`)
  )
