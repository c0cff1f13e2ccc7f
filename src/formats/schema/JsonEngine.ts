/**
 * JSON Schemas. The validator takes any object for a schema and lets everything pass a mistaken one, so the schema is
 * checked first. It sees a Date as its ISO text.
 */
import type { OutputUnit, Schema, SchemaDraft } from "@cfworker/json-schema"
import * as JsonSchema from "@cfworker/json-schema"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Options from "../../internal/Options.js"
import * as Bytes from "../../model/Bytes.js"
import { type ContentError, messageOf, type ValidationIssue } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import * as Engine from "./Engine.js"

const words = (text: string): ReadonlyArray<string> => text.split(" ")

/** The keywords that hold a schema or a list of them, and those that hold a map of them. */
const holders = /* @__PURE__ */ words(
  "not if then else items additionalItems unevaluatedItems contains additionalProperties unevaluatedProperties propertyNames allOf anyOf oneOf prefixItems"
)
const maps = /* @__PURE__ */ words("properties patternProperties dependentSchemas $defs definitions")

const ruleFor = (keyword: string): Options.Rule | undefined => {
  const number: Options.Rule = { expected: "a number", test: Number.isFinite }
  const type = Options.oneOf(...words("object array string number integer boolean null"))
  if (keyword === "type") return Options.either(type, Options.listOf(type))
  if (keyword === "required") return Options.listOf(Options.string)
  if (keyword === "uniqueItems") return Options.boolean
  if (/^(?:\$ref|\$recursiveRef|pattern|format)$/.test(keyword)) return Options.string
  if (/^(?:enum|prefixItems|(?:all|any|one)Of)$/.test(keyword)) return { expected: "a list", test: Array.isArray }
  if (/^(?:min|max)(?:Length|Items|Properties|Contains)$/.test(keyword)) return Options.count
  if (/^(?:minimum|maximum|multipleOf)$/.test(keyword)) return number
  if (/^exclusiveM(?:in|ax)imum$/.test(keyword)) return Options.either(number, Options.boolean)
  if (maps.includes(keyword) || /^dependen(?:cies|tRequired)$/.test(keyword)) {
    return { expected: "an object", test: Metadata.isRecord }
  }
  return holders.includes(keyword) || keyword === "const" ? { expected: "given", test: () => true } : undefined
}

/** Checks a private copy of a schema and adjusts it. Throws at the first mistake. */
const prepare = (schema: unknown, at: string): void => {
  if (typeof schema === "boolean") return
  if (!Metadata.isRecord(schema)) throw new Error(`${at} must be an object, true or false`)
  for (const [keyword, value] of Object.entries(schema)) {
    const here = `${at}/${keyword}`
    const rule = ruleFor(keyword)
    if (keyword === "$dynamicRef") throw new Error(`${here} is not supported`)
    if (rule !== undefined && !rule.test(value)) throw new Error(`${here} must be ${rule.expected}`)
    if (keyword === "pattern") RegExp(String(value), "u")
    if (keyword === "patternProperties") for (const pattern of Object.keys(value as object)) RegExp(pattern, "u")
    if (maps.includes(keyword) || (holders.includes(keyword) && Array.isArray(value))) {
      for (const [name, inner] of Object.entries(value as object)) prepare(inner, `${here}/${name}`)
    } else if (holders.includes(keyword)) prepare(value, here)
  }
  if (schema.format === "date") {
    // `date: 2031-01-01` in a file is a Date, whose ISO text has a time.
    const day = { if: { pattern: "^\\d{4}-\\d\\d-\\d\\dT00:00:00\\.000Z$" }, else: { format: "date" } }
    schema.allOf = [...(Array.isArray(schema.allOf) ? schema.allOf : []), day]
    delete schema.format
  }
}

/** A copy, because the validator writes into its schema. */
const copy = (schema: unknown): Schema =>
  JSON.parse(
    JSON.stringify(schema, (key, value: unknown) => {
      if (typeof value !== "function" && !Engine.isStandardSchema(value)) return value
      throw new Error(`"${key}" holds a function or a schema of another kind, so wrap the fields in an object schema`)
    })
  )

const draftOf = ({ $schema = "" }: Schema): SchemaDraft =>
  /draft-04/.test($schema) ? "4" : /draft-0[67]/.test($schema) ? "7" : /2019-09/.test($schema) ? "2019-09" : "2020-12"

/** These only say that something inside failed, and that is reported too. */
const wrappers = /* @__PURE__ */ words(
  "$ref $recursiveRef allOf if properties patternProperties additionalProperties unevaluatedProperties prefixItems items additionalItems unevaluatedItems dependentSchemas"
)

const toIssues = (units: ReadonlyArray<OutputUnit>): ReadonlyArray<ValidationIssue> => {
  const choices = units.filter(({ keyword }) => /^(?:anyOf|oneOf|contains|propertyNames)$/.test(keyword))
  // The errors of a single alternative are not reported.
  const isAlternative = (unit: OutputUnit): boolean =>
    choices.some(({ keywordLocation }) => unit.keywordLocation.startsWith(`${keywordLocation}/`))
  return units
    .filter((unit) => !wrappers.includes(unit.keyword) && !isAlternative(unit))
    .map(({ error, instanceLocation, keyword }) => {
      const path = instanceLocation
        .split("/")
        .slice(1)
        .map((segment) => decodeURIComponent(segment).replaceAll("~1", "/").replaceAll("~0", "~"))
      const missing = /^Instance (?:does not have required property|has ".*" but does not have) "(.*)"\.$/s.exec(error)
      if (missing) return Engine.issue([...path, missing[1] ?? ""], "is missing")
      return Engine.issue(path, keyword === "false" ? "is not allowed" : error.replace(/^Instance\b/, "The value"))
    })
}

/** The engine for a schema, or what is wrong with the schema. */
export const make = (given: unknown): Either.Either<Engine.Engine, ContentError> =>
  Either.try({
    try: (): Engine.Engine => {
      if (!Metadata.isRecord(given)) throw new Error("it is not a plain object")
      const schema = copy(given)
      prepare(schema, "#")
      const keywords = Object.keys(schema)
      if (keywords.length > 0 && !keywords.some(ruleFor))
        throw new Error('it has no keyword such as "type" or "properties"')
      const lookup = JsonSchema.dereference(schema)
      for (const part of Object.values(lookup).filter(Predicate.isRecord)) {
        if (typeof part.$ref === "string" && lookup[String(part.__absolute_ref__)] === undefined) {
          throw new Error(`the $ref "${part.$ref}" points to nothing inside it`)
        }
      }
      const check = (stored: unknown): Either.Either<unknown, ReadonlyArray<ValidationIssue>> => {
        if (Bytes.isBytes(stored)) return Either.left([Engine.issue([], "is bytes, which JSON Schema cannot check")])
        const { errors, valid } = JsonSchema.validate(
          JSON.parse(JSON.stringify(stored)),
          schema,
          draftOf(schema),
          lookup,
          false
        )
        return valid ? Either.right(stored) : Either.left(toIssues(errors))
      }
      return { decode: (stored) => Effect.try({ try: () => check(stored), catch: unusable }) }
    },
    catch: unusable
  })

const unusable = (thrown: unknown): ContentError => Engine.unusable(messageOf(thrown))
