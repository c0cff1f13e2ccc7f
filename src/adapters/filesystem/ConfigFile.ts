/**
 * Reads a folder's config from the disk.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import type * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Config from "../common/Config.js"
import * as Errors from "./Errors.js"

/** The settings of the folder at this path, if it has a config. */
export const read = (folder: string): Effect.Effect<Config.Settings | undefined, ContentError> => {
  const path = Path.join(folder, Config.path)
  // A user who may not enter `.rex` cannot write either, and reads the folder as one without a config.
  return Errors.attempt(Config.path, () =>
    Fs.existsSync(path) && Fs.statSync(path).isFile() ? Errors.orThrow(Config.parse(Fs.readFileSync(path))) : undefined
  )
}
