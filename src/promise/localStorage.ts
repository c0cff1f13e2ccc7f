/**
 * The LocalStorage adapter, for the Promise API. A file of its own keeps it out of pages that only load it on demand.
 */
import * as LocalStorageAdapter from "../adapters/browser/localstorage/LocalStorageAdapter.js"
import * as Adapter from "./Adapter.js"

/** Content in `localStorage`, or in another Web Storage. */
export const createLocalStorageAdapter = (options: LocalStorageAdapter.LocalStorageOptions = {}): Adapter.Adapter =>
  Adapter.create("createLocalStorageAdapter", LocalStorageAdapter, options)
