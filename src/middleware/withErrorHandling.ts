/**
 * Tries again after a passing failure of the back end, and reports the failures that remain.
 */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Backoff from "../internal/Backoff.js"
import type { Awaitable } from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import type { Capabilities } from "../model/Capabilities.js"
import { annotate, type ContentError, isContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Report from "./common/Report.js"
import * as Middleware from "./Middleware.js"
import { type Operation, type Result, run } from "./Operation.js"

/** Options of `withErrorHandling`. */
export interface ErrorHandlingOptions {
  /** Told of each operation that has failed for good. The caller still gets the error. */
  readonly onError?: ((error: ContentError, subject: Report.Subject) => Awaitable<unknown>) | undefined
  /** How often to try again. 3 by default. */
  readonly maxRetries?: number | undefined
  /** About how long to wait before the first retry, 100 ms by default. It doubles each time, up to 64 times as long. */
  readonly retryDelay?: Duration.DurationInput | undefined
}

const rules: Options.Rules<ErrorHandlingOptions> = {
  onError: Options.callback,
  maxRetries: Options.count,
  retryDelay: Options.duration
}

/** A stream can be read only once, and steps that were applied one by one may be half done. */
const isRepeatable = (operation: Operation, can: Capabilities): boolean =>
  operation._tag === "Write"
    ? operation.stream === undefined
    : (operation._tag !== "Transaction" || can.transactions) && (operation._tag !== "Move" || can.move)

type Attempt<E, R> = Effect.Effect<Result, E | ContentError, R>

/** A conditional write is sent again only while the entry shows that the failed attempt has not landed. */
const repeat = <E, R>(operation: Operation, next: Attempt<E, R>): Attempt<E, R> => {
  if (operation._tag !== "Write" || operation.options.ifRevision === undefined) return next
  const { options, state, uri } = operation
  return Effect.flatMap(
    run(next, { _tag: "Stat", uri, options: { authentication: options.authentication }, state }),
    ({ revision }) => (revision === options.ifRevision ? next : Effect.fail(Failure.stale(uri)))
  )
}

/** Retries a `ContentAdapterError` that is `retryable`, and nothing else. */
export const withErrorHandling = (options: ErrorHandlingOptions = {}): Middleware.Middleware => {
  const { maxRetries = 3, onError, retryDelay = 100 } = Options.assert("withErrorHandling", options, rules)
  const initial = Duration.toMillis(retryDelay)

  const persist = <E, R>(attempt: Attempt<E, R>, again: Attempt<E, R>, retries = 0): Attempt<E, R> =>
    Effect.catchAll(attempt, (error) => {
      const isPassing = isContentError(error) && error._tag === "ContentAdapterError" && error.retryable
      if (!isPassing || retries >= maxRetries) return Effect.fail(error)
      return Backoff.millis({ initial, max: 64 * initial }, retries).pipe(
        Effect.flatMap((millis) => Effect.sleep(millis)),
        Effect.zipRight(persist(again, again, retries + 1)),
        // The failed write may have landed, so that the retry conflicts with it. Told of a conflict, `update` would
        // apply its edit a second time.
        Effect.mapError((later) => (isContentError(later) && later._tag === "ContentConflictError" ? error : later))
      )
    })

  const report = (operation: Operation, error: unknown): Effect.Effect<void> => {
    if (onError === undefined || !isContentError(error) || Report.isWelcome(operation, error)) return Effect.void
    const subject = Report.subject(operation)
    return Report.notify("withErrorHandling's onError", () => onError(annotate(error, subject), subject))
  }

  return Middleware.scoped({
    name: "withErrorHandling",
    start: ({ description }) =>
      Effect.succeed({
        handle: (operation, next) =>
          // A step's failure is its operation's failure, and is handled there.
          operation.partOf !== undefined
            ? next
            : Effect.tapError(
                isRepeatable(operation, description.capabilities) ? persist(next, repeat(operation, next)) : next,
                (error) => report(operation, error)
              )
      })
  })
}
