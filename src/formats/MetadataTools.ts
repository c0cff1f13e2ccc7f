/**
 * Checking metadata and turning it into text, outside a store. These answer at once and throw a `ContentError`.
 */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"
import * as Runtime from "effect/Runtime"
import type { ContentMetadata } from "../model/Content.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Envelope from "./Envelope.js"
import * as EffectEngine from "./schema/EffectEngine.js"
import * as Engine from "./schema/Engine.js"
import * as JsonEngine from "./schema/JsonEngine.js"
import * as StandardEngine from "./schema/StandardEngine.js"
import * as Validator from "./Validator.js"

const orThrow = <A, E>(result: Either.Either<A, E>): A => Either.getOrThrowWith(result, (error) => error)

/** Whether a value is metadata that can be stored and that the schema accepts. The schema must answer at once. */
export const validateMetadata = (metadata: unknown, schema: Validator.ContentSchema): boolean => {
  const part = Validator.rule.test(schema) ? (Validator.parts(schema).metadata ?? {}) : schema
  const engine = Engine.isEffectSchema(part)
    ? EffectEngine.make(part)
    : Engine.isStandardSchema(part)
      ? StandardEngine.make(part)
      : orThrow(JsonEngine.make(part))
  const parsed = Metadata.parse(metadata)
  if (Either.isLeft(parsed)) return false
  return Exit.match(Effect.runSyncExit(engine.decode(parsed.right)), {
    onSuccess: Either.isRight,
    onFailure: (cause) => {
      const error = Cause.squash(cause)
      if (!Runtime.isAsyncFiberException(error)) throw error
      throw Failure.badArgument("validateMetadata cannot wait for an asynchronous schema. Use it in withValidation.")
    }
  })
}

/** Metadata as JSON text that keeps Dates exact, and carries the version of its format. */
export const serializeMetadata = (metadata: ContentMetadata | Readonly<Record<string, unknown>>): string =>
  Envelope.encode(orThrow(Metadata.parse(metadata)))

/** The metadata that `serializeMetadata` was given. */
export const deserializeMetadata = (text: string): ContentMetadata => {
  if (typeof text !== "string") throw Failure.badArgument("deserializeMetadata takes the text from serializeMetadata.")
  return orThrow(Metadata.parse(orThrow(Envelope.decode(text))))
}
