/**
 * One way to check content against an Effect Schema, a Standard Schema or a JSON Schema. The engine for a kind of
 * schema is loaded when the first such schema is used.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Eithers from "../internal/Eithers.js"
import { load } from "../internal/Load.js"
import type * as Options from "../internal/Options.js"
import type { Content } from "../model/Content.js"
import { type ContentError, messageOf, type ValidationIssue } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Engine from "./schema/Engine.js"
import * as StandardEngine from "./schema/StandardEngine.js"
import * as Text from "./Text.js"

export type { AnySchema, JsonSchema } from "./schema/Engine.js"

/** A schema for each part of the content. A part that has none is not checked. */
export interface Parts {
  readonly metadata?: Engine.AnySchema | undefined
  /** It sees JSON as its parsed value, other text as a string, and anything else as bytes. */
  readonly data?: Engine.AnySchema | undefined
}

/** A schema for the metadata, or `{ metadata, data }` with one for each. */
export type ContentSchema = Engine.AnySchema | Parts

/** The rule for an option that takes a schema. */
export const rule: Options.Rule = {
  expected: "an Effect Schema, a Standard Schema, a JSON Schema, or { metadata, data } with one of these for each",
  test: (value) => Engine.isEffectSchema(value) || Engine.isStandardSchema(value) || Metadata.isRecord(value)
}

/** The schema of each part. JSON Schema has no keyword `metadata` or `data`, so the two forms cannot be confused. */
export const parts = (schema: ContentSchema): Parts => {
  const keys = Metadata.isRecord(schema) ? Object.keys(schema) : []
  const isParts = keys.length > 0 && keys.every((key) => key === "metadata" || key === "data")
  return isParts ? (schema as Parts) : { metadata: schema as Engine.AnySchema }
}

const engines = /* @__PURE__ */ new WeakMap<object, Engine.Engine>()

const prepare = (schema: Engine.AnySchema): Effect.Effect<Engine.Engine, ContentError> => {
  if (Engine.isEffectSchema(schema)) {
    return Effect.map(
      load("schemas", () => import("./schema/EffectEngine.js")),
      ({ make }) => make(schema)
    )
  }
  if (Engine.isStandardSchema(schema)) return Effect.succeed(StandardEngine.make(schema))
  return Effect.flatMap(
    load("schemas", () => import("./schema/JsonEngine.js")),
    ({ make }) => Eithers.toEffect(make(schema))
  )
}

/** A schema, ready for use. Each is prepared once. */
export const engine = (schema: Engine.AnySchema): Effect.Effect<Engine.Engine, ContentError> =>
  Effect.suspend(() => {
    const known = engines.get(schema)
    return known ? Effect.succeed(known) : Effect.tap(prepare(schema), (made) => void engines.set(schema, made))
  })

/** The data as a schema sees it. `encoding` is for text that is given as bytes and is not Unicode. */
export const dataOf = (
  { contentType, data }: Pick<Content, "contentType" | "data">,
  encoding?: string
): Either.Either<unknown, ReadonlyArray<ValidationIssue>> => {
  if (!ContentType.isText(contentType)) return Either.right(data)
  const text =
    typeof data === "string" ? Either.right(data) : Either.map(Text.decode(data, encoding), (found) => found.text)
  const value: Either.Either<unknown, unknown> = ContentType.isJson(contentType)
    ? Either.flatMap(text, (json) => Either.try((): unknown => JSON.parse(json.replace(/^\uFEFF/, ""))))
    : text
  return Either.mapLeft(value, (cause) => [Engine.issue([], `is not ${contentType}: ${messageOf(cause)}`)])
}

/** Faults of the data have paths that start with `data`. */
export const inData = ({ message, path }: ValidationIssue): ValidationIssue => ({
  path: path === "" ? "data" : `data.${path}`,
  message
})

/** What the schemas make of both parts, or every fault. A part that has no schema stays as it is. */
export const decode = (
  schema: ContentSchema,
  content: Content,
  encoding?: string
): Effect.Effect<
  Either.Either<{ readonly metadata: unknown; readonly data: unknown }, ReadonlyArray<ValidationIssue>>,
  ContentError
> =>
  Effect.gen(function* () {
    const schemas = parts(schema)
    let metadata: Either.Either<unknown, ReadonlyArray<ValidationIssue>> = Either.right(content.metadata)
    let data: typeof metadata = Either.right(content.data)
    if (schemas.metadata !== undefined) metadata = yield* (yield* engine(schemas.metadata)).decode(content.metadata)
    if (schemas.data !== undefined) {
      const { decode } = yield* engine(schemas.data)
      data = dataOf(content, encoding)
      if (Either.isRight(data)) data = yield* decode(data.right)
    }
    return Either.mapLeft(Either.all({ metadata, data }), () => [...faults(metadata), ...faults(data).map(inData)])
  })

const faults = (outcome: Either.Either<unknown, ReadonlyArray<ValidationIssue>>): ReadonlyArray<ValidationIssue> =>
  Either.isLeft(outcome) ? outcome.left : []

/** Every fault, each with its dotted path. It fails only if the schema cannot be used. */
export const issues = (
  schema: ContentSchema,
  content: Content,
  encoding?: string
): Effect.Effect<ReadonlyArray<ValidationIssue>, ContentError> => Effect.map(decode(schema, content, encoding), faults)

/** Fails with a `ContentValidationError` that lists every fault. */
export const validate = (
  schema: ContentSchema,
  content: Content,
  uri: string,
  encoding?: string
): Effect.Effect<void, ContentError> =>
  Effect.flatMap(decode(schema, content, encoding), (outcome) =>
    Either.isLeft(outcome) ? Effect.fail(Failure.invalid(outcome.left, uri)) : Effect.void
  )
