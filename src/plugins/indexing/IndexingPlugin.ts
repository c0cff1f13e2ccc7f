/**
 * A live index of every entry's summary, for queries and facet counts that touch no storage.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Layer from "effect/Layer"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import type { Summary } from "../../model/Content.js"
import { amend, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import * as Query from "../../model/Query.js"
import * as Plugin from "../../registry/Plugin.js"
import type { ContentStore } from "../../store/ContentStore.js"
import type { Operations } from "../../store/Store.js"
import * as BuiltinPlugin from "../common/BuiltinPlugin.js"
import * as LiveIndex from "../common/LiveIndex.js"
import { type Facet, Indexing, type Selection, type Service } from "./Indexing.js"

export type { Facet, Selection, Service } from "./Indexing.js"

const facetRules = {
  field: Options.required(Options.string),
  pattern: Options.string,
  contentType: Options.either(Options.string, Options.listOf(Options.string)),
  metadata: Options.object
}

const isFacetValue = (value: unknown): value is Facet["value"] =>
  value instanceof Date || ["string", "number", "boolean"].includes(typeof value)

const keyOf = (value: Facet["value"]): string =>
  `${typeof value} ${value instanceof Date ? value.toISOString() : value}`

const count = (entries: ReadonlyArray<Summary>, field: string): Array<Facet> => {
  const facets = new Map<string, Facet>()
  for (const { metadata } of entries) {
    const values = [Metadata.get(metadata, field)].flat().filter(isFacetValue)
    for (const [key, value] of new Map(values.map((each) => [keyOf(each), each]))) {
      facets.set(key, { value: Metadata.clone(value), count: (facets.get(key)?.count ?? 0) + 1 })
    }
  }
  return Array.from(facets.values()).sort(
    (self, that) =>
      that.count - self.count ||
      Number(self.value) - Number(that.value) ||
      ContentUri.compare(keyOf(self.value), keyOf(that.value))
  )
}

const start = (host: Plugin.Host) =>
  Effect.gen(function* () {
    const known = new Map<string, Either.Either<Summary, ContentError>>()
    const index = yield* LiveIndex.make(host, {
      load: (name) => Effect.map(host.stat(name), Query.copySummary),
      add: (name, loaded) => known.set(name, loaded),
      remove: (name) => known.delete(name)
    })

    const select = (caller: Operations, query: Query.Query) =>
      Effect.gen(function* () {
        const plan = yield* Eithers.toEffect(Query.plan(query))
        const matches = yield* host.matcher(query.pattern)
        const accepts = Query.accepts(plan)
        yield* index.refresh
        const entries: Array<Summary> = []
        const errors: Array<ContentError> = []
        for (const [uri, loaded] of Array.from(known)) {
          const isWanted = Either.match(loaded, {
            onRight: accepts,
            onLeft: ({ _tag }) => _tag !== "ContentAccessError"
          })
          if (!isWanted || !matches(uri) || !(yield* LiveIndex.isVisible(caller, uri))) continue
          if (Either.isRight(loaded)) entries.push(loaded.right)
          else errors.push(amend(loaded.left, { uri }))
        }
        return {
          plan,
          entries,
          errors: errors.sort((self, that) => ContentUri.compare(self.uri ?? "", that.uri ?? ""))
        }
      })

    const service = (caller: Operations): Service => ({
      query: (query = {}) =>
        Effect.map(select(caller, query), ({ entries, errors, plan }) => ({
          entries: Query.page(Query.sort(entries, plan), plan).map(Query.copySummary),
          total: entries.length,
          errors
        })),
      facets: (field, selection: Selection = {}) =>
        Eithers.toEffect(Options.check("facets", { ...selection, field }, facetRules)).pipe(
          Effect.zipRight(select(caller, selection)),
          Effect.map(({ entries }) => count(entries, field))
        ),
      rebuild: () => Effect.andThen(Effect.sync(host.forget), index.refresh)
    })
    return { services: Plugin.offer(Indexing, service) }
  })

/** The plugin `indexing`. */
export const make = (options: BuiltinPlugin.PluginOptions = {}): Plugin.Plugin =>
  BuiltinPlugin.make(
    { name: "indexing", tag: Indexing, start },
    Options.assert("the indexing plugin", options, BuiltinPlugin.rules)
  )

/** The store in the context with this plugin, and its service. */
export const layer = (
  options?: BuiltinPlugin.PluginOptions
): Layer.Layer<Indexing | ContentStore, ContentError, ContentStore> =>
  Plugin.layerService(Indexing, () => [make(options)])
