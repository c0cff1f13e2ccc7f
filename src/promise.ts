/**
 * `rex-content/promise` on Node. Its types serve for every platform.
 */
export * from "./integrations/promise/BrowserStore.js"
export * from "./integrations/promise/browser.js"
export type { AutoOptions } from "./integrations/promise/Defaults.js"
export * from "./integrations/promise/environment.js"
export * from "./integrations/promise/index.js"
export * from "./integrations/promise/node.js"
