/**
 * `describeFields`, `inferSchema` and `updateMany` for the Promise API. They take a store or a registry.
 */
import * as Effect from "effect/Effect"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import type { Entry } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { Query } from "../model/Query.js"
import type { Target } from "../store/bulk/EntryEdit.js"
import * as Bulk from "../store/bulk/index.js"
import type { Edit } from "../store/Store.js"
import * as Arguments from "./Arguments.js"
import { runRules } from "./Cancellation.js"
import type { AllOperations } from "./Operations.js"
import * as RegistryResource from "./RegistryResource.js"
import type * as Resource from "./Resource.js"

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

const run = <A>(
  source: Source,
  { signal, timeout }: Resource.RunOptions,
  use: (store: Target) => Effect.Effect<A, ContentError>
): Promise<A> => {
  const resource: Pick<Resource.Resource<Target>, "run"> | undefined = RegistryResource.ofEither(source)
  return (
    resource?.run(use, { signal, timeout }) ??
    Promise.reject(Failure.badArgument("The first argument must be a store or a registry of this library."))
  )
}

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
  return run(store, options, (target) =>
    Effect.zipRight(Eithers.toEffect(Options.check("inferSchema", options, runRules)), Bulk.inferSchema(target, own))
  )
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
