/**
 * Changes between processes. Each transaction appends to a log, and each watcher reads from its last position.
 * A notification only wakes the watcher, so a lost one delays events and never drops them.
 *
 * Positions come from a row that stays locked until the commit. Unlike a sequence's, they have no gaps and become
 * visible in order, so no change can appear before a position that a watcher has passed.
 */
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import type { ContentError } from "../../model/ContentError.js"
import type { Signal, Watch } from "../Driver.js"
import type { Database, Run } from "./Connection.js"
import type { StatementError } from "./Errors.js"
import { sql } from "./Sql.js"
import * as Tables from "./Tables.js"

/** What a transaction did to one entry. */
export type Change = Exclude<Signal, { type: "resync" }>

/** One store's log of changes, and its watchers. */
export interface ChangeFeed {
  /** Records changes. It blocks other writers until the commit, so it is a transaction's last statement. */
  readonly append: (run: Run, changes: ReadonlyArray<Change>) => Effect.Effect<void, StatementError>
  readonly watch: Watch
  /** Sends this process's watchers every committed change. If that fails, their next poll does it. */
  readonly flush: Effect.Effect<void>
}

type Row = readonly [position: string, stamp: string, type: Change["type"], uri: string, from: string | null]

const batchSize = 1000
const reconnectMillis = 500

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

/** A feed whose log keeps `size` changes before the latest transaction's. */
export const make = (
  database: Database,
  { changes: log, id, state }: Tables.Tables,
  options: { readonly size: number; readonly pollInterval: Duration.DurationInput }
): ChangeFeed => {
  const channel = `rex_${id}`
  const watchers = new Set<Effect.Effect<void>>()
  const columns = sql`position::text AS place, stamp, type, uri, moved_from`
  const latest = Effect.map(
    database.run<Row>(sql`SELECT ${columns} FROM ${log} ORDER BY position DESC LIMIT 1`),
    ([row]) => row
  )

  const append: ChangeFeed["append"] = (run, changes) =>
    run<[string, string]>(sql`
      WITH head AS (
        UPDATE ${state} SET position = position + ${changes.length} RETURNING position - ${changes.length} AS before, version
      ), added AS (
        INSERT INTO ${log} (position, type, uri, moved_from)
        SELECT before + place, type, uri, moved_from FROM head, unnest(
          ${changes.map(({ type }) => type)}::text[],
          ${changes.map(({ uri }) => uri)}::text[],
          ${changes.map(({ from }) => from ?? null)}::text[]
        ) WITH ORDINALITY change (type, uri, moved_from, place)
      ), pruned AS (
        -- The lower bound excludes nothing. It persuades the planner to use the index.
        DELETE FROM ${log}
        WHERE position >= (SELECT min(position) FROM ${log}) AND position < (SELECT before FROM head) - ${options.size}
      )
      SELECT version::text, pg_notify(${channel}, '')::text FROM head`).pipe(
      // A newer server may have migrated the tables since this one started.
      Effect.flatMap(([row]) =>
        Number(row?.[0]) > Tables.version ? Effect.fail(Tables.tooNew(Number(row?.[0]))) : Effect.void
      )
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
      const catchUp = Effect.ignore(mutex.withPermits(1)(emitUnseen))
      const loops = [
        Effect.zipRight(Queue.take(wakeUps), catchUp),
        Effect.zipRight(database.listen(channel, wake), backgroundSleep(reconnectMillis)),
        Effect.map(backgroundSleep(Duration.toMillis(options.pollInterval)), wake)
      ]
      for (const loop of loops) yield* Effect.forkScoped(Effect.interruptible(Effect.forever(loop)))
      yield* Effect.acquireRelease(
        Effect.sync(() => watchers.add(catchUp)),
        () => Effect.sync(() => watchers.delete(catchUp))
      )
    })

  return { append, watch, flush: Effect.suspend(() => Effect.all(Array.from(watchers), { discard: true })) }
}
