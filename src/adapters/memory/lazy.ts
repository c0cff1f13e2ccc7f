/**
 * What `import()` loads of the Memory adapter. Bundlers warn of a module that is imported both statically and dynamically.
 */
export { describe, layer } from "./MemoryAdapter.js"
