import * as fc from "fast-check"
import * as Yaml from "yaml"
import { isRecord } from "../../../src/model/Metadata.js"

export type Language = "yaml" | "toml" | "json"
export type Fields = Record<string, unknown>

/** How many times more cases to try: `FUZZ=50` for a soak. */
export const effort = Number(process.env.FUZZ ?? 1)

/** Pieces joined at random. */
export const soup = (pieces: ReadonlyArray<string>, maxLength: number): fc.Arbitrary<string> =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: "max" }).map((parts) => parts.join(""))

const text = fc.oneof(
  fc.constantFrom("a", "two words", "no", "true", "1.10", "007", "12:30", "2031-01-01", "", "null", ".inf", "a\nb\n"),
  soup([..."ab é😀\n\n:#-'\"\\,[]{}&*!|>%@?=\t\r\u0085\u2028\ufeff\u007f", "---", "+++", "...", ": ", " #", "<<"], 6)
)
const key = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom("a", "b", "c", "d", "e", "1", "x.y", "__proto__", "constructor") },
  { weight: 1, arbitrary: text }
)
const date = fc.oneof(
  fc.date({ min: new Date("0001-01-01"), max: new Date("9998-01-01"), noInvalidDate: true }),
  fc.constant(new Date("2031-01-01"))
)
const record = (value: fc.Arbitrary<unknown>): fc.Arbitrary<Fields> =>
  fc.array(fc.tuple(key, value), { maxLength: 4 }).map(Object.fromEntries)

/** Any value that the language can hold. */
export const value = (language: Language, depth = 2): fc.Arbitrary<unknown> => {
  const scalar = fc.oneof(
    text,
    text,
    fc.oneof(
      fc.nat(3),
      fc.boolean(),
      fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0)
    ),
    language === "toml" ? date : language === "json" ? fc.constant(null) : fc.option(date)
  )
  if (depth === 0) return scalar
  const inner = value(language, depth - 1)
  return fc.oneof(scalar, fc.array(inner, { maxLength: 4 }), record(inner), fc.array(record(scalar), { maxLength: 3 }))
}

export const fields = (language: Language): fc.Arbitrary<Fields> => record(value(language))

/** Picks a number below the bound. */
export type Pick = (bound: number) => number

export const picks: fc.Arbitrary<() => Pick> = fc
  .array(fc.nat(1000), { minLength: 41, maxLength: 41 })
  .map((numbers) => () => {
    let index = 0
    return (bound) => (numbers[index++ % numbers.length] ?? 0) % bound
  })

/** The value with one thing in it replaced, added, removed or moved. */
export const mutate = (old: unknown, fresh: unknown, pick: Pick): unknown => {
  if (!Array.isArray(old) && !isRecord(old)) return fresh
  const entries: Array<[string, unknown]> = Object.entries(old)
  const at = pick(entries.length + 1)
  const entry = entries[at]
  const action = pick(8)
  if (action === 0) return fresh
  if (entry === undefined || action === 1) entries.splice(at, 0, ["new", fresh])
  else if (action === 2) entries.splice(at, 1)
  else if (action === 3) entries.reverse()
  else entry[1] = mutate(entry[1], fresh, pick)
  return Array.isArray(old) ? entries.map(([, item]) => item) : Object.fromEntries(entries)
}

/** One top-level field as someone else's tool writes it, in a random style, with comments. */
export const yamlField = (name: string, item: unknown, pick: Pick): string => {
  const document = new Yaml.Document({ [name]: item }, { customTags: ["timestamp"], aliasDuplicateObjects: false })
  Yaml.visit(document, {
    Value(place, node) {
      if (node === document.contents || place === "key") return
      if (Yaml.isCollection(node)) node.flow = pick(3) === 0
      else if (typeof node.value === "string") {
        const types = ["PLAIN", "PLAIN", "QUOTE_SINGLE", "QUOTE_DOUBLE", "BLOCK_LITERAL", "BLOCK_FOLDED"] as const
        node.type = types[pick(types.length)] ?? "PLAIN"
      }
      if (pick(5) === 0 && Yaml.isScalar(node)) node.comment = " after, it"
      if (pick(8) === 0) node.commentBefore = " before"
    }
  })
  return document.toString({ indent: 2 + pick(3), indentSeq: pick(2) === 0, flowCollectionPadding: pick(2) === 0 })
}

const quote = (string: string): string => JSON.stringify(string).replaceAll("\u007f", "\\u007f")

const tomlValue = (item: unknown, pick: Pick): string => {
  if (item instanceof Date) return item.toISOString()
  if (typeof item === "string") return /^[\w ]*$/.test(item) && pick(2) === 0 ? `'${item}'` : quote(item)
  if (typeof item === "number") return Number.isSafeInteger(item) ? String(item) : item.toExponential()
  if (Array.isArray(item)) {
    const items = item.map((inner) => tomlValue(inner, pick))
    return pick(2) === 0 ? `[${items.join(", ")}]` : `[\n${items.map((inner) => `  ${inner}, # item\n`).join("")}]`
  }
  if (!isRecord(item)) return String(item)
  return `{ ${Object.entries(item).map(([name, inner]) => `${quote(name)} = ${tomlValue(inner, pick)}`)} }`
}

/** A table in a random mix of inline tables, dotted keys, headers and lists of tables. */
export const tomlTable = (table: Fields, pick: Pick, path = "", prefix = ""): { keys: string; sections: string } => {
  let keys = ""
  let sections = ""
  for (const [raw, item] of Object.entries(table)) {
    const name = /^\w+$/.test(raw) ? raw : quote(raw)
    const form = pick(4)
    const isTables = Array.isArray(item) && item.length > 0 && item.every(isRecord)
    if (form === 1 && isRecord(item) && Object.keys(item).length > 0) {
      const inner = tomlTable(item, pick, `${path}${name}.`, `${prefix}${name}.`)
      keys += inner.keys
      sections += inner.sections
    } else if (form > 0 && (isTables || isRecord(item))) {
      for (const each of [item].flat() as Array<Fields>) {
        const inner = tomlTable(each, pick, `${path}${name}.`)
        const isImplied = !isTables && inner.keys === "" && inner.sections !== ""
        const header = isTables ? `[[${path}${name}]]` : `[${path}${name}]`
        sections += (isImplied ? "" : `${pick(2) === 0 ? "\n" : ""}${header}\n`) + inner.keys + inner.sections
      }
    } else keys += `${prefix}${name} = ${tomlValue(item, pick)}${pick(3) === 0 ? " # note" : ""}\n`
  }
  return { keys, sections }
}
