/**
 * A live index of metadata. `IndexingPlugin` provides this service.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import type { Query, QueryResult } from "../../model/Query.js"

/** Which entries to look at. */
export interface Selection extends Pick<Query, "pattern" | "contentType" | "metadata"> {}

/** A value of a field, and the number of entries that have it. */
export interface Facet {
  readonly value: string | number | boolean | Date
  readonly count: number
}

/** What the index answers. Entries that the caller may not read are left out. */
export interface Service {
  /** What `store.query` would give, from memory. */
  readonly query: (query?: Query) => Effect.Effect<QueryResult, ContentError>
  /** The values of a field or dotted path, commonest first. Each item of a list counts by itself. */
  readonly facets: (field: string, selection?: Selection) => Effect.Effect<Array<Facet>, ContentError>
  /** Has every plugin read everything again. Only an adapter that cannot watch other writers needs this. */
  readonly rebuild: () => Effect.Effect<void, ContentError>
}

/** The index of a store's metadata. */
export class Indexing extends Context.Tag("rex-content/Indexing")<Indexing, Service>() {}
