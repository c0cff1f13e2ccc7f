/**
 * A registry's store from a factory, which is called once however the store is first asked for.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Callback from "../internal/Callback.js"
import * as Failure from "../model/Failure.js"
import type * as Registrations from "../registry/Registrations.js"
import * as Adapter from "./Adapter.js"
import * as Store from "./Store.js"

/** What a factory may give. An adapter gets a store with no middleware. */
export type Made = Store.Store | Adapter.Adapter

/** Makes a store when it is first needed. */
export type StoreFactory = () => Made | PromiseLike<Made>

/** A store that may not have been made yet. */
interface LazyStore extends Registrations.StoreItem<Store.Store> {
  /** The store, or while an async factory is at work, one whose calls wait for it. */
  readonly get: () => Store.Store
  /** Disposes the store, now or when the factory gives it. */
  readonly dispose: () => Promise<void>
}

/** Whether a registered store is from a factory. */
export const isLazy = (item: Registrations.StoreItem<Store.Store>): item is LazyStore => "get" in item

const toStore = (made: unknown): Store.Store => {
  if (Store.isStore(made)) return made
  if (Adapter.isAdapter(made)) return Store.createContentStore({ adapter: made })
  throw Failure.badArgument("A store factory must give a store, as createContentStore() makes it, or an adapter.")
}

/** A store whose operations wait for an async factory. Its synchronous members throw until the factory has resolved. */
const pendingStore = (item: Registrations.StoreItem<Store.Store>): Store.Store => {
  const real = (): Store.Store => {
    if (item.value !== undefined) return item.value
    throw Failure.badArgument("This store is still being made by an async factory. Await an operation on it first.")
  }
  const adapter: Partial<Adapter.Adapter> = {
    getCapabilities: () => real().capabilities,
    hasCapability: (name) => real().hasCapability(name)
  }
  const store = Store.fromEffect(item.acquire, adapter as Adapter.Adapter)
  return Object.defineProperty(store, "adapter", { enumerable: false, get: () => real().adapter })
}

/** Nothing is made yet. A factory that fails is called again on the next use. */
export const make = (factory: StoreFactory): LazyStore => {
  let made: Store.Store | Promise<Store.Store> | undefined
  let pending: Store.Store | undefined
  const getOrCreate = (): Store.Store | Promise<Store.Store> => {
    if (made !== undefined) return made
    const result = factory()
    made = Predicate.isPromiseLike(result) ? Promise.resolve(result).then(toStore) : toStore(result)
    if (Store.isStore(made)) return made
    // The operation that needs the store gets the failure.
    made.then(
      (store) => (made = store),
      () => (made = undefined)
    )
    return made
  }
  const item: LazyStore = {
    description: undefined,
    get value() {
      return Store.isStore(made) ? made : undefined
    },
    acquire: Effect.flatMap(Callback.run<Store.Store>("A store factory", getOrCreate), Store.toEffect),
    get: () => {
      const store = getOrCreate()
      if (Store.isStore(store)) return store
      pending ??= pendingStore(item)
      return pending
    },
    dispose: async () => {
      await pending?.dispose()
      if (Store.isStore(made)) await made.dispose()
      // A factory that never ends must not hold up the rest.
      else made?.then((store) => store.dispose()).catch(() => undefined)
    }
  }
  return item
}
