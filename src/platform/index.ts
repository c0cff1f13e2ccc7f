/**
 * The platform parts that run anywhere.
 */
export * as Environment from "../model/Environment.js"
export * as AutoAdapter from "./AutoAdapter.js"
export * as EdgeContent from "./EdgeContent.js"
