/**
 * `rex-content/promise` in edge runtimes, React Native and whatever names no platform. Detection finds what storage
 * each has, so the browser's entry serves them too.
 */
export * from "./promise.browser.js"
