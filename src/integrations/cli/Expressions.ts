/**
 * Values and conditions as they are typed on a command line.
 */
import * as Either from "effect/Either"
import * as Document from "../../formats/Document.js"
import { type ContentError, messageOf } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { MetadataFilter } from "../../model/Filter.js"
import * as Timestamp from "../../model/Timestamp.js"

const constants = new Map([
  ["true", true],
  ["false", false],
  ["null", null]
])

/**
 * A boolean, null, number or date if the text spells one; a YAML list, map or quoted string if it opens like one; and
 * otherwise the text. A number that would lose its spelling, such as `1.10` or `007`, stays text.
 */
export const value = (text: string): Either.Either<unknown, ContentError> => {
  if (constants.has(text)) return Either.right(constants.get(text))
  if (Number.isFinite(Number(text)) && String(Number(text)) === text) return Either.right(Number(text))
  const time = Timestamp.parse(text)
  if (time !== undefined) return Either.right(new Date(time))
  if (!/^[[{"']/.test(text)) return Either.right(text)
  return Either.mapBoth(Document.decode(`---\nvalue: ${text.replaceAll("\n", "\n  ")}\n---\n`), {
    onLeft: () =>
      Failure.badArgument(`The value ${text} is not a whole list, map or quoted string. Correct it, or pass --string.`),
    onRight: ({ metadata }) => metadata.value
  })
}

const operators: Readonly<Record<string, string>> = {
  "=": "$eq",
  "==": "$eq",
  "!=": "$ne",
  ">": "$gt",
  ">=": "$gte",
  "<": "$lt",
  "<=": "$lte",
  "~=": "$contains",
  "^=": "$startsWith"
}

const condition = (text: string): Either.Either<MetadataFilter, ContentError> => {
  if (text.trimStart().startsWith("{")) {
    return Either.try({
      try: (): MetadataFilter => JSON.parse(text),
      catch: (thrown) => Failure.badArgument(`--where is not valid JSON: ${messageOf(thrown)}.`)
    })
  }
  const [, path, operator = "", operand = ""] = /^([^=!<>~^]+?)\s*([=!<>~^]=|[=<>])\s*(.*)$/s.exec(text) ?? []
  if (path !== undefined) {
    const parsed = operator === "^=" ? Either.right(operand) : value(operand)
    return Either.map(parsed, (each) => ({ [path]: { [operators[operator] as string]: each } }))
  }
  const [, negated, field] = /^(!?)([^=!<>~^\s]+)$/.exec(text) ?? []
  return field === undefined
    ? Either.left(Failure.badArgument(`--where ${text} is no condition. Write one such as draft=true or 'weight<=20'.`))
    : Either.right({ [field]: { $exists: negated === "" } })
}

/** The flag that takes conditions. */
export const where = {
  short: "w",
  value: "CONDITION",
  multiple: true,
  help: "field=value (or != < <= > >=, ~= contains, ^= starts with), field, !field, or a JSON filter"
} as const

/** The filter that holds when all the conditions do. */
export const filter = (
  conditions: ReadonlyArray<string> = []
): Either.Either<MetadataFilter | undefined, ContentError> =>
  Either.map(Either.all(conditions.map(condition)), (all) => (all.length > 1 ? { $and: all } : all[0]))
