/**
 * History for a store, or for every store of a registry: `withVersioning` as a plugin.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Options from "../../internal/Options.js"
import * as WriteLock from "../../internal/WriteLock.js"
import { History, type Service } from "../../middleware/versioning/History.js"
import * as Versioning from "../../middleware/versioning/withVersioning.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Plugin from "../../registry/Plugin.js"
import type { ContentStore } from "../../store/ContentStore.js"
import * as BuiltinPlugin from "../common/BuiltinPlugin.js"

export type { Diff, FieldChange, Service, Snapshot, Version } from "../../middleware/versioning/History.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Options of the versioning plugin. */
export interface VersioningPluginOptions extends Versioning.VersioningOptions, BuiltinPlugin.PluginOptions {}

/** Sends each call to the store that has the entry, or that had it last. */
const across = (host: Plugin.Host): Service => {
  const histories = (uri: string) =>
    Effect.flatMap(host.places(uri), (places) => {
      const kept = places.flatMap(({ path, store }) =>
        Option.toArray(store.service(History)).map((history) => ({ history, path: ContentUri.format(path) }))
      )
      const { name } = places[0].store.adapter.description
      return kept.length > 0
        ? Effect.succeed(kept)
        : Failure.unsupported(name, "versioning", 'Give the plugin a "storage".')
    })
  const at = <A>(uri: string, call: (history: Service, path: string) => Op<A>): Op<A> =>
    Effect.gen(function* () {
      const [likeliest, ...others] = yield* histories(uri)
      let chosen = likeliest as NonNullable<typeof likeliest>
      for (const other of others) if ((yield* chosen.history.getVersions(chosen.path)).length === 0) chosen = other
      return yield* call(chosen.history, chosen.path)
    })
  const named = <A extends { uri: string }>(uri: string, result: Op<A>): Op<A> =>
    Effect.zipWith(result, host.nameOf(uri), (found, name) => ({ ...found, uri: name }))

  return {
    getVersions: (uri) => at(uri, (history, path) => history.getVersions(path)),
    getVersion: (uri, id) =>
      named(
        uri,
        at(uri, (history, path) => history.getVersion(path, id))
      ),
    restore: (uri, id, options) =>
      named(
        uri,
        WriteLock.on(
          host,
          [uri],
          at(uri, (history, path) => history.restore(path, id, options))
        )
      ),
    diff: (uri, from, to) => at(uri, (history, path) => history.diff(path, from, to)),
    purge: (uri) =>
      Effect.flatMap(histories(uri), (kept) =>
        Effect.forEach(kept, ({ history, path }) => history.purge(path), { discard: true })
      ),
    getDeleted: () =>
      Effect.gen(function* () {
        const names: Array<string> = []
        for (const { space, store } of yield* host.stores) {
          const uris = yield* Option.getOrUndefined(store.service(History))?.getDeleted() ?? Effect.succeed([])
          for (const uri of uris) names.push(yield* host.nameOf(space + uri))
        }
        return Array.from(new Set(names)).sort(ContentUri.compare)
      })
  }
}

/** The plugin `versioning`. */
export const make = (options: VersioningPluginOptions = {}): Plugin.Plugin => {
  const { namespace, storage } = Options.assert("the versioning plugin", options, {
    ...Versioning.rules,
    ...BuiltinPlugin.rules
  })
  const start = (host: Plugin.Host): Effect.Effect<Plugin.Instance> =>
    Effect.succeed({
      // On one store, the middleware offers the service by itself.
      services: host.kind === "registry" ? Context.make(History, across(host)) : undefined,
      middleware: (storeId) =>
        storeId === undefined || storage === undefined
          ? Versioning.make(options, storeId !== undefined)
          : Versioning.make({ ...options, namespace: `${namespace ?? "store"}.${storeId}` }, true)
    })
  return BuiltinPlugin.make({ name: "versioning", tag: History, start }, options)
}

/** The store in the context with this plugin, and its service. */
export const layer = (
  options?: VersioningPluginOptions
): Layer.Layer<History | ContentStore, ContentError, ContentStore> =>
  Plugin.layerService(History, () => [make(options)])
