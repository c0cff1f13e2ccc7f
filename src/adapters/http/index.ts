export * as HttpAdapter from "./HttpAdapter.js"
export * as Remote from "./Remote.js"
