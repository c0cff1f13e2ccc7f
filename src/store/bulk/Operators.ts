/**
 * An edit of fields as data: `$rename`, `$set`, `$unset`, `$addToSet` and `$pull`, applied in that order.
 */
import * as Either from "effect/Either"
import * as Options from "../../internal/Options.js"
import type { ContentMetadata } from "../../model/Content.js"
import { type ContentError, ContentValidationError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"

type ByPath<A = unknown> = Readonly<Record<string, A>>
type Result<A = void> = Either.Either<A, ContentError>

/** What to do to each entry's fields. Every key is a dotted path. */
export interface UpdateOperators {
  /** From the old path to the new one. An entry that lacks the old one is left alone. */
  readonly $rename?: ByPath<string> | undefined
  /** Missing maps on the way are made. */
  readonly $set?: ByPath | undefined
  /** A list of paths, or a map whose keys are the paths. */
  readonly $unset?: ReadonlyArray<string> | ByPath<true | 1 | ""> | undefined
  /** An item, or `{ $each: items }`, to add to a list unless it is there. A missing list is made. */
  readonly $addToSet?: ByPath | undefined
  /** An item, or `{ $in: items }`, to take out of a list. */
  readonly $pull?: ByPath | undefined
}

const byPath = (expected: string, test: (value: unknown) => boolean): Options.Rule => ({
  expected: `a map from dotted paths to ${expected}`,
  test: (map) => Metadata.isRecord(map) && Object.entries(map).every(([path, value]) => path !== "" && test(value))
})

const path: Options.Rule = { expected: "a dotted path", test: (value) => typeof value === "string" && value !== "" }

const isOperator = (value: unknown): value is Record<string, unknown> =>
  Metadata.isRecord(value) && Object.keys(value).some((key) => key.startsWith("$"))

const items = (keyword: string): Options.Rule =>
  byPath(`an item or { ${keyword}: items }`, (value) =>
    isOperator(value) ? Object.keys(value).length === 1 && Array.isArray(value[keyword]) : value !== undefined
  )

const rules: Options.Rules<UpdateOperators> = {
  $rename: byPath("new paths", path.test),
  $set: byPath("values that are not undefined", (value) => value !== undefined),
  $unset: Options.either(
    Options.listOf(path),
    byPath("true", (value) => value === true || value === 1 || value === "")
  ),
  $addToSet: items("$each"),
  $pull: items("$in")
}

/** Checks operators from a caller, and copies them. */
export const parse = (given: UpdateOperators): Result<UpdateOperators> =>
  Either.gen(function* () {
    yield* Options.check("an edit", given, rules)
    if (Object.values(given).every((operand) => operand === undefined)) {
      return yield* Either.left(Failure.badArgument("The edit is empty. Give a function, or an operator such as $set."))
    }
    for (const [from, to] of Object.entries(given.$rename ?? {})) {
      if (from === to) return yield* Either.left(Failure.badArgument(`"${from}" cannot be renamed to itself.`))
    }
    return (yield* Metadata.parse({ ...given })) as UpdateOperators
  })

const refuse = (path: string, reason: string): Result<never> =>
  Either.left(
    new ContentValidationError({ message: `"${path}" ${reason}`, errors: [{ path, message: reason.slice(0, -1) }] })
  )

/** The keys that a dotted path stands for. A top-level key that has dots in its name wins, as in a query. */
export const keysOf = (metadata: ContentMetadata, path: string): ReadonlyArray<string> =>
  Object.hasOwn(metadata, path) ? [path] : path.split(".")

/** Sets the value at a dotted path. Missing maps on the way are made. */
const set = (metadata: ContentMetadata, path: string, value: unknown): Result => {
  const keys = keysOf(metadata, path)
  let parent: unknown = metadata
  for (const [index, key] of keys.entries()) {
    const fits = Array.isArray(parent)
      ? /^\d+$/.test(key) && Number(key) <= parent.length
      : Metadata.isRecord(parent) && key !== ""
    if (!fits) return refuse(path, `cannot be changed: what is there has no place for "${key}".`)
    const fields = parent as Record<string, unknown>
    if (index === keys.length - 1) Metadata.setField(fields, key, Metadata.clone(value))
    else if (!Object.hasOwn(fields, key) || fields[key] === null) Metadata.setField(fields, key, {})
    parent = fields[key]
  }
  return Either.void
}

const unset = (metadata: ContentMetadata, path: string): Result => {
  if (Metadata.get(metadata, path) === undefined) return Either.void
  const keys = keysOf(metadata, path)
  const parent = keys.slice(0, -1).reduce((map, key) => map[key] as ContentMetadata, metadata)
  const [key = ""] = keys.slice(-1)
  if (Array.isArray(parent)) parent.splice(Number(key), 1)
  else delete parent[key]
  return Either.void
}

const rename = (metadata: ContentMetadata, from: string, to: string): Result => {
  const value = Metadata.get(metadata, from)
  if (value === undefined) return Either.void
  if (Metadata.get(metadata, to) !== undefined) return refuse(from, `cannot be renamed: "${to}" is there already.`)
  return Either.flatMap(unset(metadata, from), () => set(metadata, to, value))
}

const has = (list: ReadonlyArray<unknown>, item: unknown): boolean => list.some((each) => Metadata.equals(each, item))

const itemsOf = (operand: unknown): ReadonlyArray<unknown> =>
  isOperator(operand) ? Object.values(operand).flat() : [operand]

// Text is not made into a list of one: some generators read `tags: a b` as two tags.
const notAList = (path: string): Result => refuse(path, "is not a list. Set it to one first.")

const addToSet = (metadata: ContentMetadata, path: string, operand: unknown): Result => {
  const value = Metadata.get(metadata, path) ?? []
  const list: Array<unknown> = Array.isArray(value) ? [...value] : [value]
  const { length } = list
  for (const item of itemsOf(operand)) if (!has(list, item)) list.push(item)
  if (list.length === length) return Either.void
  return Array.isArray(value) ? set(metadata, path, list) : notAList(path)
}

const pull = (metadata: ContentMetadata, path: string, operand: unknown): Result => {
  const value = Metadata.get(metadata, path)
  const isPulled = (item: unknown): boolean => has(itemsOf(operand), item)
  if (!Array.isArray(value)) return isPulled(value) ? notAList(path) : Either.void
  return set(
    metadata,
    path,
    value.filter((item) => !isPulled(item))
  )
}

/** Items of one list go from the last to the first, so that each index means what it did. */
const lastFirst = (paths: ReadonlyArray<string>): ReadonlyArray<string> =>
  Array.from(new Set(paths)).sort((self, that) => that.localeCompare(self, "en", { numeric: true }))

/** The metadata after the operators. The original stays as it is. */
export const apply = (operators: UpdateOperators, original: ContentMetadata): Result<ContentMetadata> =>
  Either.gen(function* () {
    const { $addToSet = {}, $pull = {}, $rename = {}, $set = {}, $unset = [] } = operators
    const metadata = Metadata.clone(original)
    for (const [from, to] of Object.entries($rename)) yield* rename(metadata, from, to)
    for (const [path, value] of Object.entries($set)) yield* set(metadata, path, value)
    for (const path of lastFirst(Array.isArray($unset) ? $unset : Object.keys($unset))) yield* unset(metadata, path)
    for (const [path, operand] of Object.entries($addToSet)) yield* addToSet(metadata, path, operand)
    for (const [path, operand] of Object.entries($pull)) yield* pull(metadata, path, operand)
    return metadata
  })
