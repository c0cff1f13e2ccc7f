/**
 * `.rex/local`: where files are written before they are renamed into place. It keeps itself out of git.
 */

import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as Names from "./Names.js"
import * as Owner from "./Owner.js"
import * as Permissions from "./Permissions.js"
import * as Root from "./Root.js"

const dayMillis = 24 * 60 * 60 * 1000

const markerOf = (root: Root.Root): string => `${root.local}${Path.sep}.gitignore`

const mark = (root: Root.Root): void => {
  const temporary = newPath(root)
  try {
    Permissions.createOwn(temporary, "*\n")
    Fs.renameSync(temporary, markerOf(root))
  } finally {
    Disk.discard(temporary)
  }
}

/** Creates the scratch folder if it is missing, and gives the folders that it made. */
export const prepare = (root: Root.Root): ReadonlyArray<string> => {
  Root.refuseLinks(root, root.local)
  if (Fs.existsSync(markerOf(root))) return []
  const made = Disk.missingFolders(markerOf(root))
  try {
    Permissions.makeFolders(root.path, root.local)
    mark(root)
  } catch (thrown) {
    Disk.removeFolders(made)
    throw thrown
  }
  root.existed = true
  return made
}

/** Removes what `prepare` made, after a failure, unless another writer has begun to use it. */
export const abandon = (root: Root.Root, made: ReadonlyArray<string>): void => {
  Errors.succeeds(() => {
    if (made.length === 0 || Fs.readdirSync(root.local).length > 1) return
    Fs.unlinkSync(markerOf(root))
    Disk.removeFolders(made)
    if (made.includes(root.path)) root.existed = Fs.existsSync(root.path)
    if (Fs.existsSync(root.local)) mark(root)
  })
}

/** A path for a new scratch file. */
export const newPath = (root: Root.Root): string => root.local + Path.sep + Owner.token()

/** Who may use a file. Without an owner, it belongs to this process. */
export type Access = Pick<Fs.Stats, "mode"> & Partial<Pick<Fs.Stats, "uid" | "gid">>

/** The access of a new file: that of the one that it replaces, and the mode that it brings along. */
export const access = (like: Access | undefined, mode: number | undefined): Access | undefined =>
  mode === undefined || mode === (like && like.mode & 0o777) ? like : { ...like, mode }

/**
 * The mode of a new file, before the umask. `.rex/private` holds copies of content, such as its history. The original
 * may have mode 0600, so only the owner may read a copy.
 */
const defaultMode = (uri: string): number => (Names.isPrivate(uri) ? 0o600 : 0o666)

/** Keeps a private file out of git, which may be ignoring its original. An existing `.rex/.gitignore` is left alone. */
export const hideFromGit = (root: Root.Root, uri: string): void => {
  if (!Names.isPrivate(uri)) return
  const outer = uri.slice(0, `/${uri}`.indexOf(`/${ContentUri.privateFolder}/`))
  const marker = Path.join(Root.pathOf(root, outer), ".rex", ".gitignore")
  if (!Fs.existsSync(marker)) Errors.succeeds(() => Permissions.createOwn(marker, "/private/\n/.gitignore\n"))
}

/** Opens a new scratch file. */
export const create = (uri: string, path: string, like: Access | undefined): number => {
  const descriptor = Fs.openSync(path, "wx", like === undefined ? defaultMode(uri) : like.mode & 0o777)
  if (like !== undefined) Errors.succeeds(() => Disk.inherit(descriptor, like))
  return descriptor
}

/** Writes a scratch file. */
export const write = (
  root: Root.Root,
  uri: string,
  path: string,
  bytes: Uint8Array,
  like?: Access
): Effect.Effect<void, ContentError> =>
  bytes.length <= Disk.smallBytes
    ? Errors.attempt(uri, () =>
        Disk.using(create(uri, path, like), (descriptor) => Fs.writeFileSync(descriptor, bytes))
      )
    : Disk.withDescriptor(
        root,
        uri,
        () => create(uri, path, like),
        (descriptor) => Disk.append(uri, descriptor, bytes)
      )

/** Removes what dead writers left. The caller holds the lock, and has recovered the journal. */
export const sweep = (root: Root.Root): Effect.Effect<unknown> =>
  Effect.sync(() =>
    Errors.succeeds(() => {
      for (const name of Fs.readdirSync(root.local)) {
        if (!Owner.isToken(name) && !name.startsWith("lock-")) continue
        const path = Path.join(root.local, name)
        if (!(Owner.isAlive(name) ?? Date.now() - (Disk.lstat(path)?.ctimeMs ?? 0) < dayMillis)) Disk.discard(path)
      }
    })
  )
