import * as Effect from "effect/Effect"
import { isObject } from "effect/Predicate"
import type { ParseOptions } from "effect/SchemaAST"
import * as SchemaIssue from "effect/SchemaIssue"
import * as SchemaParser from "effect/SchemaParser"
import type { AnyNoContext } from "./Schema.js"

export type { Issue as ParseIssue } from "effect/SchemaIssue"

type Parser = (input: unknown) => Effect.Effect<unknown, SchemaIssue.Issue>

/** A fault quotes the value, as it does in Effect 3. */
export const decodeUnknown = (schema: AnyNoContext, options: ParseOptions): Parser =>
  SchemaParser.decodeUnknownEffect(schema, { ...options, reportInput: true })

/** A class encodes only its instances, and an edit such as `{ ...metadata, title }` is a plain object. */
export const encodeUnknown = (schema: AnyNoContext, options: ParseOptions): Parser => {
  const encode = SchemaParser.encodeUnknownEffect(schema, { ...options, reportInput: true })
  if (!(typeof schema === "function" && "fields" in schema && "identifier" in schema)) return encode
  const { prototype } = schema as unknown as { readonly prototype: object }
  const isPlain = (input: unknown): input is object =>
    isObject(input) && Object.getPrototypeOf(input) === Object.prototype
  return (input) => encode(isPlain(input) ? Object.setPrototypeOf({ ...input }, prototype) : input)
}

export interface ArrayFormatterIssue {
  readonly path: ReadonlyArray<PropertyKey>
  readonly message: string
}

export const ArrayFormatter = {
  formatIssue: (issue: SchemaIssue.Issue): Effect.Effect<ReadonlyArray<ArrayFormatterIssue>> =>
    Effect.sync(() =>
      SchemaIssue.makeFormatterStandardSchemaV1()(issue).issues.map(({ message, path = [] }) => ({
        message,
        path: path.map((step) => (typeof step === "object" ? step.key : step))
      }))
    )
}
