/**
 * `rex-content/promise` on Node. Its types serve for every platform.
 */

export type { AutoOptions } from "./promise/AutoAdapter.js"
export * from "./promise/BrowserStore.js"
export * from "./promise/browser.js"
export * from "./promise/environment.js"
export * from "./promise/index.js"
export * from "./promise/localStorage.js"
export * from "./promise/node.js"
