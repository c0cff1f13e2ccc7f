/**
 * The waits between retries. They double up to a bound, and vary at random so that rivals drift apart.
 */
import * as Effect from "effect/Effect"
import * as Random from "effect/Random"
import * as Schedule from "effect/Schedule"

/** The first and the longest wait, in milliseconds. */
export interface Settings {
  readonly initial: number
  readonly max: number
}

/** The milliseconds to wait before a retry. The first retry is number 0. */
export const millis = ({ initial, max }: Settings, retry: number): Effect.Effect<number> =>
  Effect.map(Random.nextRange(0.75, 1.25), (jitter) => Math.min(initial * 2 ** retry, max) * jitter)

/** The same waits as a Schedule without end. It puts out the number of the retry. */
export const schedule = (settings: Settings): Schedule.Schedule<number> =>
  Schedule.addDelayEffect(Schedule.forever, (retry) => millis(settings, retry))
