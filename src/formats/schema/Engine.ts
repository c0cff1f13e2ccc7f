/**
 * What the three kinds of schema have in common, and how to tell them apart without loading any of them.
 */
import type { StandardSchemaV1 } from "@standard-schema/spec"
import type * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import type * as Schema from "effect/Schema"
import type { ContentError, ContentOperationError, ValidationIssue } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"

/** A JSON Schema of draft 4, 7, 2019-09 or 2020-12. */
export type JsonSchema =
  | { readonly [keyword: string]: unknown }
  // An interface, such as `JSONSchema7`, has no index signature.
  | { readonly $schema?: string | undefined; readonly type?: unknown; readonly properties?: unknown }

/** An Effect Schema that needs no service, a Standard Schema (zod, valibot, ArkType) or a JSON Schema. */
export type AnySchema = Schema.Schema.AnyNoContext | StandardSchemaV1 | JsonSchema

/** The value that a schema makes of its input, or every fault. The effect fails only if the schema itself does. */
export type Outcome = Effect.Effect<Either.Either<unknown, ReadonlyArray<ValidationIssue>>, ContentError>

/** A schema that is ready for use. */
export interface Engine {
  /** From the stored value to the one that a program sees. */
  readonly decode: (stored: unknown) => Outcome
  /** The way back. Only an Effect Schema has one. */
  readonly encode?: ((value: unknown) => Outcome) | undefined
}

export { isSchema as isEffectSchema } from "../../effect/Schemas.js"

/** Whether a value is a Standard Schema. */
export const isStandardSchema = (value: unknown): value is StandardSchemaV1 =>
  Predicate.hasProperty(value, "~standard") &&
  Predicate.hasProperty(value["~standard"], "validate") &&
  typeof value["~standard"].validate === "function"

/** The error for a schema that makes no sense. */
export const unusable = (cause: string): ContentOperationError =>
  Failure.badArgument(`The schema cannot be used: ${cause}. Pass an Effect Schema, a Standard Schema or a JSON Schema.`)

/** A fault at a path. A message may quote the value, so it is cut to a length that can be read. */
export const issue = (path: ReadonlyArray<PropertyKey>, message: string): ValidationIssue => ({
  path: path.map(String).join("."),
  message: message.length > 300 ? `${Array.from(message.slice(0, 300)).slice(0, -1).join("")}…` : message
})
