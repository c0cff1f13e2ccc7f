/**
 * Users' own functions. Each may answer with a value, a Promise or an Effect, so one option serves both APIs.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import { type ContentError, ContentOperationError, isContentError, messageOf } from "../model/ContentError.js"

/** A value, now or later. */
export type Awaitable<A, E = unknown> = A | PromiseLike<A> | Effect.Effect<A, E>

/** A `ContentError` as it is, and anything else that the named function threw as a `ContentOperationError`. */
export const failure = (name: string, thrown: unknown): ContentError =>
  isContentError(thrown)
    ? thrown
    : new ContentOperationError({ reason: "callback", message: `${name} failed: ${messageOf(thrown)}`, cause: thrown })

/** Calls a user's function. What it throws becomes a `ContentError`, and an Effect's typed failure stays as it is. */
export const attempt = <A, E = never, R = never>(
  name: string,
  call: () => A | PromiseLike<A> | Effect.Effect<A, E, R>
): Effect.Effect<A, E | ContentError, R> =>
  Effect.suspend((): Effect.Effect<A, E | ContentError, R> => {
    try {
      const answer = call()
      if (Effect.isEffect(answer)) return answer as Effect.Effect<A, E, R>
      return Predicate.isPromiseLike(answer)
        ? Effect.tryPromise({ try: () => answer as PromiseLike<A>, catch: (thrown) => failure(name, thrown) })
        : Effect.succeed(answer as A)
    } catch (thrown) {
      return Effect.fail(failure(name, thrown))
    }
  })

/** Calls a user's function. However it fails, the failure is a `ContentError`. */
export const run = <A>(name: string, call: () => Awaitable<A>): Effect.Effect<A, ContentError> =>
  Effect.mapError(attempt<A, unknown>(name, call), (error) => failure(name, error))
