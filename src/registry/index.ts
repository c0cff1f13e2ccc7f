export * as Builtins from "./Builtins.js"
export * as ContentRegistry from "./ContentRegistry.js"
export * as Plugin from "./Plugin.js"
