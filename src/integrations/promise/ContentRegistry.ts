/**
 * The registry for users of Promises. Registering and getting are synchronous, and stores and plugins start on first use.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Callback from "../../model/Callback.js"
import * as Environment from "../../model/Environment.js"
import * as Failure from "../../model/Failure.js"
import * as Options from "../../model/Options.js"
import type { Location } from "../../registry/Address.js"
import * as Builtins from "../../registry/Builtins.js"
import type * as Catalog from "../../registry/Catalog.js"
import * as Engine from "../../registry/Engine.js"
import type { Category, Feature } from "../../registry/Features.js"
import type { Host } from "../../registry/Host.js"
import * as Routing from "../../registry/Routing.js"
import * as Setup from "../../registry/Setup.js"
import * as Adapter from "./Adapter.js"
import * as Operations from "./Operations.js"
import * as Plugins from "./Plugins.js"
import * as Resource from "./Resource.js"
import * as Store from "./Store.js"

/** Makes the adapter for a scheme. It is called once for each authority. */
export type AdapterFactory = (location: Location) => Adapter.Adapter | PromiseLike<Adapter.Adapter>

/** Makes a store when it is first needed. */
export type StoreFactory = () => Store.Store | PromiseLike<Store.Store>

interface Values {
  readonly store: Store.Store
  readonly factory: AdapterFactory
  readonly plugin: Plugins.Plugin<Registry>
}

/** The options of `createContentRegistry`. */
export interface RegistryOptions extends Setup.Options<Values, StoreFactory> {
  /** What `autoDiscover` may count on: a kind with its features, or what `detectEnvironment()` gives. */
  readonly environment?:
    | Environment.Sketch
    | { readonly hasFeature: (name: Environment.Feature) => boolean }
    | undefined
}

interface BuiltInPlugins {
  readonly versioning: Plugins.VersioningPlugin
  readonly indexing: Plugins.IndexingPlugin
  readonly search: Plugins.SearchPlugin
  readonly references: Plugins.ReferencesPlugin
  readonly validation: Plugins.ValidationPlugin
}

/** One door to many stores. A `get…` throws the tagged error that names what is missing. */
export interface Registry extends Operations.Operations {
  registerStore(id: string, store: Store.Store): void
  /** Whether it was registered. The store stays open, unless a factory made it. */
  unregisterStore(id: string): boolean
  /** The store as it was registered. Calls on it pass no plugin's middleware. */
  getStore(id: string): Store.Store
  listStores(): Array<string>
  getDefaultStore(): Store.Store
  setDefaultStore(id: string): void
  registerAdapter(scheme: string, factory: AdapterFactory): void
  unregisterAdapter(scheme: string): boolean
  getAdapter(scheme: string): AdapterFactory
  listAdapters(): Array<string>
  /** The options go to the plugin's `configure`. */
  registerPlugin(id: string, plugin: Plugins.Plugin<Registry>, options?: Readonly<Record<string, unknown>>): void
  /** The plugin is gone at once. The Promise settles when it has stopped, with whether it was registered. */
  unregisterPlugin(id: string): Promise<boolean>
  getPlugin<Id extends keyof BuiltInPlugins>(id: Id): BuiltInPlugins[Id]
  getPlugin<P extends Plugins.Plugin<Registry> = Plugins.Plugin<Registry>>(id: string): P
  hasPlugin(id: string): boolean
  listPlugins(): Array<string>
  /** Starts the plugins now, and not on first use. */
  initializePlugins(): Promise<void>
  /** A member of what the plugin's `getFeatures` gives, or `undefined`. */
  getFeature<Id extends keyof BuiltInPlugins, Name extends keyof BuiltInPlugins[Id]>(
    plugin: Id,
    name: Name
  ): BuiltInPlugins[Id][Name] | undefined
  getFeature<A = unknown>(plugin: string, name: string): A | undefined
  getAvailableFeatures(category?: Category): Array<Feature>
  readonly events: Catalog.EventSource<Values>
  /** Stops the plugins, and then disposes every registered store. */
  dispose(): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
}

/** A store from a factory, which is called once however the store is first asked for. */
interface Lazy extends Catalog.StoreItem<Store.Store> {
  readonly demand: () => Store.Store | PromiseLike<Store.Store>
}

const lazy = (factory: StoreFactory): Lazy => {
  let made: ReturnType<StoreFactory> | undefined
  const accept = (store: unknown): Store.Store => {
    made = Store.isStore(store) ? store : undefined
    if (made === undefined)
      throw Failure.badArgument("A store factory must give a store, as createContentStore() makes it.")
    return made
  }
  const forget = (thrown: unknown): never => {
    made = undefined
    throw thrown
  }
  const demand: Lazy["demand"] = () => {
    const answer = made ?? factory()
    made ??= Predicate.isPromiseLike(answer) ? answer.then(accept, forget) : accept(answer)
    return made
  }
  return {
    demand,
    description: undefined,
    get value() {
      return Store.isStore(made) ? made : undefined
    },
    acquire: Effect.flatMap(Callback.run<Store.Store>("A store factory", demand), Store.toEffect)
  }
}

const isLazy = (item: Catalog.StoreItem<Store.Store>): item is Lazy => "demand" in item

const storeOver = ({ description, layer }: Builtins.Blueprint): Store.Store =>
  Store.createContentStore({ adapter: Adapter.fromLayer(layer, description) })

const toEnvironment = (given: NonNullable<RegistryOptions["environment"]>): Environment.Service =>
  Environment.make(
    "hasFeature" in given
      ? {
          kind: "edge",
          features: Object.fromEntries(Environment.featureNames.map((name) => [name, given.hasFeature(name)]))
        }
      : given
  )

const discover = (builtins: Builtins.Service, { environment }: RegistryOptions): Setup.Discovery<Values> => {
  const { adapters, defaultStore, plugins } = Builtins.within(builtins, environment && toEnvironment(environment))
  const factoryFor = (make: (location: Location) => Builtins.Blueprint) => (location: Location) => {
    const { description, layer } = make(location)
    return Adapter.fromLayer(layer, description)
  }
  return {
    adapters: Object.entries(adapters).map(([scheme, make]) => [scheme, factoryFor(make)]),
    defaultStore: () =>
      Object.assign(
        lazy(() => storeOver(defaultStore)),
        { description: defaultStore.description }
      ),
    plugins: Plugins.createAll().filter(({ name }) => plugins.some((each) => each.name === name))
  }
}

const create = (builtins: () => Builtins.Service, options: RegistryOptions, onDispose?: () => void): Registry => {
  const run: Plugins.Runner = (use) => resource.run((engine) => Effect.zipRight(engine.ready, use(engine)))
  // A hook's calls must not wait for the plugins to start, nor be refused while the registry is being disposed.
  const view = (host: Host): Registry => {
    const { run, ...rest } = Resource.make("registry", Effect.succeed(host))
    const inside: Resource.Resource<Host> = {
      ...rest,
      run: (use, given) => run((value) => Engine.inside(catalog, use(value)), given),
      listen: (subscribe, ...more) => rest.listen((value) => Engine.inside(catalog, subscribe(value)), ...more)
    }
    return { ...registry, ...Operations.make(inside) }
  }
  const dialect: Setup.Dialect<Values, StoreFactory> = {
    storeRule: { expected: "a store, as createContentStore() makes it", test: Store.isStore },
    lazyRule: Options.callback,
    store: (value) => ({ value, acquire: Store.toEffect(value), description: value.adapter.description }),
    lazy,
    adapter: (value) => ({
      value,
      acquire: (location) =>
        Callback.run<Adapter.Adapter>("An adapter factory", () => value(location)).pipe(
          Effect.filterOrFail(Adapter.isAdapter, () =>
            Failure.badArgument(`An adapter factory must give ${Adapter.rule.expected}.`)
          ),
          Effect.flatMap((adapter) => Adapter.resource(adapter).lease)
        )
    }),
    plugin: (plugin) => Plugins.attach(plugin, run, view)
  }
  Options.assert("createContentRegistry", options, Setup.rules(dialect))
  const routing = Either.getOrThrowWith(Routing.make(options.routing), (error) => error)
  const { catalog, ...register } = Setup.make(
    dialect,
    options,
    options.autoDiscover ? discover(builtins(), options) : undefined
  )
  const resource = Resource.make("registry", Engine.make(catalog, routing))

  const getStore = (id: string): Store.Store => {
    const item = catalog.stores.get(id)
    const store = isLazy(item) ? item.demand() : item.value
    if (Store.isStore(store)) return store
    // The operation that next needs the store hears of a failure.
    store?.then(undefined, () => undefined)
    throw Failure.badArgument(
      `The store "${id}" is still being made by an async factory. Await an operation on it first.`
    )
  }

  /** Lets go of what has been unregistered, and disposes a store that nobody else has. */
  const release = (item?: Catalog.StoreItem<Store.Store>): void => {
    const swept = Effect.runPromise(resource.current()?.mounts.sweep ?? Effect.void)
    void swept.then(() => (item && isLazy(item) ? item.value?.dispose() : undefined))
  }

  let disposal: Promise<void> | undefined
  const dispose = (): Promise<void> => {
    onDispose?.()
    disposal ??= resource.dispose().then(async () => {
      catalog.close()
      await Promise.all(catalog.stores.items().map(({ value }) => value?.dispose()))
    })
    return disposal
  }

  const registry: Registry = {
    ...Operations.make(resource),
    ...register,
    unregisterStore: (id) => {
      const item = catalog.stores.find(id)
      if (catalog.stores.remove(id)) release(item)
      return item !== undefined
    },
    getStore,
    listStores: catalog.stores.names,
    getDefaultStore: () => getStore(catalog.defaultId()),
    setDefaultStore: catalog.setDefault,
    unregisterAdapter: (scheme) => {
      const wasThere = catalog.adapters.remove(scheme)
      release()
      return wasThere
    },
    getAdapter: (scheme) => catalog.adapters.get(scheme).value,
    listAdapters: catalog.adapters.names,
    unregisterPlugin: (id) => resource.run((engine) => engine.removePlugin(id)),
    getPlugin: (id: string) => catalog.plugins.get(id).value,
    hasPlugin: (id) => catalog.plugins.find(id) !== undefined,
    listPlugins: catalog.plugins.names,
    initializePlugins: () => resource.run((engine) => engine.ready),
    getFeature: (id: string, name: string) => Setup.feature(catalog.plugins.find(id)?.value.getFeatures?.(), name),
    getAvailableFeatures: catalog.features,
    events: catalog.events,
    dispose,
    [Adapter.asyncDispose]: dispose
  }
  return registry
}

/** What a platform's entry point exports. */
export interface RegistryFactories {
  /** A registry. */
  readonly createContentRegistry: (options?: RegistryOptions) => Registry
  /** The one registry of this program, made with `autoDiscover`. After it is disposed, the next call makes another. */
  readonly getGlobalRegistry: () => Registry
}

/** The factories for a platform with these parts. */
export const makeRegistryFactories = (builtins: Builtins.Service | (() => Builtins.Service)): RegistryFactories => {
  const parts = typeof builtins === "function" ? builtins : () => builtins
  let shared: Registry | undefined
  return {
    createContentRegistry: (options = {}) => create(parts, options),
    getGlobalRegistry: () => {
      if (shared !== undefined) return shared
      const made: Registry = create(parts, { autoDiscover: true }, () => {
        if (shared === made) shared = undefined
      })
      shared = made
      return made
    }
  }
}
