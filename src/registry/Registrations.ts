/**
 * The registered stores, adapters and plugins. This is plain synchronous book-keeping, which both APIs share: each keeps
 * its own kind of store, factory and plugin here as `value`, beside the Effect that the registry runs. A mistake is
 * thrown as a `ContentError`.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as EventEmitter from "../internal/EventEmitter.js"
import type { Description } from "../model/Capabilities.js"
import { type ContentError, StoreNotFoundError, UnsupportedSchemeError } from "../model/ContentError.js"
import type * as Environment from "../model/Environment.js"
import * as Failure from "../model/Failure.js"
import type { Store } from "../store/Store.js"
import * as Address from "./Address.js"
import * as Features from "./Features.js"
import * as Lifecycle from "./Lifecycle.js"

/** The kinds of value that an API registers. */
export interface Values {
  readonly store: unknown
  readonly factory: unknown
  readonly adapter: unknown
  readonly plugin: unknown
}

interface Item<Value> {
  readonly value: Value
  /** What `autoDiscover` registered gives way to the user's own. */
  readonly discovered?: boolean | undefined
}

/** A store. One from a factory has no value until it is first asked for. */
export interface StoreItem<Value = unknown> extends Item<Value | undefined> {
  readonly acquire: Effect.Effect<Store, ContentError, Scope.Scope>
  /** Known once the store is. */
  description: Description | undefined
}

/** The stores of a scheme. */
export interface AdapterItem<Value = unknown> extends Item<Value> {
  readonly acquire: (location: Address.Location) => Effect.Effect<Store, ContentError, Scope.Scope>
}

/** A plugin. */
export interface PluginItem<Value = unknown> extends Item<Value>, Lifecycle.Entry {}

/** The payload of each event. */
export interface Events<V extends Values> {
  "store:registered": { readonly id: string; readonly store: V["store"] | undefined }
  "store:unregistered": { readonly id: string }
  "adapter:registered": { readonly scheme: string; readonly factory: V["factory"] }
  "adapter:unregistered": { readonly scheme: string; readonly factory: V["factory"] }
  "plugin:registered": { readonly id: string; readonly plugin: V["plugin"] }
  "plugin:unregistered": { readonly id: string }
  "defaultStore:changed": { readonly id: string | undefined }
  "feature:added": Features.Feature
  "feature:removed": Features.Feature
}

/** The name of every event. */
const eventNames: ReadonlyArray<keyof Events<Values>> = [
  ...(["store:registered", "store:unregistered", "adapter:registered", "adapter:unregistered"] as const),
  ...(["plugin:registered", "plugin:unregistered", "defaultStore:changed", "feature:added", "feature:removed"] as const)
]

/** A registry's events. */
export interface EventSource<V extends Values> {
  /** Gives a function that ends the subscription. A listener that throws is logged, and the others still run. */
  on<Name extends keyof Events<V>>(name: Name, listener: (payload: Events<V>[Name]) => unknown): () => void
  once<Name extends keyof Events<V>>(name: Name, listener: (payload: Events<V>[Name]) => unknown): () => void
  off<Name extends keyof Events<V>>(name: Name, listener: (payload: Events<V>[Name]) => unknown): void
}

/** Things of one kind, by name. */
export interface Table<A> {
  add(name: string, item: A): void
  /** Whether it was there. */
  readonly remove: (name: string) => boolean
  readonly find: (name: string) => A | undefined
  /** Throws the error that names what is missing. */
  readonly get: (name: string) => A
  readonly names: () => Array<string>
  readonly items: () => Array<A>
}

/** A registry's contents. */
export interface Registrations<V extends Values = Values> {
  readonly stores: Table<StoreItem<V["store"]>>
  readonly adapters: Table<AdapterItem<V["factory"]>>
  readonly plugins: Table<PluginItem<V["plugin"]>>
  /** The one that was set, or else `default`, or else the first that was registered. */
  readonly defaultId: () => string
  readonly setDefault: (id: string) => void
  readonly features: (category?: Features.Category) => Array<Features.Feature>
  /** Recomputes the features and emits what changed, as when a store's description has become known. */
  readonly refreshFeatures: () => void
  readonly events: EventSource<V>
  /** For the registry itself: is called at once for each change, whatever `enableEvents` says. */
  readonly observe: (observer: (of: "stores" | "plugins") => void) => void
  /** Refuses all later changes. */
  readonly close: () => void
}

/** Runs one of these synchronous methods as an Effect. */
export const attempt = <A>(call: () => A): Effect.Effect<A, ContentError> =>
  Effect.try({ try: call, catch: (thrown) => thrown as ContentError })

const known = (names: ReadonlyArray<string>): string => (names.length === 0 ? "" : ` Registered: ${names.join(", ")}.`)

const emitter = <V extends Values>(enabled: boolean) => {
  const events = EventEmitter.make<Events<V>>()
  const checked =
    (method: "on" | "once"): EventSource<V>["on"] =>
    (name, listener) => {
      if (!eventNames.includes(name) || typeof listener !== "function") {
        throw Failure.badArgument(`Give a function, and one of the registry's events: ${eventNames.join(", ")}.`)
      }
      return enabled ? events[method](name, listener) : () => undefined
    }
  const source: EventSource<V> = { on: checked("on"), once: checked("once"), off: events.off }
  return { source, emit: events.emit }
}

/** Nothing is registered yet. */
export const make = <V extends Values>(options: {
  readonly defaultStoreId?: string | undefined
  readonly enableEvents?: boolean | undefined
  readonly environment: Environment.Service | undefined
}): Registrations<V> => {
  const { emit, source } = emitter<V>(options.enableEvents ?? true)
  const observers = new Set<(of: "stores" | "plugins") => void>()
  let chosen = options.defaultStoreId
  let announced: string | undefined
  let features: Array<Features.Feature> = []
  let isOpen = true

  const defaultId = (): string | undefined => chosen ?? (stores.find("default") ? "default" : stores.names()[0])

  const refreshFeatures = (): void => {
    const id = defaultId()
    const before = { id: announced, features }
    const all = plugins.items()
    const usable = all.filter((each) => Either.isRight(Lifecycle.order([each], [], all))).map((each) => each.id)
    announced = id !== undefined && stores.find(id) ? id : undefined
    features = Features.of(
      adapters.names(),
      stores.items().flatMap((item) => item.description ?? []),
      usable
    ).filter(({ category, id }) => category !== "storage" || Features.works(id, options.environment))
    const [removed, added] = [
      Features.difference(before.features, features),
      Features.difference(features, before.features)
    ]
    if (announced !== before.id) emit("defaultStore:changed", { id: announced })
    for (const feature of removed) emit("feature:removed", feature)
    for (const feature of added) emit("feature:added", feature)
  }

  const change = (of: "stores" | "plugins", apply: () => unknown, announce?: () => void): void => {
    if (!isOpen) throw Failure.disposed("registry")
    apply()
    for (const observer of observers) observer(of)
    announce?.()
    refreshFeatures()
  }

  const table = <A extends Item<unknown>>(kind: {
    readonly noun: "store" | "adapter" | "plugin"
    readonly missing: (name: string, others: string) => ContentError
    readonly added: (name: string, item: A) => void
    readonly removed: (name: string, item: A) => void
  }): Table<A> => {
    const items = new Map<string, A>()
    const of = kind.noun === "plugin" ? "plugins" : "stores"
    const keyOf = (name: string): string => (kind.noun === "adapter" ? String(name).toLowerCase() : name)
    const find = (name: string): A | undefined => items.get(keyOf(name))
    const remove = (name: string): boolean => {
      const item = find(name)
      if (item !== undefined)
        change(
          of,
          () => items.delete(keyOf(name)),
          () => kind.removed(keyOf(name), item)
        )
      return item !== undefined
    }
    return {
      find,
      remove,
      names: () => Array.from(items.keys()),
      items: () => Array.from(items.values()),
      get: (name) => {
        const item = find(name)
        if (!isOpen) throw Failure.disposed("registry")
        if (item === undefined) throw kind.missing(name, known(Array.from(items.keys())))
        return item
      },
      add: (name, item) => {
        if (kind.noun !== "plugin" && !Address.isName(name)) {
          const rule = 'Use a letter, then letters, digits or _ + . -, and not "content".'
          throw Failure.badArgument(`"${String(name)}" cannot stand in front of a URI. ${rule}`)
        }
        if (find(name)?.discovered) remove(name)
        if (find(name))
          throw Failure.badArgument(`The ${kind.noun} "${name}" is registered already. Unregister it first.`)
        change(
          of,
          () => items.set(keyOf(name), item),
          () => kind.added(keyOf(name), item)
        )
      }
    }
  }

  const stores = table<StoreItem<V["store"]>>({
    noun: "store",
    missing: (storeId, others) =>
      new StoreNotFoundError({ storeId, message: `No store has the id "${storeId}". Register it first.${others}` }),
    added: (id, { value }) => emit("store:registered", { id, store: value }),
    removed: (id) => {
      if (chosen === id) chosen = undefined
      emit("store:unregistered", { id })
    }
  })
  const adapters = table<AdapterItem<V["factory"]>>({
    noun: "adapter",
    missing: (scheme, others) =>
      new UnsupportedSchemeError({
        scheme,
        message: `No store or adapter answers to "${scheme}:". Register one, or put "./" before a plain path.${others}`
      }),
    added: (scheme, { value }) => emit("adapter:registered", { scheme, factory: value }),
    removed: (scheme, { value }) => emit("adapter:unregistered", { scheme, factory: value })
  })
  const plugins = table<PluginItem<V["plugin"]>>({
    noun: "plugin",
    missing: (id, others) => Lifecycle.failure(id, `No plugin has the id "${id}". Register it first.${others}`),
    added: (id, { value }) => emit("plugin:registered", { id, plugin: value }),
    removed: (id) => emit("plugin:unregistered", { id })
  })

  return {
    stores,
    adapters,
    plugins,
    refreshFeatures,
    events: source,
    defaultId: () => defaultId() ?? "default",
    setDefault: (id) => {
      stores.get(id)
      change("stores", () => (chosen = id))
    },
    features: (category) =>
      features.filter((each) => category === undefined || each.category === category).map((each) => ({ ...each })),
    observe: (observer) => void observers.add(observer),
    close: () => {
      isOpen = false
    }
  }
}
