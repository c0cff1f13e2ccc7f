/**
 * The best storage that the environment allows: files, IndexedDB, localStorage, then memory with one warning.
 */
import * as AutoSelection from "./AutoSelection.js"
import * as NodePlatform from "./NodePlatform.js"

export type { AutoOptions } from "./AutoSelection.js"

/** The adapter for the `Environment` that the program provides, or else for the real one. */
export const layer = <L extends AutoSelection.Logging = boolean>(
  options: AutoSelection.AutoOptions<AutoSelection.AdapterLayer, L> = {}
): AutoSelection.AdapterLayer => AutoSelection.layer(options, NodePlatform.storages())
