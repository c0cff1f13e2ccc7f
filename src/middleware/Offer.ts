/**
 * A service that calls back into a store. It has to use the very store that it was asked of, or its calls would go
 * around the middleware further out, so it is offered as a function of that store.
 */
import * as Context from "effect/Context"

class Offer<Store, Value> {
  readonly made = new WeakMap<object, Value>()
  readonly make: (store: Store) => Value
  constructor(make: (store: Store) => Value) {
    this.make = make
  }
}

/** Services for a middleware to offer. `store.service(tag)` gives what `make` makes of that store. */
export const make = <Id, Value, Store>(
  tag: Context.Tag<Id, Value>,
  make: (store: Store) => NoInfer<Value>
): Context.Context<never> => Context.unsafeMake(new Map([[tag.key, new Offer(make)]]))

/** A service as this store gives it out. A plain service is given as it is. */
export const accept = <Value>(service: Value, store: object): Value => {
  if (!(service instanceof Offer)) return service
  if (!service.made.has(store)) service.made.set(store, service.make(store))
  return service.made.get(store)
}
