/**
 * The Offline adapter's own records, in the private folder of the local adapter.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import type { ContentMetadata } from "../../model/Content.js"
import { annotate, type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import type { Service } from "../ContentAdapter.js"
import type { Step, WriteOptions } from "../Driver.js"

/** The version of the records that this code writes, and the newest that it reads. */
export const format = 2

/** Where the records are. */
export const folder = `${ContentUri.privateFolder}/offline`

/** A record as it was found. Its revision is null if it is absent, and it has no value if it is absent or damaged. */
export interface Found<A> {
  readonly revision: string | null | undefined
  readonly value: A | undefined
}

/** What every record has. */
export interface Formatted {
  readonly format: number
}

/** The effect's value, or `undefined` if nothing is there. */
export const unlessAbsent = <A>(read: Effect.Effect<A, ContentError>): Effect.Effect<A | undefined, ContentError> =>
  Effect.catchIf(read, isNotFoundError, () => Effect.succeed(undefined))

/** Runs a conditional change again for as long as another writer gets in first. */
export const retryOnRace = <A>(change: Effect.Effect<A, ContentError>): Effect.Effect<A, ContentError> =>
  OptimisticRetry.run(() => OptimisticRetry.attempt(change))

/** Makes a local call for each item. Storage that answers in batches gains from many at once, and a few are not worth fibers. */
export const each = <A, B>(
  items: ReadonlyArray<A>,
  call: (item: A) => Effect.Effect<B, ContentError>
): Effect.Effect<Array<B>, ContentError> =>
  Effect.forEach(items, call, items.length > 4 ? { concurrency: 64 } : undefined)

/** Reads a record. One in a newer format is refused. */
export const read = <A>(local: Service, path: string): Effect.Effect<Found<A & Formatted>, ContentError> =>
  Effect.gen(function* () {
    const stored = yield* Effect.either(local.read(path, {}))
    if (Either.isLeft(stored)) {
      if (isNotFoundError(stored.left)) return { revision: null, value: undefined }
      if (stored.left._tag !== "ContentFormatError" || Envelope.isTooNew(stored.left)) return yield* stored.left
      return { revision: undefined, value: undefined }
    }
    const { data, revision } = stored.right
    const opened = Envelope.decode(typeof data === "string" ? data : new TextDecoder().decode(data))
    if (Either.isLeft(opened) && Envelope.isTooNew(opened.left)) return yield* annotate(opened.left, { uri: path })
    const value = Either.getOrUndefined(opened)
    if (!Metadata.isRecord(value) || typeof value.format !== "number") return { revision, value: undefined }
    if (value.format > format)
      return yield* annotate(Envelope.tooNew("The offline record", value.format, format), { uri: path })
    // Only this code writes a record that opens and has this version.
    return { revision, value: value as A & Formatted }
  })

/** The condition that an entry still has this revision: null for absent, `undefined` for any. */
export const conditionFor = (revision: string | null | undefined): WriteOptions =>
  revision === null ? { failIfExists: true } : { ifRevision: revision }

/** A step that changes something. */
export type Change = Exclude<Step, { readonly type: "read" }>

/** The step that replaces a record, or removes it for no value. */
export const put = (
  path: string,
  over: string | null | undefined,
  value: object | undefined,
  metadata: ContentMetadata = {}
): Change =>
  value === undefined
    ? { type: "delete", uri: path, required: false, options: { ifRevision: over ?? undefined } }
    : {
        type: "write",
        uri: path,
        content: { data: Envelope.encode({ ...value, format }), contentType: "application/json", metadata: metadata },
        options: { ...conditionFor(over), createDirectories: true }
      }

/** Applies one step, and gives the new revision. Conditions that the adapter cannot test are left to the caller's lock. */
export const apply = (local: Service, step: Change): Effect.Effect<string | null, ContentError> => {
  const { conditionalDeletes, conditionalWrites } = local.description.capabilities
  if (step.type === "delete") return Effect.as(local.delete(step.uri, conditionalDeletes ? step.options : {}), null)
  const options = conditionalWrites ? step.options : { createDirectories: step.options.createDirectories }
  return Effect.map(local.write(step.uri, step.content, options), ({ revision }) => revision)
}

/** A name for a path that is short and safe anywhere: 128 bits, as hexadecimal. */
export const hash = (uri: string): string =>
  [0x85ebca6b, 0xc2b2ae35, 0x9e3779b1, 0x27d4eb2f]
    .map((factor) => {
      let sum = factor
      for (let index = 0; index < uri.length; index++) {
        sum = Math.imul(sum ^ uri.charCodeAt(index), factor)
        sum ^= sum >>> 15
      }
      return (Math.imul(sum, factor) >>> 0).toString(16).padStart(8, "0")
    })
    .join("")
