/**
 * The platform's factories wherever there is no Node.
 */
import { UnsupportedOperationError } from "../model/ContentError.js"
import * as Choice from "../platform/Choice.js"
import * as Detect from "../platform/Detect.js"
import * as Parts from "../platform/Parts.js"
import * as Builtins from "../registry/Builtins.js"
import type { Adapter } from "./Adapter.js"
import { makeRegistryFactories, type RegistryFactories } from "./ContentRegistry.js"
import * as Defaults from "./Defaults.js"

/** The best storage that the environment allows: IndexedDB, localStorage, then memory with one warning. */
export const createAutoAdapter = (options: Defaults.AutoOptions = {}): Adapter =>
  Defaults.autoAdapter(options, Choice.portable())

/** Throws an `UnsupportedOperationError`: a folder needs Node. */
export const createFileSystemAdapter = (): Adapter => {
  throw new UnsupportedOperationError({
    capability: "files",
    message: "There is no file system here. Use createIndexedDBAdapter, createHttpAdapter or createAutoAdapter."
  })
}

const registries = /* @__PURE__ */ makeRegistryFactories(() => {
  const environment = Detect.detect()
  const defaultStore = Parts.blueprint(Choice.best(environment, Choice.portable()), {})
  return Builtins.within(Parts.builtins(defaultStore, Parts.browserSchemes()), environment)
})

/** A registry. With `autoDiscover`, it has the platform's schemes, a default store and the built-in plugins. */
export const createContentRegistry: RegistryFactories["createContentRegistry"] = (options) =>
  registries.createContentRegistry(options)

/** The one registry of this program, made with `autoDiscover`. */
export const getGlobalRegistry: RegistryFactories["getGlobalRegistry"] = () => registries.getGlobalRegistry()
