/**
 * Synchronous calls on small files are several times as fast as the thread pool. They run in slices, with a turn of the
 * event loop between two slices. All stores share the slice, since they share the loop.
 */
import * as Timers from "node:timers/promises"
import * as Effect from "effect/Effect"
import * as MutableList from "effect/MutableList"
import type { ContentError } from "../../model/ContentError.js"
import * as Errno from "./Errno.js"

const sliceMillis = 8

let deadline = 0
let coming: Promise<void> | undefined
// Each waiter wakes the next. To wake them all on every turn would take quadratic time when thousands wait.
const waiting = /* @__PURE__ */ MutableList.empty<() => void>()

/** Whether the slice is used up. */
export const isSpent = (): boolean => performance.now() > deadline

const wakeNext = (): void => MutableList.shift(waiting)?.()

const nextTurn = (): Promise<void> => {
  coming ??= Timers.setImmediate().then(() => {
    coming = undefined
    deadline = performance.now() + sliceMillis
    wakeNext()
    if (!MutableList.isEmpty(waiting)) void nextTurn()
  })
  return coming
}

/** Waits for the event loop's next turn, which starts a new slice. */
export const turn: Effect.Effect<void> = /* @__PURE__ */ Effect.promise(nextTurn)

const queueUp = (): Effect.Effect<void> =>
  Effect.map(
    Effect.async<void>((resume) => {
      MutableList.append(waiting, () => resume(Effect.void))
      void nextTurn()
    }),
    () => (isSpent() ? undefined : wakeNext())
  )

/** Waits for a slice with time left in it. */
export const breathe: Effect.Effect<void> = /* @__PURE__ */ Effect.suspend(() => (isSpent() ? queueUp() : Effect.void))

/** Calls `step` until it gives false, in slices. */
export const repeat = <E>(step: Effect.Effect<boolean, E>): Effect.Effect<void, E> =>
  Effect.flatMap(Effect.zipRight(breathe, step), (more) => (more ? repeat(step) : Effect.void))

/** Runs an effect for each item in turn, in slices. */
export const each = <A, B, E>(items: Iterable<A>, run: (item: A) => Effect.Effect<B, E>): Effect.Effect<Array<B>, E> =>
  Effect.forEach(items, (item) => Effect.flatMap(breathe, () => run(item)))

/** Does synchronous file work for each item in turn, in slices, unless it gives false. Tells whether it reached the end. */
export const every = <A>(
  uri: string,
  items: ReadonlyArray<A>,
  work: (item: A) => unknown,
  from = 0
): Effect.Effect<boolean, ContentError> =>
  Errno.suspend(uri, () => {
    for (let index = from; index < items.length; index++) {
      if (index > from + 1 && isSpent()) return Effect.zipRight(breathe, every(uri, items, work, index))
      if (work(items[index] as A) === false) return Effect.succeed(false)
    }
    return Effect.succeed(true)
  })

/** Waits in real time. Disks and other processes do not follow Effect's `TestClock`. */
export const sleep = (millis: number): Effect.Effect<void> =>
  Effect.promise((signal) => Timers.setTimeout(millis, undefined, { signal }))

/** The same, but it does not hold the process open. */
export const doze = (millis: number): Effect.Effect<void> =>
  Effect.promise((signal) => Timers.setTimeout(millis, undefined, { signal, ref: false }))
