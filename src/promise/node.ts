/**
 * The platform's factories on Node.
 */
import type * as AutoSelection from "../platform/AutoSelection.js"
import * as NodePlatform from "../platform/NodePlatform.js"
import type { Adapter } from "./Adapter.js"
import * as AutoAdapter from "./AutoAdapter.js"
import { makeRegistryFactories, type RegistryFactories } from "./ContentRegistry.js"
import { createFileSystemAdapter } from "./filesystem.js"
import * as Store from "./Store.js"

export * from "./filesystem.js"

/** The best storage that the environment allows: files, IndexedDB, localStorage, then memory with one warning. */
export const createAutoAdapter = <L extends AutoSelection.Logging = boolean>(
  options: AutoAdapter.AutoOptions<L> = {}
): Adapter => AutoAdapter.autoAdapter(options, NodePlatform.storages())

/** A store. With no adapter, it is the folder `./content` on Node, and `createAutoAdapter()` elsewhere. */
export const createContentStore: Store.CreateContentStore = (
  options: Parameters<typeof Store.createContentStore>[0] = {}
) => Store.createContentStore(options, createFileSystemAdapter)

const registries = /* @__PURE__ */ makeRegistryFactories(() => NodePlatform.builtins())

/** A registry. With `autoDiscover`, it has the platform's schemes, a default store and the built-in plugins. */
export const createContentRegistry: RegistryFactories["createContentRegistry"] = (options) =>
  registries.createContentRegistry(options)

/** The one registry of this program, made with `autoDiscover`. */
export const getGlobalRegistry: RegistryFactories["getGlobalRegistry"] = () => registries.getGlobalRegistry()
