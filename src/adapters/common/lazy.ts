/**
 * What `import()` loads for the common options. One chunk for all of them splits a page into fewer files.
 */
export * as CaseInsensitive from "./CaseInsensitive.js"
export * as Exclusive from "./Exclusive.js"
export * as FormatsBelow from "./FormatsBelow.js"
export * as Hooks from "./Hooks.js"
export * as Logging from "./Logging.js"
export * as PathMapping from "./PathMapping.js"
export * as Reformat from "./Reformat.js"
export * as Throttling from "./Throttling.js"
