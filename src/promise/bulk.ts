/**
 * `describeFields`, `inferSchema` and `updateMany` for the Promise API. They take a store or a registry.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Callback from "../internal/Callback.js"
import type { Entry } from "../model/Content.js"
import { type ContentError, toContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { Query } from "../model/Query.js"
import type { Target } from "../store/bulk/EntryEdit.js"
import * as Bulk from "../store/bulk/index.js"
import type { Edit } from "../store/Store.js"
import * as Arguments from "./Arguments.js"
import type { AllOperations } from "./Operations.js"
import * as Resource from "./Resource.js"
import * as Store from "./Store.js"
import * as WebStreams from "./WebStreams.js"

export type {
  DescribeFieldsOptions,
  FieldDescription,
  FieldKind,
  FieldsReport,
  InferredSchema,
  UpdateManyOptions,
  UpdateOperators,
  UpdateProgress,
  UpdateReport
} from "../store/bulk/index.js"

type Source = Pick<AllOperations, "query" | "read" | "open" | "write" | "transaction">

const call = <A>(start: (signal: AbortSignal) => Promise<A>): Effect.Effect<A, ContentError> =>
  Effect.tryPromise({ try: start, catch: (thrown) => toContentError(thrown) })

const fromPromises = (source: Source): Target => ({
  query: (query) => call((signal) => source.query(query, { signal })),
  read: ((uri, options) => call((signal) => source.read(uri, { ...options, signal }))) as Target["read"],
  write: (uri, content, options) => call((signal) => source.write(uri, content, { ...options, signal })),
  transaction: (operations) => call((signal) => source.transaction(operations, { signal })),
  open: (uri, options) =>
    Effect.map(
      call((signal) => source.open(uri, { ...options, signal })),
      (opened) => ({
        ...opened,
        stream: (range) =>
          Stream.mapError(WebStreams.fromSource(opened.stream(range)), (error) => Callback.failure("A read", error))
      })
    )
})

const lease = (source: Source): Effect.Effect<Target, ContentError, Scope.Scope> => {
  if (Store.isStore(source)) return Store.toEffect(source)
  return typeof source?.transaction === "function"
    ? Effect.succeed(fromPromises(source))
    : Effect.fail(Failure.badArgument("The first argument must be a store or a registry."))
}

const run = <A>(
  source: Source,
  { signal, timeout }: Resource.RunOptions,
  use: (store: Target) => Effect.Effect<A, ContentError>
): Promise<A> =>
  Resource.make("call", Effect.void).run(() => Effect.scoped(Effect.flatMap(lease(source), use)), { signal, timeout })

/** Each dotted path in the entries that match, with its count, its kinds of value and its commonest values. */
export const describeFields = (
  store: Source,
  query?: Query,
  { signal, timeout, ...options }: Bulk.DescribeFieldsOptions & Resource.RunOptions = {}
): Promise<Bulk.FieldsReport> => {
  const own = Arguments.argument(query)
  return run(store, { signal, timeout }, (target) => Bulk.describeFields(target, own, options))
}

/** A JSON Schema that the matching entries pass. It requires the fields that all have, and allows new ones. */
export const inferSchema = (
  store: Source,
  query?: Query,
  options: Resource.RunOptions = {}
): Promise<Bulk.InferredSchema> => {
  const own = Arguments.argument(query)
  return run(store, options, (target) => Bulk.inferSchema(target, own))
}

/**
 * Edits every entry that matches the query, by a function or by operators. Each write passes the middleware, and an
 * entry that changes meanwhile is matched and edited anew. All are written or none, unless `atomic` is false.
 */
export const updateMany = (
  store: Source,
  query: Query,
  edit: Bulk.UpdateOperators | ((entry: Entry) => Edit | PromiseLike<Edit>),
  { signal, timeout, ...options }: Bulk.UpdateManyOptions & Resource.RunOptions = {}
): Promise<Bulk.UpdateReport> => {
  const [ownQuery, ownEdit] = [Arguments.argument(query), Arguments.argument(edit)]
  return run(store, { signal, timeout }, (target) => Bulk.updateMany(target, ownQuery, ownEdit, options))
}
