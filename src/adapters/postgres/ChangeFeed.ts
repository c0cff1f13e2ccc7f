/**
 * Changes between processes. Each transaction appends to a log, and watchers read on from where they were. A
 * notification only says "look now", so one that is lost delays news and never drops it.
 *
 * Positions come from a row that stays locked until the commit. Unlike a sequence's, they have no gaps and become
 * visible in order, so nothing can appear behind a watcher.
 */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import type { ContentError } from "../../model/ContentError.js"
import type { Signal, Watch } from "../Driver.js"
import type { Database, Run } from "./Connection.js"
import { sql } from "./Sql.js"
import * as Tables from "./Tables.js"

/** What a transaction did to one entry. */
export type Change = Exclude<Signal, { type: "resync" }>

/** One store's log. */
export interface ChangeFeed {
  /** Records changes. It holds up other writers until the commit, so it is a transaction's last statement. */
  readonly append: (run: Run, changes: ReadonlyArray<Change>) => Effect.Effect<void, ContentError>
  readonly watch: Watch
  /** Tells this process's watchers of all that has been committed, or leaves that for later if it cannot. */
  readonly flush: Effect.Effect<void>
}

type Row = readonly [position: string, stamp: string, type: Change["type"], uri: string, from: string | null]

const batch = 1000
const reconnectMillis = 500

/** A sleep that lets the process exit. */
const idle = (millis: number): Effect.Effect<void> =>
  Effect.async((resume) => {
    const timer = setTimeout(() => resume(Effect.void), Math.min(millis, 2 ** 31 - 1)).unref()
    return Effect.sync(() => clearTimeout(timer))
  })

/** A log that keeps `size` changes before the latest transaction's. */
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
      const readOn: Effect.Effect<void, ContentError> = Effect.gen(function* () {
        const [first, ...news] = yield* database.run<Row>(
          sql`SELECT ${columns} FROM ${log} WHERE position >= ${last?.[0] ?? 0} ORDER BY position LIMIT ${batch + 1}`
        )
        // The last change seen has been pruned, or the database was restored to a time before it.
        if (first?.[1] !== last?.[1]) {
          last = yield* latest
          return emit({ type: "resync" })
        }
        last = news.at(-1) ?? last
        for (const [, , type, uri, from] of news) emit(from === null ? { type, uri } : { type, uri, from })
        if (news.length === batch) yield* readOn
      })

      const turn = yield* Effect.makeSemaphore(1)
      const alarms = yield* Queue.dropping<void>(1)
      const wake = (): void => void Queue.unsafeOffer(alarms, undefined)
      const catchUp = Effect.ignore(turn.withPermits(1)(readOn))
      const loops = [
        Effect.zipRight(Queue.take(alarms), catchUp),
        Effect.zipRight(database.listen(channel, wake), idle(reconnectMillis)),
        Effect.map(idle(Duration.toMillis(options.pollInterval)), wake)
      ]
      for (const loop of loops) yield* Effect.forkScoped(Effect.interruptible(Effect.forever(loop)))
      yield* Effect.acquireRelease(
        Effect.sync(() => watchers.add(catchUp)),
        () => Effect.sync(() => watchers.delete(catchUp))
      )
    })

  return { append, watch, flush: Effect.suspend(() => Effect.all(Array.from(watchers), { discard: true })) }
}
