/**
 * Resolves a URI to a path on disk: through other Unicode forms and symbolic links, and never out of the root.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import type { ContentError } from "../../model/ContentError.js"
import { ContentAccessError, InvalidUriError } from "../../model/ContentError.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Names from "./Names.js"
import * as Root from "./Root.js"

/** Where an entry is, or would be. */
export interface ResolvedPath {
  /** The name in its folder, which may be a symbolic link. */
  readonly path: string
  /** The file behind that name. */
  readonly real: string
  /** `absent` has a folder to be written in, `noParent` lacks one, and `blocked` can hold no entry. */
  readonly kind: "file" | "folder" | "absent" | "noParent" | "blocked"
  /** Why no entry can be written here. */
  readonly refusal?: ContentError
}

const ambiguous = (uri: string, segment: string): ContentError =>
  Errors.nameConflict(
    uri,
    `Two names on disk spell "${segment}", in different Unicode forms. Rename or remove one of them.`
  )

const escapes = (uri: string): ContentError =>
  new ContentAccessError({
    uri,
    message: `"${uri}" is behind a symbolic link that leaves the content. Remove the link, or set "followSymlinks".`
  })

/** The name in a folder that equals a segment in some Unicode form, with its stats. */
const findName = (
  root: Root.Root,
  folder: string,
  segment: string,
  uri: string
): readonly [string, Fs.Stats | undefined] => {
  const probe = (name: string) => [name, Disk.lstat(Path.join(folder, name))] as const
  if (Names.isPlain(segment)) return probe(segment)
  const usual = Array.from(new Set([segment, segment.normalize("NFD")]), probe).filter(([, stats]) => stats)
  if (usual.length === 1 && usual[0] !== undefined) return usual[0]
  // Both forms exist on a system that ignores the difference, and a name may also mix the two.
  const found = root.spellings
    .of(folder, segment)
    .map(probe)
    .filter(([, stats]) => stats)
  if (found.length > 1 || usual[0]?.[1]?.ino !== usual[1]?.[1]?.ino) throw ambiguous(uri, segment)
  return found[0] ?? usual[0] ?? [segment, undefined]
}

/** Whether the system resolved a name to a file of another name, as it does where letter case is ignored. */
const isAlias = (path: string, stats: Fs.Stats): boolean => {
  const name = Path.basename(path).normalize("NFC")
  return stats.isSymbolicLink()
    ? process.platform !== "linux" && !Fs.readdirSync(Path.dirname(path)).some((each) => each.normalize("NFC") === name)
    : Path.basename(Root.realPath(path)).normalize("NFC") !== name
}

const bySegments = (root: Root.Root, uri: string): ResolvedPath => {
  const segments = uri.split("/")
  const blocked = (refusal: ContentError, path = Root.pathOf(root, uri)): ResolvedPath => {
    return { path, real: path, kind: "blocked", refusal }
  }
  for (const segment of segments) {
    const fault = Names.fault(segment)
    if (fault === undefined) continue
    return blocked(new InvalidUriError({ uri, message: `A segment of "${uri}" ${fault}. Choose another name.` }))
  }
  const missing = (folder: string, from: number, kind: ResolvedPath["kind"]): ResolvedPath => {
    const path = Path.join(folder, ...segments.slice(from))
    return { path, real: path, kind }
  }
  if (!Root.exists(root)) return missing(root.path, 0, "noParent")

  let path = root.path
  let real = root.path
  for (const [index, segment] of segments.entries()) {
    const isLast = index === segments.length - 1
    const [name, own] = findName(root, real, segment, uri)
    if (own === undefined) return missing(real, index, isLast ? "absent" : "noParent")
    path = Path.join(real, name)
    if (isAlias(path, own)) {
      const message = `This file system takes "${segment}" for a name that differs only in letter case. Use that name.`
      return blocked(Errors.nameConflict(uri, message), isLast ? path : undefined)
    }
    real = own.isSymbolicLink() ? Root.realPath(path) : path
    const stats = own.isSymbolicLink() ? Disk.lstat(real) : own
    if (stats === undefined || stats.isSymbolicLink()) {
      const message = `"${segment}" is a symbolic link that leads nowhere. Repair or remove it.`
      return blocked(new ContentAccessError({ uri, message }))
    }
    if (own.isSymbolicLink()) {
      if (Names.isPrivate(uri)) Root.refuseLinks(root, path)
      else if (!Root.mayLinkTo(root, real)) throw escapes(uri)
    }
    if (stats.isDirectory()) continue
    if (isLast && stats.isFile()) return { path, real, kind: "file" }
    const what = stats.isFile() ? "a file, so it cannot be a folder too" : "a pipe, socket or device"
    return blocked(
      Errors.nameConflict(uri, `"${segments.slice(0, index + 1).join("/")}" is ${what}. Choose another name.`)
    )
  }
  if (!Names.isPrivate(uri) && root.ignores(uri, true)) return blocked(Errors.notContent(uri))
  const refusal = Errors.nameConflict(uri, `"${uri}" is a folder, so it cannot be an entry too. Choose another name.`)
  return { path, real, kind: "folder", refusal }
}

/** Resolves a URI. It throws if the URI is ambiguous or leads out of the root. */
export const resolve = (root: Root.Root, uri: string): ResolvedPath => {
  const path = Root.pathOf(root, uri)
  if (!Root.isEntryPath(root, uri)) return { path, real: path, kind: "blocked", refusal: Errors.notContent(uri) }
  const isDirect =
    process.platform !== "win32" &&
    Names.isPlain(uri) &&
    Disk.lstat(path)?.isFile() &&
    Errors.ifPresent(() => Fs.realpathSync.native(path)) === path
  if (!isDirect) return bySegments(root, uri)
  root.existed = true
  return { path, real: path, kind: "file" }
}
