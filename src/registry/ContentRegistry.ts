/**
 * Many stores behind one set of operations, with routing and plugins.
 *
 * @example
 * const Registry = ContentRegistry.layer({
 *   stores: { posts, media },
 *   routing: { rules: [{ contentType: "image/*", storeId: "media" }] }
 * })
 */

import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import * as Scope from "effect/Scope"
import type { ContentAdapter } from "../adapters/ContentAdapter.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import type { ContentError } from "../model/ContentError.js"
import * as Environment from "../model/Environment.js"
import * as Failure from "../model/Failure.js"
import * as ContentStore from "../store/ContentStore.js"
import type { Locatable } from "../store/Overlap.js"
import type { Operations, Store } from "../store/Store.js"
import type { Location } from "./Address.js"
import * as Builtins from "./Builtins.js"
import type { Category, Feature } from "./Features.js"
import { forward } from "./Host.js"
import * as Lifecycle from "./Lifecycle.js"
import * as Registrations from "./Registrations.js"
import * as RegistryCore from "./RegistryCore.js"
import * as Routing from "./Routing.js"
import * as Setup from "./Setup.js"

export type { RoutingOptions, Rule } from "./Routing.js"
export type { Category, Feature, Location }

type Op<A> = Effect.Effect<A, ContentError>

/** Makes the adapter for a scheme. It is called once for each authority. */
export type AdapterFactory = (location: Location) => Layer.Layer<ContentAdapter, ContentError>

type Startable = Layer.Layer<ContentStore.ContentStore, ContentError> | Effect.Effect<Store, ContentError, Scope.Scope>

/** A store that starts on first use, and stops with the registry. */
export type StoreFactory = Startable | (() => Startable)

interface Values {
  readonly store: Store
  readonly factory: AdapterFactory
  readonly adapter: ReturnType<AdapterFactory>
  readonly plugin: Lifecycle.Plugin
}

/** The options of a registry. A store that is given stays open when the registry closes. */
export interface RegistryOptions extends Setup.Options<Values, StoreFactory> {
  /** What the registry may count on. By default, whatever the platform found. */
  readonly environment?: Environment.Name | Environment.Sketch | undefined
}

/** A registry. It has the store's operations, on URIs that may name a store or a scheme. */
export interface Registry extends Operations, Locatable {
  readonly registerStore: (id: string, store: Store | StoreFactory) => Op<void>
  /** Whether it was registered. */
  readonly unregisterStore: (id: string) => Op<boolean>
  /** The store as it was registered. Calls on it pass no plugin's middleware. */
  readonly getStore: (id: string) => Op<Store>
  readonly listStores: () => Array<string>
  readonly getDefaultStore: () => Op<Store>
  readonly setDefaultStore: (id: string) => Op<void>
  readonly registerAdapter: (scheme: string, factory: AdapterFactory | ReturnType<AdapterFactory>) => Op<void>
  readonly unregisterAdapter: (scheme: string) => Op<boolean>
  readonly getAdapter: (scheme: string) => Op<AdapterFactory>
  readonly listAdapters: () => Array<string>
  /** The options go to the plugin's `configure`. */
  readonly registerPlugin: (id: string, plugin: Lifecycle.Plugin, options?: Lifecycle.Entry["options"]) => Op<void>
  readonly unregisterPlugin: (id: string) => Op<boolean>
  readonly getPlugin: (id: string) => Op<Lifecycle.Plugin>
  readonly hasPlugin: (id: string) => boolean
  readonly listPlugins: () => Array<string>
  /** Starts the plugins now, and not on first use. */
  readonly initializePlugins: () => Op<void>
  /** A member of what the plugin's `getFeatures` gives, or `undefined`. */
  readonly getFeature: (plugin: string, name: string) => Op<unknown>
  /** A service that a plugin offers, over all the stores. */
  readonly service: <Id, Value>(tag: Context.Tag<Id, Value>) => Op<Value>
  readonly getAvailableFeatures: (category?: Category) => Array<Feature>
  readonly events: Registrations.EventSource<Values>
  /** Stops the plugins, and the stores that the registry started, before the Scope ends. */
  readonly dispose: () => Effect.Effect<void>
}

/** The registry that a program works with. */
export class ContentRegistry extends Context.Tag("rex-content/ContentRegistry")<ContentRegistry, Registry>() {}

const storeOf = (layer: Layer.Layer<ContentStore.ContentStore, ContentError>): Registrations.StoreItem["acquire"] =>
  Effect.map(Layer.build(layer), Context.get(ContentStore.ContentStore))

const over = (adapter: Layer.Layer<ContentAdapter, ContentError>): Registrations.StoreItem["acquire"] =>
  storeOf(Layer.provide(ContentStore.layer(), adapter))

const start = (given: unknown): Registrations.StoreItem["acquire"] => {
  if (Effect.isEffect(given) || Layer.isLayer(given)) {
    const startable = given as Startable
    return Effect.isEffect(startable) ? startable : storeOf(startable)
  }
  return Failure.badArgument("A store factory must return a Layer or an Effect.")
}

const dialect: Setup.Dialect<Values, StoreFactory> = {
  storeRule: { expected: "a store", test: (value) => Predicate.hasProperty(value, "syncOfflineChanges") },
  lazyRule: {
    expected: "a Layer, an Effect or a function that gives one",
    test: (value) => Layer.isLayer(value) || Effect.isEffect(value) || typeof value === "function"
  },
  adapterRule: { expected: "a Layer", test: Layer.isLayer },
  constant: (layer) => () => layer,
  store: (value) => ({ value, acquire: Effect.succeed(value), description: value.adapter.description }),
  lazy: (factory) => ({
    value: undefined,
    acquire:
      typeof factory === "function" && !Effect.isEffect(factory)
        ? Effect.flatMap(
            Effect.try({ try: factory, catch: (thrown) => Callback.failure("A store factory", thrown) }),
            start
          )
        : start(factory),
    description: undefined
  }),
  adapter: (value) => ({
    value,
    acquire: (location) =>
      Callback.run("An adapter factory", () => value(location)).pipe(
        Effect.filterOrFail(Layer.isLayer, () => Failure.badArgument("An adapter factory must return a Layer.")),
        Effect.flatMap(over)
      )
  }),
  plugin: (value) => value
}

const discover = (environment: Environment.Service | undefined): Op<Setup.Discovery<Values>> =>
  Effect.flatMap(Effect.serviceOption(Builtins.Builtins), (found) => {
    if (Option.isNone(found)) {
      return Failure.badArgument(
        '"autoDiscover" needs a platform. Provide NodeContent.layer(), or that of another platform.'
      )
    }
    const { adapters, defaultStore, plugins } = Builtins.within(found.value, environment)
    return Effect.succeed({
      plugins,
      adapters: Object.entries(adapters).map(
        ([scheme, make]) => [scheme, (location: Location) => make(location).layer] as const
      ),
      defaultStore: () => ({
        value: undefined,
        acquire: over(defaultStore.layer),
        description: defaultStore.description
      })
    })
  })

/** A registry that lasts as long as the Scope. */
export const make = (options: RegistryOptions = {}): Effect.Effect<Registry, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* Eithers.toEffect(Options.check("ContentRegistry", options, Setup.rules(dialect)))
    const routing = yield* Eithers.toEffect(Routing.make(options.routing))
    const environment =
      options.environment === "auto"
        ? Option.getOrUndefined(yield* Effect.serviceOption(Environment.Environment))
        : options.environment && Setup.environment(options.environment)
    const discovery = options.autoDiscover ? yield* discover(environment) : undefined
    const { registrations, registerAdapter, registerPlugin, registerStore } = yield* Registrations.attempt(() =>
      Setup.make(dialect, { ...options, environment }, discovery)
    )
    const scope = yield* Effect.flatMap(Effect.scope, (outer) => Scope.fork(outer, ExecutionStrategy.sequential))
    const core = yield* Scope.extend(RegistryCore.make(registrations, routing), scope)
    const { attempt } = Registrations
    const getStore = (id: string): Op<Store> => Effect.map(core.mounts.byId(id), ({ given }) => given)
    const removing = (remove: () => boolean): Op<boolean> => Effect.zipLeft(attempt(remove), core.mounts.sweep)

    return {
      ...forward(() => core),
      locate: core.locate,
      constraintsAt: core.constraintsAt,
      registerStore: (id, store) => attempt(() => registerStore(id, store)),
      unregisterStore: (id) => removing(() => registrations.stores.remove(id)),
      getStore,
      listStores: registrations.stores.names,
      getDefaultStore: () => Effect.suspend(() => getStore(registrations.defaultId())),
      setDefaultStore: (id) => attempt(() => registrations.setDefault(id)),
      registerAdapter: (scheme, factory) => attempt(() => registerAdapter(scheme, factory)),
      unregisterAdapter: (scheme) => removing(() => registrations.adapters.remove(scheme)),
      getAdapter: (scheme) => attempt(() => registrations.adapters.get(scheme).value),
      listAdapters: registrations.adapters.names,
      registerPlugin: (id, plugin, given) => attempt(() => registerPlugin(id, plugin, given)),
      unregisterPlugin: core.removePlugin,
      getPlugin: (id) => attempt(() => registrations.plugins.get(id).value),
      hasPlugin: (id) => registrations.plugins.find(id) !== undefined,
      listPlugins: registrations.plugins.names,
      initializePlugins: () => core.ready,
      getFeature: (id, name) =>
        Effect.andThen(core.ready, () =>
          Effect.map(
            Callback.run("getFeatures", () => registrations.plugins.find(id)?.value.getFeatures?.(core)),
            (features) => Setup.feature(features, name)
          )
        ),
      service: (tag) => Effect.zipRight(core.ready, Lifecycle.service(core, tag)),
      getAvailableFeatures: registrations.features,
      events: registrations.events,
      dispose: () => Scope.close(scope, Exit.void)
    }
  })

/** The registry as a Layer. With `autoDiscover`, provide it with a platform's Layer. */
export const layer = (options?: RegistryOptions): Layer.Layer<ContentRegistry, ContentError> =>
  Layer.scoped(ContentRegistry, make(options))
