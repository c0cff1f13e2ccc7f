/**
 * The best storage that the environment allows: IndexedDB, localStorage, then memory with one warning. This entry point
 * cannot reach the file system, so the `AutoAdapter` of `rex-content/node` is the one that starts with files.
 */
import * as Choice from "./Choice.js"

export type { AutoOptions } from "./Choice.js"

/** The adapter for the `Environment` that the program provides, or else for the real one. */
export const layer = (options: Choice.AutoOptions = {}): Choice.AdapterLayer => Choice.layer(options, Choice.portable())
