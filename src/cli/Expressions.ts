/**
 * Values and conditions as they are typed on a command line.
 */
import * as Either from "effect/Either"
import * as Document from "../formats/Document.js"
import { type ContentError, messageOf } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { MetadataFilter } from "../model/Filter.js"
import * as Metadata from "../model/Metadata.js"
import * as Timestamp from "../model/Timestamp.js"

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
  // With an item after it, a part of the text cannot pass for a comment, or for another item, unnoticed.
  const read = Document.decode(`---\nlist: [${text.replaceAll("\n", "\n  ")}, end]\n---\n`)
  const list = Either.getOrUndefined(read)?.metadata.list
  const [first, ...rest]: ReadonlyArray<unknown> = Array.isArray(list) ? list : []
  return Metadata.equals(rest, ["end"]) && Metadata.isRecord(first) === text.startsWith("{")
    ? Either.right(first)
    : Either.left(
        Failure.badArgument(
          `The value ${text} is not a whole list, map or quoted string. Correct it, quote it as field='"text"', or pass --string to "rex set".`
        )
      )
}

/** The number that the text spells in decimals, in whatever way. */
export const number = (text: string): number | undefined =>
  /^[-+]?\d+(?:\.\d+)?$/.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) : undefined

const comparisons: Readonly<Record<string, string>> = { ">": "$gt", ">=": "$gte", "<": "$lt", "<=": "$lte" }

/** A shell has no way to say whether `2031` is a number or text, so a test for it takes both. */
const test = (path: string, operator: string, text: string, parsed: unknown): MetadataFilter => {
  const amount = number(text)
  const comparison = comparisons[operator]
  if (comparison !== undefined) return { [path]: { [comparison]: amount ?? parsed } }
  if (operator === "~=") {
    const readings = amount !== undefined || parsed instanceof Date ? [amount ?? parsed, text] : [parsed]
    const tests = readings.map((reading) => ({ [path]: { $contains: reading } }))
    return tests.length > 1 ? { $or: tests } : { ...tests[0] }
  }
  if (amount === undefined) return { [path]: { [operator === "!=" ? "$ne" : "$eq"]: parsed } }
  return { [path]: { [operator === "!=" ? "$nin" : "$in"]: [amount, text] } }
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
    if (operator === "^=") return Either.right({ [path]: { $startsWith: operand } })
    return Either.map(value(operand), (parsed) => test(path, operator, operand, parsed))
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
