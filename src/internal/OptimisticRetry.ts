/**
 * Optimistic concurrency: work that rests on a revision is done again when another writer got in first.
 */
import * as Effect from "effect/Effect"
import { type ContentConflictError, type ContentError, isContentError } from "../model/ContentError.js"
import * as Backoff from "./Backoff.js"
import * as TimeSlice from "./TimeSlice.js"

/** The attempt met a rival, and changed nothing. */
export interface Lost<Hint = never> {
  readonly _tag: "Lost"
  readonly error: ContentError
  /** The revisions that the attempt rested on. If they stay the same, there is no rival to wait for. */
  readonly basis?: string | undefined
  /** What the next attempt should know. */
  readonly hint?: Hint | undefined
}

/** How an attempt ended. One that is in doubt may have landed, so to repeat it could apply an edit twice. */
export type Outcome<A, Hint = never> =
  { readonly _tag: "Done"; readonly value: A } | Lost<Hint> | { readonly _tag: "InDoubt"; readonly error: ContentError }

// Each lost attempt is one that a rival won, so only a back end that never accepts a revision gets to these.
const maxAttempts = 1000
const maxOnOneBasis = 12

/** Whether the error says that the entry is not as a condition expected it. */
export const isRace = (error: unknown): error is ContentConflictError =>
  isContentError(error) && error._tag === "ContentConflictError" && error.reason !== "name"

/** An attempt that succeeded. */
export const done = <A>(value: A): Outcome<A> => ({ _tag: "Done", value })

/** The outcome of a change. It is lost if it fails on a condition that `isOwn` says the caller did not ask for. */
export const attempt = <A, E, R>(
  change: Effect.Effect<A, E, R>,
  isOwn: (conflict: ContentConflictError) => boolean = () => true
): Effect.Effect<Outcome<A>, E, R> =>
  Effect.matchEffect(change, {
    onSuccess: (value) => Effect.succeed(done(value)),
    onFailure: (error): Effect.Effect<Outcome<A>, E> =>
      isRace(error) && isOwn(error) ? Effect.succeed({ _tag: "Lost", error }) : Effect.fail(error)
  })

/** Makes attempts until one is not lost. The waits are for other writers, so they are on the real clock. */
export const run = <A, E, R, Hint = never>(
  next: (hint: Hint | undefined) => Effect.Effect<Outcome<A, Hint>, E, R>
): Effect.Effect<A, E | ContentError, R> => {
  const loop = (count: number, repeats: number, last?: Lost<Hint>): Effect.Effect<A, E | ContentError, R> =>
    Effect.flatMap(next(last?.hint), (outcome) => {
      if (outcome._tag === "Done") return Effect.succeed(outcome.value)
      if (outcome._tag === "InDoubt") return Effect.fail(outcome.error)
      const same = outcome.basis !== undefined && outcome.basis === last?.basis ? repeats + 1 : 1
      if (count >= maxAttempts || same >= maxOnOneBasis) return Effect.fail(outcome.error)
      return Backoff.millis({ initial: 1, max: 100 }, count - 1).pipe(
        Effect.flatMap(TimeSlice.pause),
        Effect.flatMap(() => loop(count + 1, same, outcome))
      )
    })
  return Effect.suspend(() => loop(1, 0))
}
