/**
 * `rex-content/promise` in a browser. It has the names of the Node entry, whose types serve for both.
 */

export type { AutoOptions } from "./promise/AutoAdapter.js"
export * from "./promise/BrowserStore.js"
export * from "./promise/browser.js"
export * from "./promise/environment.js"
export * from "./promise/index.js"
export * from "./promise/localStorage.js"
export { createContentStore } from "./promise/PortableStore.js"
export * from "./promise/portable.js"
