/**
 * Full-text search. `SearchPlugin` provides this service.
 */
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import type { MetadataFilter } from "../../model/Filter.js"

/** Options of `search`. */
export interface SearchOptions {
  readonly pattern?: string | undefined
  readonly metadata?: MetadataFilter | undefined
  /** The most hits to give. 20 by default. */
  readonly limit?: number | undefined
}

/** An entry that matches. */
export interface Hit {
  readonly uri: string
  /** Higher is better. Scores compare within one result only. */
  readonly score: number
  /** The words around the match, as plain text on one line. Escape it like any other text. */
  readonly snippet: string
}

/** What search answers. Entries that the caller may not read are left out. */
export interface Service {
  /** The entries that have every word of the text, best first. */
  readonly search: (text: string, options?: SearchOptions) => Effect.Effect<Array<Hit>, ContentError>
}

/** Search in a store's text. */
export class Search extends Context.Tag("rex-content/Search")<Search, Service>() {}
