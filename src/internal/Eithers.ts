/**
 * The bridge from an `Either` to an `Effect`. Effect 3 takes one for the other, and Effect 4 does not.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"

/** Succeeds with the right value, or fails with the left. */
export const toEffect = <A, E>(either: Either.Either<A, E>): Effect.Effect<A, E> =>
  Either.isRight(either) ? Effect.succeed(either.right) : Effect.fail(either.left)
