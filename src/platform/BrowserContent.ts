/**
 * The platform Layer for pages and workers: a store in IndexedDB, or in the next best storage where that is absent.
 */
import * as BrowserStream from "@effect/platform-browser/BrowserStream"
import * as Config from "effect/Config"
import type { ConfigError } from "effect/ConfigError"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import * as IndexedDBAdapter from "../adapters/browser/indexeddb/IndexedDBAdapter.js"
import { ContentAdapter, type Watch } from "../adapters/ContentAdapter.js"
import type { ContentError } from "../model/ContentError.js"
import * as AutoSelection from "./AutoSelection.js"
import * as Discovery from "./Discovery.js"
import * as Platform from "./Platform.js"

/** The IndexedDB adapter's options, and the store's. */
export interface BrowserOptions extends IndexedDBAdapter.IndexedDBOptions, Platform.PlatformOptions {}

/** A page in the back/forward cache gets no events, so its watchers resync when it is restored. */
const resyncOnReturn: Watch = (emit) =>
  BrowserStream.fromEventListenerWindow("pageshow").pipe(
    Stream.filter(({ persisted }) => persisted),
    Stream.runForEach(() => Effect.sync(() => emit({ type: "resync" }))),
    Effect.interruptible,
    Effect.forkScoped,
    Effect.when(() => typeof window !== "undefined")
  )

const withResync = (adapter: AutoSelection.AdapterLayer): AutoSelection.AdapterLayer =>
  Layer.map(adapter, (context) => {
    const service = Context.get(context, ContentAdapter)
    const subscribe: Watch = (emit) => Effect.zipRight(resyncOnReturn(emit), service.subscribe(emit))
    return Context.make(ContentAdapter, { ...service, subscribe })
  })

/** A ready store, the `Environment`, and a registry's built-ins. */
export const layer = (options: BrowserOptions = {}): Layer.Layer<Platform.Services, ContentError> =>
  Platform.layer<IndexedDBAdapter.IndexedDBOptions>(
    {
      name: "BrowserContent",
      rules: IndexedDBAdapter.rules,
      adapter: (own) =>
        withResync(AutoSelection.layer(...AutoSelection.preferring("indexedDB", IndexedDBAdapter, own))),
      builtins: (running) => Discovery.builtins(running, Discovery.browserSchemes())
    },
    options
  )

const defaultConfig = (): Config.Config<BrowserOptions> =>
  Config.zipWith(
    Platform.commonConfig(),
    Platform.optional(Config.string("REX_DATABASE_NAME")),
    (common, databaseName) => ({
      ...common,
      databaseName
    })
  )

/** `layer`, with options from `Config`: by default the common settings and `REX_DATABASE_NAME`. */
export const layerConfig = (
  config: Config.Config.Wrap<BrowserOptions> = defaultConfig(),
  fixed: BrowserOptions = {}
): Layer.Layer<Platform.Services, ContentError | ConfigError> =>
  Platform.layerConfig<BrowserOptions>(layer, config, fixed)
