/**
 * A query's total. Counting reads an index row for each match, and with many matches takes far longer than the page does.
 * So a large total is remembered for as long as the log has no later change.
 */
import * as Effect from "effect/Effect"
import * as Lru from "../../internal/Lru.js"
import type { Run } from "./Connection.js"
import type { StatementError } from "./Errors.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"

/** Counts the rows of `matches`, and tells in the same statement whether `others` has any. */
export type Count = (
  run: Run,
  matches: Sql.Sql,
  others: Sql.Sql
) => Effect.Effect<{ readonly total: number; readonly hasOthers: boolean }, StatementError>

/** A smaller total is counted every time. */
const large = 5000

/** The counter of one store. */
export const make = ({ changes }: Tables): Count => {
  const totals = Lru.make<{ readonly stamp: string; readonly total: number }>({ maxItems: 200, maxSize: 1_000_000 })
  return (run, matches, others) =>
    Effect.suspend(() => {
      const key = Sql.script([matches])
      const known = totals.get(key)
      const counted = run<[stamp: string | null, total: string | null, hasOthers: string]>(sql`
        SELECT stamp,
          CASE WHEN stamp = ${known?.stamp ?? null} THEN NULL ELSE (SELECT count(*) FROM (${matches}) counted)::text END,
          EXISTS (${others})::text
        FROM (SELECT (SELECT stamp FROM ${changes} ORDER BY position DESC LIMIT 1)) latest (stamp)`)
      return Effect.map(counted, ([row]) => {
        const [stamp, fresh, hasOthers] = row ?? []
        const total = Number(fresh ?? known?.total)
        if (stamp && total >= large) totals.set(key, { stamp, total }, key.length)
        return { total, hasOthers: hasOthers === "true" }
      })
    })
}
