/**
 * Content in an ordinary folder, which editors and git share. It needs no other service.
 */
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as KeyedLock from "../../internal/KeyedLock.js"
import type { Description } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentAdapter from "../ContentAdapter.js"
import type { Driver, Traits } from "../Driver.js"
import * as Catalog from "./Catalog.js"
import * as Errno from "./Errno.js"
import { check, type FileSystemOptions } from "./FileSystemOptions.js"
import * as Gate from "./Gate.js"
import * as Glance from "./Glance.js"
import * as News from "./News.js"
import * as Reads from "./Reads.js"
import * as Root from "./Root.js"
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

const driver = (options: FileSystemOptions): Effect.Effect<Driver, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* check("FileSystemAdapter", options)
    const root = yield* Errno.attempt("", () => Root.open(options, describe(options).constraints))
    const gate = Gate.make(root)
    const turns = KeyedLock.make()
    const glance = Glance.make()
    const reads = Reads.make(gate, glance)
    const news = yield* News.make(gate, turns, options)
    const catalog = yield* Catalog.make(gate, reads.stat, news.files)
    const ignore = [options.ignore ?? [], "**/{.git,.rex,node_modules}"].flat()
    return {
      ...traitsOf(options),
      locations: [{ prefix: `file:${Root.toUri(root.prefix)}`, ignore }],
      ...reads,
      ...catalog,
      list: (folder, call) =>
        Effect.zipRight(
          call.failIfNotFound ? Errno.attempt(folder, () => Root.mustExist(root)) : Effect.void,
          catalog.list(folder, call)
        ),
      ...Writes.make(gate, glance, turns, news.announce),
      watch: news.watch
    }
  })

/** The folder at `basePath`. It need not exist until the first write. */
export const layer = (options: FileSystemOptions = {}): Layer.Layer<ContentAdapter.ContentAdapter, ContentError> =>
  ContentAdapter.layer(driver(options), common(options))
