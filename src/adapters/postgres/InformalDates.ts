/**
 * Text such as `3 Feb 2031` compares as a date, but its key is that of text, as in every table that was ever written.
 * A query to which such a value could matter is therefore a scan.
 */
import * as Effect from "effect/Effect"
import type { Filter } from "../../model/Filter.js"
import type { Plan } from "../../model/Query.js"
import * as Timestamp from "../../model/Timestamp.js"
import type { Run } from "./Connection.js"
import type { StatementError } from "./Errors.js"
import * as IndexKeys from "./IndexKeys.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"

type Test = Extract<Filter, { readonly value: unknown }>

/** The tests whose operand is a time. */
const timeTests = (filter: Filter | undefined): ReadonlyArray<Test> => {
  if (filter === undefined || filter._tag === "Exists" || filter._tag === "StartsWith") return []
  if (filter._tag === "Not") return timeTests(filter.filter)
  if ("filters" in filter) return filter.filters.flatMap(timeTests)
  return Timestamp.of(filter.value) === undefined ? [] : [filter]
}

/** The ranges of text in which an informal date can lie: it starts with a digit, or with a month. */
const ranges = [["0", ":"], ...Timestamp.months.map((name) => [name.slice(0, 3), `${name.slice(0, 3)}{`])]

/** It matches every informal date, and little else. */
const shape =
  "^([0-9]{4}[/.][0-9]{1,2}[/.][0-9]|[0-9]{1,2}[a-z]*[ -][A-Za-z]+[.,]*[ -][0-9]{4}|[A-Za-z]+[.]? [0-9]{1,2}[a-z]*,? [0-9]{4})"

/** Whether the keys may give another answer to the query than its entries would. */
export const matter = (
  run: Run,
  { fields }: Tables,
  { filter, sortBy }: Plan
): Effect.Effect<boolean, StatementError> => {
  const tests = timeTests(filter)
  const isInformal = (value: unknown): boolean => typeof value === "string" && Timestamp.parse(value) === undefined
  // A list's items are known only by their digests, so an informal date among them cannot be seen.
  if (tests.some(({ _tag, value }) => isInformal(value) || (_tag === "Contains" && value instanceof Date)))
    return Effect.succeed(true)
  const sorted = sortBy.startsWith("metadata.") ? [sortBy.slice("metadata.".length)] : []
  const names = Array.from(new Set([...sorted, ...tests.map(({ path }) => path)]), IndexKeys.field)
  if (names.length === 0) return Effect.succeed(false)
  const candidates = names.flatMap((name) =>
    ranges.map((range) => {
      const [low, high] = range.map((text) => IndexKeys.make(name, IndexKeys.Section.text, text))
      return sql`(key >= ${low} AND key < ${high})`
    })
  )
  const text = sql`encode(substring(key FROM ${Sql.integer(IndexKeys.headLength + 1)}), 'escape')`
  return Effect.map(
    run<[string]>(sql`SELECT EXISTS (SELECT FROM ${fields} WHERE ${Sql.any(candidates)} AND ${text} ~ ${shape})::text`),
    (rows) => rows[0]?.[0] === "true"
  )
}
