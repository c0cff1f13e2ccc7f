/**
 * The entries under one pattern, typed by one schema. A write changes only what the caller changed: fields that the
 * schema does not name stay, and neither its defaults nor its conversions reach the file.
 */

import * as Effect from "effect/Effect"
import * as Effectable from "effect/Effectable"
import * as Either from "effect/Either"
import type * as Stream from "effect/Stream"
import * as Validator from "../formats/Validator.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as OptimisticRetry from "../internal/OptimisticRetry.js"
import * as Options from "../internal/Options.js"
import * as Streams from "../internal/Streams.js"
import * as WriteLock from "../internal/WriteLock.js"
import type { Entry, Receipt } from "../model/Content.js"
import { type ContentError, InvalidUriError, isNotFoundError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Metadata from "../model/Metadata.js"
import type { Query, QueryResult } from "../model/Query.js"
import * as StoreOptions from "./CallerOptions.js"
import { ContentStore } from "./ContentStore.js"
import * as Definition from "./collection/Definition.js"
import * as Reading from "./collection/Reading.js"
import type * as T from "./collection/Types.js"
import * as Writing from "./collection/Writing.js"
import type { Operations } from "./Store.js"

export type {
  CollectionChange as Change,
  CollectionContent as Content,
  CollectionEdit as Edit,
  CollectionEntry as Entry,
  CollectionInput as Input,
  CollectionOptions as Options,
  CollectionQuery as Query,
  CollectionSummary as Summary
} from "./collection/Types.js"

/** A collection's methods. `R` is what they need. */
export interface Methods<S, R = never> {
  /** One entry. It fails with a `ContentValidationError` if the entry breaks the schema. */
  readonly get: (
    uri: string,
    options?: StoreOptions.CallOptions
  ) => Effect.Effect<T.CollectionEntry<S>, ContentError, R>
  /** The entries that match, with their data. Those that break the schema are in `errors`. */
  readonly all: (
    query?: T.CollectionQuery<S>,
    options?: StoreOptions.CallOptions
  ) => Effect.Effect<QueryResult<T.CollectionEntry<S>>, ContentError, R>
  /** Like `all`, without the data. */
  readonly query: (
    query?: T.CollectionQuery<S>,
    options?: StoreOptions.CallOptions
  ) => Effect.Effect<QueryResult<T.CollectionSummary<S>>, ContentError, R>
  /** Creates or replaces an entry. Fields that the schema does not name are kept. */
  readonly put: (
    uri: string,
    content: T.CollectionInput<S>,
    options?: T.CollectionPutOptions
  ) => Effect.Effect<Receipt, ContentError, R>
  /** Writes only what `edit` changed, and starts again if someone else wrote in between. */
  readonly update: <E = never, R2 = never>(
    uri: string,
    edit: (
      entry: T.CollectionEntry<S>
    ) => T.CollectionEdit<S> | PromiseLike<T.CollectionEdit<S>> | Effect.Effect<T.CollectionEdit<S>, E, R2>,
    options?: T.CollectionUpdateOptions
  ) => Effect.Effect<Receipt, E | ContentError, R | R2>
  /** Changes, from the moment that the stream starts to run. */
  readonly watch: (options?: StoreOptions.WatchOptions) => Stream.Stream<T.CollectionChange<S>, ContentError, R>
}

/** A collection in one store. */
export interface Bound<S> extends Methods<S> {}

/** A collection in whichever store is provided. As an Effect, it gives the same methods bound to that store. */
export interface Collection<S> extends Methods<S, ContentStore>, Effect.Effect<Bound<S>, never, ContentStore> {
  readonly pattern: string
  readonly schema: S
}

const without = (rules: Readonly<Record<string, Options.Rule>>): Record<string, Options.Rule> => {
  const { format: _format, mergeMetadata: _merge, schema: _schema, validate: _validate, ...rest } = rules
  return rest
}

/** A collection in a store or a registry. Throws if an option is wrong. */
export const bind = <S>(store: Operations, definition: T.CollectionOptions<S>): Bound<S> => {
  const pattern = Definition.assert(definition)
  const schema: Validator.ContentSchema = definition.schema
  const parts = Validator.parts(schema)

  const admit = (uri: string, options: unknown, name: string, rules: Record<string, Options.Rule>) =>
    Either.flatMap(Options.check(`a collection's ${name}`, options, without(rules)), () =>
      Either.filterOrLeft(ContentUri.parse(uri), pattern.matches, () => {
        const message = `"${uri}" is not in the collection "${definition.pattern}". Pass the whole path from the store's root.`
        return new InvalidUriError({ uri, operation: name, message })
      })
    )

  const typed = (entry: Entry): Effect.Effect<T.CollectionEntry<S>, ContentError> =>
    // The caller may edit in place, and the stored metadata is still needed to tell what changed.
    Reading.decode(schema, { ...entry, metadata: Metadata.clone(entry.metadata) }, entry.uri) as Effect.Effect<
      T.CollectionEntry<S>,
      ContentError
    >

  const select = <A>(query: object, options: StoreOptions.CallOptions | undefined, withData: boolean) =>
    Reading.select(store, definition, query as Query, options, withData) as Effect.Effect<QueryResult<A>, ContentError>

  const put: Bound<S>["put"] = (uri, content, options = {}) => {
    const revise = (old: Entry | undefined) => Writing.revise(parts, uri, old, content, false)
    const readAndWrite = Effect.gen(function* () {
      const { authentication } = options
      const old = yield* store.read(uri, { failIfNotFound: false, noCache: true, authentication })
      return yield* store.write(uri, yield* revise(old ?? undefined), { ...options, schema })
    })
    const upsert = Effect.suspend(() => {
      const { failIfExists, ifRevision, overwrite, ...rest } = options
      if (ifRevision !== undefined || failIfExists || overwrite === false) return readAndWrite
      const create = Effect.flatMap(revise(undefined), (fresh) =>
        store.write(uri, fresh, { ...rest, schema, failIfExists: true })
      )
      return OptimisticRetry.run(() =>
        Effect.catchIf(
          Effect.map(store.update(uri, revise, { ...rest, schema }), OptimisticRetry.done),
          isNotFoundError,
          () => OptimisticRetry.attempt(create)
        )
      ).pipe(
        Effect.catchIf(
          (error) => error._tag === "UnsupportedOperationError" && error.capability === "conditionalWrites",
          () => readAndWrite
        )
      )
    })
    return Effect.zipRight(
      Eithers.toEffect(admit(uri, options, "put", StoreOptions.rules.write)),
      WriteLock.on(store, [uri], upsert)
    )
  }

  return {
    get: (uri, options = {}) =>
      Effect.flatMap(Eithers.toEffect(admit(uri, options, "get", StoreOptions.rules.call)), () =>
        Effect.flatMap(store.read(uri, options), typed)
      ),
    all: (query = {}, options) => select(query, options, true),
    query: (query = {}, options) => select(query, options, false),
    put,
    update: (uri, edit, options = {}) =>
      Effect.flatMap(Eithers.toEffect(admit(uri, options, "update", StoreOptions.rules.update)), () =>
        store.update(
          uri,
          (entry) =>
            typed(entry).pipe(
              Effect.flatMap((shown) => Callback.attempt("update's function", () => edit(shown))),
              Effect.flatMap((edited) => Writing.revise(parts, uri, entry, edited, true))
            ),
          { ...options, schema }
        )
      ),
    watch: (options) => Reading.decodeChanges(store, definition, store.watch(definition.pattern, options))
  }
}

/** A collection that takes its store from the context. Throws if an option is wrong. */
export const make = <S>(definition: T.CollectionOptions<S>): Collection<S> => {
  Definition.assert(definition)
  const bound = Effect.map(ContentStore, (store) => bind(store, definition))
  const methods: Methods<S, ContentStore> = {
    get: (uri, options) => Effect.flatMap(bound, ({ get }) => get(uri, options)),
    all: (query, options) => Effect.flatMap(bound, ({ all }) => all(query, options)),
    query: (query, options) => Effect.flatMap(bound, (collection) => collection.query(query, options)),
    put: (uri, content, options) => Effect.flatMap(bound, ({ put }) => put(uri, content, options)),
    update: (uri, edit, options) => Effect.flatMap(bound, ({ update }) => update(uri, edit, options)),
    watch: (options) => Streams.unwrap(Effect.map(bound, ({ watch }) => watch(options)))
  }
  return Object.assign(Object.create(Effectable.CommitPrototype), definition, methods, { commit: () => bound })
}
