/**
 * The store's folder, with the settings that all parts of the adapter share.
 */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import * as Lru from "../../internal/Lru.js"
import type { Constraints } from "../../model/Capabilities.js"
import { ContentAccessError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Ignore from "../common/Ignore.js"
import * as RootErrors from "../common/RootErrors.js"
import * as AclCache from "./AclCache.js"
import * as Errors from "./Errors.js"
import type { FileSystemOptions } from "./FileSystemOptions.js"
import * as Names from "./Names.js"
import * as Reclaim from "./Reclaim.js"
import * as Spellings from "./Spellings.js"

/** An open folder. */
export interface Root extends Pick<Constraints, "limits" | "encoding" | "defaultContentType" | "formats" | "readOnly"> {
  /** Absolute, and free of symbolic links. */
  readonly path: string
  /** The same with a separator at its end. */
  readonly prefix: string
  /** The folder of locks and scratch files. */
  readonly local: string
  readonly followSymlinks: boolean
  readonly durable: boolean
  readonly createMissingDirectories: boolean
  /** The real path of the saved index, if one is kept. */
  readonly index: string | undefined
  /** Whether `ignore` names this very path. Its folders are not tested. */
  readonly ignores: (uri: string, isFolder: boolean) => boolean
  /** Bounds the files that are open while the thread pool works. */
  readonly descriptors: Effect.Semaphore
  /** The digests of large files, by fingerprint. */
  readonly digests: Lru.Lru<string>
  readonly spellings: Spellings.Spellings
  readonly reclaim: Reclaim.Reclaim
  readonly acls: AclCache.AclCache
  /** Whether the folder has ever been seen. If so, its absence is a fault and not an empty store. */
  existed: boolean
}

/** The real path of something that may not exist yet. */
export const realPath = (path: string): string =>
  Errors.ifPresent(() => Fs.realpathSync.native(path)) ??
  (Path.dirname(path) === path ? path : Path.join(realPath(Path.dirname(path)), Path.basename(path)))

/** The absolute path of the folder that the options name. */
export const folderOf = (options: FileSystemOptions): string =>
  Path.resolve(options.basePath ?? options.baseDir ?? "content")

/** Resolves the folder. It writes nothing. */
export const open = (options: FileSystemOptions, constraints: Constraints): Root => {
  const { defaultContentType, encoding, formats, limits, readOnly } = constraints
  const path = realPath(folderOf(options))
  const prefix = path.endsWith(Path.sep) ? path : path + Path.sep
  const ignores = Errors.orThrow(Ignore.compile([options.ignore ?? []].flat(), limits))
  const index = options.indexPath === undefined ? undefined : realPath(Path.resolve(options.indexPath))
  const indexUri = index?.startsWith(prefix) ? toUri(index.slice(prefix.length)) : undefined
  const local = Path.join(path, ".rex", "local")
  const root: Root = {
    ...{ path, prefix, index, limits, encoding, defaultContentType, formats, readOnly },
    local,
    followSymlinks: options.followSymlinks ?? false,
    durable: options.durable ?? true,
    createMissingDirectories: options.createMissingDirectories ?? true,
    ignores: (uri, isFolder) => uri === indexUri || ignores(uri, isFolder),
    descriptors: Effect.unsafeMakeSemaphore(16),
    digests: Lru.make({ maxItems: 4096 }),
    spellings: Spellings.make(),
    reclaim: Reclaim.make(path),
    acls: AclCache.make(path, local),
    existed: false
  }
  exists(root)
  return root
}

/** A relative path of this system as a URI. */
export const toUri = (relative: string): string => relative.replaceAll(Path.sep, "/").normalize("NFC")

/** The absolute path for a URI, with no link resolved. */
export const pathOf = (root: Root, uri: string): string =>
  root.prefix + (Path.sep === "/" ? uri : uri.replaceAll("/", Path.sep))

/** Whether the folder is there. It throws if the folder has gone, or is a file. */
export const exists = (root: Root): boolean => {
  const stats = Errors.ifPresent(() => Fs.statSync(root.path))
  if (stats?.isDirectory()) root.existed = true
  else if (stats !== undefined) throw RootErrors.notAFolder()
  else if (root.existed) throw RootErrors.vanished()
  return root.existed
}

/** Throws if the folder is not there. */
export const mustExist = (root: Root): void => {
  if (!exists(root)) throw Failure.missingRoot()
}

/** Whether a path is content, or one of the library's own records. */
export const isEntryPath = (root: Root, uri: string): boolean => {
  if (Names.isPrivate(uri)) return true
  if (Names.isReserved(uri)) return false
  for (let path = uri; path !== ""; path = ContentUri.dirname(path)) if (root.ignores(path, path !== uri)) return false
  return true
}

/** Whether a symbolic link may lead to this real path. */
export const mayLinkTo = (root: Root, real: string): boolean =>
  real.startsWith(root.prefix)
    ? !Names.isReserved(toUri(real.slice(root.prefix.length)))
    : real === root.path || root.followSymlinks

/** Throws if a path in `.rex` passes a symbolic link, which could steer the library's own writes anywhere. */
export const refuseLinks = (root: Root, path: string): void => {
  if (root.followSymlinks) return
  const real = realPath(path)
  if (real === path || real.normalize("NFC").toLowerCase() === path.normalize("NFC").toLowerCase()) return
  throw new ContentAccessError({
    message: `".rex", or something in it, is a symbolic link. Replace it with a folder, or set "followSymlinks".`
  })
}
