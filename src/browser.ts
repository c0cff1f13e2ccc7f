/**
 * `rex-content/browser`: content in a browser's storage, and the platform Layer for pages and workers.
 */
export * as IndexedDBAdapter from "./adapters/browser/IndexedDBAdapter.js"
export * as LocalStorageAdapter from "./adapters/browser/LocalStorageAdapter.js"
export * as ServiceWorkerAdapter from "./adapters/browser/ServiceWorkerAdapter.js"
export * as BrowserContent from "./platform/BrowserContent.js"
export * from "./service-worker/FetchHandler.js"
export * from "./service-worker/SyncHandler.js"
