/**
 * Long computations that leave the event loop alive. Each is a generator that yields wherever it could pause.
 */
import * as Effect from "effect/Effect"

/** A computation that can pause. */
export type Sliced<A> = Generator<void, A, void>

const sliceMillis = 10
const stride = 1024

/** Waits on the real clock. These waits are for the event loop and for other writers, which no `TestClock` holds still. */
export const pause = (millis: number): Effect.Effect<void> =>
  Effect.async((resume) => {
    const timer = setTimeout(() => resume(Effect.void), millis)
    return Effect.sync(() => clearTimeout(timer))
  })

/** Runs a computation, with a pause after each few milliseconds. */
export const run = <A>(work: Sliced<A>): Effect.Effect<A> =>
  Effect.suspend(() => {
    for (const end = performance.now() + sliceMillis; performance.now() < end; ) {
      const step = work.next()
      if (step.done) return Effect.succeed(step.value)
    }
    return Effect.flatMap(pause(0), () => run(work))
  })

/** Like `Array#map`. */
export function* map<A, B>(items: ReadonlyArray<A>, f: (item: A) => B): Sliced<Array<B>> {
  const mapped: Array<B> = []
  for (const item of items) if (mapped.push(f(item)) % stride === 0) yield
  return mapped
}

/** Like `Array#toSorted`: a merge sort over runs that the engine sorts. */
export function* sort<A>(items: ReadonlyArray<A>, order: (self: A, that: A) => number): Sliced<Array<A>> {
  if (items.length <= stride) return items.toSorted(order)
  const left = yield* sort(items.slice(0, items.length >> 1), order)
  yield
  const right = yield* sort(items.slice(left.length), order)
  const merged: Array<A> = []
  let [l, r] = [0, 0]
  while (l < left.length && r < right.length) {
    const next = order(left[l] as A, right[r] as A) <= 0 ? left[l++] : right[r++]
    if (merged.push(next as A) % stride === 0) yield
  }
  return merged.concat(left.slice(l), right.slice(r))
}
