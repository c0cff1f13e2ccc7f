/**
 * `caseSensitive: false`. No name is rewritten in the back end: a URI finds the entry that is there in any spelling, and
 * a new entry joins the folders that are there. Other programs change names too, so spellings are looked up each time.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as KeyedLock from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Pattern from "../../model/Pattern.js"
import type { CallOptions, Driver } from "../Driver.js"
import { changes, intercept } from "../intercept.js"
import { fold } from "./Caseless.js"
import * as Derive from "./Derive.js"
import * as PathMapping from "./PathMapping.js"

type Op<A> = Effect.Effect<A, ContentError>

const ancestry = (path: string): Array<string> => (path === "" ? [] : [path, ...ancestry(ContentUri.dirname(path))])

/** Spells each URI as the paths do, as far as they have it. A new name counts for the URIs after it. */
const spell = (uris: ReadonlyArray<string>, paths: ReadonlyArray<string>): Array<string> => {
  const exact = new Set(paths)
  const known = new Map<string, string>()
  const learn = (path: string): string => {
    for (const part of ancestry(path)) if (!known.has(fold(part))) known.set(fold(part), part)
    return path
  }
  for (const path of paths.toSorted(ContentUri.compare)) learn(path)
  const find = (uri: string): string =>
    known.get(fold(uri)) ?? (uri.includes("/") ? `${find(ContentUri.dirname(uri))}/${ContentUri.basename(uri)}` : uri)
  return uris.map((uri) => (exact.has(uri) || ContentUri.isReserved(uri) ? uri : learn(find(uri))))
}

/** The path with its start spelt as the folder is, if it lies in that folder. Callers match the start exactly. */
const within = (path: string, folder: string): string => {
  const start = path.split("/", folder.split("/").length).join("/")
  return folder !== "" && fold(start) === fold(folder) ? folder + path.slice(start.length) : path
}

/** The driver, blind to letter case. */
export const apply = (driver: Driver): Driver => {
  const reads = Derive.reads(driver)
  const lock = KeyedLock.make()

  const resolve = (uris: ReadonlyArray<string>, { authentication }: CallOptions): Op<ReadonlyArray<string>> =>
    Effect.gen(function* () {
      const [first = ""] = uris
      const isExact =
        uris.length === 1 && (ContentUri.isReserved(first) || (yield* reads.exists(first, { authentication })))
      return isExact ? uris : spell(uris, yield* reads.list("", { authentication }))
    })

  const resolving = intercept(
    { ...driver, stat: reads.stat, exists: reads.exists },
    (call, next) => {
      const uris = PathMapping.pathsOf(call)
      const resolved = Effect.flatMap(resolve(uris, call.options), (paths) =>
        call.type === "move" && paths[0] === paths[1]
          ? Effect.fail(Failure.alreadyExists(call.uri))
          : PathMapping.runAt(call, paths, next)
      )
      // Two spellings of a new name must not both find it free.
      return changes.some((type) => type === call.type) ? lock.take(uris.map(fold), () => resolved) : resolved
    },
    [...PathMapping.entryCalls, "createDirectory"]
  )

  return {
    ...resolving,
    list: (folder, options) =>
      ContentUri.isReserved(folder)
        ? driver.list(folder, options)
        : Effect.map(driver.list("", options), (paths) => paths.map((path) => within(path, folder))),
    scan: (pattern, options) => {
      if (ContentUri.isReserved(pattern.folder)) return reads.scan(pattern, options)
      const up = (path: string): string => within(path, pattern.path ?? pattern.folder)
      return reads.scan({ ...Pattern.all, matches: (path) => pattern.matches(up(path)) }, options).pipe(
        Stream.map((item) => PathMapping.mapScanned(item, up)),
        Stream.filter(({ uri = "" }) => pattern.matches(uri))
      )
    },
    query: undefined
  }
}
