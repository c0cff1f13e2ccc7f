/**
 * `rex-content/promise` on Node. Its types serve for every platform.
 */
export * from "./promise/BrowserStore.js"
export * from "./promise/browser.js"
export type { AutoOptions } from "./promise/Defaults.js"
export * from "./promise/environment.js"
export * from "./promise/index.js"
export * from "./promise/node.js"
