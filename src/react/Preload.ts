/**
 * Results fetched on the server, in a form that survives the trip to the page.
 */
import * as Either from "effect/Either"
import * as Envelope from "../formats/Envelope.js"
import * as Options from "../internal/Options.js"
import { type ContentError, fromJson, isNotFoundError } from "../model/ContentError.js"
import type { Query } from "../model/Query.js"
import type { Format, ListOptions } from "../store/StoreOptions.js"
import type { State } from "./RequestCache.js"
import * as Requests from "./Requests.js"
import * as Source from "./Source.js"

/** What to preload. Each item has the arguments of the hook that will ask for it. */
export interface PreloadOptions {
  readonly uris?: ReadonlyArray<string | { readonly uri: string; readonly format: Format }> | undefined
  readonly lists?: ReadonlyArray<string | ({ readonly pattern?: string | undefined } & ListOptions)> | undefined
  readonly queries?: ReadonlyArray<Query> | undefined
}

/** Plain JSON for `ContentProvider`. Dates and bytes come out exact. */
export type Preloaded = Envelope.Envelope

const items = Options.listOf(Options.either(Options.string, Options.object))
const rules: Options.Rules<PreloadOptions> = { uris: items, lists: items, queries: Options.listOf(Options.object) }

/** One result. Errors travel as their JSON, in a query's result too. */
interface Result {
  readonly key: string
  readonly value?: unknown
  readonly error?: unknown
  readonly errors?: ReadonlyArray<unknown>
}

/** Fetches what a page will ask for. A missing entry is a result, and any other failure rejects. */
export const preloadContent = async (source: Source.ContentSource, options: PreloadOptions): Promise<Preloaded> => {
  const { lists = [], queries = [], uris = [] } = Options.assert("preloadContent", options, rules)
  const { operations } = Source.make(source)
  const loadOne = async ({ key, load }: Requests.Request<unknown>): Promise<Result> => {
    try {
      return { key, value: await load(operations) }
    } catch (error) {
      if (isNotFoundError(error)) return { key, error: error.toJSON() }
      throw error
    }
  }
  const loadQuery = async ({ key, load }: ReturnType<typeof Requests.query>): Promise<Result> => {
    const { errors, ...value } = await load(operations)
    return { key, value, errors: errors.map((error) => error.toJSON()) }
  }
  const loadList = ({ pattern, ...rest }: { readonly pattern?: string | undefined }): Array<Promise<Result>> => {
    const [ofUris, ofMetadata] = Requests.listing(pattern, rest)
    return ofMetadata === undefined ? [loadOne(ofUris)] : [loadOne(ofUris), loadQuery(ofMetadata)]
  }
  return Envelope.seal(
    await Promise.all([
      ...uris.map((item) =>
        loadOne(typeof item === "string" ? Requests.entry(item, undefined) : Requests.entry(item.uri, item.format))
      ),
      ...lists.flatMap((item) => loadList(typeof item === "string" ? { pattern: item } : item)),
      ...queries.map((query) => loadQuery(Requests.query(query)))
    ])
  )
}

/** The states that were preloaded, by key. */
export const open = (preloaded: Preloaded | undefined): ReadonlyMap<string, State<unknown>> => {
  const results = preloaded === undefined ? [] : Either.getOrThrowWith(Envelope.open(preloaded), (error) => error)
  const revive = (errors: ReadonlyArray<unknown>): Array<ContentError> =>
    errors.flatMap((error) => fromJson(error) ?? [])
  return new Map(
    (results as ReadonlyArray<Result>).map(({ error, errors, key, value = null }) => [
      key,
      {
        value: errors ? { ...(value as object), errors: revive(errors) } : value,
        loading: false,
        error: fromJson(error) ?? null
      }
    ])
  )
}
