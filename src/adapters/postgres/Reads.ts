/**
 * The calls that change nothing.
 */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Eithers from "../../internal/Eithers.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Limits } from "../../model/Limits.js"
import * as Derive from "../common/Derive.js"
import type { Derivable, Essentials } from "../Driver.js"
import type { Database } from "./Connection.js"
import type { CurrentRows } from "./CurrentRows.js"
import * as Glob from "./Glob.js"
import * as Queries from "./Queries.js"
import * as Rows from "./Rows.js"
import type * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"
import * as Totals from "./Totals.js"

const scanBatch = 1000

/** The reading half of the driver. */
export const make = (
  database: Database,
  tables: Tables,
  current: CurrentRows,
  limits: Limits
): Pick<Essentials, "read" | "list"> & Derivable => {
  const { run } = database
  const { entries } = tables
  const count = Totals.make(tables)
  const one = <Row extends Rows.StatRow | Rows.LayoutRow | Rows.EntryRow>(
    columns: Sql.Sql,
    uri: string
  ): Effect.Effect<Row, ContentError> =>
    Effect.flatMap(run<Row>(sql`SELECT ${columns} FROM ${entries} WHERE uri = ${uri}`), ([row]) =>
      row === undefined ? Effect.fail(Failure.notFound(uri)) : Effect.succeed(row)
    )

  const beforeWrite = (uri: string): Effect.Effect<Rows.StatRow | Rows.LayoutRow | Rows.EntryRow, ContentError> =>
    Effect.flatMap(current.fetch([uri]), (found) => {
      const row = found.get(uri)
      current.remember(uri, row)
      return row === undefined ? Effect.fail(Failure.notFound(uri)) : Effect.succeed(row)
    })

  const scan: Derivable["scan"] = (pattern) =>
    Stream.paginateChunkEffect("", (after) =>
      Effect.map(
        run<Rows.StatRow>(sql`SELECT ${Rows.statColumns(tables)} FROM ${entries}
          WHERE uri > ${after} AND ${Glob.matches(pattern)} ORDER BY uri LIMIT ${scanBatch}`),
        (rows) => [
          Chunk.unsafeFromArray(rows.map((row) => Either.merge(Rows.toStat(row)))),
          Option.fromNullable(rows[scanBatch - 1]?.[0])
        ]
      )
    )

  return {
    read: (uri, options) =>
      Effect.flatMap(
        one<Rows.EntryRow>(Rows.entryColumns(tables, limits, { body: options.format !== undefined }), uri),
        (row) => {
          current.remember(uri, row)
          return Eithers.toEffect(Either.flatMap(Rows.toRow(row, limits), (found) => Rows.toStored(found, options)))
        }
      ),
    stat: (uri, { forWrite, withAttributes }) =>
      withAttributes
        ? Effect.flatMap(one<Rows.LayoutRow>(Rows.layoutColumns(tables, { body: false }), uri), (row) =>
            Eithers.toEffect(
              Either.zipWith(Rows.toStat(row), Rows.toLayout(row), (stat, layout) => ({
                ...stat,
                attributes: layout?.attributes
              }))
            )
          )
        : Effect.flatMap(forWrite ? beforeWrite(uri) : one<Rows.StatRow>(Rows.statColumns(tables), uri), (row) =>
            Eithers.toEffect(Rows.toStat(row))
          ),
    exists: (uri) => Effect.map(run(sql`SELECT FROM ${entries} WHERE uri = ${uri}`), (rows) => rows.length > 0),
    list: (folder) =>
      Effect.map(run<[string]>(sql`SELECT uri FROM ${entries} WHERE ${Glob.within(folder)}`), (rows) => rows.flat()),
    scan,
    query: (plan, options) =>
      Effect.flatMap(Queries.query(database, tables, count, plan), (found) =>
        found ? Effect.succeed(found) : Derive.queryByScan(scan)(plan, options)
      )
  }
}
