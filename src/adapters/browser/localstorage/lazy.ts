/**
 * What `import()` loads of the LocalStorage adapter. Bundlers warn of a module that is imported both statically and dynamically.
 */
export { describe, layer } from "./LocalStorageAdapter.js"
