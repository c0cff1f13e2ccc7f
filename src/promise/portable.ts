/**
 * The platform's factories wherever there is no Node.
 */
import { UnsupportedOperationError } from "../model/ContentError.js"
import * as AutoSelection from "../platform/AutoSelection.js"
import * as Detect from "../platform/Detect.js"
import * as Discovery from "../platform/Discovery.js"
import * as Builtins from "../registry/Builtins.js"
import type { Adapter } from "./Adapter.js"
import * as AutoAdapter from "./AutoAdapter.js"
import { makeRegistryFactories, type RegistryFactories } from "./ContentRegistry.js"

/** The best storage that the environment allows: IndexedDB, localStorage, then memory with one warning. */
export const createAutoAdapter = <L extends AutoSelection.Logging = boolean>(
  options: AutoAdapter.AutoOptions<L> = {}
): Adapter => AutoAdapter.autoAdapter(options, AutoSelection.portable())

/** Throws an `UnsupportedOperationError`: a folder needs Node. */
export const createFileSystemAdapter = (): Adapter => {
  throw new UnsupportedOperationError({
    capability: "files",
    message: "There is no file system here. Use createIndexedDBAdapter, createHttpAdapter or createAutoAdapter."
  })
}

const registries = /* @__PURE__ */ makeRegistryFactories(() => {
  const environment = Detect.detect()
  const defaultStore = Discovery.blueprint(AutoSelection.best(environment, AutoSelection.portable()), {})
  return Builtins.within(Discovery.builtins(defaultStore, Discovery.browserSchemes()), environment)
})

/** A registry. With `autoDiscover`, it has the platform's schemes, a default store and the built-in plugins. */
export const createContentRegistry: RegistryFactories["createContentRegistry"] = (options) =>
  registries.createContentRegistry(options)

/** The one registry of this program, made with `autoDiscover`. */
export const getGlobalRegistry: RegistryFactories["getGlobalRegistry"] = () => registries.getGlobalRegistry()
