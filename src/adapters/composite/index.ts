/**
 * Adapters made of other adapters.
 */
export * as CacheAdapter from "./CacheAdapter.js"
export { compressContent, decompressContent } from "./Compression.js"
export * as FallbackAdapter from "./FallbackAdapter.js"
export * as MirrorAdapter from "./MirrorAdapter.js"
export { hasEvents, isDisposable, isWatchableAdapter, selectAdapter, supportsExists } from "./Selection.js"
export * as TransformAdapter from "./TransformAdapter.js"
export * as ValidationAdapter from "./ValidationAdapter.js"
