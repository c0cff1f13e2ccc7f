/**
 * What JSON Schemas tell a form about its fields. It only reads them: `formats/Validator` checks values.
 */
import * as Either from "effect/Either"
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import * as Fields from "./Fields.js"

type Path = ReadonlyArray<string>
type Keywords = Readonly<Record<string, unknown>>

/** The schemas that some metadata must all pass. */
export interface Schemas {
  readonly all: ReadonlyArray<object>
  /** Set for JSON, which has no dates. */
  readonly hasDatesAsText: boolean
}

/** The schemas for an entry of this type. */
export const make = (given: object | ReadonlyArray<object> | undefined, contentType = ""): Schemas => ({
  all: given === undefined ? [] : [given].flat(),
  hasDatesAsText: ContentType.isJson(contentType)
})

/** One of the values that a field may have. */
export interface Choice extends Fields.Spelling {
  readonly label: string
}

/** What the schemas say of one field. */
export interface Hint {
  readonly title: string | undefined
  readonly description: string | undefined
  /** Whether it and all the groups around it are required. */
  readonly isRequired: boolean
  /** The kinds that it may have. A new value gets the first. Empty if the schemas do not say. */
  readonly kinds: ReadonlyArray<Fields.Kind>
  /** Whether it is a date with no time, whatever its kind. */
  readonly isDay: boolean
  /** Whether it is a list of maps. */
  readonly hasItems: boolean
  readonly choices: ReadonlyArray<Choice>
  /** The choices for each item of a list. */
  readonly itemChoices: ReadonlyArray<Choice>
  readonly default: unknown
}

/** A schema within another, with the root that its `$ref`s point into. */
interface Part {
  readonly keywords: Keywords
  readonly root: unknown
}

const listOf = (value: unknown): ReadonlyArray<unknown> => (Array.isArray(value) ? value : [])

const own = (holder: unknown, key: string): unknown =>
  typeof holder === "object" && holder !== null && Object.hasOwn(holder, key) ? (holder as Keywords)[key] : undefined

const follow = (root: unknown, reference: unknown): unknown => {
  if (typeof reference !== "string" || !/^#(?:\/|$)/.test(reference)) return undefined
  const pointer = Either.getOrElse(
    Either.try(() => decodeURIComponent(reference)),
    () => reference
  )
  const keys = pointer.split("/").slice(1)
  return keys.reduce((holder, key) => own(holder, key.replaceAll("~1", "/").replaceAll("~0", "~")), root)
}

const alternativesOf = ({ anyOf, oneOf }: Keywords): ReadonlyArray<unknown> =>
  [...listOf(anyOf), ...listOf(oneOf)].filter((each) => own(each, "type") !== "null")

/** A schema and all that it includes. A choice between one schema and null counts as that schema. */
const expand = (schema: unknown, root: unknown, seen = new Set<unknown>()): Array<Part> => {
  if (!Metadata.isRecord(schema) || seen.has(schema)) return []
  seen.add(schema)
  const alternatives = alternativesOf(schema)
  const included = [follow(root, schema.$ref), ...listOf(schema.allOf), alternatives.length === 1 && alternatives[0]]
  return [{ keywords: schema, root }, ...included.flatMap((each) => expand(each, root, seen))]
}

const itemsOf = (parts: ReadonlyArray<Part>): Array<Part> =>
  parts.flatMap(({ keywords, root }) => expand(keywords.items, root))

const child = (parts: ReadonlyArray<Part>, key: string): Array<Part> => [
  ...parts.flatMap(({ keywords: { additionalProperties, patternProperties, properties }, root }) =>
    expand(own(properties, key) ?? (patternProperties ? undefined : additionalProperties), root)
  ),
  ...(/^\d+$/.test(key) ? itemsOf(parts) : [])
]

const partsAt = ({ all }: Schemas, path: Path): Array<Part> =>
  path.reduce(
    child,
    all.flatMap((schema) => expand(schema, schema))
  )

const first = (parts: ReadonlyArray<Part>, keyword: string): unknown =>
  parts.find(({ keywords }) => keywords[keyword] !== undefined)?.keywords[keyword]

const textOf = (value: unknown): string | undefined => (typeof value === "string" && value !== "" ? value : undefined)

const typesOf = (parts: ReadonlyArray<Part>): ReadonlyArray<unknown> =>
  [first(parts, "type") ?? (first(parts, "format") ? "string" : [])].flat()

const requiredIn = (parts: ReadonlyArray<Part>): Array<string> =>
  parts.flatMap(({ keywords }) => listOf(keywords.required).map(String))

const keysOf = (parts: ReadonlyArray<Part>): Array<string> => [
  ...new Set([...parts.flatMap(({ keywords }) => Object.keys(keywords.properties ?? {})), ...requiredIn(parts)])
]

/** From `enum`, or from alternatives that are each a `const`, which may have a title. */
const choicesOf = (parts: ReadonlyArray<Part>): Array<Choice> => {
  const titled = parts.flatMap(({ keywords }) => alternativesOf(keywords))
  const areConstant = titled.length > 0 && titled.every((each) => own(each, "const") !== undefined)
  const found = areConstant ? titled : listOf(first(parts, "enum")).map((value) => ({ const: value }))
  return found.flatMap((each) => {
    const spelling = Fields.spell(own(each, "const"))
    return spelling.text === "" ? [] : [{ ...spelling, label: textOf(own(each, "title")) ?? spelling.text }]
  })
}

const kindsOf = (parts: ReadonlyArray<Part>, hasDatesAsText: boolean): Array<Fields.Kind> =>
  typesOf(parts).flatMap((type): Array<Fields.Kind> => {
    if (type === "number" || type === "integer") return ["number"]
    if (type === "boolean") return ["boolean"]
    if (type === "object") return ["json"]
    if (type === "array") {
      const items = itemsOf(parts)
      const types = typesOf(items)
      const areWords = types.length === 0 ? keysOf(items).length === 0 : types.includes("string")
      return areWords ? ["list", "json"] : ["json"]
    }
    if (type !== "string") return []
    // A schema sees a date as its text.
    const format = hasDatesAsText ? undefined : first(parts, "format")
    if (format === "date") return ["date", "time", "text"]
    return format === "date-time" ? ["time", "date", "text"] : ["text", "date", "time"]
  })

/** What the schemas say of the field at a path. A number in the path leads into a list. */
export const hintAt = (schemas: Schemas, path: Path): Hint => {
  const parts = partsAt(schemas, path)
  const items = itemsOf(parts)
  const inItem = path.findLastIndex((key) => /^\d+$/.test(key))
  return {
    title: textOf(first(parts, "title")),
    description: textOf(first(parts, "description")),
    isRequired: path.every((key, at) => at <= inItem || requiredIn(partsAt(schemas, path.slice(0, at))).includes(key)),
    kinds: kindsOf(parts, schemas.hasDatesAsText),
    isDay: first(parts, "format") === "date",
    hasItems: keysOf(items).length > 0,
    choices: choicesOf(parts),
    itemChoices: choicesOf(items),
    default: first(parts, "default")
  }
}

/** The kind for a row's text: its own, unless the schemas want another that can show that text. */
export const kindFor = ({ kind, text }: Fields.Spelling, { choices, kinds }: Hint): Fields.Kind => {
  const chosen = choices.find((choice) => choice.text === text)
  const [wanted = kind] = kinds
  if (chosen) return chosen.kind
  if (kinds.includes(kind)) return kind
  return text !== "" && [kind, wanted].some((each) => each === "json" || each === "boolean") ? kind : wanted
}

/** A blank row for each field that the schemas name below `base`, in their order. The paths start after `base`. */
export const fieldsOf = (schemas: Schemas, base: Path = []): Array<Fields.Field> => {
  const below = (parts: ReadonlyArray<Part>, path: Path, above: ReadonlyArray<Keywords>): Array<Fields.Field> =>
    keysOf(parts).flatMap((key) => {
      const inner = child(parts, key)
      const ancestors = [...above, ...parts.map(({ keywords }) => keywords)]
      // A schema may hold itself, which would never end.
      const isGroup = keysOf(inner).length > 0 && !inner.some(({ keywords }) => ancestors.includes(keywords))
      if (isGroup) return below(inner, [...path, key], ancestors)
      const [kind = "text"] = kindsOf(inner, schemas.hasDatesAsText)
      return [{ path: [...path, key], kind, text: "" }]
    })
  return below(partsAt(schemas, base), [], [])
}

/** The metadata that the defaults make. */
export const defaultsOf = (schemas: Schemas): ContentMetadata => {
  const edits = fieldsOf(schemas).flatMap(({ kind, path }) => {
    const inherited = path.flatMap((_, at) => {
      const outer = hintAt(schemas, path.slice(0, path.length - at)).default
      const value = path.slice(path.length - at).reduce(own, outer)
      return value === undefined || value === null ? [] : [Fields.spell(value)]
    })
    const isDate = kind === "date" || kind === "time"
    return inherited.slice(0, 1).map((spelling) => ({ path, ...spelling, ...(isDate && { kind }) }))
  })
  return Fields.apply({}, edits).metadata
}
