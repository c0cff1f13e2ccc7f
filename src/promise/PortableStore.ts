/**
 * `createContentStore` wherever there is no Node. It is apart from the platform's other factories because esbuild loads
 * all that a used module imports, and they import the registry.
 */
import * as AutoSelection from "../platform/AutoSelection.js"
import * as AutoAdapter from "./AutoAdapter.js"
import * as Store from "./Store.js"

/** A store. With no adapter, it uses the Auto adapter. */
export const createContentStore: Store.CreateContentStore = (
  options: Parameters<typeof Store.createContentStore>[0] = {}
) => Store.createContentStore(options, () => AutoAdapter.autoAdapter({}, AutoSelection.portable()))
