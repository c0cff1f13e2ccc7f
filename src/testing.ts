/**
 * `rex-content/testing`: the laws that every adapter obeys, for any test runner and any runtime.
 */
export * as AdapterLaws from "./testing/AdapterLaws.js"
