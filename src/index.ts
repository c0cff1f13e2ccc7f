/**
 * The Effect API that runs anywhere.
 */
export * as Conditions from "./adapters/Conditions.js"
export * as ContentAdapter from "./adapters/ContentAdapter.js"
export * from "./adapters/composite/index.js"
export * from "./adapters/http/index.js"
export * as MemoryAdapter from "./adapters/memory/MemoryAdapter.js"
export * from "./middleware/index.js"
export * as Middleware from "./middleware/Middleware.js"
export * as Operation from "./middleware/Operation.js"
export * as Failure from "./model/Failure.js"
export * from "./model/index.js"
export * from "./platform/index.js"
export * from "./plugins/index.js"
export * from "./registry/index.js"
export * as ContentStore from "./store/ContentStore.js"
export * from "./store/index.js"
export { type SyncOptions, type SyncProgress, type SyncReport, syncStores } from "./store/Sync.js"
