/**
 * `caseSensitive: false`. No name is rewritten in the back end: a URI finds the entry that is there in any spelling, and
 * a new entry joins the folders that are there. Other programs change names too, so spellings are looked up each time.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as KeyedLock from "../../internal/KeyedLock.js"
import * as Streams from "../../internal/Streams.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Pattern from "../../model/Pattern.js"
import type { CallOptions, DeleteOptions, Driver, WriteOptions } from "../Driver.js"
import { fold } from "./Caseless.js"
import * as Derive from "./Derive.js"
import * as Rename from "./Rename.js"

type Call<A> = Effect.Effect<A, ContentError>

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

type Moving = CallOptions & Pick<WriteOptions & DeleteOptions, "movedFrom" | "movedTo">

/** The options, with the other half of a move in the back end's spelling. */
const respelt = <O extends Moving>(options: O, spell: (uri: string) => string | undefined): O => {
  const { movedFrom, movedTo } = options
  return { ...options, ...(movedFrom && { movedFrom: spell(movedFrom) }), ...(movedTo && { movedTo: spell(movedTo) }) }
}

/** The driver, blind to letter case. */
export const apply = (driver: Driver): Driver => {
  const { createDirectory, move, readStream, transact, writeStream } = driver
  const reads = Derive.reads(driver)
  const turns = KeyedLock.make()

  const resolve = (uris: ReadonlyArray<string>, { authentication }: CallOptions): Call<ReadonlyArray<string>> =>
    Effect.gen(function* () {
      const [first = ""] = uris
      const isExact =
        uris.length === 1 && (ContentUri.isReserved(first) || (yield* reads.exists(first, { authentication })))
      return isExact ? uris : spell(uris, yield* reads.list("", { authentication }))
    })
  const at = <A>(uri: string, options: CallOptions, use: (path: string) => Call<A>): Call<A> =>
    Effect.flatMap(resolve([uri], options), ([path = uri]) => use(path))
  // Two spellings of a new name must not both find it free.
  const changing = <A>(uris: ReadonlyArray<string>, options: CallOptions, use: (paths: typeof uris) => Call<A>) =>
    turns.take(uris.map(fold), () => Effect.flatMap(resolve(uris, options), use))
  const changeOne = <O extends Moving, A>(uri: string, options: O, use: (path: string, options: O) => Call<A>) => {
    const other = options.movedFrom ?? options.movedTo
    return changing(other === undefined ? [uri] : [uri, other], options, ([path = uri, spelt]) =>
      use(
        path,
        respelt(options, () => spelt)
      )
    )
  }

  return {
    ...driver,
    read: (uri, options) =>
      at(uri, options, (path) => Effect.map(driver.read(path, options), (it) => ({ ...it, uri }))),
    stat: (uri, options) => at(uri, options, (path) => Effect.map(reads.stat(path, options), (it) => ({ ...it, uri }))),
    exists: (uri, options) => at(uri, options, (path) => reads.exists(path, options)),
    readStream:
      readStream &&
      ((uri, options) => Streams.unwrap(at(uri, options, (path) => Effect.succeed(readStream(path, options))))),
    list: (folder, options) =>
      ContentUri.isReserved(folder)
        ? driver.list(folder, options)
        : Effect.map(driver.list("", options), (paths) => paths.map((path) => within(path, folder))),
    scan: (pattern, options) => {
      if (ContentUri.isReserved(pattern.folder)) return reads.scan(pattern, options)
      const up = (path: string): string => within(path, pattern.path ?? pattern.folder)
      return reads.scan({ ...Pattern.all, matches: (path) => pattern.matches(up(path)) }, options).pipe(
        Stream.map((item) => Rename.found(item, up)),
        Stream.filter(({ uri = "" }) => pattern.matches(uri))
      )
    },
    query: undefined,
    write: (uri, content, options) => changeOne(uri, options, (path, it) => driver.write(path, content, it)),
    delete: (uri, options) => changeOne(uri, options, driver.delete),
    writeStream:
      writeStream && ((uri, content, options) => changeOne(uri, options, (path, it) => writeStream(path, content, it))),
    move:
      move &&
      ((from, to, options) =>
        changing([from, to], options, ([source = from, target = to]) =>
          source === target ? Effect.fail(Failure.alreadyExists(to)) : move(source, target, options)
        )),
    transact:
      transact &&
      ((steps, options) => {
        const uris = steps.map(({ uri }) => uri)
        return changing(uris, options, (paths) => {
          const pathOf = (uri: string): string => paths[uris.indexOf(uri)] ?? uri
          const spelt = steps.map((step) => ({
            ...step,
            uri: pathOf(step.uri),
            options: respelt(step.options, pathOf)
          }))
          return Effect.map(transact(spelt, options), (all) => all.map((one, index) => Rename.result(one, uris[index])))
        })
      }),
    createDirectory: createDirectory && ((folder, options) => at(folder, options, (it) => createDirectory(it, options)))
  }
}
