/**
 * Content in a folder on any `FileSystem` of `@effect/platform`. Files and sidecars are those of the folder adapter, so
 * either opens what the other wrote. It has no journal, lock file or watcher, and declares nothing that needs one.
 */

import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as KeyedLock from "../../internal/KeyedLock.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import { ContentAccessError, type ContentError } from "../../model/ContentError.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as Config from "../common/Config.js"
import * as Ignore from "../common/Ignore.js"
import type { Driver, Traits } from "../Driver.js"
import * as Folder from "./Folder.js"
import { type PlatformFileSystemOptions, rules } from "./PlatformFileSystemOptions.js"
import * as Reads from "./Reads.js"
import * as Writes from "./Writes.js"

export { type PlatformFileSystemOptions, rules }

const traits = ({ encoding, exclusive }: PlatformFileSystemOptions): Traits => ({
  name: "PlatformFileSystem",
  encoding,
  capabilities: ["files", "persistence", ...(exclusive ? (["conditionalWrites", "conditionalDeletes"] as const) : [])]
})

/** For other adapters `basePath` is a prefix of every URI. Here it is the folder, so it is not passed on. */
const common = ({ basePath: _, ...options }: PlatformFileSystemOptions): ContentAdapter.CommonOptions => options

/** What the adapter can do with these options. */
export const describe = (options: PlatformFileSystemOptions = {}): Description =>
  ContentAdapter.describe(traits(options), common(options))

/** The folder's settings, if it has a config that can be reached. */
const readConfig = (fs: FileSystem, path: string): Effect.Effect<Config.Settings | undefined, ContentError> =>
  Effect.gen(function* () {
    if (!(yield* Effect.orElseSucceed(fs.exists(path), () => false))) return undefined
    const message = `${Config.path} cannot be read. Check its permissions.`
    const bytes = yield* Effect.mapError(fs.readFile(path), (cause) => new ContentAccessError({ cause, message }))
    return yield* Eithers.toEffect(Config.parse(bytes))
  })

const make = (
  given: PlatformFileSystemOptions
): Effect.Effect<ContentAdapter.Service, ContentError, FileSystem | Path | Scope.Scope> =>
  Effect.gen(function* () {
    const checked = Options.check("PlatformFileSystemAdapter", given, rules)
    const { basePath = "content", durable = true } = yield* Eithers.toEffect(checked)
    const [fs, path] = [yield* FileSystem, yield* Path]
    const config = yield* readConfig(fs, path.join(basePath, Config.path))
    const options = { ...given, formats: given.formats ?? config?.formats }
    const constraints = File.withoutFormats(describe(options).constraints)
    const ignore = config?.ignore ?? []
    const folder = Folder.make(fs, path, basePath, yield* Eithers.toEffect(Ignore.compile(ignore, constraints.limits)))
    const context = { folder, constraints, locks: KeyedLock.make() }
    const prefix = yield* Folder.locationOf(folder, basePath)
    const driver: Driver = {
      ...traits(options),
      ...Reads.make(context),
      ...Writes.make(context, durable),
      locations: prefix === undefined ? undefined : [{ prefix, ignore: [...ignore, "**/{.git,.rex,node_modules}"] }],
      services: Config.services(config)
    }
    return yield* ContentAdapter.make(driver, common(options))
  })

/** The folder at `basePath`, on the program's `FileSystem`. It need not exist until the first write. */
export const layer = (
  options: PlatformFileSystemOptions = {}
): Layer.Layer<ContentAdapter.ContentAdapter, ContentError, FileSystem | Path> =>
  Layer.scoped(ContentAdapter.ContentAdapter, make(options))
