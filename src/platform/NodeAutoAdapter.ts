/**
 * The best storage that the environment allows: files, IndexedDB, localStorage, then memory with one warning.
 */
import * as Choice from "./Choice.js"
import * as NodeParts from "./NodeParts.js"

export type { AutoOptions } from "./Choice.js"

/** The adapter for the `Environment` that the program provides, or else for the real one. */
export const layer = (options: Choice.AutoOptions = {}): Choice.AdapterLayer =>
  Choice.layer(options, NodeParts.storages())
