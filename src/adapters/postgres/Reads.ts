/**
 * The calls that change nothing. A query is counted, filtered, sorted and paged by the server, on one snapshot.
 */
import * as Arr from "effect/Array"
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Limits } from "../../model/Limits.js"
import type * as Query from "../../model/Query.js"
import * as Derive from "../common/Derive.js"
import type { Derivable, Essentials } from "../Driver.js"
import type { Database, Run } from "./Database.js"
import * as Glob from "./Glob.js"
import * as Keys from "./Keys.js"
import * as Lookup from "./Lookup.js"
import * as Rows from "./Rows.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"

const scanBatch = 1000

/** Up to this many matches are simply sorted. With more, a walk along the sort order soon fills the page. */
const fewMatches = 1000

/** Beyond this many look-ups, planning a query takes longer than a scan. */
const mostLookups = 200

// Compiling a statement or starting workers for it takes longer than these statements do.
const beginSnapshot = sql`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0; SET LOCAL random_page_cost = 1.1`

const sortColumns = { name: sql`uri`, size: sql`size`, createdAt: sql`created_at`, updatedAt: sql`updated_at` }

const isColumn = (key: string): key is keyof typeof sortColumns => Object.hasOwn(sortColumns, key)

const search = (
  run: Run,
  { entries, fields }: Tables,
  plan: Query.Plan,
  conditions: ReadonlyArray<Lookup.Condition>
): Effect.Effect<Query.QueryResult, ContentError> =>
  Effect.gen(function* () {
    const { offset, sortBy } = plan
    const direction = plan.descending ? sql`DESC` : sql`ASC`
    const glob = Glob.matches(plan.pattern)
    const meets = (some: typeof conditions, oneByOne: boolean): Sql.Sql =>
      Sql.all(some.map((condition) => Lookup.test(fields, condition, oneByOne)))

    // Reserved paths have no fields, so a query that starts from a look-up never has to visit the entries.
    const first = conditions.find((condition) => condition._tag === "Lookup")
    const candidates =
      first === undefined
        ? sql`SELECT uri FROM ${entries} WHERE NOT is_reserved`
        : sql`SELECT ${first.distinct ? sql`` : sql`DISTINCT`} uri FROM (${Lookup.select(fields, first)}) found`
    const others = conditions.filter((condition) => condition !== first)
    const matches = sql`SELECT uri FROM (${candidates}) candidate WHERE ${glob} AND ${meets(others, false)}`
    const count = (rows: Sql.Sql): Effect.Effect<number, ContentError> =>
      Effect.map(run<[string]>(sql`SELECT count(*)::text FROM (${rows}) counted`), ([row]) => Number(row?.[0]))

    const total = yield* count(matches)
    const limit = Math.min(plan.limit ?? total, total - offset)
    if (limit <= 0) return { entries: [], total, errors: [] }

    const page = (
      ordered: Sql.Sql,
      size = limit,
      skip = offset
    ): Effect.Effect<ReadonlyArray<Rows.StatRow>, ContentError> =>
      run(sql`SELECT ${Rows.statColumns}
        FROM unnest(ARRAY(${ordered} LIMIT ${size} OFFSET ${skip})) WITH ORDINALITY page (uri, place)
        JOIN ${entries} USING (uri) ORDER BY place`)

    const byField = (name: ReturnType<typeof Keys.field>): ReturnType<typeof page> =>
      Effect.gen(function* () {
        const sortable = Lookup.between(Keys.make(name, Keys.Section.boolean), Keys.make(name, Keys.Section.null))
        const order = sql`key ${direction} NULLS ${plan.descending && isWalk ? sql`FIRST` : sql`LAST`}, rest ${direction}, uri`
        const values = sql`SELECT uri, key, rest FROM ${fields} WHERE ${sortable}`
        if (!isWalk)
          return yield* page(
            sql`SELECT uri FROM (${matches}) matches LEFT JOIN (${values}) sorted USING (uri) ORDER BY ${order}`
          )
        const walk = sql`SELECT uri FROM (${values} AND ${glob} ORDER BY ${order} OFFSET 0) candidate
          WHERE ${meets(conditions, true)} ORDER BY ${order}`
        const found = yield* page(walk)
        if (found.length === limit) return found
        // The rest of the page is entries without the field, which go last.
        const skipped = found.length > 0 || offset === 0 ? offset : yield* count(walk)
        const without = sql`${matches} AND NOT EXISTS (${values} AND uri = candidate.uri) ORDER BY uri`
        return [...found, ...(yield* page(without, limit - found.length, offset - skipped))]
      })

    const isWalk = total > fewMatches && (offset + limit) * 20 < total
    const rows = yield* isColumn(sortBy)
      ? page(
          sortBy === "name"
            ? sql`${matches} ORDER BY uri ${direction}`
            : sql`SELECT uri FROM ${entries} JOIN (${matches}) matches USING (uri) ORDER BY ${sortColumns[sortBy]} ${direction}, uri`
        )
      : byField(Keys.field(sortBy.slice("metadata.".length)))
    const [errors, stats] = Arr.partitionMap(rows, Rows.toStat)
    return { entries: stats.map(({ revision: _, ...summary }) => summary), total, errors }
  })

/** The reading half of the driver. */
export const make = (
  { run, transaction }: Database,
  tables: Tables,
  limits: Limits
): Pick<Essentials, "read" | "list"> & Derivable => {
  const { entries } = tables
  const one = <Row extends Rows.StatRow | Rows.EntryRow>(
    columns: Sql.Sql,
    uri: string
  ): Effect.Effect<Row, ContentError> =>
    Effect.flatMap(run<Row>(sql`SELECT ${columns} FROM ${entries} WHERE uri = ${uri}`), ([row]) =>
      row === undefined ? Effect.fail(Failure.notFound(uri)) : Effect.succeed(row)
    )

  const scan: Derivable["scan"] = (pattern) =>
    Stream.paginateChunkEffect("", (after) =>
      Effect.map(
        run<Rows.StatRow>(sql`SELECT ${Rows.statColumns} FROM ${entries}
          WHERE uri > ${after} AND ${Glob.matches(pattern)} ORDER BY uri LIMIT ${scanBatch}`),
        (rows) => [
          Chunk.unsafeFromArray(rows.map((row) => Either.merge(Rows.toStat(row)))),
          Option.fromNullable(rows[scanBatch - 1]?.[0])
        ]
      )
    )

  return {
    read: (uri) =>
      Effect.flatMap(one<Rows.EntryRow>(Rows.entryColumns(limits), uri), (row) => Rows.toEntry(row, limits)),
    stat: (uri) => Effect.flatMap(one<Rows.StatRow>(Rows.statColumns, uri), Rows.toStat),
    exists: (uri) => Effect.map(run(sql`SELECT FROM ${entries} WHERE uri = ${uri}`), (rows) => rows.length > 0),
    list: (folder) =>
      Effect.map(run<[string]>(sql`SELECT uri FROM ${entries} WHERE ${Glob.within(folder)}`), (rows) => rows.flat()),
    scan,
    query: (plan, options) => {
      const conditions = Lookup.fromPlan(plan)
      return ContentUri.isReserved(plan.pattern.folder) || Lookup.cost({ _tag: "And", parts: conditions }) > mostLookups
        ? Derive.queryByScan(scan)(plan, options)
        : transaction(beginSnapshot, (run) => search(run, tables, plan, conditions))
    }
  }
}
