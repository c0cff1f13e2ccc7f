/**
 * Content in an ordinary folder, which editors and git share. It needs no other service.
 *
 * - A read goes from `Reads` to `EntrySnapshot`, and is decoded by `Codec`.
 * - A write is planned by `Writes` as `PendingChange`s. `Commit` applies them under the `Lock`, with the `Journal` if
 *   there are several files.
 * - A list or query goes from `Scan` to `Walk`.
 * - Events come from `ChangeFeed`, which runs the `Watcher`.
 */

import { existsSync } from "node:fs"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as Eithers from "../../internal/Eithers.js"
import * as KeyedLock from "../../internal/KeyedLock.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as Config from "../common/Config.js"
import { Symlinks } from "../common/Symlinks.js"
import * as Vault from "../common/Vault.js"
import type { Driver, Traits } from "../Driver.js"
import * as ChangeFeed from "./ChangeFeed.js"
import * as ConfigFile from "./ConfigFile.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import { check, type FileSystemOptions } from "./FileSystemOptions.js"
import { Folder } from "./Folder.js"
import * as Links from "./Links.js"
import * as Reads from "./Reads.js"
import * as Recovery from "./Recovery.js"
import * as Root from "./Root.js"
import * as Scan from "./Scan.js"
import * as Writes from "./Writes.js"

export { type FileSystemOptions, type FileWatchOptions, rules } from "./FileSystemOptions.js"

const traitsOf = ({ encoding, watch }: FileSystemOptions): Traits => ({
  name: "FileSystem",
  schemes: ["file"],
  encoding,
  capabilities: [
    ...(["streams", "transactions", "conditionalWrites", "conditionalDeletes", "persistence", "files"] as const),
    ...(watch === false ? [] : (["watch"] as const))
  ]
})

/** For other adapters `basePath` is a prefix of every URI. Here it is the folder, so it is not passed on. */
const common = ({ basePath: _, ...options }: FileSystemOptions): ContentAdapter.CommonOptions => options

/** What the adapter can do with these options. */
export const describe = (options: FileSystemOptions = {}): Description =>
  ContentAdapter.describe(traitsOf(options), common(options))

const make = (given: FileSystemOptions): Effect.Effect<ContentAdapter.Service, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* Eithers.toEffect(check("FileSystemAdapter", given))
    const config = yield* ConfigFile.read(Root.folderOf(given))
    const options = { ...given, ignore: given.ignore ?? config?.ignore, formats: given.formats ?? config?.formats }
    const root = yield* Errors.attempt("", () => Root.open(options, describe(options).constraints))
    yield* Effect.addFinalizer(() => root.reclaim.drain)
    const recovery = Recovery.make(root)
    const locks = KeyedLock.make()
    const statCache = EntrySnapshot.makeStatCache()
    const reads = Reads.make(recovery, statCache)
    const changeFeed = yield* ChangeFeed.make(recovery, locks, options)
    const scan = yield* Scan.make(recovery, reads.stat, changeFeed.files)
    const ignore = [options.ignore ?? [], "**/{.git,.rex,node_modules}"].flat()
    const driver: Driver = {
      ...traitsOf(options),
      ownFormats: () => options.formats,
      locations: [{ prefix: `file:${Root.toUri(root.prefix)}`, ignore }],
      services: Config.services(config).pipe(
        Context.add(Symlinks, Links.make(recovery, locks)),
        Context.add(Vault.Vault, () => existsSync(root.prefix + Vault.folder)),
        Context.add(Folder, recovery)
      ),
      ...reads,
      ...scan,
      list: (folder, call) =>
        Effect.zipRight(
          call.failIfNotFound ? Errors.attempt(folder, () => Root.mustExist(root)) : Effect.void,
          scan.list(folder, call)
        ),
      ...Writes.make(recovery, statCache, locks, changeFeed.notify),
      watch: changeFeed.watch
    }
    return yield* ContentAdapter.make(driver, common(options))
  })

/** The folder at `basePath`. It need not exist until the first write. */
export const layer = (options: FileSystemOptions = {}): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  Layer.scoped(ContentAdapter.ContentAdapter, make(options))
