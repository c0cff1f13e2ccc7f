/**
 * `createContentStore` wherever there is no Node. It is apart from the platform's other factories because esbuild loads
 * all that a used module imports, and they import the registry.
 */
import * as AutoSelection from "../platform/AutoSelection.js"
import * as Detect from "../platform/Detect.js"
import * as Adapter from "./Adapter.js"
import * as Store from "./Store.js"

/** What `createAutoAdapter()` gives, without the code for its options. */
const bestAdapter = (): Adapter.Adapter => {
  const { describe, layer } = AutoSelection.best(Detect.detect(), AutoSelection.portable())
  return Adapter.fromLayer(layer({}), describe({}))
}

/** A store. With no adapter, it uses the Auto adapter. */
export const createContentStore: Store.CreateContentStore = (
  options: Parameters<typeof Store.createContentStore>[0] = {}
) => Store.createContentStore(options, bestAdapter)
