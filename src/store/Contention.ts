/**
 * Optimistic concurrency: work that rests on a revision is done again when another writer got in first.
 */
import * as Effect from "effect/Effect"
import { pause } from "../internal/TimeSlice.js"
import { type ContentError, isContentError } from "../model/ContentError.js"

// Each lost round is a round that someone else won, so only a back end that never accepts a revision gets this far.
const maxAttempts = 1000

/** Whether the error says that the entry is not as a condition expected it. */
const isRace = (error: ContentError): boolean => error._tag === "ContentConflictError" && error.reason !== "name"

/** One try at work that rests on a revision. */
export interface Round {
  /** Says that the round is lost. It is tried again if it then fails with a race. */
  readonly lose: () => void
  /** Runs a change, and loses the round if that fails with a race that `isOurs` accepts. */
  readonly stake: <A>(
    change: Effect.Effect<A, ContentError>,
    isOurs: (error: ContentError) => boolean
  ) => Effect.Effect<A, ContentError>
}

/** Runs `attempt` again, after a short random wait, each time that it loses its round. */
export const retry = <A, E, R>(attempt: (round: Round) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R> => {
  const play = (count: number): Effect.Effect<A, E, R> =>
    Effect.suspend(() => {
      let isLost = false
      // A middleware may repeat a change whose outcome is unknown. The rival that it then meets may be its own first
      // try, and another round would apply the edit twice.
      let isInDoubt = false
      const round: Round = {
        lose: () => {
          isLost = true
        },
        stake: (change, isOurs) =>
          Effect.suspend(() => {
            const wasInDoubt = isInDoubt
            isInDoubt = true
            return Effect.mapError(change, (error) => {
              if (isRace(error)) isInDoubt = wasInDoubt
              if (isRace(error) && isOurs(error)) isLost = true
              return error
            })
          })
      }
      return Effect.catchIf(
        attempt(round),
        (error) => isLost && !isInDoubt && count < maxAttempts && isContentError(error) && isRace(error),
        () => Effect.zipRight(pause(Math.random() * Math.min(2 ** count, 200)), play(count + 1))
      )
    })
  return play(1)
}
