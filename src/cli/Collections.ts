/**
 * The collections in a folder's config, and their schemas.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Config from "../adapters/common/Config.js"
import * as Validator from "../formats/Validator.js"
import type { ContentMetadata, Entry, Summary } from "../model/Content.js"
import { amend, type ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Pattern from "../model/Pattern.js"
import type { Store } from "../store/Store.js"
import * as OwnFields from "./OwnFields.js"
import * as Stores from "./Stores.js"

/** A collection that has a schema. */
export interface Collection {
  readonly name: string
  readonly matches: (path: string) => boolean
  readonly schema: Validator.AnySchema
}

const compiled = new WeakMap<Config.Settings, ReadonlyArray<Collection>>()

const all = (store: Store): ReadonlyArray<Collection> => {
  const config = Stores.configOf(store)
  if (config === undefined) return []
  const collections =
    compiled.get(config) ??
    Object.entries(config.collections ?? {}).flatMap(([name, { pattern, schema }]) => {
      const matches = Either.getOrUndefined(Pattern.parse(pattern))?.matches
      return matches && schema ? [{ name, matches, schema }] : []
    })
  compiled.set(config, collections)
  return collections
}

/** Whether any collection has a schema. */
export const hasSchemas = (store: Store): boolean => all(store).length > 0

/** The schemas for an entry. An image or a script that lies among a collection's pages is not one of them. */
export const schemasFor = (store: Store, entry: Summary): ReadonlyArray<Validator.ContentSchema> => {
  const path = Either.getOrElse(ContentUri.parse(entry.uri), () => entry.uri)
  const own = all(store).filter(({ matches }) => matches(path))
  return own.length > 0 && OwnFields.hasFields(store, entry) ? own.map(({ schema }) => ({ metadata: schema })) : []
}

/** Fails, with the collection's name, if one of the schemas is not a JSON Schema. */
export const verify = (store: Store): Effect.Effect<void, ContentError> =>
  Effect.forEach(
    all(store),
    ({ name, schema }) =>
      Effect.mapError(Validator.engine(schema), (error) =>
        amend(error, { uri: Config.path, message: `In ${Config.path}, the collection "${name}": ${error.message}` })
      ),
    { discard: true }
  )

/** Fails if the new fields have a fault that the old ones lack. So an entry with faults can be mended one at a time. */
export const refuseNewFaults = (
  store: Store,
  entry: Entry,
  metadata: ContentMetadata
): Effect.Effect<void, ContentError> =>
  Effect.gen(function* () {
    const edited = { ...entry, metadata }
    for (const schema of schemasFor(store, edited)) {
      const after = yield* Validator.issues(schema, edited)
      const before = after.length === 0 ? [] : yield* Validator.issues(schema, entry)
      const fresh = after.filter(
        ({ message, path }) => !before.some((old) => old.path === path && old.message === message)
      )
      if (fresh.length === 0) continue
      const error = Failure.invalid(fresh, entry.uri)
      return yield* amend(error, {
        message: `${error.message} The schema is in ${Config.path}. --no-validate skips it.`
      })
    }
  })
