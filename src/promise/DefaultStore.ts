/**
 * `createContentStore` with the adapter left to the platform.
 */
import * as Options from "../internal/Options.js"
import * as Adapter from "./Adapter.js"
import * as Store from "./Store.js"

/** A store, over the platform's usual adapter if the options name none. */
export const make = (options: Store.StoreOptions, usual: () => Adapter.Adapter): Store.Store => {
  const rules = { adapter: Adapter.rule, middleware: Options.listOf(Options.callback) }
  const { adapter = usual() } = Options.assert("createContentStore", options, rules)
  return Store.createContentStore({ ...options, adapter })
}
