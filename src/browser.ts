/**
 * `rex-content/browser`: content in a browser's storage, and the platform Layer for pages and workers.
 */

export * as ServiceWorkerAdapter from "./adapters/browser/cache/ServiceWorkerAdapter.js"
export * as IndexedDBAdapter from "./adapters/browser/indexeddb/IndexedDBAdapter.js"
export * as LocalStorageAdapter from "./adapters/browser/localstorage/LocalStorageAdapter.js"
export * as BrowserContent from "./platform/BrowserContent.js"
export * from "./service-worker/FetchHandler.js"
export * from "./service-worker/SyncHandler.js"
