/**
 * The platform's factories on Node.
 */
import * as NodeParts from "../../platform/NodeParts.js"
import type { Adapter } from "./Adapter.js"
import * as Defaults from "./Defaults.js"
import { createFileSystemAdapter } from "./filesystem.js"
import type { Store, StoreOptions } from "./Store.js"

export * from "./filesystem.js"

/** The best storage that the environment allows: files, IndexedDB, localStorage, then memory with one warning. */
export const createAutoAdapter = (options: Defaults.AutoOptions = {}): Adapter =>
  Defaults.autoAdapter(options, NodeParts.storages())

/** A store. With no adapter, it is the folder `./content` on Node, and `createAutoAdapter()` elsewhere. */
export const createContentStore = (options: StoreOptions = {}): Store =>
  Defaults.contentStore(options, createFileSystemAdapter)
