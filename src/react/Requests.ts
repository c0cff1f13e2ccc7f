/**
 * What a hook can ask for. Equal requests have equal keys, which is how components share a read, and how a page finds
 * what the server preloaded.
 */
import * as Envelope from "../formats/Envelope.js"
import type { Data, Entry, Json } from "../model/Content.js"
import * as Pattern from "../model/Pattern.js"
import type { Query, QueryResult } from "../model/Query.js"
import type { Operations } from "../promise/Operations.js"
import { deepen } from "../store/Listing.js"
import type { Format, ListOptions } from "../store/StoreOptions.js"

/** One read, list or query. */
export interface Request<A> {
  readonly key: string
  /** The changes that may alter the result, if any do. */
  readonly pattern: string | undefined
  readonly recursive?: boolean | undefined
  readonly load: (store: Operations) => Promise<A>
}

const sortKeys = (_key: string, value: unknown): unknown =>
  typeof value === "object" && value !== null && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([self], [that]) => (self < that ? -1 : 1)))
    : value

const keyOf = (...parts: ReadonlyArray<unknown>): string => JSON.stringify(Envelope.toJson(parts), sortKeys)

/** An entry. */
export const entry = (uri: string, format: Format | undefined): Request<Entry<Data | Json>> => ({
  key: keyOf("read", uri, format),
  pattern: Pattern.quote(uri),
  load: (store) => store.read(uri, { format })
})

/** A list of URIs. */
export const list = (pattern: string | undefined, options: ListOptions = {}): Request<Array<string>> => ({
  key: keyOf("list", pattern, options),
  pattern: pattern ?? "**",
  recursive: options.recursive,
  load: (store) => store.list(pattern, options)
})

/**
 * What `useContentList` needs. A predicate cannot be a key, and may be a new one on each render, so then these are the
 * whole list and its metadata, and the hook filters and pages them.
 */
export const listing = (
  pattern: string | undefined,
  options: ListOptions = {}
): readonly [Request<Array<string>>, Request<QueryResult>?] => {
  const { limit: _limit, metadataFilter, offset: _offset, ...rest } = options
  if (typeof metadataFilter !== "function") return [list(pattern, options)]
  return [list(pattern, rest), query({ pattern: pattern !== undefined && rest.recursive ? deepen(pattern) : pattern })]
}

/** A query's result. */
export const query = (given: Query = {}): Request<QueryResult> => ({
  key: keyOf("query", given),
  pattern: given.pattern ?? "**",
  load: (store) => store.query(given)
})
