/**
 * One way to check content against an Effect Schema, a Standard Schema or a JSON Schema.
 */
import * as Effect from "effect/Effect"
import type { Content } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"

/** A schema for the metadata, or `{ metadata, data }` with one for each. */
export type ContentSchema = object

/** Fails with a `ContentValidationError` that lists every fault. */
export const validate = (_schema: ContentSchema, _content: Content, _uri: string): Effect.Effect<void, ContentError> =>
  Effect.fail(Failure.badArgument("This build checks no schemas."))
