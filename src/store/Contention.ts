/**
 * Optimistic concurrency: work that rests on a revision is done again when another writer got in first.
 */
import * as Effect from "effect/Effect"
import type { ContentError } from "../model/ContentError.js"

// Each lost round is a round that someone else won, so only a back end that never accepts a revision gets this far.
const maxAttempts = 1000

/** Waits on the real clock. These waits are for other writers, whom a `TestClock` does not hold still. */
export const pause = (millis: number): Effect.Effect<void> =>
  Effect.async((resume) => {
    const timer = setTimeout(() => resume(Effect.void), millis)
    return Effect.sync(() => clearTimeout(timer))
  })

/** Whether the error says that the entry is not as a condition expected it. */
export const isRace = (error: ContentError): boolean => error._tag === "ContentConflictError" && error.reason !== "name"

/** Runs `attempt` again, after a short random wait, each time that it calls `lost` and then fails. */
export const retry = <A, E, R>(attempt: (lost: () => void) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R> => {
  const round = (count: number): Effect.Effect<A, E, R> =>
    Effect.suspend(() => {
      let isLost = false
      return Effect.catchIf(
        attempt(() => {
          isLost = true
        }),
        () => isLost && count < maxAttempts,
        () => Effect.zipRight(pause(Math.random() * Math.min(2 ** count, 200)), round(count + 1))
      )
    })
  return round(1)
}

/** Calls `lost` if the effect fails with a race that `isOurs` accepts. */
export const notice = <A, R>(
  effect: Effect.Effect<A, ContentError, R>,
  lost: () => void,
  isOurs: (error: ContentError) => boolean = () => true
): Effect.Effect<A, ContentError, R> =>
  Effect.mapError(effect, (error) => {
    if (isRace(error) && isOurs(error)) lost()
    return error
  })
