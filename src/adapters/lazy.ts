/**
 * What `import()` loads of the storages that a page may step down to. Bundlers warn of a module that is imported both
 * statically and dynamically, and one chunk for both splits a page into fewer files.
 */
import * as LocalStorageAdapter from "./browser/localstorage/LocalStorageAdapter.js"
import * as MemoryAdapter from "./memory/MemoryAdapter.js"

export const localStorage: typeof LocalStorageAdapter.layer = LocalStorageAdapter.layer
export const memory: typeof MemoryAdapter.layer = MemoryAdapter.layer
