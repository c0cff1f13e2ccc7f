/**
 * What is known of the server. Finding out takes writes, so each question is asked once, and only when it matters.
 */
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Probe from "./Probe.js"

/** An answer that may take a probe. */
export interface Fact<A> {
  /** The answer, if there is one by now. */
  readonly known: () => A | undefined
  readonly get: Effect.Effect<A, ContentError>
}

/** The facts about one server. */
export interface Server {
  readonly conditions: Fact<Probe.Findings>
  /** Whether conditions hold on an upload in parts. */
  readonly multipart: Fact<boolean>
  /** Whether an object and a folder can have one name. */
  readonly sharesNames: Fact<boolean>
}

/** A probe that fails is tried again by the next caller. */
const fact = <A>(probe: Effect.Effect<A, ContentError>, given?: A): Fact<A> => {
  let answer = given
  const orKnown = (find: typeof probe) => Effect.suspend(() => (answer === undefined ? find : Effect.succeed(answer)))
  const once = Effect.unsafeMakeSemaphore(1).withPermits(1)(orKnown(Effect.map(probe, (found) => (answer = found))))
  return { known: () => answer, get: orKnown(once) }
}

/** The server at a place, with what is known of it beforehand. */
export const make = (
  place: Probe.Place,
  given: { readonly conditions: Probe.Support | undefined; readonly sharesNames: boolean | undefined }
): Server => {
  const conditions = fact(Probe.conditions(place), given.conditions)
  return {
    conditions,
    multipart: fact(Effect.flatMap(conditions.get, (support) => Probe.multipart(place, support))),
    sharesNames: fact(Probe.sharesNames(place), given.sharesNames)
  }
}
