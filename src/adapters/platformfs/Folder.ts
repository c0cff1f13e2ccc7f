/**
 * From paths to the files of a folder, and never out of it. No symbolic link is followed, so no file has two names.
 */
import type { File, FileSystem } from "@effect/platform/FileSystem"
import type { Path } from "@effect/platform/Path"
import * as Effect from "effect/Effect"
import { ContentAccessError, type ContentError, InvalidUriError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Ignores } from "../common/Ignore.js"
import * as RootErrors from "../common/RootErrors.js"
import { nameConflict } from "../filesystem/Errors.js"
import * as Names from "../filesystem/Names.js"
import * as Errors from "./Errors.js"

/** Where a file is, or would be. */
export interface Location {
  readonly path: string
  /** The stat of the file, if there is one. */
  readonly info?: File.Info | undefined
  readonly isFolder?: boolean | undefined
  /** Whether the folder that it would be written in is missing. */
  readonly lacksFolder?: boolean | undefined
  /** Why no file can be written here. */
  readonly obstacle?: ContentError | undefined
}

/** A folder on a file system. Paths in it have `/` between their segments. */
export interface Folder {
  readonly fs: FileSystem
  readonly path: Path
  /** Whether the folder itself is there. */
  readonly exists: Effect.Effect<boolean, ContentError>
  /** Whether a path is content, or one of the library's own records. */
  readonly isEntryPath: (uri: string, isFolder?: boolean) => boolean
  /** Finds a path. Errors name `uri`, the entry that it is wanted for. */
  readonly locate: (relative: string, uri: string) => Effect.Effect<Location, ContentError>
  /** Every entry's file below a path. */
  readonly walk: (relative: string) => Effect.Effect<ReadonlyArray<readonly [uri: string, Location]>, ContentError>
}

/** The folder at `basePath`. It need not exist yet. */
export const make = (fs: FileSystem, path: Path, basePath: string, ignores: Ignores): Folder => {
  const root = path.resolve(basePath)
  const platform = path.sep === "\\" ? "win32" : "linux"
  let existed = false

  const isIgnored = (uri: string, isFolder: boolean): boolean =>
    uri !== "" && (ignores(uri, isFolder) || isIgnored(ContentUri.dirname(uri), true))

  const isEntryPath: Folder["isEntryPath"] = (uri, isFolder = false) =>
    Names.isPrivate(uri) || !(Names.isReserved(uri) || isIgnored(uri, isFolder))

  // `stat` follows links, and a `FileSystem` has no `lstat`.
  const isLink = (at: string): Effect.Effect<boolean> => Effect.isSuccess(fs.readLink(at))

  /** An unmounted disk must not pass for an empty store, or a sync would delete every copy. */
  const hasRoot = Effect.flatMap(Errors.ifPresent("", fs.stat(root)), (info) => {
    if (info?.type === "Directory") existed = true
    else if (info !== undefined) return Effect.fail(RootErrors.notAFolder())
    else if (existed) return Effect.fail(RootErrors.vanished())
    return Effect.succeed(info !== undefined)
  })

  /** The name in a folder that spells a segment in any Unicode form, with its stat. */
  const child = (folder: string, segment: string, uri: string): Effect.Effect<Location, ContentError> =>
    Effect.gen(function* () {
      const all = (yield* Errors.ifPresent(uri, fs.readDirectory(folder))) ?? []
      const [name, twin] = all.filter((each) => each.normalize("NFC") === segment)
      if (twin !== undefined) {
        return yield* Effect.fail(
          nameConflict(uri, `Two names on disk spell "${segment}", in different Unicode forms. Rename one.`)
        )
      }
      const at = path.join(folder, name ?? segment)
      if (yield* isLink(at)) {
        const message = `"${uri}" is behind a symbolic link, which this adapter does not follow. Remove the link, or use FileSystemAdapter.`
        return yield* Effect.fail(new ContentAccessError({ uri, message }))
      }
      const info = yield* Errors.ifPresent(uri, fs.stat(at))
      if (name !== undefined || info === undefined) return { path: at, info }
      // The name was not listed. Either it has just been created, or the system ignores letter case.
      if ((yield* Errors.attempt(uri, fs.readDirectory(folder))).includes(segment)) return { path: at, info }
      const message = `This file system takes "${segment}" for a name that differs only in letter case. Use that name.`
      return { path: at, obstacle: nameConflict(uri, message) }
    })

  const locate: Folder["locate"] = (relative, uri) =>
    Effect.gen(function* () {
      const segments = relative === "" ? [] : relative.split("/")
      const [fault] = segments.flatMap((segment) => Names.fault(segment, platform) ?? [])
      if (fault !== undefined) {
        const message = `A segment of "${uri}" ${fault}. Choose another name.`
        return { path: root, obstacle: new InvalidUriError({ uri, message }) }
      }
      if (!(yield* hasRoot)) return { path: path.join(root, ...segments), lacksFolder: true }
      let folder = root
      for (const [index, segment] of segments.entries()) {
        const found = yield* child(folder, segment, uri)
        const rest = segments.slice(index + 1)
        if (found.info === undefined)
          return { ...found, path: path.join(found.path, ...rest), lacksFolder: rest.length > 0 }
        if (found.info.type === "File" && rest.length === 0) return found
        if (found.info.type !== "Directory") {
          const message = `"${segments.slice(0, index + 1).join("/")}" is in the way of "${uri}". Choose another name.`
          return { path: found.path, obstacle: nameConflict(uri, message) }
        }
        folder = found.path
      }
      const obstacle = nameConflict(uri, `"${uri}" is a folder, so it cannot be an entry too. Choose another name.`)
      return { path: folder, isFolder: true, obstacle }
    })

  const below = (folder: string, relative: string): ReturnType<Folder["walk"]> =>
    Effect.gen(function* () {
      const found: Array<readonly [string, Location]> = []
      for (const name of (yield* Errors.ifPresent(relative, fs.readDirectory(folder))) ?? []) {
        const uri = (relative === "" ? name : `${relative}/${name}`).normalize("NFC")
        const at = path.join(folder, name)
        const isAddressable = Names.isAddressable(name) && !name.includes("\\") && !Names.isReserved(name)
        if (!isAddressable || (yield* isLink(at))) continue
        const info = yield* Errors.ifPresent(uri, fs.stat(at))
        if (!Names.isPrivate(uri) && ignores(uri, info?.type === "Directory")) continue
        if (info?.type === "File") found.push([uri, { path: at, info }])
        else if (info?.type === "Directory") for (const each of yield* below(at, uri)) found.push(each)
      }
      return found
    })

  return {
    fs,
    path,
    exists: hasRoot,
    isEntryPath,
    locate,
    walk: (relative) =>
      isEntryPath(relative, true)
        ? Effect.flatMap(locate(relative, relative), (found) =>
            found.isFolder ? below(found.path, relative) : Effect.succeed([])
          )
        : Effect.succeed([])
  }
}

/** Where the folder is or will be, as the folder adapter spells it. A file system on no device has paths of its own. */
export const locationOf = ({ fs, path }: Folder, basePath: string): Effect.Effect<string | undefined> => {
  const real = (at: string): Effect.Effect<string | undefined> =>
    Effect.matchEffect(fs.stat(at), {
      onSuccess: ({ dev }) =>
        dev ? Effect.orElseSucceed(fs.realPath(at), () => undefined) : Effect.succeed(undefined),
      onFailure: () =>
        at === path.dirname(at)
          ? Effect.succeed(undefined)
          : Effect.map(real(path.dirname(at)), (parent) => parent && path.join(parent, path.basename(at)))
    })
  return Effect.map(
    real(path.resolve(basePath)),
    (at) => at && `file:${at.replaceAll(path.sep, "/").replace(/\/?$/, "/").normalize("NFC")}`
  )
}
