/**
 * What `import()` loads to run a user's own adapter or middleware. One chunk for both splits a page into fewer files.
 */
export * as CustomDriver from "./CustomDriver.js"
export * as UserMiddleware from "./UserMiddleware.js"
