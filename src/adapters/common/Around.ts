/**
 * The options that treat every call alike: `concurrency`, `timeout` and `logging`.
 */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Streams from "../../internal/Streams.js"
import { type ContentError, isContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Derivable, Driver, Essentials, Extras, Maybe } from "../Driver.js"

type Call<A> = Effect.Effect<A, ContentError>
type Flow<A> = Stream.Stream<A, ContentError>

interface Advice {
  readonly call: <A>(call: Call<A>, operation: string, uri?: string) => Call<A>
  /** A stream out of the back end. */
  readonly flow: <A>(flow: Flow<A>, operation: string, uri: string) => Flow<A>
  /** A stream into the back end. The time that it waits for the caller's bytes is not the back end's. */
  readonly upload: <A>(write: (data: Flow<Uint8Array>) => Call<A>, data: Flow<Uint8Array>, uri: string) => Call<A>
}

const advise = (driver: Driver, { call, flow, upload }: Advice): Driver => {
  const { createDirectory, exists, move, query, quota, readStream, scan, stat, sync, transact, writeStream } = driver
  const calls: Essentials & Maybe<Derivable & Extras> = {
    read: (uri, options) => call(driver.read(uri, options), "read", uri),
    write: (uri, content, options) => call(driver.write(uri, content, options), "write", uri),
    delete: (uri, options) => call(driver.delete(uri, options), "delete", uri),
    list: (folder, options) => call(driver.list(folder, options), "list", folder),
    stat: stat && ((uri, options) => call(stat(uri, options), "stat", uri)),
    exists: exists && ((uri, options) => call(exists(uri, options), "exists", uri)),
    scan: scan && ((pattern, options) => flow(scan(pattern, options), "scan", pattern.source)),
    query: query && ((plan, options) => call(query(plan, options), "query", plan.pattern.source)),
    move: move && ((from, to, options) => call(move(from, to, options), "move", from)),
    transact: transact && ((steps, options) => call(transact(steps, options), "transaction")),
    readStream: readStream && ((uri, options) => flow(readStream(uri, options), "readStream", uri)),
    writeStream:
      writeStream &&
      ((uri, content, options) => upload((data) => writeStream(uri, { ...content, data }, options), content.data, uri)),
    createDirectory: createDirectory && ((uri, options) => call(createDirectory(uri, options), "createDirectory", uri)),
    quota: quota && call(quota, "quota"),
    sync: sync && call(sync, "sync")
  }
  return { ...driver, ...calls }
}

type Pull<A> = Effect.Effect<A, Option.Option<ContentError>>

const eachPull = <A>(flow: Flow<A>, around: <B>(pull: Pull<B>) => Pull<B>): Flow<A> =>
  Streams.unwrapScoped(Effect.map(Stream.toPull(flow), (pull) => Stream.repeatEffectChunkOption(around(pull))))

/** At most so many calls at once. A stream counts only while the back end works, so one can be piped into another. */
export const concurrency = (driver: Driver, permits: number): Driver => {
  const semaphore = Effect.unsafeMakeSemaphore(permits)
  const bounded = semaphore.withPermits(1)
  return advise(driver, {
    call: (call) => bounded(call),
    flow: (flow) => eachPull(flow, bounded),
    upload: (write, data) =>
      Effect.suspend(() => {
        let held = 0
        let isOver = false
        const give = Effect.suspend(() => {
          const returned = held
          held = 0
          return semaphore.release(returned)
        })
        // A driver may still be pulling after its write has failed, and that pull must not keep a permit.
        const take = Effect.uninterruptibleMask((restore) =>
          Effect.flatMap(restore(semaphore.take(1)), () => {
            held++
            return isOver ? give : Effect.void
          })
        )
        const paused = eachPull(data, (pull) =>
          Effect.flatMap(Effect.zipRight(give, Effect.exit(pull)), (exit) => Effect.zipRight(take, exit))
        )
        return Effect.ensuring(
          Effect.zipRight(take, write(paused)),
          Effect.suspend(() => {
            isOver = true
            return give
          })
        )
      })
  })
}

/** Fails a call that takes too long, and a stream that the back end stalls. */
export const timeout = (driver: Driver, duration: number): Driver => {
  const onTimeout = (): ContentError => Failure.timedOut(duration)
  return advise(driver, {
    call: (call) => Effect.timeoutFail(call, { duration, onTimeout }),
    flow: (flow) =>
      eachPull(flow, (pull) => Effect.timeoutFail(pull, { duration, onTimeout: () => Option.some(onTimeout()) })),
    upload: (write, data) =>
      Effect.suspend(() => {
        // Odd while the back end waits for the caller.
        let progress = 0
        const step = Effect.sync(() => progress++)
        const stalled: Call<never> = Effect.suspend(() => {
          const before = progress
          return Effect.flatMap(Effect.sleep(duration), () =>
            before === progress && progress % 2 === 0 ? Effect.fail(onTimeout()) : stalled
          )
        })
        const counted = eachPull(data, (pull) => Effect.zipRight(step, Effect.ensuring(pull, step)))
        return Effect.raceFirst(write(counted), Effect.interruptible(stalled))
      })
  })
}

/** Logs each call when it ends. An error's message may quote content, so only its tag is logged. */
export const logging = (driver: Driver): Driver => {
  const report = (operation: string, uri: string | undefined, start: number, cause?: Cause.Cause<unknown>) => {
    const error = cause && Cause.squash(cause)
    const failure = isContentError(error) ? error._tag : cause && (Cause.isDie(cause) ? "defect" : "interrupted")
    return Effect.annotateLogs(Effect.logInfo(`${driver.name} ${operation}`), {
      ...(uri === undefined ? {} : { uri }),
      outcome: failure ?? "success",
      millis: Math.round(performance.now() - start)
    })
  }
  const call: Advice["call"] = (effect, operation, uri) =>
    Effect.suspend(() => {
      const start = performance.now()
      return Effect.onExit(effect, (exit) =>
        report(operation, uri, start, exit._tag === "Failure" ? exit.cause : undefined)
      )
    })
  return advise(driver, {
    call,
    flow: (flow, operation, uri) =>
      Stream.suspend(() => {
        const start = performance.now()
        return Stream.ensuringWith(flow, (exit) =>
          report(operation, uri, start, exit._tag === "Failure" ? exit.cause : undefined)
        )
      }),
    upload: (write, data, uri) => call(write(data), "writeStream", uri)
  })
}
