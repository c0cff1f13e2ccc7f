/**
 * A plan's filter and content types as lookups among `Keys`. `Filter.compile` defines what is right.
 */
import { Buffer } from "node:buffer"
import * as ContentType from "../../model/ContentType.js"
import type { Filter } from "../../model/Filter.js"
import type { Plan } from "../../model/Query.js"
import * as Timestamp from "../../model/Timestamp.js"
import * as IndexKeys from "./IndexKeys.js"
import { Section } from "./IndexKeys.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"

/** Holds for an entry that has one of the keys, or a row of fields that meets one of the other conditions. */
export interface Lookup {
  readonly _tag: "Lookup"
  readonly keys: ReadonlyArray<Buffer>
  readonly others: ReadonlyArray<Sql.Sql>
  /** Whether no entry has two such rows, so that counting rows counts entries. */
  readonly distinct: boolean
  /** For a comparison, the field and the kind of value. Two with the same subject test the same rows, and their `others` pair up by position. */
  readonly subject?: string
}

/** Lookups, combined. */
export type Condition =
  | Lookup
  | { readonly _tag: "And" | "Or"; readonly parts: ReadonlyArray<Condition> }
  | { readonly _tag: "Not"; readonly part: Condition }

const signs = { $gt: sql`>`, $gte: sql`>=`, $lt: sql`<`, $lte: sql`<=` }
const texts = [Section.text, Section.timeText]

// Against a shorter key, the indexed part compares as the whole would, and the index alone gives the answer.
const isShort = (key: Buffer): boolean => key.length < IndexKeys.indexedLength
const head = (key: Buffer): Buffer => key.subarray(0, IndexKeys.indexedLength)

/** The rows whose key is from `low` up to, and not including, `high`. */
const between = (low: Buffer, high: Buffer): Sql.Sql =>
  isShort(low) && isShort(high)
    ? sql`key >= ${low} AND key < ${high}`
    : sql`key BETWEEN ${head(low)} AND ${head(high)} AND key || rest >= ${low} AND key || rest < ${high}`

const inSection = (name: Buffer, section: number): Sql.Sql =>
  between(IndexKeys.make(name, section), IndexKeys.make(name, section + 1))

// No UTF-8 text has the byte FF.
const startingWith = (key: Buffer): Sql.Sql => between(key, Buffer.concat([key, Uint8Array.of(0xff)]))

const lookup = (keys: ReadonlyArray<Buffer>, others: ReadonlyArray<Sql.Sql> = [], distinct = true): Lookup => ({
  _tag: "Lookup",
  keys: keys.filter(isShort),
  others: [
    ...others,
    ...keys.filter((key) => !isShort(key)).map((key) => sql`key = ${head(key)} AND key || rest = ${key}`)
  ],
  distinct
})

/** Alternatives that are lookups become one, so a long `$in` is one scan of the index. */
const or = (parts: ReadonlyArray<Condition>, exclusive = false): Condition => {
  const lookups = parts.filter((part) => part._tag === "Lookup")
  const merged: ReadonlyArray<Condition> =
    lookups.length < 2
      ? parts
      : [
          lookup(
            lookups.flatMap(({ keys }) => keys),
            lookups.flatMap(({ others }) => others),
            exclusive && lookups.every(({ others }) => others.length === 0)
          ),
          ...parts.filter((part) => part._tag !== "Lookup")
        ]
  return merged.length === 1 && merged[0] !== undefined ? merged[0] : { _tag: "Or", parts: merged }
}

const subjectOf = (name: Buffer, sections: ReadonlyArray<number>): string => `${name.toString("hex")}:${sections}`

const compare = (name: Buffer, { operator, value }: Extract<Filter, { _tag: "Compare" }>): Lookup => {
  const time = Timestamp.of(value)
  const sections = time !== undefined ? [Section.time] : typeof value === "string" ? texts : [Section.number]
  const within = (section: number): Sql.Sql => {
    const bound = IndexKeys.make(name, section, time ?? (typeof value === "string" ? value : Number(value)))
    return sql`${inSection(name, section)} AND ${isShort(bound) ? sql`key` : sql`key || rest`} ${signs[operator]} ${bound}`
  }
  return { ...lookup([], sections.map(within)), subject: subjectOf(name, sections) }
}

const contains = (name: Buffer, value: unknown): Lookup => {
  const items = IndexKeys.equalTo(name, value).map(IndexKeys.item)
  if (typeof value !== "string") return lookup(items)
  const text = sql`substring(key || rest FROM ${Sql.integer(IndexKeys.headLength + 1)})`
  const inText = (section: number): Sql.Sql =>
    sql`${inSection(name, section)} AND position(${Buffer.from(value)}::bytea IN ${text}) > 0`
  return lookup(items, texts.map(inText), items.length === 1)
}

/** Whether they ask one field for different keys, of which it has one at most. A time can be found under two. */
const areExclusive = (filters: ReadonlyArray<Filter>): boolean => {
  const [first] = filters
  const path = first?._tag === "Equals" ? first.path : undefined
  return filters.every((each) => each._tag === "Equals" && each.path === path && Timestamp.of(each.value) === undefined)
}

const fromFilter = (filter: Filter): Condition => {
  switch (filter._tag) {
    case "And":
      return { _tag: "And", parts: filter.filters.map(fromFilter) }
    case "Or":
      return or(filter.filters.map(fromFilter), areExclusive(filter.filters))
    case "Not":
      return { _tag: "Not", part: fromFilter(filter.filter) }
    case "Exists": {
      const name = IndexKeys.field(filter.path)
      return lookup([], [between(IndexKeys.make(name, Section.boolean), IndexKeys.make(name, Section.null + 1))])
    }
    case "Equals":
      return lookup(IndexKeys.equalTo(IndexKeys.field(filter.path), filter.value))
    case "Contains":
      return contains(IndexKeys.field(filter.path), filter.value)
    case "StartsWith":
      return lookup(
        [],
        texts.map((section) => startingWith(IndexKeys.make(IndexKeys.field(filter.path), section, filter.value)))
      )
    case "Compare":
      return compare(IndexKeys.field(filter.path), filter)
  }
}

const fromType = (wanted: string): Lookup => {
  const range = ContentType.essence(wanted)
  const key = (text: string): Buffer => IndexKeys.make(IndexKeys.typeField, Section.text, text)
  if (!range.endsWith("/*")) return lookup([key(range)])
  return lookup([], [startingWith(key(range === "*/*" ? "" : range.slice(0, -1)))])
}

const conjuncts = (condition: Condition): ReadonlyArray<Condition> =>
  condition._tag === "And" ? condition.parts.flatMap(conjuncts) : [condition]

/** A lower and an upper bound become one range, where each alone might cover half of the index. */
const narrowed = (conditions: ReadonlyArray<Condition>): ReadonlyArray<Condition> => {
  const ranges = new Map<string, Lookup>()
  const rest = conditions.filter((condition) => {
    if (condition._tag !== "Lookup" || condition.subject === undefined) return true
    const earlier = ranges.get(condition.subject)?.others ?? []
    const others = condition.others.map((branch, index) => Sql.all([branch, ...earlier.slice(index, index + 1)]))
    ranges.set(condition.subject, { ...condition, others })
    return false
  })
  return [...ranges.values(), ...rest]
}

/** The conditions that an entry must all meet. The pattern is not among them. */
export const fromPlan = ({ contentTypes, filter }: Plan): ReadonlyArray<Condition> => [
  ...(filter === undefined ? [] : narrowed(conjuncts(fromFilter(filter)))),
  ...(contentTypes === undefined ? [] : [or(contentTypes.map(fromType))])
]

/** The rows to sort a field by. Where the conditions bound its numbers or times, no match lies outside those bounds. */
export const sortable = (path: string, conditions: ReadonlyArray<Condition>): Sql.Sql => {
  const name = IndexKeys.field(path)
  const subjects = [Section.number, Section.time].map((section) => subjectOf(name, [section]))
  const bounds = conditions.flatMap((each) =>
    each._tag === "Lookup" && subjects.includes(each.subject ?? "") ? each.others : []
  )
  return Sql.all([between(IndexKeys.make(name, Section.boolean), IndexKeys.make(name, Section.null)), ...bounds])
}

/** How many scans of the index a condition takes. */
export const cost = (condition: Condition): number => {
  if (condition._tag === "Lookup") return Math.min(condition.keys.length, 1) + condition.others.length
  return condition._tag === "Not" ? cost(condition.part) : condition.parts.reduce((sum, part) => sum + cost(part), 0)
}

/** Selects the `uri` of each row that a lookup finds. */
export const select = (fields: Sql.Sql, { keys, others }: Lookup): Sql.Sql => {
  const exact = keys.length === 1 ? sql`key = ${keys[0]}` : sql`key = ANY(${keys}::bytea[])`
  // Unlike OR, a union lets each branch be answered from the index alone.
  return Sql.join(
    (keys.length === 0 && others.length > 0 ? others : [exact, ...others]).map(
      (branch) => sql`SELECT uri FROM ${fields} WHERE ${branch}`
    ),
    " UNION ALL "
  )
}

/** Tests `candidate.uri`. With `oneByOne`, the planner may not turn the test into a join over all that match. */
export const test = (fields: Sql.Sql, condition: Condition, oneByOne: boolean): Sql.Sql => {
  if (condition._tag === "Not") return sql`NOT ${test(fields, condition.part, oneByOne)}`
  if (condition._tag === "Lookup") {
    const fence = oneByOne ? sql`OFFSET 0` : sql``
    return sql`EXISTS (SELECT FROM (${select(fields, condition)}) found WHERE found.uri = candidate.uri ${fence})`
  }
  return (condition._tag === "And" ? Sql.all : Sql.any)(condition.parts.map((part) => test(fields, part, oneByOne)))
}
