/**
 * Standard Schemas. Each brings its own code, so there is nothing to load.
 */
import type { StandardSchemaV1 } from "@standard-schema/spec"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Callback from "../../internal/Callback.js"
import type { ValidationIssue } from "../../model/ContentError.js"
import * as Engine from "./Engine.js"

const toIssue = ({ message, path = [] }: StandardSchemaV1.Issue): ValidationIssue =>
  Engine.issue(
    Array.from(path, (segment) => (typeof segment === "object" ? segment.key : segment)),
    message
  )

/** The engine for a schema, which may answer later. */
export const make = (schema: StandardSchemaV1): Engine.Engine => ({
  decode: (stored) =>
    Effect.map(
      Callback.run<StandardSchemaV1.Result<unknown>>("The schema", () => schema["~standard"].validate(stored)),
      (result) => (result.issues ? Either.left(Array.from(result.issues, toIssue)) : Either.right(result.value))
    )
})
