/**
 * Entries, queries and changes as a schema decodes them. Types are put on at the collection's boundary.
 */

import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import type * as Stream from "effect/Stream"
import { isUndecodable } from "../../adapters/common/Derive.js"
import * as Validator from "../../formats/Validator.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Streams from "../../internal/Streams.js"
import type { Change, Content, ContentMetadata, Entry, Summary } from "../../model/Content.js"
import { annotate, type ContentError, isContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Query from "../../model/Query.js"
import type { CallOptions } from "../CallerOptions.js"
import type { Operations } from "../Store.js"
import type { CollectionChange, CollectionOptions } from "./Types.js"

type Source = CollectionOptions<unknown>

/** The content with each part decoded, or a `ContentValidationError`. */
export const decode = <A extends Content>(
  schema: Validator.ContentSchema,
  content: A,
  uri: string
): Effect.Effect<A, ContentError> =>
  Effect.flatMap(Validator.decode(schema, content), (outcome) =>
    Either.isLeft(outcome)
      ? Effect.fail(Failure.invalid(outcome.left, uri))
      : Effect.succeed({ ...content, ...outcome.right } as A)
  )

/** A decoded value as filters and sorting understand it: an instance counts as its JSON, or else as its fields. */
const comparable = (value: unknown, depth = 0): unknown => {
  if (typeof value === "bigint") return Number(value)
  // Deeper than metadata can be, it is a cycle.
  if (typeof value !== "object" || value === null || value instanceof Date || depth > 128) return value
  if (Array.isArray(value)) return value.map((item) => comparable(item, depth + 1))
  if (Predicate.hasProperty(value, "toJSON") && typeof value.toJSON === "function")
    return comparable(value.toJSON(), depth + 1)
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, comparable(field, depth + 1)]))
}

/** Runs `load` on each. An entry's own failure joins `errors`, and an entry that has gone is left out. */
const gather = <A>(
  items: ReadonlyArray<Summary>,
  load: (item: Summary) => Effect.Effect<A, ContentError>,
  errors: Array<ContentError>,
  concurrency: number
): Effect.Effect<Array<A>, ContentError> =>
  Effect.map(
    Effect.forEach(
      items,
      (item) =>
        Effect.catchAll(Effect.asSome(load(item)), (error) => {
          const threw = error._tag === "ContentOperationError" && error.reason === "callback"
          if (isUndecodable(error) || threw) errors.push(annotate(error, { operation: "query", uri: item.uri }))
          else if (error._tag !== "ContentNotFoundError") return Effect.fail(error)
          return Effect.succeedNone
        }),
      { concurrency }
    ),
    Arr.getSomes
  )

/**
 * Runs a query over the decoded entries. The store cannot filter or take the page, as it knows neither the defaults nor
 * which entries are valid.
 */
export const select = (
  store: Operations,
  { pattern, schema }: Source,
  query: Query.Query,
  options: CallOptions | undefined,
  withData: boolean
): Effect.Effect<Query.QueryResult, ContentError> =>
  Effect.gen(function* () {
    const plan = yield* Eithers.toEffect(
      Query.plan(Predicate.isRecord(query) ? (comparable(query) as Query.Query) : query)
    )
    const found = yield* store.query({ pattern, contentType: query.contentType }, options)
    const isWanted = ({ uri = "" }: { readonly uri?: string | undefined }): boolean => plan.pattern.matches(uri)
    const errors = found.errors.filter(isWanted)
    const read = ({ uri }: Summary): Effect.Effect<Entry, ContentError> =>
      Effect.flatMap(store.read(uri, { ...options }), (entry) => decode(schema, entry, uri))
    const summarise = (summary: Summary): Effect.Effect<Summary, ContentError> =>
      Effect.map(decode(schema, { ...summary, data: "" }, summary.uri), ({ metadata }) => ({ ...summary, metadata }))

    const needsData = Validator.parts(schema).data !== undefined
    const valid = yield* gather(
      found.entries.filter(isWanted),
      needsData ? read : summarise,
      errors,
      needsData ? 16 : 1
    )
    const looksInside = plan.filter !== undefined || plan.sortBy.startsWith("metadata.")
    const views = valid.map((entry) => ({
      ...entry,
      metadata: looksInside ? (comparable(entry.metadata) as ContentMetadata) : {},
      entry
    }))
    const matches = Query.sort(views.filter(Query.accepts(plan)), plan)
    const page = Query.page(matches, plan).map(({ entry }) => entry)

    let entries = page
    if (withData && !needsData) entries = yield* gather(page, read, errors, 16)
    if (needsData && !withData)
      entries = page.map((entry) => ({ ...Query.copySummary({ ...entry, metadata: {} }), metadata: entry.metadata }))
    errors.sort((self, that) => ContentUri.compare(self.uri ?? "", that.uri ?? ""))
    return { entries, total: matches.length - (page.length - entries.length), errors }
  })

const decodeChange = <S>(
  store: Operations,
  schema: Validator.ContentSchema,
  { content, ...change }: Change
): Effect.Effect<CollectionChange<S>> => {
  if (change.type === "delete") return Effect.succeed(change)
  // A change comes without content if the entry is broken or large. A read tells which.
  const found: Effect.Effect<Content, ContentError> = content ? Effect.succeed(content) : store.read(change.uri)
  return found.pipe(
    Effect.flatMap(({ contentType, data, metadata }) => decode(schema, { data, contentType, metadata }, change.uri)),
    Effect.merge,
    Effect.map((result) =>
      isContentError(result) ? { ...change, error: result } : ({ ...change, content: result } as CollectionChange<S>)
    )
  )
}

/** Each change with its content decoded, or with the reason why it cannot be. */
export const decodeChanges = <S>(
  store: Operations,
  { schema }: CollectionOptions<S>,
  changes: Stream.Stream<Change, ContentError>
): Stream.Stream<CollectionChange<S>, ContentError> =>
  Streams.mapEffect(changes, (change) => decodeChange<S>(store, schema, change))
