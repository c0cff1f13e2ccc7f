/**
 * Where the program runs, for the Promise API.
 */
import * as Environment from "../model/Environment.js"
import * as Detect from "../platform/Detect.js"

/** A runtime and what it offers. */
export interface DetectedEnvironment extends Environment.Service {
  readonly isNode: boolean
  /** A page, or a dedicated or shared worker. */
  readonly isBrowser: boolean
  readonly isServiceWorker: boolean
  readonly isEdge: boolean
  readonly isDeno: boolean
  readonly isBun: boolean
  readonly isReactNative: boolean
  hasFeature(name: Environment.Feature | "fs"): boolean
  /** The same as `features`. */
  readonly capabilities: Environment.Features
  readonly meta: Pick<Environment.Service, "kind" | "version">
}

/** Finds the runtime, and tries each feature. */
export const detectEnvironment = (): DetectedEnvironment => {
  const environment = Detect.detect()
  const { features, kind, version } = environment
  return {
    ...environment,
    isNode: kind === "node",
    isBrowser: kind === "browser",
    isServiceWorker: kind === "serviceWorker",
    isEdge: kind === "edge",
    isDeno: kind === "deno",
    isBun: kind === "bun",
    isReactNative: kind === "reactNative",
    hasFeature: (name) => Environment.hasFeature(environment, name),
    capabilities: features,
    meta: { kind, version }
  }
}

/** Whether there is a file system for the FileSystem adapter. */
export const hasFileSystemAccess = (): boolean => Detect.detect().features.files

/** Whether IndexedDB is there and allowed. */
export const hasIndexedDB = (): boolean => Detect.detect().features.indexedDB

/** Whether `localStorage` is there and allowed. */
export const hasLocalStorage = (): boolean => Detect.detect().features.localStorage
