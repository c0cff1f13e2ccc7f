/**
 * Content in a folder on any `FileSystem` of `@effect/platform`. Files and sidecars are those of the folder adapter, so
 * either opens what the other wrote. It has no journal, lock file or watcher, and declares nothing that needs one.
 */
import { FileSystem } from "@effect/platform/FileSystem"
import { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import * as Eithers from "../../internal/Eithers.js"
import * as KeyedLock from "../../internal/KeyedLock.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentAdapter from "../ContentAdapter.js"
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

const driver = (options: PlatformFileSystemOptions): Effect.Effect<Driver, ContentError, FileSystem | Path> =>
  Effect.gen(function* () {
    const checked = Options.check("PlatformFileSystemAdapter", options, rules)
    const { basePath = "content", durable = true } = yield* Eithers.toEffect(checked)
    const folder = Folder.make(yield* FileSystem, yield* Path, basePath)
    const context = { folder, constraints: describe(options).constraints, locks: KeyedLock.make() }
    return { ...traits(options), ...Reads.make(context), ...Writes.make(context, durable) }
  })

/** The folder at `basePath`, on the program's `FileSystem`. It need not exist until the first write. */
export const layer = (
  options: PlatformFileSystemOptions = {}
): Layer.Layer<ContentAdapter.ContentAdapter, ContentError, FileSystem | Path> =>
  ContentAdapter.layer(driver(options), common(options))
