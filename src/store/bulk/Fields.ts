/**
 * Which fields the entries have, and what they hold.
 */
import * as Effect from "effect/Effect"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import type { Summary } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import type { Query } from "../../model/Query.js"
import type { Operations } from "../Store.js"

/** A kind of value. */
export type FieldKind = "string" | "number" | "boolean" | "date" | "list" | "map" | "null"

/** One dotted path, over all the entries that have it. */
export interface FieldDescription {
  path: string
  /** The entries that have the field. */
  count: number
  /** How many of them hold each kind of value, the commonest first. */
  kinds: Partial<Record<FieldKind, number>>
  /** The commonest values, each with the number of entries that have it. A list counts by its items, and a map not at all. */
  values: Array<{ value: unknown; count: number }>
  /** The number of different values. */
  distinct: number
}

/** The fields of the entries that match a query. */
export interface FieldsReport {
  /** The entries that were described. */
  total: number
  /** The commonest first. */
  fields: Array<FieldDescription>
  /** The entries that could not be decoded, as in a query. */
  errors: Array<ContentError>
}

/** The options of `describeFields`. */
export interface DescribeFieldsOptions {
  /** The most values to give for each field. 10 by default. */
  readonly values?: number | undefined
}

/** The kind of a value of metadata. */
export const kindOf = (value: unknown): FieldKind => {
  if (value === null) return "null"
  if (value instanceof Date) return "date"
  if (Array.isArray(value)) return "list"
  return typeof value === "object" ? "map" : (typeof value as FieldKind)
}

interface Tally {
  count: number
  readonly kinds: Map<FieldKind, number>
  readonly values: Map<string, { value: unknown; count: number }>
}

/** Each dotted path with its value. As in a query, a top-level key that has dots wins over nested keys. */
const flatten = (record: Record<string, unknown>, prefix = "", into = new Map<string, unknown>()): typeof into => {
  for (const [key, value] of Object.entries(record)) {
    if (prefix === "" || !into.has(prefix + key)) into.set(prefix + key, value)
    if (Metadata.isRecord(value)) flatten(value, `${prefix}${key}.`, into)
  }
  return into
}

const add = (tally: Tally, value: unknown): void => {
  const kind = kindOf(value)
  tally.count++
  tally.kinds.set(kind, (tally.kinds.get(kind) ?? 0) + 1)
  const items = [value].flat().filter((item) => !Array.isArray(item) && !Metadata.isRecord(item))
  for (const [key, item] of new Map(items.map((item) => [`${JSON.stringify(item)} ${kindOf(item)}`, item]))) {
    tally.values.set(key, { value: item, count: (tally.values.get(key)?.count ?? 0) + 1 })
  }
}

/** The fields of these entries, with up to `limit` values of each. */
export function* describe(entries: ReadonlyArray<Summary>, limit: number): TimeSlice.Sliced<Array<FieldDescription>> {
  const tallies = new Map<string, Tally>()
  yield* TimeSlice.map(entries, ({ metadata }) => {
    for (const [path, value] of flatten(metadata)) {
      const tally = tallies.get(path) ?? { count: 0, kinds: new Map(), values: new Map() }
      tallies.set(path, tally)
      add(tally, value)
    }
  })
  const fields = yield* TimeSlice.map([...tallies], ([path, { count, kinds, values }]) => ({
    path,
    count,
    kinds: Object.fromEntries([...kinds].sort(([, self], [, that]) => that - self)),
    values: [...values]
      .sort(([selfKey, self], [thatKey, that]) => that.count - self.count || ContentUri.compare(selfKey, thatKey))
      .slice(0, limit)
      .map(([, counted]) => counted),
    distinct: values.size
  }))
  return fields.sort((self, that) => that.count - self.count || ContentUri.compare(self.path, that.path))
}

/** Each dotted path in the entries that match, with its count, its kinds of value and its commonest values. */
export const describeFields = (
  store: Pick<Operations, "query">,
  query: Query = {},
  options: DescribeFieldsOptions = {}
): Effect.Effect<FieldsReport, ContentError> =>
  Effect.gen(function* () {
    const rules = { values: Options.either(Options.count, Options.positive) }
    const { values = 10 } = yield* Eithers.toEffect(Options.check("describeFields", options, rules))
    const { entries, errors } = yield* store.query(query)
    return { total: entries.length, fields: yield* TimeSlice.run(describe(entries, values)), errors }
  })
