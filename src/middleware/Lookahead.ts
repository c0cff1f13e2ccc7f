/**
 * The steps of a transaction enter the pipeline one by one. A middleware whose work on a step waits for a disk or a server
 * can let later steps come up to it meanwhile. Those further in still see the steps in order.
 */
import type * as Effect from "effect/Effect"
import type { ContentError } from "../model/ContentError.js"
import type { Operation } from "./Operation.js"

/** Lets later steps start, runs the work, and then waits until all earlier steps have gone on. */
export type Overlap = <A>(work: Effect.Effect<A, ContentError>) => Effect.Effect<A, ContentError>

class Steps extends WeakMap<Operation, Overlap> {}

/** Allows it for a step, as the store sends it. */
export const allow = (step: Operation, overlap: Overlap): void => {
  const { state } = step
  ;((state.get(Steps) ?? state.set(Steps, new Steps()).get(Steps)) as Steps).set(step, overlap)
}

/** Runs work for an operation, side by side with that for other steps if it is one. */
export const overlapped = <A>(
  { origin, state }: Operation,
  work: Effect.Effect<A, ContentError>
): Effect.Effect<A, ContentError> => (origin && (state.get(Steps) as Steps | undefined)?.get(origin)?.(work)) ?? work
