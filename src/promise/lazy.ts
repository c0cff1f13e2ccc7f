/**
 * What `import()` loads to run a collection, or a user's own adapter or middleware. One chunk for all of them splits a
 * page into fewer files.
 */
export * as Collection from "../store/Collection.js"
export { decodeChanges } from "../store/collection/Reading.js"
export * as CustomDriver from "./CustomDriver.js"
export * as UserMiddleware from "./UserMiddleware.js"
