/**
 * `createContentStore` wherever there is no Node. It is apart from the platform's other factories because esbuild loads
 * all that a used module imports, and they import the registry.
 */
import * as AutoSelection from "../platform/AutoSelection.js"
import * as DefaultStore from "./DefaultStore.js"
import * as Defaults from "./Defaults.js"
import type { Store, StoreOptions } from "./Store.js"

/** A store. With no adapter, it uses the Auto adapter. */
export const createContentStore = (options: StoreOptions = {}): Store =>
  DefaultStore.make(options, () => Defaults.autoAdapter({}, AutoSelection.portable()))
