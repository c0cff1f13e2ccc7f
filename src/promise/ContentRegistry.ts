/**
 * The registry for users of Promises. Registering and getting are synchronous, and stores and plugins start on first use.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Callback from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import * as Environment from "../model/Environment.js"
import * as Failure from "../model/Failure.js"
import * as Detect from "../platform/Detect.js"
import type { Location } from "../registry/Address.js"
import * as Builtins from "../registry/Builtins.js"
import type { Category, Feature } from "../registry/Features.js"
import type * as Registrations from "../registry/Registrations.js"
import * as RegistryCore from "../registry/RegistryCore.js"
import * as Routing from "../registry/Routing.js"
import * as Setup from "../registry/Setup.js"
import type { Operations as Calls } from "../store/Store.js"
import * as Adapter from "./Adapter.js"
import * as Arguments from "./Arguments.js"
import * as BuiltIn from "./BuiltInPlugins.js"
import * as Collection from "./Collection.js"
import * as HookContext from "./HookContext.js"
import type { StoreFactory } from "./LazyStore.js"
import * as LazyStore from "./LazyStore.js"
import * as Operations from "./Operations.js"
import * as Plugins from "./Plugins.js"
import * as RegistryResource from "./RegistryResource.js"
import * as Resource from "./Resource.js"
import * as Store from "./Store.js"

/** Makes the adapter for a scheme. It is called once for each authority. */
export type AdapterFactory = (location: Location) => LazyStore.Made | PromiseLike<LazyStore.Made>

export type { StoreFactory }

interface Values {
  readonly store: Store.Store
  readonly factory: AdapterFactory
  readonly adapter: Adapter.Adapter
  readonly plugin: Plugins.Plugin<Registry>
}

/** The options of `createContentRegistry`. */
export interface RegistryOptions extends Setup.Options<Values, StoreFactory> {
  /** What the registry may count on: a name, a kind with its features, or what `detectEnvironment()` gives. */
  readonly environment?:
    | Environment.Name
    | Environment.Sketch
    | { readonly hasFeature: (name: Environment.Feature) => boolean }
    | undefined
}

interface BuiltInPlugins {
  readonly versioning: BuiltIn.VersioningPlugin
  readonly indexing: BuiltIn.IndexingPlugin
  readonly search: BuiltIn.SearchPlugin
  readonly references: BuiltIn.ReferencesPlugin
  readonly validation: BuiltIn.ValidationPlugin
}

/** One API over many stores. A `get…` throws the tagged error that names what is missing. */
export interface Registry extends Operations.AllOperations {
  /** The entries that match a pattern, typed and checked by a schema. */
  collection<S>(options: Collection.CollectionOptions<S>): Collection.Collection<S>
  registerStore(id: string, store: Store.Store | StoreFactory): void
  /** Whether it was registered. The store stays open, unless a factory made it. */
  unregisterStore(id: string): boolean
  /** The store as it was registered. Calls on it pass no plugin's middleware. */
  getStore(id: string): Store.Store
  listStores(): Array<string>
  getDefaultStore(): Store.Store
  setDefaultStore(id: string): void
  registerAdapter(scheme: string, factory: AdapterFactory | Adapter.Adapter): void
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
  readonly events: Registrations.EventSource<Values>
  /** Stops the plugins, and then disposes every registered store. */
  dispose(): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
}

const callsOn = (resource: Resource.Resource<Calls>): Operations.AllOperations & Pick<Registry, "collection"> => {
  const operations = Operations.make(resource)
  return {
    ...operations,
    ...RegistryResource.member(resource),
    // A store copies content at once, but a registry has yet to find the store.
    write: (uri, content, options) => operations.write(uri, Arguments.content(content), options),
    transaction: (steps, options) => operations.transaction(Arguments.operations(steps), options),
    collection: (options) => Collection.make(resource, options)
  }
}

const storeOver = ({ description, layer }: Builtins.Blueprint): Store.Store =>
  Store.createContentStore({ adapter: Adapter.fromLayer(layer, description) })

const toEnvironment = (given: NonNullable<RegistryOptions["environment"]>): Environment.Service => {
  if (given === "auto") return Detect.detect()
  if (typeof given === "string" || !("hasFeature" in given)) return Setup.environment(given)
  const features = Object.fromEntries(Environment.featureNames.map((name) => [name, given.hasFeature(name)]))
  return Environment.make({ kind: "edge", features })
}

const discover = (
  builtins: Builtins.Service,
  environment: Environment.Service | undefined
): Setup.Discovery<Values> => {
  const { adapters, defaultStore, plugins } = Builtins.within(builtins, environment)
  const factoryFor = (make: (location: Location) => Builtins.Blueprint) => (location: Location) => {
    const { description, layer } = make(location)
    return Adapter.fromLayer(layer, description)
  }
  return {
    adapters: Object.entries(adapters).map(([scheme, make]) => [scheme, factoryFor(make)]),
    defaultStore: () =>
      Object.assign(
        LazyStore.make(() => storeOver(defaultStore)),
        { description: defaultStore.description }
      ),
    plugins: BuiltIn.createAll().filter(({ name }) => plugins.some((each) => each.name === name))
  }
}

const create = (builtins: () => Builtins.Service, options: RegistryOptions, onDispose?: () => void): Registry => {
  const hooks = HookContext.make()
  const target: Plugins.Target<Registry> = {
    hooks,
    run: (use) => resource.run((engine) => Effect.zipRight(engine.ready, use(engine))),
    // A hook's calls must not wait for the plugins to start, nor be refused while the registry is being disposed.
    open: (host) => {
      const plain = Resource.make("plugin", Effect.succeed(host))
      return {
        ...plain,
        run: (use, given) => plain.run((value) => RegistryCore.asPluginSetup(registrations, use(value)), given),
        listen: (subscribe, ...more) =>
          plain.listen((value) => RegistryCore.asPluginSetup(registrations, subscribe(value)), ...more)
      }
    },
    view: (hookResource) => ({ ...registry, ...callsOn(hookResource) })
  }
  const dialect: Setup.Dialect<Values, StoreFactory> = {
    storeRule: { expected: "a store, as createContentStore() makes it", test: Store.isStore },
    lazyRule: Options.callback,
    store: (value) => ({ value, acquire: Store.toEffect(value), description: value.adapter.description }),
    lazy: LazyStore.make,
    adapterRule: Adapter.rule,
    constant: (adapter) => () => adapter,
    adapter: (value) => ({
      value,
      acquire: (location) =>
        Effect.flatMap(
          Callback.run<LazyStore.Made>("An adapter factory", () => value(location)),
          (made) => {
            if (Store.isStore(made)) return Store.toEffect(made)
            return Adapter.isAdapter(made)
              ? Adapter.resource(made).lease
              : Failure.badArgument(`An adapter factory must give ${Adapter.rule.expected}, or a store.`)
          }
        )
    }),
    plugin: (plugin) => Plugins.attach(plugin, target)
  }
  Options.assert("createContentRegistry", options, Setup.rules(dialect))
  const routing = Either.getOrThrowWith(Routing.make(options.routing), (error) => error)
  const environment = options.environment && toEnvironment(options.environment)
  const discovery = options.autoDiscover ? discover(builtins(), environment) : undefined
  const { registrations, ...register } = Setup.make(dialect, { ...options, environment }, discovery)
  const resource = Resource.make("registry", RegistryCore.make(registrations, routing))

  const getStore = (id: string): Store.Store => {
    const item = registrations.stores.get(id)
    return LazyStore.isLazy(item) ? item.get() : (item.value as Store.Store)
  }

  /** Releases what has been unregistered, and disposes a store that nobody else has. */
  const release = (item?: Registrations.StoreItem<Store.Store>): void => {
    const swept = Effect.runPromise(resource.current()?.mounts.sweep ?? Effect.void)
    void swept.then(() => (item && LazyStore.isLazy(item) ? item.dispose() : undefined))
  }

  let disposal: Promise<void> | undefined
  const dispose = (): Promise<void> => {
    onDispose?.()
    disposal ??= resource.dispose().then(async () => {
      registrations.close()
      await Promise.all(
        registrations.stores.items().map((item) => (LazyStore.isLazy(item) ? item : item.value)?.dispose())
      )
    })
    return disposal
  }

  const registry: Registry = {
    ...callsOn(HookContext.route(hooks, resource)),
    ...register,
    unregisterStore: (id) => {
      const item = registrations.stores.find(id)
      if (registrations.stores.remove(id)) release(item)
      return item !== undefined
    },
    getStore,
    listStores: registrations.stores.names,
    getDefaultStore: () => getStore(registrations.defaultId()),
    setDefaultStore: registrations.setDefault,
    unregisterAdapter: (scheme) => {
      const wasThere = registrations.adapters.remove(scheme)
      release()
      return wasThere
    },
    getAdapter: (scheme) => registrations.adapters.get(scheme).value,
    listAdapters: registrations.adapters.names,
    unregisterPlugin: async (id) =>
      resource.current() || disposal
        ? resource.run((engine) => engine.removePlugin(id))
        : registrations.plugins.remove(id),
    getPlugin: (id: string) => registrations.plugins.get(id).value,
    hasPlugin: (id) => registrations.plugins.find(id) !== undefined,
    listPlugins: registrations.plugins.names,
    initializePlugins: () => (hooks.current() ? Promise.resolve() : resource.run((engine) => engine.ready)),
    getFeature: (id: string, name: string) =>
      Setup.feature(registrations.plugins.find(id)?.value.getFeatures?.(), name),
    getAvailableFeatures: registrations.features,
    events: registrations.events,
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
