/**
 * The options `concurrency` and `timeout`. Both count only the time that the back end works: not the time that a stream
 * waits for its reader, or for its caller's bytes.
 */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Streams from "../../internal/Streams.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Driver } from "../Driver.js"
import { type CallOf, intercept } from "../intercept.js"

type Pull<A> = Effect.Effect<A, Option.Option<ContentError>>
type AroundPull = <A>(pull: Pull<A>) => Pull<A>

const eachPull = <A>(stream: Stream.Stream<A, ContentError>, around: AroundPull): typeof stream =>
  Streams.unwrapScoped(Effect.map(Stream.toPull(stream), (pull) => Stream.repeatEffectChunkOption(around(pull))))

const eachUploadPull = (call: CallOf<"writeStream">, around: AroundPull): typeof call => ({
  ...call,
  content: { ...call.content, data: eachPull(call.content.data, around) }
})

/** At most so many calls at once. A stream holds no permit while it waits, so one can be piped into another. */
export const concurrency = (driver: Driver, permits: number): Driver => {
  const semaphore = Effect.unsafeMakeSemaphore(permits)
  const bounded = semaphore.withPermits(1)
  return intercept(driver, (call, next) => {
    if (call.type === "scan" || call.type === "readStream") {
      return Effect.map(next(call), (stream) => eachPull<unknown>(stream, bounded))
    }
    if (call.type !== "writeStream") return bounded(next(call))
    return Effect.suspend(() => {
      let held = 0
      let isOver = false
      const release = Effect.suspend(() => {
        const returned = held
        held = 0
        return semaphore.release(returned)
      })
      // A driver may still be pulling after its write has failed, and that pull must not keep a permit.
      const take = Effect.uninterruptibleMask((restore) =>
        Effect.flatMap(restore(semaphore.take(1)), () => {
          held++
          return isOver ? release : Effect.void
        })
      )
      const paused = eachUploadPull(call, (pull) =>
        Effect.flatMap(Effect.zipRight(release, Effect.exit(pull)), (exit) => Effect.zipRight(take, exit))
      )
      return Effect.ensuring(
        Effect.zipRight(take, next(paused)),
        Effect.suspend(() => {
          isOver = true
          return release
        })
      )
    })
  })
}

/** Fails a call that takes too long, and a stream that the back end stalls. */
export const timeout = (driver: Driver, duration: number): Driver => {
  const onTimeout = (): ContentError => Failure.timedOut(duration)
  const timed: AroundPull = (pull) => Effect.timeoutFail(pull, { duration, onTimeout: () => Option.some(onTimeout()) })
  return intercept(driver, (call, next) => {
    if (call.type === "scan" || call.type === "readStream") {
      return Effect.map(next(call), (stream) => eachPull<unknown>(stream, timed))
    }
    if (call.type !== "writeStream") return Effect.timeoutFail(next(call), { duration, onTimeout })
    return Effect.suspend(() => {
      // Odd while the back end waits for the caller.
      let progress = 0
      const step = Effect.sync(() => progress++)
      const stalled: Effect.Effect<never, ContentError> = Effect.suspend(() => {
        const before = progress
        return Effect.flatMap(Effect.sleep(duration), () =>
          before === progress && progress % 2 === 0 ? Effect.fail(onTimeout()) : stalled
        )
      })
      const counted = eachUploadPull(call, (pull) => Effect.zipRight(step, Effect.ensuring(pull, step)))
      return Effect.raceFirst(next(counted), Effect.interruptible(stalled))
    })
  })
}
