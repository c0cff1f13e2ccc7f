/**
 * Keeps content that breaks a schema out of the store.
 */
import * as Effect from "effect/Effect"
import * as Validator from "../formats/Validator.js"
import * as Options from "../internal/Options.js"
import type { Content } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Metadata from "../model/Metadata.js"
import * as Selection from "./common/Selection.js"
import * as Middleware from "./Middleware.js"
import * as Operation from "./Operation.js"

/** Options of `withValidation`. */
export interface ValidationOptions {
  /** The entries that the schema is for. All by default. */
  readonly pattern?: Selection.Globs | undefined
  /** Also checks what `read` gives. A read of the source form is never checked, so that an entry can be repaired. */
  readonly onRead?: boolean | undefined
  /** Whether a write with `validate: false` goes unchecked. True by default. */
  readonly skippable?: boolean | undefined
}

const rules: Options.Rules<ValidationOptions> = {
  pattern: Selection.globs,
  onRead: Options.boolean,
  skippable: Options.boolean
}

/** The options of `withValidation` with the schema among them. No kind of schema has a keyword `schema`. */
type Together = ValidationOptions & { readonly schema: Validator.ContentSchema }

const isTogether = (given: unknown): given is Together =>
  Metadata.isRecord(given) && "schema" in given && !("~standard" in given)

/** Checks every write, and stores the content as it was given: a schema's defaults and conversions are not applied. */
export const withValidation = (
  given: Validator.ContentSchema | Together,
  more: ValidationOptions = {}
): Middleware.Middleware => {
  const { schema, ...options } = isTogether(given) ? { ...given, ...more } : { ...more, schema: given }
  Options.assert("withValidation", { schema }, { schema: Options.required(Validator.rule) })
  const { onRead = false, pattern, skippable = true } = Options.assert("withValidation", options, rules)
  const covers = Selection.matcher(pattern)
  const needsData = Validator.parts(schema).data !== undefined

  return Middleware.scoped({
    name: "withValidation",
    start: ({ description: { constraints } }) => {
      const check = (content: Content, uri: string): Effect.Effect<void, ContentError> =>
        Validator.validate(schema, content, uri, constraints.encoding)

      return Effect.succeed({
        handle: (operation, next) => {
          if (!("uri" in operation) || !covers(operation.uri, constraints)) return next
          if (operation._tag === "Write" && !(skippable && operation.options.validate === false)) {
            return (needsData ? Operation.withData(operation, constraints.limits) : Effect.succeed(operation)).pipe(
              Effect.tap(({ content, uri }) => check(content, uri)),
              Effect.flatMap((write) => Operation.run(next, write))
            )
          }
          if (operation._tag === "Read" && onRead && operation.options.format !== "source") {
            const read = needsData ? { ...operation, streaming: false } : operation
            return Effect.tap(Operation.run(next, read), (found) => check(found, operation.uri))
          }
          return next
        }
      })
    }
  })
}
