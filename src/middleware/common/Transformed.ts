/**
 * Reads, queries and writes through a user's transformation, for `withTransformation`.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { isUndecodable, toStat } from "../../adapters/common/Derive.js"
import * as File from "../../formats/File.js"
import * as Input from "../../formats/Input.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/Text.js"
import * as Callback from "../../internal/Callback.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content, ContentInput, ContentMetadata, Summary } from "../../model/Content.js"
import { annotate, type ContentError, isContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import * as Query from "../../model/Query.js"
import * as Operation from "../Operation.js"

/** Gets a private copy of the content, with text as a string. A type or metadata that it leaves out is kept. */
export type Transform = (content: Content, uri: string) => Callback.Awaitable<ContentInput>

type Answer<Of extends Operation.Operation, More extends Array<unknown> = []> = <E, R>(
  operation: Of,
  next: Effect.Effect<Operation.Result, E, R>,
  ...more: More
) => Effect.Effect<Operation.Result<Of>, E | ContentError, R>

/** The operations that show content. */
export interface Reading {
  readonly read: Answer<Operation.Read>
  readonly stat: Answer<Operation.AtUri<"Stat">>
  readonly query: Answer<Operation.Query, [covers: (uri: string) => boolean]>
}

const apply = (
  transform: Transform,
  { contentType, data, metadata }: Content,
  uri: string,
  { encoding, limits }: Constraints
): Effect.Effect<Content, ContentError> =>
  Effect.gen(function* () {
    const isEncoded = typeof data !== "string" && ContentType.isText(contentType)
    const given = isEncoded ? (yield* Eithers.toEffect(Text.decode(data, encoding))).text : Bytes.copy(data)
    const answer = yield* Callback.run("The transformation", () =>
      transform({ data: given, contentType, metadata: Metadata.clone(metadata) }, uri)
    )
    const made = yield* Eithers.toEffect(
      Either.mapLeft(Input.parse(answer, limits), (error) => Callback.failure("The transformation", error.message))
    )
    return {
      // Text that is left alone keeps its encoding.
      data: isEncoded && made.data === given ? data : made.data,
      contentType: made.contentType ?? contentType,
      metadata: made.metadata ?? metadata
    }
  })

/** A read of its own, on behalf of another operation. */
const lookUp = ({ options, state }: Operation.Operation, uri: string): Operation.Read => ({
  _tag: "Read",
  uri,
  options: { authentication: options.authentication },
  state
})

/** Shows every entry through `transform`. */
export const reading = (transform: Transform, constraints: Constraints): Reading => {
  const read: Reading["read"] = (operation, next) =>
    Effect.gen(function* () {
      const { options, uri } = operation
      // A file that cannot be decoded would come back whole as its own data, frontmatter and all.
      const format = options.format === "bytes" ? undefined : options.format
      const { source, ...found } = yield* Operation.run(next, {
        ...operation,
        streaming: false,
        options: { ...options, format }
      })
      if (
        source !== undefined &&
        Object.keys(found.metadata).length === 0 &&
        File.holdsFields(uri, found.contentType, constraints)
      ) {
        yield* Eithers.toEffect((yield* LazyCodec.load).parse(uri, found, source, constraints))
      }
      const shown = yield* apply(transform, found, uri, constraints)
      return {
        ...found,
        ...shown,
        size: Bytes.equals(shown.data, found.data) ? found.size : Bytes.sizeOf(shown.data),
        // The store edits the file until it holds what is shown, so that its comments survive a round trip.
        source:
          shown.contentType === found.contentType || File.holdsFields(uri, found.contentType, constraints)
            ? source
            : undefined
      }
    })

  const query: Reading["query"] = (operation, next, covers) =>
    Effect.gen(function* () {
      const { plan } = operation
      // The filter and the order are about what callers see, so the adapter can apply neither.
      const wide = yield* Eithers.toEffect(Query.plan({ pattern: plan.pattern.source }, constraints.limits))
      const { entries, errors } = yield* Operation.run(next, { ...operation, plan: { ...wide, pattern: plan.pattern } })
      const shown: Array<Summary> = entries.filter(({ uri }) => !covers(uri))
      yield* Effect.forEach(
        entries.filter(({ uri }) => covers(uri)),
        ({ uri }) =>
          Effect.matchEffect(read(lookUp(operation, uri), next), {
            onSuccess: (found) => Effect.sync(() => shown.push(Query.copySummary(found))),
            onFailure: (error) => {
              if (isNotFoundError(error)) return Effect.void
              if (!isContentError(error) || !isOwnFault(error)) return Effect.fail(error)
              return Effect.sync(() => errors.push(annotate(error, { uri })))
            }
          }),
        { concurrency: 16, discard: true }
      )
      const matches = Query.sort(shown.filter(Query.accepts(plan)), plan)
      errors.sort((self, that) => ContentUri.compare(self.uri ?? "", that.uri ?? ""))
      return { entries: Query.page(matches, plan), total: matches.length, errors }
    })

  return { read, query, stat: (operation, next) => Effect.map(read(lookUp(operation, operation.uri), next), toStat) }
}

/** Whether the failure is one entry's alone. */
const isOwnFault = (error: ContentError): boolean =>
  isUndecodable(error) || (error._tag === "ContentOperationError" && error.reason === "callback")

/** Stores every entry through `transform`. */
export const writing = (
  transform: Transform,
  shown: Reading | undefined,
  constraints: Constraints
): Answer<Operation.Write> => {
  // The metadata of a transaction's writes that are yet to be committed, as callers see it.
  const uncommitted = new WeakMap<Operation.Write["state"], Map<string, ContentMetadata>>()

  /** What was filled in has been transformed once already, so it is swapped for what callers see of it. */
  const metadataOf = <E, R>(write: Operation.Write, next: Effect.Effect<Operation.Result, E, R>) =>
    Effect.gen(function* () {
      const { content, inherited = {}, state, uri } = write
      if (shown === undefined || Object.keys(inherited).length === 0) return content.metadata
      const old =
        uncommitted.get(state)?.get(uri) ??
        (yield* shown.read(lookUp(write, uri), next).pipe(
          Effect.map(({ metadata }) => metadata),
          Effect.catchIf(isNotFoundError, () => Effect.succeed({}))
        ))
      const own = Object.entries(content.metadata).filter(
        ([name, value]) => !Object.hasOwn(inherited, name) || !Metadata.equals(value, inherited[name])
      )
      return { ...old, ...Object.fromEntries(own) }
    })

  return (operation, next) =>
    Effect.gen(function* () {
      const write = yield* Operation.withData(operation, constraints.limits)
      const { content, state, uri } = write
      const metadata = yield* metadataOf(write, next)
      const stored = yield* apply(transform, { ...content, metadata }, uri, constraints)
      const source = File.holdsFields(uri, stored.contentType, constraints) ? content.source : undefined
      // Middleware further in must still know that the store filled something in, but has nothing left to undo.
      const inherited = shown ? write.inherited && {} : write.inherited
      const pending = uncommitted.get(state) ?? new Map<string, ContentMetadata>()
      uncommitted.set(state, pending.set(uri, metadata))
      return yield* Effect.ensuring(
        Operation.run(next, { ...write, content: { ...stored, source }, inherited }),
        Effect.sync(() => pending.delete(uri))
      )
    })
}
