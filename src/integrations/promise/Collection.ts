/**
 * A typed collection, with Promises. The code behind it is loaded on first use.
 */
import * as Effect from "effect/Effect"
import * as Callback from "../../model/Callback.js"
import type { Receipt } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import type { QueryResult } from "../../model/Query.js"
import type { Bound } from "../../store/Collection.js"
import * as Definition from "../../store/collection/Definition.js"
import type * as T from "../../store/collection/Types.js"
import type { Operations } from "../../store/Store.js"
import type { CallOptions } from "../../store/StoreOptions.js"
import { own, type WatchOptions, watching } from "./Operations.js"
import type { Resource, RunOptions, Unsubscribe } from "./Resource.js"
import * as Snapshot from "./Snapshot.js"

export type { CollectionOptions } from "../../store/collection/Types.js"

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

type Module = typeof import("../../store/Collection.js")

let loading: Promise<Module> | Module | undefined

// Calls wait for one Promise, and later ones for nothing, so all keep their order. A load that fails is tried again.
const loadCollection = /* @__PURE__ */ Callback.run("Loading collections", () => {
  loading ??= import("../../store/Collection.js").then(
    (module) => {
      loading = module
      return module
    },
    (thrown: unknown) => {
      loading = undefined
      throw thrown
    }
  )
  return loading
})
const loadReading = /* @__PURE__ */ Callback.run(
  "Loading collections",
  () => import("../../store/collection/Reading.js")
)

/** The collection over a store that starts on first use. Throws if an option is wrong. */
export const make = <S>(resource: Resource<Operations>, definition: T.CollectionOptions<S>): Collection<S> => {
  Definition.assert(definition)
  const run = <A>(
    use: (bound: Bound<S>) => Effect.Effect<A, ContentError>,
    options: RunOptions | undefined
  ): Promise<A> =>
    resource.run((store) => Effect.flatMap(loadCollection, ({ bind }) => use(bind(store, definition))), options)

  return {
    get: (uri, options) => run(({ get }) => get(uri, own(options)), options),
    all: (query, options) => run(({ all }) => all(query, own(options)), options),
    query: (query, options) => run((bound) => bound.query(query, own(options)), options),
    put: (uri, given, options) => {
      const content = Snapshot.decoded(given)
      return run(({ put }) => put(uri, content, own(options)), options)
    },
    update: (uri, edit, options) => run(({ update }) => update(uri, edit, own(options)), options),
    watch: (listener, given) => {
      const { onError, options, signal } = watching(listener, given)
      return resource.listen(
        (store) =>
          Effect.zipWith(store.subscribe(definition.pattern, options), loadReading, (changes, { decodeChanges }) =>
            decodeChanges(store, definition, changes)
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
