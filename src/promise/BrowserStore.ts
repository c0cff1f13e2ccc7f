/**
 * A ready-made store for a page: the standard middleware over IndexedDB, or over the next best storage.
 */
import * as IndexedDBAdapter from "../adapters/browser/indexeddb/IndexedDBAdapter.js"
import * as Options from "../internal/Options.js"
import * as AutoSelection from "../platform/AutoSelection.js"
import * as AutoAdapter from "./AutoAdapter.js"
import { createStandardStore, type StandardStoreOptions } from "./StandardStore.js"
import type { Store } from "./Store.js"

/** The options of `createStandardStore` and of the IndexedDB adapter. */
export interface BrowserStoreOptions extends StandardStoreOptions, Omit<IndexedDBAdapter.IndexedDBOptions, "logging"> {}

/** A store that outlives the page, caches reads, and retries passing failures. */
export const createBrowserStore = (options: BrowserStoreOptions = {}): Store => {
  const { accessControl, caching, errorHandling, logging, metrics, middleware, schema, timestamps, ...own } =
    options ?? {}
  Options.assert("createBrowserStore", own, IndexedDBAdapter.rules)
  const adapter = AutoAdapter.autoAdapter(...AutoSelection.preferring("indexedDB", IndexedDBAdapter, own))
  const stack = { accessControl, caching, errorHandling, logging, metrics, middleware, schema, timestamps }
  return createStandardStore(adapter, stack satisfies Record<keyof StandardStoreOptions, unknown>)
}
