/**
 * `rex-content/node`: content in a folder, and the platform Layer for Node.
 */
export * as Config from "./adapters/Config.js"
export * as FileSystemAdapter from "./adapters/filesystem/FileSystemAdapter.js"
export * as AutoAdapter from "./platform/NodeAutoAdapter.js"
export * as NodeContent from "./platform/NodeContent.js"
