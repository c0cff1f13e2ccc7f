/**
 * Backlinks, broken links, and a rename that keeps links working.
 */
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import * as Load from "../../internal/Load.js"
import * as Options from "../../internal/Options.js"
import * as WriteLock from "../../internal/WriteLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Plugin from "../../registry/Plugin.js"
import type { ContentStore } from "../../store/ContentStore.js"
import type { Operations } from "../../store/Store.js"
import * as BuiltinPlugin from "../common/BuiltinPlugin.js"
import { References, type Service } from "./References.js"

export type {
  BrokenReference,
  BrokenReferenceOptions,
  Remaining,
  Renamed,
  RenameOptions,
  RenameResult,
  Service
} from "./References.js"

/** Options of the references plugin. */
export interface ReferencesPluginOptions extends BuiltinPlugin.PluginOptions {
  /** How links name their targets. By default as the folder's config says, or else `"obsidian"` if the root has `.obsidian`. */
  readonly links?: "obsidian" | "paths" | undefined
}

const start = (host: Plugin.Host, { links: style }: ReferencesPluginOptions) =>
  Effect.gen(function* () {
    const loaded = Load.load("links", () => import("./ReferencesService.js"))
    const lazyService = yield* BuiltinPlugin.lazy(Effect.flatMap(loaded, ({ make }) => make(host, style)))
    const service = (caller: Operations): Service => {
      const started = Effect.map(lazyService, (serviceFor) => serviceFor(caller))
      return {
        getReferences: (uri) => Effect.flatMap(started, (links) => links.getReferences(uri)),
        getBacklinks: (uri) => Effect.flatMap(started, (links) => links.getBacklinks(uri)),
        getBrokenReferences: (pattern, options) =>
          Effect.flatMap(started, (links) => links.getBrokenReferences(pattern, options)),
        getOrphans: (pattern) => Effect.flatMap(started, (links) => links.getOrphans(pattern)),
        rename: (from, to, options) =>
          WriteLock.on(
            caller,
            [from, to],
            Effect.flatMap(started, (links) => links.rename(from, to, options))
          )
      }
    }
    return { services: Plugin.offer(References, service) }
  })

/** The plugin `references`. */
export const make = (options: ReferencesPluginOptions = {}): Plugin.Plugin =>
  BuiltinPlugin.make(
    { name: "references", tag: References, start: (host) => start(host, options) },
    Options.assert("the references plugin", options, {
      ...BuiltinPlugin.rules,
      links: Options.oneOf("obsidian", "paths")
    })
  )

/** The store in the context with this plugin, and its service. */
export const layer = (
  options?: ReferencesPluginOptions
): Layer.Layer<References | ContentStore, ContentError, ContentStore> =>
  Plugin.layerService(References, () => [make(options)])
