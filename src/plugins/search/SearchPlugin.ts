/**
 * Full-text search that follows the content.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import { isUndecodable } from "../../adapters/common/Derive.js"
import * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Load from "../../internal/Load.js"
import * as Options from "../../internal/Options.js"
import * as TimeSlice from "../../internal/TimeSlice.js"
import type { Content } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import * as Lifecycle from "../../registry/Lifecycle.js"
import * as Plugin from "../../registry/Plugin.js"
import type { ContentStore } from "../../store/ContentStore.js"
import type { Operations } from "../../store/Store.js"
import * as BuiltinPlugin from "../common/BuiltinPlugin.js"
import { BulkReads } from "../common/BulkReads.js"
import * as LiveIndex from "../common/LiveIndex.js"
import { Indexing } from "../indexing/Indexing.js"
import * as IndexingPlugin from "../indexing/IndexingPlugin.js"
import { type Hit, Search, type SearchOptions, type Service } from "./Search.js"

export type { Hit, SearchOptions, Service } from "./Search.js"

type Op<A> = Effect.Effect<A, ContentError>

const searchRules: Options.Rules<SearchOptions> = {
  pattern: Options.string,
  metadata: Options.object,
  limit: Options.either(Options.count, Options.positive)
}

const isProse = (contentType: string): boolean => ContentType.isText(contentType) && !contentType.startsWith("image/")

const valuesOf = (value: unknown): ReadonlyArray<unknown> =>
  Array.isArray(value) || Metadata.isRecord(value) ? Object.values(value).flatMap(valuesOf) : [value]

/** A data file has no body, so the values of its fields stand for one. */
const textOf = (host: Plugin.Host, name: string, { contentType, data, metadata }: Content): Op<string> => {
  if (typeof data !== "string" || !isProse(contentType)) return Effect.succeed("")
  if (data !== "") return Effect.succeed(data)
  return Effect.map(host.places(name), ([{ path, store }]) =>
    File.formatOf(path, contentType, store.adapter.description.constraints) === "data"
      ? valuesOf(metadata)
          .filter((value) => typeof value === "string" || typeof value === "number")
          .join("\n")
      : ""
  )
}

interface Source extends Omit<Content, "data"> {
  readonly text: string
}

/** An entry that is not text is found by its metadata and its name, and its data is never read. */
const load = (host: Plugin.Host, name: string): Op<Source> => {
  const read = Effect.flatMap(
    Effect.catchIf(host.read(name), isUndecodable, () => host.read(name, { format: "source" })),
    (entry) => Effect.map(textOf(host, name, entry), (text): Source => ({ ...entry, text }))
  )
  return isProse(ContentType.fromUri(name) ?? ContentType.binary)
    ? read
    : Effect.flatMap(host.stat(name), (stat) =>
        isProse(stat.contentType) ? read : Effect.succeed({ ...stat, text: "" })
      )
}

const start = (host: Plugin.Host) =>
  Effect.gen(function* () {
    const started = yield* BuiltinPlugin.lazy(
      Effect.gen(function* () {
        const { make, toDocument } = yield* Load.load("search", () => import("./SearchIndex.js"))
        const searchIndex = make()
        const index = yield* LiveIndex.make(host, {
          bulk: Option.getOrUndefined(host.service(BulkReads))?.documents,
          load: (name) => Effect.map(load(host, name), (source) => toDocument(name, source, source.text)),
          add: (name, loaded) => Either.isRight(loaded) && searchIndex.add(name, loaded.right),
          remove: searchIndex.remove
        })
        return { searchIndex, refresh: index.refresh }
      })
    )

    const selector = ({ metadata, pattern }: SearchOptions): Op<(name: string) => boolean> =>
      metadata === undefined
        ? host.matcher(pattern)
        : Effect.gen(function* () {
            const { entries } = yield* (yield* Lifecycle.service(host, Indexing)).query({ pattern, metadata })
            const names = new Set(entries.map(({ uri }) => uri))
            return (name: string) => names.has(name)
          })

    const service = (caller: Operations): Service => ({
      search: (text, options = {}) =>
        Effect.gen(function* () {
          yield* Eithers.toEffect(Options.check("search", { text }, { text: Options.required(Options.string) }))
          const { limit = 20 } = yield* Eithers.toEffect(Options.check("search", options, searchRules))
          const isSelected = yield* selector(options)
          const { refresh, searchIndex } = yield* started
          searchIndex.expect(text)
          yield* refresh
          const hits: Array<Hit> = []
          // Typos are allowed for only when nothing matches without.
          for (const matches of searchIndex.search(text)) {
            for (const { score, snippet, uri } of yield* TimeSlice.run(matches)) {
              if (hits.length >= limit) break
              if (isSelected(uri) && (yield* LiveIndex.isVisible(caller, uri)))
                hits.push({ uri, score, snippet: snippet() })
            }
            if (hits.length > 0) break
          }
          return hits
        })
    })
    return { services: Plugin.offer(Search, service) }
  })

/** The plugin `search`. It needs the plugin `indexing`. */
export const make = (options: BuiltinPlugin.PluginOptions = {}): Plugin.Plugin =>
  BuiltinPlugin.make(
    { name: "search", needs: ["indexing"], tag: Search, start },
    Options.assert("the search plugin", options, BuiltinPlugin.rules)
  )

/** The store in the context with this plugin, and with `indexing` unless it has that, and the service. */
export const layer = (
  options?: BuiltinPlugin.PluginOptions
): Layer.Layer<Search | ContentStore, ContentError, ContentStore> =>
  Plugin.layerService(Search, (store) =>
    Option.isSome(store.service(Indexing)) ? [make(options)] : [IndexingPlugin.make(), make(options)]
  )
