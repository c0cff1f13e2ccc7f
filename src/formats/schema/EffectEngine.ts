/**
 * Effect Schemas.
 */
import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as ParseResult from "effect/ParseResult"
import type * as Schema from "effect/Schema"
import * as Callback from "../../internal/Callback.js"
import type { ValidationIssue } from "../../model/ContentError.js"
import * as Engine from "./Engine.js"

/** A union reports each of its members, and an optional field is a union. People want one fault for one field. */
const summarise = (faults: Arr.NonEmptyArray<ParseResult.ArrayFormatterIssue>): ValidationIssue => {
  const messages = Arr.dedupe(faults.map(({ message }) => message))
  const found = Arr.filterMap(messages, (message) =>
    Option.fromNullable(/^Expected (.+?), actual (.*)$/s.exec(message))
  )
  const wanted = found.map((match) => match[1]).join(" or ")
  const message = found.length === messages.length ? `Expected ${wanted}, actual ${found[0]?.[2]}` : messages.join("; ")
  return Engine.issue(faults[0].path, message)
}

const toIssues = (faults: ReadonlyArray<ParseResult.ArrayFormatterIssue>): ReadonlyArray<ValidationIssue> => {
  const isAbsence = (fault: ParseResult.ArrayFormatterIssue): boolean => /^Expected undefined, /.test(fault.message)
  const telling = faults.filter(
    (fault) =>
      !isAbsence(fault) ||
      !faults.some((other) => !isAbsence(other) && fault.path.every((key, index) => other.path[index] === key))
  )
  return Object.values(Arr.groupBy(telling, ({ path }) => `.${path.map(String).join(".")}`)).map(summarise)
}

const outcome =
  (parse: (input: unknown) => Effect.Effect<unknown, ParseResult.ParseIssue>) =>
  (input: unknown): Engine.Outcome =>
    Effect.suspend(() => parse(input)).pipe(
      Effect.matchEffect({
        onSuccess: (value) => Effect.succeed(Either.right(value)),
        onFailure: (fault) =>
          Effect.map(ParseResult.ArrayFormatter.formatIssue(fault), (faults) => Either.left(toIssues(faults)))
      }),
      // A filter or a transformation is the user's own code, and may throw.
      Effect.catchAllDefect((thrown) => Effect.fail(Callback.failure("The schema", thrown)))
    )

/** The engine for a schema. */
export const make = (schema: Schema.Schema.AnyNoContext): Engine.Engine => ({
  decode: outcome(ParseResult.decodeUnknown(schema, { errors: "all" })),
  encode: outcome(ParseResult.encodeUnknown(schema, { errors: "all" }))
})
