/**
 * Ends a call whose hook or middleware waits for the write lock that the call itself holds.
 */
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import { type ContentError, ContentOperationError } from "../model/ContentError.js"
import * as TimeSlice from "./TimeSlice.js"
import { holds } from "./WriteLock.js"

const deadlockMillis = 10_000

/**
 * Runs a user's function at a point where later writes must not go first, since the change has yet to land. If it takes
 * very long, and a write has queued up behind it meanwhile, that is taken for its own. The call then fails, unapplied.
 */
export const failIfStuck = <A, E, R>(
  name: string,
  effect: Effect.Effect<A, E, R>,
  hasMovedOn: () => boolean = () => false
): Effect.Effect<A, E | ContentError, R> =>
  FiberRef.getWith(holds, (all) => {
    const waiters = (): number => all.reduce((sum, { ticket }) => sum + ticket.waiters(), 0)
    const before = waiters()
    const message = `${name} seems to wait for a write of its own to the same entry, which waits for this change to land. Change the content instead, or write after the change.`
    const stuck: Effect.Effect<never, ContentError> = Effect.flatMap(TimeSlice.pause(deadlockMillis), () => {
      if (hasMovedOn()) return Effect.never
      return waiters() > before ? Effect.fail(new ContentOperationError({ reason: "timeout", message })) : stuck
    })
    return all.length === 0 ? effect : Effect.raceFirst(Effect.interruptible(effect), Effect.interruptible(stuck))
  })
