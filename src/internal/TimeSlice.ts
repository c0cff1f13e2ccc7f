/**
 * Long synchronous work that keeps the event loop responsive. It runs for a few milliseconds, and then yields.
 */
import * as Effect from "effect/Effect"

/** A time budget that is renewed on each yield to the event loop. Any number of fibers may share one. */
export interface TimeSlice {
  /** Whether the budget is used up. */
  readonly isSpent: () => boolean
  /** Waits for the event loop's next iteration. */
  readonly yieldNow: Effect.Effect<void>
  /** Waits until there is time left in the budget. Fibers go on in the order in which they came. */
  readonly yieldIfSpent: Effect.Effect<void>
  /** Like `Effect.forEach`, with `yieldIfSpent` before each item. */
  readonly forEach: <A, B, E>(items: Iterable<A>, f: (item: A) => Effect.Effect<B, E>) => Effect.Effect<Array<B>, E>
}

/** A computation that yields wherever it could pause. */
export type Sliced<A> = Generator<void, A, void>

const sliceMillis = 8
const stride = 1024

/** A slice that starts now. `defer` runs a callback in a later iteration of the event loop. */
export const make = (defer: (callback: () => void) => unknown = (callback) => setTimeout(callback)): TimeSlice => {
  let deadline = performance.now() + sliceMillis
  let renewal: Promise<void> | undefined
  // Each waiter wakes the next. To wake them all on every renewal would take quadratic time when thousands wait.
  const waiting = new Set<() => void>()

  const isSpent = (): boolean => performance.now() > deadline
  const wakeNext = (): void => {
    const [next] = waiting
    if (next !== undefined && waiting.delete(next)) next()
  }
  const renew = (): Promise<void> => {
    renewal ??= new Promise<void>((resolve) => defer(resolve)).then(() => {
      renewal = undefined
      deadline = performance.now() + sliceMillis
      wakeNext()
      if (waiting.size > 0) void renew()
    })
    return renewal
  }
  const wait = Effect.suspend(() =>
    Effect.map(
      Effect.async<void>((resume) => {
        waiting.add(() => resume(Effect.void))
        void renew()
      }),
      () => (isSpent() ? undefined : wakeNext())
    )
  )
  const yieldIfSpent = Effect.suspend(() => (isSpent() ? wait : Effect.void))
  return {
    isSpent,
    yieldNow: Effect.promise(renew),
    yieldIfSpent,
    forEach: (items, f) => Effect.forEach(items, (item) => Effect.flatMap(yieldIfSpent, () => f(item)))
  }
}

/** Waits on the real clock. These waits are for other writers, which no `TestClock` holds still. */
export const pause = (millis: number): Effect.Effect<void> =>
  Effect.async((resume) => {
    const timer = setTimeout(() => resume(Effect.void), millis)
    return Effect.sync(() => clearTimeout(timer))
  })

const runIn = <A>(slice: TimeSlice, work: Sliced<A>): Effect.Effect<A> => {
  do {
    const step = work.next()
    if (step.done) return Effect.succeed(step.value)
  } while (!slice.isSpent())
  return Effect.flatMap(slice.yieldNow, () => runIn(slice, work))
}

/** Runs a computation in slices. One that fits in the first slice stays synchronous. */
export const run = <A>(work: Sliced<A>): Effect.Effect<A> => Effect.suspend(() => runIn(make(), work))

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
