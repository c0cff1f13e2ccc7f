/**
 * The platform's factories wherever there is no Node.
 */
import type { FileSystemOptions } from "../../adapters/filesystem/FileSystemAdapter.js"
import { UnsupportedOperationError } from "../../model/ContentError.js"
import * as Choice from "../../platform/Choice.js"
import type { Adapter } from "./Adapter.js"
import * as Defaults from "./Defaults.js"
import type { Store, StoreOptions } from "./Store.js"

export type { FileSystemOptions }

/** The best storage that the environment allows: IndexedDB, localStorage, then memory with one warning. */
export const createAutoAdapter = (options: Defaults.AutoOptions = {}): Adapter =>
  Defaults.autoAdapter(options, Choice.portable())

/** A store. With no adapter, it uses `createAutoAdapter()`. */
export const createContentStore = (options: StoreOptions = {}): Store =>
  Defaults.contentStore(options, createAutoAdapter)

/** Throws an `UnsupportedOperationError`: a folder needs Node. */
export const createFileSystemAdapter = (_options?: FileSystemOptions): Adapter => {
  throw new UnsupportedOperationError({
    capability: "files",
    message: "There is no file system here. Use createIndexedDBAdapter, createHttpAdapter or createAutoAdapter."
  })
}
