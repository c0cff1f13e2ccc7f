/**
 * A query, run by the server on one snapshot. The matches are counted first, and their number decides how the page is fetched.
 */

import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Plan, QueryResult } from "../../model/Query.js"
import type { Database, Run } from "./Connection.js"
import type { StatementError } from "./Errors.js"
import * as Glob from "./Glob.js"
import * as IndexKeys from "./IndexKeys.js"
import * as InformalDates from "./InformalDates.js"
import * as Lookup from "./Lookup.js"
import * as Rows from "./Rows.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"
import type { Count } from "./Totals.js"

type Conditions = ReadonlyArray<Lookup.Condition>
type Page = Effect.Effect<ReadonlyArray<Rows.StatRow>, StatementError>

/** Up to this many matches are simply sorted. With more, an index scan in sort order soon fills an early page. */
const fewMatches = 1000

/** Beyond this many lookups, planning a query takes longer than a scan. */
const maxLookups = 200

// Compiling a statement or starting workers for it takes longer than these statements do.
const beginSnapshot = sql`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0; SET LOCAL work_mem = '16MB'`

const sortColumns = { size: sql`size`, createdAt: sql`created_at`, updatedAt: sql`updated_at` }

const meets = (fields: Sql.Sql, conditions: Conditions, oneByOne: boolean): Sql.Sql =>
  Sql.all(conditions.map((condition) => Lookup.test(fields, condition, oneByOne)))

/** Selects the `uri` of each match, as `candidate`. */
const matching = ({ entries, fields }: Tables, glob: Sql.Sql, conditions: Conditions): Sql.Sql => {
  const lookups = conditions.filter((condition) => condition._tag === "Lookup")
  // The planner can count a union's rows but not its distinct values, so a union does best as the starting point.
  const first = lookups.find((lookup) => lookup.distinct && Lookup.cost(lookup) > 1) ?? lookups[0]
  // Reserved paths have no fields, so a query that starts from a lookup never has to visit the entries.
  const candidates =
    first === undefined
      ? sql`SELECT uri FROM ${entries} WHERE NOT is_reserved`
      : sql`SELECT ${first.distinct ? sql`` : sql`DISTINCT`} uri FROM (${Lookup.select(fields, first)}) found`
  const others = conditions.filter((condition) => condition !== first)
  return sql`SELECT uri FROM (${candidates}) candidate WHERE ${glob} AND ${meets(fields, others, false)}`
}

const search = (
  run: Run,
  tables: Tables,
  count: Count,
  plan: Plan,
  conditions: Conditions
): Effect.Effect<QueryResult, StatementError> =>
  Effect.gen(function* () {
    const { entries, fields } = tables
    const { offset, sortBy } = plan
    const columns = Rows.statColumns(tables)
    const direction = plan.descending ? sql`DESC` : sql`ASC`
    const inPattern = Glob.matches(plan.pattern)

    // Malformed files are rare. The first count also asks whether there are any, so a query without them pays nothing.
    const marked = sql`SELECT uri FROM ${fields} WHERE key = ${IndexKeys.malformed} AND ${inPattern}`
    const first = yield* count(run, matching(tables, inPattern, conditions), marked)
    const [malformed] = Arr.partitionMap(
      first.hasOthers
        ? yield* run<Rows.StatRow>(
            sql`SELECT ${columns} FROM ${entries} JOIN (${marked}) marked USING (uri) ORDER BY uri`
          )
        : [],
      Rows.toStat
    )
    const isClean = malformed.length === 0
    const glob = isClean ? inPattern : sql`(${inPattern} AND uri <> ALL(${malformed.map(({ uri }) => uri)}::text[]))`
    const matches = matching(tables, glob, conditions)
    const { total } = isClean ? first : yield* count(run, matches, marked)
    const limit = Math.min(plan.limit ?? total, total - offset)
    if (limit <= 0) return { entries: [], total, errors: malformed }

    const page = (ordered: Sql.Sql): Page =>
      run(sql`SELECT ${columns}
        FROM unnest(ARRAY(${ordered} LIMIT ${limit} OFFSET ${offset})) WITH ORDINALITY page (uri, place)
        JOIN ${entries} USING (uri) ORDER BY place`)

    const byField = (path: string): Page => {
      // Only a key that was cut short has a rest. The others are read from the index alone.
      const values = sql`SELECT uri, key, CASE WHEN length(key) = ${Sql.integer(IndexKeys.indexedLength)}
          THEN (SELECT rest FROM ${fields} WHERE uri = field.uri AND key = field.key) END AS rest
        FROM ${fields} field WHERE ${Lookup.sortable(path, conditions)}`
      const sort = page(sql`SELECT uri FROM (${matches}) matches LEFT JOIN (${values}) sorted USING (uri)
        ORDER BY key ${direction} NULLS LAST, rest ${direction}, uri`)
      if (total <= fewMatches || (offset + limit) * 20 > total) return sort
      // The matches may all be at the far end, or lack the field. So the index scan gives up before it costs more than a sort.
      const order = sql`ORDER BY key ${direction}, rest ${direction}, uri`
      const indexScan =
        page(sql`SELECT uri FROM (${values} AND ${glob} ${order} LIMIT ${Math.ceil(total / 4)}) candidate
        WHERE ${meets(fields, conditions, true)} ${order}`)
      return Effect.flatMap(indexScan, (found) => (found.length === limit ? Effect.succeed(found) : sort))
    }

    const inOrder = (): Page => {
      if (sortBy === "name") return page(sql`${matches} ORDER BY uri ${direction}`)
      if (sortBy === "size" || sortBy === "createdAt" || sortBy === "updatedAt") {
        return page(sql`SELECT uri FROM ${entries} JOIN (${matches}) matches USING (uri)
          ORDER BY ${sortColumns[sortBy]} ${direction}, uri`)
      }
      return byField(sortBy.slice("metadata.".length))
    }

    const [damaged, stats] = Arr.partitionMap(yield* inOrder(), Rows.toStat)
    const errors = [...malformed, ...damaged].sort((self, that) => ContentUri.compare(self.uri ?? "", that.uri ?? ""))
    return { entries: stats.map(({ revision: _, ...summary }) => summary), total, errors }
  })

/**
 * The query in SQL, or `undefined` if it has to be a scan: it is too complex, is for paths that have no fields, or meets
 * informal dates.
 */
export const query = (
  database: Database,
  tables: Tables,
  count: Count,
  plan: Plan
): Effect.Effect<QueryResult | undefined, ContentError> => {
  const conditions = Lookup.fromPlan(plan)
  return ContentUri.isReserved(plan.pattern.folder) || Lookup.cost({ _tag: "And", parts: conditions }) > maxLookups
    ? Effect.succeed(undefined)
    : database.transaction(beginSnapshot, (run) =>
        Effect.flatMap(InformalDates.matter(run, tables, plan), (matter) =>
          matter ? Effect.succeed(undefined) : search(run, tables, count, plan, conditions)
        )
      )
}
