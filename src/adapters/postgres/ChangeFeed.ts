/**
 * Changes between processes. Each transaction appends to the `ChangeLog`, and each watcher reads from its last position.
 * A notification only wakes the watcher, so a lost one delays events and never drops them.
 */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import * as Backoff from "../../internal/Backoff.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Watch } from "../Driver.js"
import { type Change, channelOf } from "./ChangeLog.js"
import type { Database } from "./Connection.js"
import type { Listen } from "./Listener.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"

/** One store's watchers. */
export interface ChangeFeed {
  readonly watch: Watch
  /** Sends this process's watchers every committed change. If that fails, their next poll does it. */
  readonly flush: Effect.Effect<void>
}

type Row = readonly [position: string, stamp: string, type: Change["type"], uri: string, from: string | null]

const batchSize = 1000
const reconnects: Backoff.Settings = { initial: 250, max: 30_000 }
/** A connection that lasted this long starts the backoff afresh. */
const stableMillis = 60_000
/** The default times between polls, where notifications come and where they cannot. */
const pollMillis = { notified: 5000, unnotified: 500 }

const SystemClock = /* @__PURE__ */ Clock.make().constructor

/** `Effect.sleep`, except that on the system's clock it does not keep the process alive. */
const backgroundSleep = (millis: number): Effect.Effect<void> =>
  Effect.clockWith((clock) =>
    clock instanceof SystemClock
      ? Effect.async<void>((resume) => {
          const timer = setTimeout(() => resume(Effect.void), Math.min(millis, 2 ** 31 - 1)).unref()
          return Effect.sync(() => clearTimeout(timer))
        })
      : Effect.sleep(millis)
  )

/** The feed of a store's log. */
export const make = (
  database: Database,
  tables: Tables,
  { listen, pollInterval }: { readonly listen: Listen; readonly pollInterval: Duration.DurationInput | undefined }
): ChangeFeed => {
  const log = tables.changes
  const watchers = new Set<Effect.Effect<void>>()
  const columns = sql`position::text AS place, stamp, type, uri, moved_from`
  const latest = Effect.map(
    database.run<Row>(sql`SELECT ${columns} FROM ${log} ORDER BY position DESC LIMIT 1`),
    ([row]) => row
  )

  const watch: Watch = (emit) =>
    Effect.gen(function* () {
      let last = yield* latest
      const emitUnseen: Effect.Effect<void, ContentError> = Effect.gen(function* () {
        const [first, ...unseen] = yield* database.run<Row>(
          sql`SELECT ${columns} FROM ${log} WHERE position >= ${last?.[0] ?? 0} ORDER BY position LIMIT ${batchSize + 1}`
        )
        // The last change seen has been pruned, or the database was restored to a time before it.
        if (first?.[1] !== last?.[1]) {
          last = yield* latest
          return emit({ type: "resync" })
        }
        last = unseen.at(-1) ?? last
        for (const [, , type, uri, from] of unseen) emit(from === null ? { type, uri } : { type, uri, from })
        if (unseen.length === batchSize) yield* emitUnseen
      })

      const mutex = yield* Effect.makeSemaphore(1)
      const wakeUps = yield* Queue.dropping<void>(1)
      const wake = (): void => void Queue.unsafeOffer(wakeUps, undefined)
      // Whoever asks is served by any read that starts later, so a burst of writes costs one or two.
      let [started, finished, isReachable] = [0, 0, true]
      const read = Effect.suspend(() => {
        const number = ++started
        return Effect.map(Effect.isSuccess(emitUnseen), (succeeded) => {
          finished = number
          isReachable = succeeded
        })
      })
      const catchUp = Effect.suspend(() => {
        const before = started
        return mutex.withPermits(1)(Effect.suspend(() => (finished > before ? Effect.void : read)))
      })

      const pollOften = Effect.forever(
        Effect.map(backgroundSleep(pollMillis.unnotified), () => isReachable && pollInterval === undefined && wake())
      )
      let failures = 0
      // It asks again even where it cannot listen, since a standby may be promoted.
      const listenOnce = Effect.gen(function* () {
        const start = yield* Clock.currentTimeMillis
        const ending = yield* listen(channelOf(tables), wake)
        if ((yield* Clock.currentTimeMillis) - start >= stableMillis) failures = 0
        const pause = backgroundSleep(yield* Backoff.millis(reconnects, failures++))
        if (ending === "disconnected") return yield* pause
        wake()
        yield* Effect.raceFirst(pause, pollOften)
      })
      const loops = [
        Effect.zipRight(Queue.take(wakeUps), catchUp),
        listenOnce,
        Effect.map(backgroundSleep(Duration.toMillis(pollInterval ?? pollMillis.notified)), wake)
      ]
      for (const loop of loops) yield* Effect.forkScoped(Effect.interruptible(Effect.forever(loop)))
      yield* Effect.acquireRelease(
        Effect.sync(() => watchers.add(catchUp)),
        () => Effect.sync(() => watchers.delete(catchUp))
      )
    })

  return { watch, flush: Effect.suspend(() => Effect.all(Array.from(watchers), { discard: true })) }
}
