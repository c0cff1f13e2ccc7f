/**
 * Conditions on metadata. `parse` turns what the user wrote into a small tree, which `compile` runs in memory and
 * which an adapter may translate for its back end. `compile` defines what is right.
 */
import * as Either from "effect/Either"
import type { ContentMetadata } from "./Content.js"
import { type ContentError, isContentError } from "./ContentError.js"
import * as ContentUri from "./ContentUri.js"
import * as Failure from "./Failure.js"
import * as Limits from "./Limits.js"
import * as Metadata from "./Metadata.js"
import * as Timestamp from "./Timestamp.js"

/** A value that can be ordered. */
export type Bound = string | number | Date

/** Tests on one field. All that are given must hold. */
export interface Operators<A = unknown> {
  readonly $eq?: A
  readonly $ne?: A
  readonly $gt?: Bound
  readonly $gte?: Bound
  readonly $lt?: Bound
  readonly $lte?: Bound
  readonly $in?: ReadonlyArray<A>
  readonly $nin?: ReadonlyArray<A>
  /** A list has this item, or text has this text in it. */
  readonly $contains?: A extends ReadonlyArray<infer Item> ? Item : A
  /** The field is present, even if it is null. */
  readonly $exists?: boolean
  readonly $startsWith?: string
  readonly $not?: Operators<A>
}

/** Maps a field or dotted path to a value or to operators. */
export interface MetadataFilter {
  readonly $and?: ReadonlyArray<MetadataFilter>
  readonly $or?: ReadonlyArray<MetadataFilter>
  readonly $not?: MetadataFilter
  readonly [path: string]: unknown
}

/** A checked filter. */
export type Filter =
  | { readonly _tag: "And" | "Or"; readonly filters: ReadonlyArray<Filter> }
  | { readonly _tag: "Not"; readonly filter: Filter }
  | { readonly _tag: "Exists"; readonly path: string }
  | { readonly _tag: "Equals" | "Contains"; readonly path: string; readonly value: unknown }
  | { readonly _tag: "StartsWith"; readonly path: string; readonly value: string }
  | {
      readonly _tag: "Compare"
      readonly path: string
      readonly operator: "$gt" | "$gte" | "$lt" | "$lte"
      readonly value: Bound
    }

const and = (filters: ReadonlyArray<Filter>): Filter =>
  filters.length === 1 ? (filters[0] as Filter) : { _tag: "And", filters }
const not = (filter: Filter): Filter => ({ _tag: "Not", filter })

/** Checks a filter. An unknown operator, or an operand of the wrong kind, is an error. */
export const parse = (input: MetadataFilter, limits = Limits.defaults): Either.Either<Filter, ContentError> => {
  const expected = (what: string, kind: string): never => {
    throw Failure.badArgument(`In the query, ${what} must be ${kind}.`)
  }
  const fields = (value: unknown, what: string, depth: number): ReadonlyArray<[string, unknown]> => {
    if (depth > limits.queryDepth) {
      throw Failure.overLimit("The query's nesting", limits.queryDepth, "levels", "limits.queryDepth")
    }
    return Metadata.isRecord(value) ? Object.entries(value) : expected(what, "an object")
  }
  const list = (value: unknown, what: string): ReadonlyArray<unknown> =>
    Array.isArray(value) ? value : expected(what, "a list")
  const operand = (path: string, value: unknown): unknown =>
    value === undefined
      ? expected(`the value for "${path}"`, "defined. Use { $exists: false } to find a missing field")
      : Either.getOrThrowWith(Metadata.parse({ [path]: value }, limits), (error) =>
          error._tag === "ContentLimitError" ? error : Failure.badArgument(`In the query: ${error.message}`)
        )[path]
  const equals = (path: string, value: unknown): Filter => ({ _tag: "Equals", path, value: operand(path, value) })

  const group = (filter: unknown, depth: number): Filter =>
    and(
      fields(filter, "a metadata filter", depth).map(([key, value]): Filter => {
        if (key === "$not") return not(group(value, depth + 1))
        if (key === "$and" || key === "$or") {
          return { _tag: key === "$or" ? "Or" : "And", filters: list(value, key).map((item) => group(item, depth + 1)) }
        }
        // `$schema` is a common field, and can be no misspelt operator.
        if (key.startsWith("$") && key !== "$schema") return unknown(key, "$and, $or or $not beside the fields")
        const hasOperators = Metadata.isRecord(value) && Object.keys(value).some((name) => name.startsWith("$"))
        return hasOperators ? tests(key, value, depth) : equals(key, value)
      })
    )
  const tests = (path: string, operators: unknown, depth: number): Filter =>
    and(fields(operators, `$not on "${path}"`, depth).map(([name, value]) => test(path, name, value, depth)))
  const test = (path: string, operator: string, value: unknown, depth: number): Filter => {
    const what = `${operator} on "${path}"`
    switch (operator) {
      case "$eq":
        return equals(path, value)
      case "$ne":
        return not(equals(path, value))
      case "$in":
      case "$nin": {
        const any: Filter = { _tag: "Or", filters: list(value, what).map((item) => equals(path, item)) }
        return operator === "$in" ? any : not(any)
      }
      case "$gt":
      case "$gte":
      case "$lt":
      case "$lte":
        return typeof value === "string" || typeof value === "number" || value instanceof Date
          ? { _tag: "Compare", path, operator, value: operand(path, value) as Bound }
          : expected(what, "a number, text or a Date")
      case "$contains":
        return { _tag: "Contains", path, value: operand(path, value) }
      case "$startsWith":
        return typeof value === "string"
          ? { _tag: "StartsWith", path, value: operand(path, value) as string }
          : expected(what, "text")
      case "$exists":
        if (typeof value !== "boolean") return expected(what, "true or false")
        return value ? { _tag: "Exists", path } : not({ _tag: "Exists", path })
      case "$not":
        return not(tests(path, value, depth + 1))
      default:
        return unknown(operator, "$eq, $ne, $gt, $gte, $lt, $lte, $in, $nin, $contains, $exists, $startsWith or $not")
    }
  }
  const unknown = (operator: string, known: string): never => {
    throw Failure.badArgument(`The query has the unknown operator "${operator}". Use ${known}.`)
  }

  try {
    return Either.right(group(input, 1))
  } catch (thrown) {
    if (isContentError(thrown)) return Either.left(thrown)
    throw thrown
  }
}

/** Equality, under which a Date also equals text that spells the same time. */
const same = (actual: unknown, wanted: unknown): boolean =>
  actual instanceof Date || wanted instanceof Date
    ? Timestamp.of(actual) === Timestamp.of(wanted)
    : Metadata.equals(actual, wanted)

/** How a value stands to the bound: below zero, zero or above. `NaN`, which fails every test, if it is of another kind. */
const distanceFrom = (bound: Bound): ((value: unknown) => number) => {
  const time = Timestamp.of(bound)
  if (time !== undefined) return (value) => (Timestamp.of(value) ?? Number.NaN) - time
  if (typeof bound === "string") {
    return (value) => (typeof value === "string" ? ContentUri.compare(value, bound) : Number.NaN)
  }
  return (value) => (typeof value === "number" ? value - Number(bound) : Number.NaN)
}

const accepts = {
  $gt: (distance: number) => distance > 0,
  $gte: (distance: number) => distance >= 0,
  $lt: (distance: number) => distance < 0,
  $lte: (distance: number) => distance <= 0
}

/** The filter as a predicate. */
export const compile = (filter: Filter): ((metadata: ContentMetadata) => boolean) => {
  switch (filter._tag) {
    case "And":
    case "Or": {
      const parts = filter.filters.map(compile)
      return filter._tag === "And"
        ? (metadata) => parts.every((part) => part(metadata))
        : (metadata) => parts.some((part) => part(metadata))
    }
    case "Not": {
      const inner = compile(filter.filter)
      return (metadata) => !inner(metadata)
    }
    case "Exists":
      return (metadata) => Metadata.get(metadata, filter.path) !== undefined
    case "Equals":
      return (metadata) => same(Metadata.get(metadata, filter.path), filter.value)
    case "Contains":
      return (metadata) => {
        const value = Metadata.get(metadata, filter.path)
        if (Array.isArray(value)) return value.some((item) => same(item, filter.value))
        return typeof value === "string" && typeof filter.value === "string" && value.includes(filter.value)
      }
    case "StartsWith":
      return (metadata) => {
        const value = Metadata.get(metadata, filter.path)
        return typeof value === "string" && value.startsWith(filter.value)
      }
    case "Compare": {
      const distance = distanceFrom(filter.value)
      const accept = accepts[filter.operator]
      return (metadata) => accept(distance(Metadata.get(metadata, filter.path)))
    }
  }
}
