/**
 * A browser's storage, for the Promise API.
 */

import * as ServiceWorkerAdapter from "../adapters/browser/cache/ServiceWorkerAdapter.js"
import * as IndexedDBAdapter from "../adapters/browser/indexeddb/IndexedDBAdapter.js"
import type { Given } from "../model/Authentication.js"
import * as Adapter from "./Adapter.js"

export type { ServiceWorkerOptions } from "../adapters/browser/cache/ServiceWorkerAdapter.js"
export type { IndexedDBOptions } from "../adapters/browser/indexeddb/IndexedDBAdapter.js"
export type { LocalStorageOptions } from "../adapters/browser/localstorage/LocalStorageAdapter.js"

/** Content in IndexedDB. */
export const createIndexedDBAdapter = (options: IndexedDBAdapter.IndexedDBOptions = {}): Adapter.Adapter =>
  Adapter.create("createIndexedDBAdapter", IndexedDBAdapter, options)

/** The Cache API in front of a server, or by itself. */
export const createServiceWorkerAdapter = (
  options: Given<ServiceWorkerAdapter.ServiceWorkerOptions> = {}
): Adapter.Adapter => Adapter.create("createServiceWorkerAdapter", ServiceWorkerAdapter, options)
