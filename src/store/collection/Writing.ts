/**
 * Turns a typed edit into the smallest change of what is stored.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Input from "../../formats/Input.js"
import type { Engine } from "../../formats/schema/Engine.js"
import * as Validator from "../../formats/Validator.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content, ContentInput } from "../../model/Content.js"
import type { ContentError, ValidationIssue } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Failure from "../../model/Failure.js"
import * as Limits from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import * as JsonSplice from "../JsonSplice.js"
import * as Patch from "./Patch.js"

/** What a caller hands to `put`, or answers `update` with. */
export interface Typed {
  readonly data?: unknown
  readonly contentType?: string | undefined
  readonly metadata?: unknown
}

/** Two forms of one part, whose difference is the edit. */
interface Difference {
  readonly before: unknown
  readonly after: unknown
}

/** Whether a schema lets anything at all stand at a path, as it does where it names no field. */
const ignores = (engine: Engine, stored: unknown, path: Patch.Path): Effect.Effect<boolean> =>
  Effect.every([0, "", {}], (probe) =>
    Effect.match(engine.decode(Patch.set(stored, path, probe)), {
      onFailure: () => false,
      onSuccess: (outcome) => Either.isRight(outcome) && Metadata.equals(Patch.get(outcome.right, path), probe)
    })
  )

/** `wasShown` says that `given` was made from the decoded value, as in `update`. */
const difference = (
  engine: Engine,
  stored: unknown,
  given: unknown,
  wasShown: boolean,
  refuse: (issues: ReadonlyArray<ValidationIssue>) => ContentError
): Effect.Effect<Difference, ContentError> =>
  Effect.gen(function* () {
    const decode = (value: unknown) => Effect.map(engine.decode(Patch.snapshot(value)), Either.getOrUndefined)
    const decoded = stored === undefined ? undefined : yield* decode(stored)
    const encoded = engine.encode && decoded !== undefined ? yield* engine.encode(decoded) : undefined
    // A schema that cannot encode even what it has just decoded works in one direction only.
    const encode = encoded !== undefined && Either.isLeft(encoded) ? undefined : engine.encode
    const after = encode ? yield* Eithers.toEffect(Either.mapLeft(yield* encode(given), refuse)) : given
    if (stored === undefined) return { before: undefined, after }

    // An entry that breaks the schema has no view. What it would be with the new fields laid over it may have one.
    const valid = decoded === undefined ? Patch.apply(stored, undefined, after) : stored
    const view = decoded ?? (yield* decode(valid))
    if (view === undefined) return { before: undefined, after }
    const spelt = encode ? Either.getOrUndefined(encoded ?? (yield* encode(view))) : view
    let before = decoded !== undefined && (encode || wasShown) ? spelt : Patch.restrict(stored, spelt)
    // A JSON Schema, or a loose object, shows fields that it does not name. Leaving one out does not remove it.
    for (const path of Patch.omitted(before, [after])) {
      if (yield* ignores(engine, valid, path)) before = Patch.set(before, path, undefined)
    }
    return { before, after }
  })

const dataFor = (
  schema: Validator.AnySchema,
  uri: string,
  old: Content | undefined,
  given: Typed,
  wasShown: boolean
): Effect.Effect<ContentInput["data"], ContentError> =>
  Effect.gen(function* () {
    const refuse = (issues: ReadonlyArray<ValidationIssue>) => Failure.invalid(issues.map(Validator.inData), uri)
    const stored = old && Either.getOrUndefined(Validator.dataOf(old))
    const change = yield* difference(yield* Validator.engine(schema), stored, given.data, wasShown, refuse)
    if (old !== undefined && Metadata.equals(change.before, change.after)) return old.data
    const { after } = change
    const type = given.contentType ?? old?.contentType ?? ContentType.fromUri(uri)
    if (type === undefined || !ContentType.isJson(type) || Bytes.isBytes(after)) return after as ContentInput["data"]
    // This refuses what JSON would lose without a word.
    yield* Eithers.toEffect(Input.parse({ data: [after] }, Limits.defaults))
    return stored !== undefined && typeof old?.data === "string" && ContentType.isJson(old.contentType)
      ? yield* Eithers.toEffect(JsonSplice.edit(old.data, change.before, after))
      : `${JSON.stringify(after, null, 2)}\n`
  })

/** The content to store. The store checks it against the schema as it writes. */
export const revise = (
  { data, metadata }: Validator.Parts,
  uri: string,
  old: Content | undefined,
  given: Typed,
  wasShown: boolean
): Effect.Effect<ContentInput, ContentError> =>
  Effect.gen(function* () {
    if (typeof given !== "object" || given === null || (!wasShown && given.data === undefined)) {
      const message = wasShown
        ? "An edit must return what it changes, such as { metadata }."
        : "put needs { data, metadata }."
      return yield* Effect.fail(Failure.badArgument(message))
    }
    let fields: unknown = given.metadata ?? old?.metadata
    if (metadata !== undefined && given.metadata !== undefined) {
      const refuse = (issues: ReadonlyArray<ValidationIssue>) => Failure.invalid(issues, uri)
      const engine = yield* Validator.engine(metadata)
      const { after, before } = yield* difference(engine, old?.metadata, given.metadata, wasShown, refuse)
      fields = Patch.apply(old?.metadata, before, after)
    }
    const body =
      given.data === undefined ? old?.data : data ? yield* dataFor(data, uri, old, given, wasShown) : given.data
    return { data: body, contentType: given.contentType ?? old?.contentType, metadata: fields } as ContentInput
  })
