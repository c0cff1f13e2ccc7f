/**
 * From a registry's options to its `Registrations`, for either API. A mistake is thrown as a `ContentError`.
 */
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Rules from "../internal/Options.js"
import * as Environment from "../model/Environment.js"
import * as Metadata from "../model/Metadata.js"
import * as Lifecycle from "./Lifecycle.js"
import * as Registrations from "./Registrations.js"
import * as Routing from "./Routing.js"

/** The options that both APIs have. */
export interface Options<V extends Registrations.Values, Lazy> {
  /** A factory may stand here too. */
  readonly stores?: Readonly<Record<string, V["store"] | Lazy>> | undefined
  /** Stores that start once, on first use. */
  readonly storeFactories?: Readonly<Record<string, Lazy>> | undefined
  /** By default the store `default`, or else the first that was registered. */
  readonly defaultStoreId?: string | undefined
  /** By scheme: a factory, or one adapter for all authorities. */
  readonly adapters?: Readonly<Record<string, V["factory"] | V["adapter"]>> | undefined
  /** By id, or a list in which each plugin's name is its id. */
  readonly plugins?: Readonly<Record<string, V["plugin"]>> | ReadonlyArray<V["plugin"]> | undefined
  readonly routing?: Routing.RoutingOptions | undefined
  /** Registers the platform's adapters and the built-in plugins, and a default store if no store is given. */
  readonly autoDiscover?: boolean | undefined
  /** With false, no event is sent. */
  readonly enableEvents?: boolean | undefined
}

/** How an API's stores, factories and plugins become what the registry runs. */
export interface Dialect<V extends Registrations.Values, Lazy> {
  readonly storeRule: Rules.Rule
  readonly lazyRule: Rules.Rule
  readonly adapterRule: Rules.Rule
  /** The factory that always gives this adapter. */
  readonly constant: (adapter: V["adapter"]) => V["factory"]
  readonly store: (store: V["store"]) => Registrations.StoreItem<V["store"]>
  readonly lazy: (factory: Lazy) => Registrations.StoreItem<V["store"]>
  readonly adapter: (factory: V["factory"]) => Registrations.AdapterItem<V["factory"]>
  readonly plugin: (plugin: V["plugin"]) => Lifecycle.Plugin
}

/** What `autoDiscover` found. */
export interface Discovery<V extends Registrations.Values> {
  readonly adapters: ReadonlyArray<readonly [string, V["factory"]]>
  readonly defaultStore: () => Registrations.StoreItem<V["store"]>
  readonly plugins: ReadonlyArray<V["plugin"]>
}

/** The registrations, and functions that check their arguments and add to them. */
interface Setup<V extends Registrations.Values, Lazy> {
  readonly registrations: Registrations.Registrations<V>
  readonly registerStore: (id: string, store: V["store"] | Lazy) => void
  readonly registerAdapter: (scheme: string, factory: V["factory"] | V["adapter"]) => void
  readonly registerPlugin: (id: string, plugin: V["plugin"], options?: Lifecycle.Entry["options"]) => void
}

const recordOf = ({ expected, test }: Rules.Rule): Rules.Rule => ({
  expected: `an object in which each value is ${expected}`,
  test: (value) => Metadata.isRecord(value) && Object.values(value).every(test)
})

const usual: Readonly<Record<"node" | "browser", Partial<Environment.Features>>> = {
  node: { files: true, fetch: true, workers: true },
  browser: { indexedDB: true, localStorage: true, serviceWorker: true, fetch: true, workers: true }
}

/** A kind of runtime with its usual features, or the environment that a sketch describes. */
export const environment = (given: Environment.Sketch | keyof typeof usual): Environment.Service =>
  Environment.make(typeof given === "string" ? { kind: given, features: usual[given] } : given)

const isEnvironment = (value: unknown): boolean =>
  Rules.oneOf("node", "browser", "auto").test(value) ||
  Predicate.hasProperty(value, "hasFeature") ||
  (Predicate.hasProperty(value, "kind") && Environment.kinds.some((kind) => kind === value.kind))

/** The rules for the options. */
export const rules = ({
  adapterRule,
  lazyRule,
  storeRule
}: Pick<Dialect<Registrations.Values, never>, `${"store" | "lazy" | "adapter"}Rule`>) =>
  ({
    stores: recordOf(Rules.either(storeRule, lazyRule)),
    storeFactories: recordOf(lazyRule),
    defaultStoreId: Rules.string,
    adapters: recordOf(Rules.either(Rules.callback, adapterRule)),
    plugins: Rules.either(recordOf(Rules.object), Rules.listOf(Rules.object)),
    routing: Routing.rule,
    environment: {
      expected: `"node", "browser" or "auto", an object with a kind (${Environment.kinds.join(", ")}), or what detectEnvironment() gives`,
      test: isEnvironment
    },
    autoDiscover: Rules.boolean,
    enableEvents: Rules.boolean
  }) satisfies Rules.Rules<Options<Registrations.Values, never> & { environment: unknown }>

/** A member of what `getFeatures` gave. */
export const feature = (features: Readonly<Record<string, unknown>> | undefined, name: string): unknown =>
  features && Object.hasOwn(features, name) ? features[name] : undefined

/** Registers what the options name, and then what was discovered and is not there yet. */
export const make = <V extends Registrations.Values, Lazy>(
  dialect: Dialect<V, Lazy>,
  options: Options<V, Lazy> & { readonly environment: Environment.Service | undefined },
  discovery: Discovery<V> | undefined
): Setup<V, Lazy> => {
  const registrations = Registrations.make<V>(options)
  const item = (id: string | undefined, value: V["plugin"], given?: Lifecycle.Entry["options"]) => {
    Rules.assert("registerPlugin", { plugin: value }, { plugin: Rules.required(Rules.object) })
    const plugin = dialect.plugin(value)
    return { ...Either.getOrThrowWith(Lifecycle.entry(id ?? plugin.name, plugin, given), (error) => error), value }
  }
  const setup: Setup<V, Lazy> = {
    registrations,
    registerStore: (id, store) => {
      Rules.assert(
        "registerStore",
        { store },
        { store: Rules.required(Rules.either(dialect.storeRule, dialect.lazyRule)) }
      )
      registrations.stores.add(id, dialect.storeRule.test(store) ? dialect.store(store) : dialect.lazy(store as Lazy))
    },
    registerAdapter: (scheme, factory) => {
      Rules.assert(
        "registerAdapter",
        { factory },
        { factory: Rules.required(Rules.either(Rules.callback, dialect.adapterRule)) }
      )
      registrations.adapters.add(
        scheme,
        dialect.adapter(typeof factory === "function" ? factory : dialect.constant(factory))
      )
    },
    registerPlugin: (id, plugin, given) => registrations.plugins.add(id, item(id, plugin, given))
  }

  const { adapters = {}, plugins = {}, storeFactories = {}, stores = {} } = options
  for (const [id, store] of Object.entries(stores)) setup.registerStore(id, store)
  for (const [id, factory] of Object.entries(storeFactories)) registrations.stores.add(id, dialect.lazy(factory))
  for (const [scheme, factory] of Object.entries(adapters)) setup.registerAdapter(scheme, factory)
  for (const [key, plugin] of Object.entries(plugins)) {
    const made = item(Array.isArray(plugins) ? undefined : key, plugin)
    registrations.plugins.add(made.id, made)
  }
  if (discovery === undefined) return setup

  const discovered = true
  if (registrations.stores.names().length === 0)
    registrations.stores.add("default", { ...discovery.defaultStore(), discovered })
  for (const [scheme, factory] of discovery.adapters) {
    if (!registrations.adapters.find(scheme))
      registrations.adapters.add(scheme, { ...dialect.adapter(factory), discovered })
  }
  for (const made of discovery.plugins.map((plugin) => item(undefined, plugin))) {
    if (!Lifecycle.findEntry(registrations.plugins.items(), made.id))
      registrations.plugins.add(made.id, { ...made, discovered })
  }
  return setup
}
