/**
 * Synchronous calls on small files are several times as fast as the thread pool. They run in slices, with a turn of the
 * event loop between two slices. All stores share the slice, since they share the loop.
 */
import * as Timers from "node:timers/promises"
import * as Effect from "effect/Effect"

const sliceMillis = 8

let deadline = 0
let coming: Promise<void> | undefined

/** Whether the slice is used up. */
export const isSpent = (): boolean => performance.now() > deadline

/** Waits for the event loop's next turn, which starts a new slice. */
export const turn: Effect.Effect<void> = /* @__PURE__ */ Effect.promise(() => {
  coming ??= Timers.setImmediate().then(() => {
    coming = undefined
    deadline = performance.now() + sliceMillis
  })
  return coming
})

/** Waits for a slice with time left in it. */
export const breathe: Effect.Effect<void> = /* @__PURE__ */ Effect.suspend(() =>
  isSpent() ? Effect.zipRight(turn, breathe) : Effect.void
)

/** Calls `step` until it gives false, in slices. */
export const repeat = <E>(step: Effect.Effect<boolean, E>): Effect.Effect<void, E> =>
  Effect.flatMap(Effect.zipRight(breathe, step), (more) => (more ? repeat(step) : Effect.void))

/** Runs an effect for each item in turn, in slices. */
export const each = <A, B, E>(items: Iterable<A>, run: (item: A) => Effect.Effect<B, E>): Effect.Effect<Array<B>, E> =>
  Effect.forEach(items, (item) => Effect.flatMap(breathe, () => run(item)))

/** Waits in real time. Disks and other processes do not follow Effect's `TestClock`. */
export const sleep = (millis: number): Effect.Effect<void> =>
  Effect.promise((signal) => Timers.setTimeout(millis, undefined, { signal }))

/** The same, but it does not hold the process open. */
export const doze = (millis: number): Effect.Effect<void> =>
  Effect.promise((signal) => Timers.setTimeout(millis, undefined, { signal, ref: false }))
