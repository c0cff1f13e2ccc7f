export * as Offline from "./Offline.js"
export * as OfflineAdapter from "./OfflineAdapter.js"
