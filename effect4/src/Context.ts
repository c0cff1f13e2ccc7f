import * as Context from "effect/Context"

export type { Context, ServiceClass as TagClass } from "effect/Context"
export {
  add,
  empty,
  get,
  getOption,
  make,
  makeUnsafe as unsafeMake,
  merge,
  mergeAll,
  Service as GenericTag
} from "effect/Context"

export type Tag<Id, Value> = Context.Service<Id, Value>

export const Tag =
  <const Key extends string>(key: Key) =>
  <Self, Value>(): Context.ServiceClass<Self, Key, Value> =>
    Context.Service<Self, Value>()(key)
