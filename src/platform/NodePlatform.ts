/**
 * What Node adds to the portable adapters: files.
 */
import * as FileSystemAdapter from "../adapters/filesystem/FileSystemAdapter.js"
import type * as Builtins from "../registry/Builtins.js"
import * as AutoSelection from "./AutoSelection.js"
import * as Discovery from "./Discovery.js"

/** The FileSystem adapter. */
export const files: AutoSelection.Builtin = { describe: FileSystemAdapter.describe, layer: FileSystemAdapter.layer }

/** Every storage, for the Auto adapter. */
export const storages = (): AutoSelection.Storages => ({ ...AutoSelection.portable(), files })

/** A registry's built-ins, with `file:` and the default store on one folder. */
export const builtins = (folder: Builtins.Blueprint = Discovery.blueprint(files, {})): Builtins.Service =>
  Discovery.builtins(folder, { file: Discovery.local(folder) })
