/**
 * The best storage that the environment allows: IndexedDB, localStorage, then memory with one warning. This entry point
 * cannot reach the file system, so the `AutoAdapter` of `rex-content/node` is the one that starts with files.
 */
import * as AutoSelection from "./AutoSelection.js"

export type { AutoOptions } from "./AutoSelection.js"

/** The adapter for the `Environment` that the program provides, or else for the real one. */
export const layer = <L extends AutoSelection.Logging = boolean>(
  options: AutoSelection.AutoOptions<AutoSelection.AdapterLayer, L> = {}
): AutoSelection.AdapterLayer => AutoSelection.layer(options, AutoSelection.portable())
