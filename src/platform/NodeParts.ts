/**
 * What Node adds to the parts that run anywhere: files.
 */
import * as FileSystemAdapter from "../adapters/filesystem/FileSystemAdapter.js"
import type * as Builtins from "../registry/Builtins.js"
import * as Choice from "./Choice.js"
import * as Parts from "./Parts.js"

/** The FileSystem adapter. */
export const files: Choice.Builtin = { describe: FileSystemAdapter.describe, layer: FileSystemAdapter.layer }

/** Every storage, for the Auto adapter. */
export const storages = (): Choice.Storages => ({ ...Choice.portable(), files })

/** A registry's built-ins, with `file:` and the default store on one folder. */
export const builtins = (folder: Builtins.Blueprint = Parts.blueprint(files, {})): Builtins.Service =>
  Parts.builtins(folder, { file: Parts.local(folder) })
