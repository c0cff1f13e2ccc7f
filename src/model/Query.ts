/**
 * Questions about many entries: which ones, in what order, and which page of them.
 */
import * as Either from "effect/Either"
import * as Options from "../internal/Options.js"
import * as TimeSlice from "../internal/TimeSlice.js"
import type { Summary } from "./Content.js"
import type { ContentError } from "./ContentError.js"
import * as ContentType from "./ContentType.js"
import * as ContentUri from "./ContentUri.js"
import * as Failure from "./Failure.js"
import * as Filter from "./Filter.js"
import * as Limits from "./Limits.js"
import * as Metadata from "./Metadata.js"
import * as Pattern from "./Pattern.js"
import * as Timestamp from "./Timestamp.js"

/** What to sort by. `name` is the URI. */
export type SortKey = "name" | "createdAt" | "updatedAt" | "size" | `metadata.${string}`

/** The order and the page of a result. */
export interface Paging {
  readonly sortBy?: SortKey | undefined
  readonly sortDirection?: "asc" | "desc" | undefined
  readonly limit?: number | undefined
  readonly offset?: number | undefined
}

/** A query as the user writes it. */
export interface Query extends Paging {
  readonly pattern?: string | undefined
  /** One type or several. `image/*` matches every image. */
  readonly contentType?: string | ReadonlyArray<string> | undefined
  readonly metadata?: Filter.MetadataFilter | undefined
}

/** One page of matches. */
export interface QueryResult<A = Summary> {
  entries: Array<A>
  /** The number of matches on all pages. */
  total: number
  /** One error, with its `uri`, for each entry under the pattern that could not be decoded. */
  errors: Array<ContentError>
}

/** A checked query. */
export interface Plan {
  /** What the user wrote, for an adapter that sends it on. */
  readonly query: Query
  readonly pattern: Pattern.Pattern
  readonly contentTypes: ReadonlyArray<string> | undefined
  readonly filter: Filter.Filter | undefined
  readonly sortBy: SortKey
  readonly descending: boolean
  readonly offset: number
  readonly limit: number | undefined
}

/** The rules for `Paging`. */
export const pagingRules: Options.Rules<Paging> = {
  sortBy: {
    expected: "name, createdAt, updatedAt, size or metadata.<path>",
    test: (value) => typeof value === "string" && /^(?:name|createdAt|updatedAt|size|metadata\..+)$/s.test(value)
  },
  sortDirection: Options.oneOf("asc", "desc"),
  limit: Options.count,
  offset: Options.count
}

const rules: Options.Rules<Query> = {
  ...pagingRules,
  pattern: Options.string,
  contentType: Options.either(Options.string, Options.listOf(Options.string)),
  metadata: Options.object
}

/** Checks a query. */
export const plan = (query: Query, limits = Limits.defaults): Either.Either<Plan, ContentError> => {
  if (typeof query === "string") return Either.left(Failure.badArgument("A query is an object. Pass { pattern }."))
  return Either.gen(function* () {
    yield* Options.check("query", query, rules)
    return {
      query,
      pattern: yield* Pattern.parse(query.pattern, limits),
      contentTypes: typeof query.contentType === "string" ? [query.contentType] : query.contentType,
      filter: query.metadata === undefined ? undefined : yield* Filter.parse(query.metadata, limits),
      sortBy: query.sortBy ?? "name",
      descending: query.sortDirection === "desc",
      offset: query.offset ?? 0,
      limit: query.limit
    }
  })
}

/** Whether a summary has the type and metadata that the plan asks for. The pattern is not tested. */
export const accepts = ({
  contentTypes,
  filter
}: Plan): ((summary: Pick<Summary, "contentType" | "metadata">) => boolean) => {
  const test = filter === undefined ? undefined : Filter.compile(filter)
  return (summary) =>
    (contentTypes?.some((wanted) => ContentType.matches(summary.contentType, wanted)) ?? true) &&
    (test?.(summary.metadata) ?? true)
}

/** Where a value sorts: by kind, then within its kind. */
interface SortPosition {
  /** 0 booleans, 1 numbers, 2 times (Dates and text that spells one), 3 other text, 4 lists and objects. */
  readonly kind: number
  readonly value: number | string
}

/** Where a value sorts, or `undefined` for a missing or null one, which goes last in either direction. */
export const sortPosition = (value: unknown): SortPosition | undefined => {
  if (value === undefined || value === null) return undefined
  if (typeof value === "boolean") return { kind: 0, value: Number(value) }
  if (typeof value === "number") return { kind: 1, value }
  const time = Timestamp.of(value)
  if (time !== undefined) return { kind: 2, value: time }
  return typeof value === "string" ? { kind: 3, value } : { kind: 4, value: 0 }
}

const sortValue = (summary: Summary, key: SortKey): unknown =>
  key === "size" || key === "createdAt" || key === "updatedAt"
    ? summary[key]
    : Metadata.get(summary.metadata, key.slice("metadata.".length))

const comparePositions = (self: SortPosition, that: SortPosition): number =>
  self.kind - that.kind ||
  (typeof self.value === "string"
    ? ContentUri.compare(self.value, that.value as string)
    : self.value - (that.value as number))

/** A summary with its position, which is worked out once and not in every comparison. */
interface Placed<A> {
  readonly summary: A
  readonly at: SortPosition | undefined
}

const place =
  ({ sortBy }: Plan) =>
  <A extends Summary>(summary: A): Placed<A> => ({
    summary,
    at: sortBy === "name" ? { kind: 3, value: summary.uri } : sortPosition(sortValue(summary, sortBy))
  })

const order =
  ({ descending }: Plan) =>
  (self: Placed<Summary>, that: Placed<Summary>): number =>
    (self.at && that.at
      ? (descending ? -1 : 1) * comparePositions(self.at, that.at)
      : Number(!self.at) - Number(!that.at)) || ContentUri.compare(self.summary.uri, that.summary.uri)

/** The summaries in the plan's order. The URI, ascending, breaks ties. */
export const sort = <A extends Summary>(summaries: ReadonlyArray<A>, plan: Plan): Array<A> =>
  summaries
    .map(place(plan))
    .sort(order(plan))
    .map(({ summary }) => summary)

/** Copies of the summaries on the plan's page, in its order. */
export function* arrange(summaries: ReadonlyArray<Summary>, plan: Plan): TimeSlice.Sliced<Array<Summary>> {
  if (plan.limit === 0) return []
  const sorted = yield* TimeSlice.sort(yield* TimeSlice.map(summaries, place(plan)), order(plan))
  return yield* TimeSlice.map(page(sorted, plan), ({ summary }) => copySummary(summary))
}

/** The page that `offset` and `limit` select. */
export const page = <A>(items: ReadonlyArray<A>, { limit, offset = 0 }: Pick<Paging, "limit" | "offset">): Array<A> =>
  items.slice(offset, limit === undefined ? undefined : offset + limit)

/** A summary that shares nothing with the original, and has no other field. */
export const copySummary = ({ contentType, createdAt, metadata, size, updatedAt, uri }: Summary): Summary => {
  const copy: Summary = { uri, contentType, metadata: Metadata.clone(metadata), size, updatedAt: new Date(updatedAt) }
  if (createdAt !== undefined) copy.createdAt = new Date(createdAt)
  return copy
}
