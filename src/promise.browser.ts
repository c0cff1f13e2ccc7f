/**
 * `rex-content/promise` in a browser. It has the names of the Node entry, whose types serve for both.
 */
export * from "./integrations/promise/BrowserStore.js"
export * from "./integrations/promise/browser.js"
export type { AutoOptions } from "./integrations/promise/Defaults.js"
export * from "./integrations/promise/environment.js"
export * from "./integrations/promise/index.js"
export { createContentStore } from "./integrations/promise/PortableStore.js"
export * from "./integrations/promise/portable.js"
