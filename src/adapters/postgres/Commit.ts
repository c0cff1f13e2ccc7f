/**
 * The two ways to store a plan. Both take the advisory locks of its paths, all together and in one order, and then the
 * log's lock. Every release does so, and so none deadlocks with another, or overwrites what another has just written.
 */
import { Buffer } from "node:buffer"
import * as Effect from "effect/Effect"
import * as Batcher from "../../internal/Batcher.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ChangeLog from "./ChangeLog.js"
import type { Database, Run } from "./Connection.js"
import * as Errors from "./Errors.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import * as Tables from "./Tables.js"
import * as Upsert from "./Upsert.js"

/** What a call is to change. */
export interface Plan {
  /** The revision that it found at each of its paths, or null for no entry. */
  readonly basis: ReadonlyMap<string, string | null>
  readonly written: ReadonlyArray<Upsert.Encoded>
  readonly removed: ReadonlyArray<string>
  readonly changes: ReadonlyArray<ChangeLog.Change>
}

/** Unless it is `done`, nothing was stored: the plan is out of date or its locks were busy, or it needs `locked`. */
export type Outcome = "done" | "retry" | "alone"

/** One store's commits. */
export interface Commit {
  /**
   * One message locks the paths, tests the basis, stores the rows and commits, so no lock waits for the network.
   * Concurrent plans share a message, and each lands or not by itself.
   */
  readonly optimistic: (plan: Plan) => Effect.Effect<Outcome, ContentError>
  /** Locks the paths first, and then makes the plan. It cannot lose a race, and may be of any size. */
  readonly locked: <P extends Plan>(
    uris: ReadonlyArray<string>,
    makePlan: (run: Run) => Effect.Effect<P, Errors.StatementError>
  ) => Effect.Effect<P, ContentError>
}

/** Whether so many paths and bytes fit one message. */
export const fits = (paths: number, bytes: number): boolean => paths <= 1000 && bytes <= 4 * 1024 * 1024

const bytesOf = ({ written }: Plan): number => written.reduce((sum, { bytes }) => sum + bytes, 0)

// A row that is not there yet cannot be locked, and the server has room for few advisory locks. So all paths share 64 locks.
const lockOf = (uri: string): number => Buffer.from(uri).reduce((hash, byte) => (hash * 31 + byte) % 65_521, 0) % 64

const lock = ({ id }: Tables.Tables, uris: ReadonlyArray<string>): Sql.Sql => {
  const locks = Array.from(new Set(uris.map(lockOf))).sort((a, b) => a - b)
  return sql`SELECT pg_advisory_xact_lock(${Sql.integer(id)}, lock) FROM unnest(ARRAY[${Sql.join(locks.map(Sql.integer), ", ")}]::int[]) lock`
}

// A message cannot be called back. The timeout bounds how late it can land, and lets go of a pooler's connection.
const beginOptimistic = sql`SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off; SET LOCAL lock_timeout = '1s'`

// The timeout frees the locks of a process that has frozen, or has lost its network.
const beginLocked = sql`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off;
  SET LOCAL idle_in_transaction_session_timeout = '60s'`

/**
 * Finds the plans that are out of date, and notes their paths for the later statements to skip. An error would undo the
 * other plans too. It is a statement of its own, so that its snapshot is taken after the wait for the locks.
 */
const testBases = ({ entries }: Tables.Tables, plans: ReadonlyArray<Plan>): Sql.Sql => {
  const rows = plans.flatMap(({ basis }, plan) => Array.from(basis, ([uri, revision]) => ({ plan, uri, revision })))
  return sql`
    WITH basis (plan, uri, revision) AS (
      SELECT * FROM unnest(
        ${rows.map(({ plan }) => plan)}::int[],
        ${rows.map(({ uri }) => uri)}::text[],
        ${rows.map(({ revision }) => revision)}::text[]
      )
    ), stale AS (
      SELECT DISTINCT plan FROM basis
      WHERE revision IS DISTINCT FROM (SELECT entry.revision FROM ${entries} entry WHERE entry.uri = basis.uri)
    )
    SELECT to_json(ARRAY(TABLE stale))::text AS stale,
      set_config('rex.stale', ARRAY(SELECT uri FROM basis WHERE plan IN (TABLE stale))::text, true)`
}

const unlessStale = sql`uri <> ALL((SELECT current_setting('rex.stale')::text[])::text[])`

/** The commits of a store whose log keeps `logSize` changes. */
export const make = (database: Database, tables: Tables.Tables, logSize: number): Commit => {
  const store = ({ removed, written }: Pick<Plan, "removed" | "written">, only: Sql.Sql): ReadonlyArray<Sql.Sql> => [
    ...(removed.length > 0 ? [sql`DELETE FROM ${tables.entries} WHERE uri = ANY(${removed}::text[]) AND ${only}`] : []),
    ...Upsert.statements(tables, written, only)
  ]

  const scriptOf = (plans: ReadonlyArray<Plan>): ReadonlyArray<Sql.Sql> => {
    const all = <A>(part: (plan: Plan) => ReadonlyArray<A>): ReadonlyArray<A> => plans.flatMap(part)
    const uris = all(({ basis }) => Array.from(basis.keys()))
    const changes = all((plan) => plan.changes)
    return [
      beginOptimistic,
      lock(tables, uris),
      testBases(tables, plans),
      ...store({ removed: all(({ removed }) => removed), written: all(({ written }) => written) }, unlessStale),
      ChangeLog.append(tables, changes, { size: logSize, only: unlessStale })
    ]
  }

  const send = (wanted: () => ReadonlyArray<Plan>): Effect.Effect<(plan: Plan) => Outcome, ContentError> => {
    let sent: ReadonlyArray<Plan> = []
    const results = database.script(() => {
      sent = wanted()
      return sent.length === 0 ? [] : scriptOf(sent)
    })
    return Effect.matchEffect(results, {
      onSuccess: (rows) => {
        const indexes: ReadonlyArray<number> = JSON.parse(rows.find((row) => "stale" in row)?.stale ?? "[]")
        const stale = new Set(indexes.map((index) => sent[index]))
        return Effect.succeed((plan: Plan): Outcome => (stale.has(plan) ? "retry" : "done"))
      },
      onFailure: (error) => {
        if (error.context?.code === Errors.lockTimeout) return Effect.succeed((): Outcome => "retry")
        // One plan's fault must not fail the others.
        return sent.length > 1 && Errors.isRefusal(error) ? Effect.succeed((): Outcome => "alone") : Effect.fail(error)
      }
    })
  }

  const together = Batcher.make<Plan, Outcome, ContentError>({
    permits: database.writers,
    send,
    admit: () => {
      const paths = new Set<string>()
      let bytes = 0
      return (plan) => {
        const uris = Array.from(plan.basis.keys())
        if (!fits(paths.size + uris.length, bytes + bytesOf(plan)) || uris.some((uri) => paths.has(uri))) return false
        for (const uri of uris) paths.add(uri)
        bytes += bytesOf(plan)
        return true
      }
    }
  })

  // A newer server may have migrated the tables since this one started.
  const explained = <A>(commit: Effect.Effect<A, ContentError>): Effect.Effect<A, ContentError> =>
    Effect.catchIf(commit, ChangeLog.mayBeTooNew, (error) =>
      Effect.flatMap(database.run<[string]>(sql`SELECT version::text FROM ${tables.state}`), ([row]) =>
        Effect.fail(Number(row?.[0]) > Tables.version ? Tables.tooNew(Number(row?.[0])) : error)
      )
    )

  return {
    optimistic: (plan) => (fits(plan.basis.size, bytesOf(plan)) ? explained(together(plan)) : Effect.succeed("alone")),
    locked: (uris, makePlan) =>
      explained(
        database.write(
          sql`${beginLocked}; ${lock(tables, uris)}`,
          (run) => Effect.tap(makePlan(run), (plan) => Effect.forEach(store(plan, sql`true`), run)),
          ({ changes }) => [ChangeLog.append(tables, changes, { size: logSize, only: sql`true` })]
        )
      )
  }
}
