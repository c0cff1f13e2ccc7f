/**
 * Schemas that can be added while a store runs. `ValidationPlugin` provides this service.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { ContentSchema } from "../../formats/Validator.js"
import type { ContentInput } from "../../model/Content.js"
import type { ContentError, ValidationIssue } from "../../model/ContentError.js"

/** Which entries a schema is for. Text is a content type if it reads like `text/markdown` or `image/*`, else a glob. */
export type Selector = string | { readonly pattern?: string | undefined; readonly contentType?: string | undefined }

/** What the schemas make of some content. */
export interface Verdict {
  readonly valid: boolean
  readonly errors: ReadonlyArray<ValidationIssue>
}

/** The schemas that writes are checked against. */
export interface Service {
  /** Checks later writes against a schema. Gives a function that takes it away again. */
  readonly addSchema: (selector: Selector, schema: ContentSchema) => Effect.Effect<() => void, ContentError>
  /** Checks the stored entry, or content that is meant for this URI, against every schema that applies. */
  readonly validate: (uri: string, content?: ContentInput) => Effect.Effect<Verdict, ContentError>
}

/** The schemas of a store. */
export class Validation extends Context.Tag("rex-content/Validation")<Validation, Service>() {}
