/**
 * A typed collection, with Promises. The code behind it is loaded on first use.
 */
import * as Effect from "effect/Effect"
import { load } from "../internal/Load.js"
import type { Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import type { QueryResult } from "../model/Query.js"
import type { CallOptions } from "../store/CallerOptions.js"
import type { Bound } from "../store/Collection.js"
import * as Definition from "../store/collection/Definition.js"
import type * as T from "../store/collection/Types.js"
import type { Operations } from "../store/Store.js"
import * as Arguments from "./Arguments.js"
import { checkWatch, storeOptions, type WatchOptions } from "./Operations.js"
import type { Resource, RunOptions, Unsubscribe } from "./Resource.js"

export type { CollectionOptions } from "../store/collection/Types.js"

/** The entries under one pattern, typed by one schema. */
export interface Collection<S> {
  /** One entry. It rejects with a `ContentValidationError` if the entry breaks the schema. */
  get(uri: string, options?: CallOptions & RunOptions): Promise<T.CollectionEntry<S>>
  /** The entries that match, with their data. Those that break the schema are in `errors`. */
  all(query?: T.CollectionQuery<S>, options?: CallOptions & RunOptions): Promise<QueryResult<T.CollectionEntry<S>>>
  /** Like `all`, without the data. */
  query(query?: T.CollectionQuery<S>, options?: CallOptions & RunOptions): Promise<QueryResult<T.CollectionSummary<S>>>
  /** Creates or replaces an entry. Fields that the schema does not name are kept. */
  put(uri: string, content: T.CollectionInput<S>, options?: T.CollectionPutOptions & RunOptions): Promise<Receipt>
  /** Writes only what `edit` changed, and starts again if someone else wrote in between. */
  update(
    uri: string,
    edit: (entry: T.CollectionEntry<S>) => T.CollectionEdit<S> | PromiseLike<T.CollectionEdit<S>>,
    options?: T.CollectionUpdateOptions & RunOptions
  ): Promise<Receipt>
  /** Reports changes until the returned function is called. The content is null on a delete, and with an `error`. */
  watch(
    listener: (
      uri: string,
      content: T.CollectionContent<S> | null,
      type: "create" | "update" | "delete",
      error?: ContentError
    ) => unknown,
    options?: WatchOptions
  ): Unsubscribe
}

type Module = typeof import("../store/Collection.js")

let loaded: Module | undefined

const loadLazy = /* @__PURE__ */ load("collections", () => import("./lazy.js"))
const loadCollection = /* @__PURE__ */ Effect.map(loadLazy, ({ Collection }) => {
  loaded = Collection
})

/** The collection over a store that starts on first use. Throws if an option is wrong. */
export const make = <S>(resource: Resource<Operations>, definition: T.CollectionOptions<S>): Collection<S> => {
  Definition.assert(definition)
  const run = <Given extends RunOptions, A>(
    options: Given | undefined,
    use: (bound: Bound<S>, options: Omit<Given, keyof RunOptions> | undefined) => Effect.Effect<A, ContentError>
  ): Promise<A> => {
    const copy = storeOptions(options)
    return resource.run((store) => use((loaded as Module).bind(store, definition), copy), {
      ...options,
      needs: loaded ? undefined : loadCollection
    })
  }

  return {
    get: (uri, options) => run(options, ({ get }, rest) => get(uri, rest)),
    all: (given, options) => {
      const query = Arguments.argument(given)
      return run(options, ({ all }, rest) => all(query, rest))
    },
    query: (given, options) => {
      const query = Arguments.argument(given)
      return run(options, (bound, rest) => bound.query(query, rest))
    },
    put: (uri, given, options) => {
      const content = Arguments.argument(given)
      return run(options, ({ put }, rest) => put(uri, content, rest))
    },
    update: (uri, edit, options) => run(options, ({ update }, rest) => update(uri, edit, rest)),
    watch: (listener, given) => {
      const { onError, options, signal } = checkWatch(listener, given)
      return resource.listen(
        (store) =>
          Effect.flatMap(store.subscribe(definition.pattern, options), (changes) =>
            Effect.map(loadLazy, ({ decodeChanges }) => decodeChanges(store, definition, changes))
          ),
        ({ content = null, error, type, uri }) => {
          const kind = type as Parameters<typeof listener>[2]
          return error === undefined ? listener(uri, content, kind) : listener(uri, content, kind, error)
        },
        { onError, signal }
      )
    }
  }
}
