/**
 * `.rex/local`: where files are written before they are renamed into place. It keeps itself out of git.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Disk from "./Disk.js"
import * as Errno from "./Errno.js"
import * as Owner from "./Owner.js"
import * as Privacy from "./Privacy.js"
import * as Root from "./Root.js"

const dayMillis = 24 * 60 * 60 * 1000

const markerOf = (root: Root.Root): string => `${root.local}${Path.sep}.gitignore`

const mark = (root: Root.Root): void => {
  const temporary = fresh(root)
  try {
    Fs.writeFileSync(temporary, "*\n", { flag: "wx" })
    Fs.renameSync(temporary, markerOf(root))
  } finally {
    Disk.discard(temporary)
  }
}

/** Makes sure of the folder, and gives the folders that it had to make. */
export const prepare = (root: Root.Root): ReadonlyArray<string> => {
  Root.confine(root, root.local)
  if (Fs.existsSync(markerOf(root))) return []
  const made = Disk.missingFolders(markerOf(root))
  try {
    Fs.mkdirSync(root.local, { recursive: true })
    mark(root)
  } catch (thrown) {
    Disk.removeFolders(made)
    throw thrown
  }
  root.existed = true
  return made
}

/** Takes back what `prepare` made, after a failure, unless someone else has begun to use it. */
export const abandon = (root: Root.Root, made: ReadonlyArray<string>): void => {
  Errno.succeeds(() => {
    if (made.length === 0 || Fs.readdirSync(root.local).length > 1) return
    Fs.unlinkSync(markerOf(root))
    Disk.removeFolders(made)
    if (made.includes(root.path)) root.existed = Fs.existsSync(root.path)
    if (Fs.existsSync(root.local)) mark(root)
  })
}

/** A path for a new scratch file. */
export const fresh = (root: Root.Root): string => root.local + Path.sep + Owner.token()

/** Who may use a file. Without an owner, it belongs to this process. */
export type Access = Pick<Fs.Stats, "mode"> & Partial<Pick<Fs.Stats, "uid" | "gid">>

/** The access of a new file: that of the one that it replaces, and the mode that it brings along. */
export const access = (like: Access | undefined, mode: number | undefined): Access | undefined =>
  mode === undefined || mode === (like && like.mode & 0o777) ? like : { ...like, mode }

/** Opens a new scratch file. */
export const create = (uri: string, path: string, like: Access | undefined): number => {
  const descriptor = Fs.openSync(path, "wx", like === undefined ? Privacy.modeOf(uri) : like.mode & 0o777)
  if (like !== undefined) Errno.succeeds(() => Disk.inherit(descriptor, like))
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
  bytes.length <= Disk.small
    ? Errno.attempt(uri, () => Disk.using(create(uri, path, like), (descriptor) => Fs.writeFileSync(descriptor, bytes)))
    : Disk.holding(
        root,
        uri,
        () => create(uri, path, like),
        (descriptor) => Disk.append(uri, descriptor, bytes)
      )

/** Removes what dead writers left. The caller holds the lock, and has seen to the journal. */
export const sweep = (root: Root.Root): Effect.Effect<unknown> =>
  Effect.sync(() =>
    Errno.succeeds(() => {
      for (const name of Fs.readdirSync(root.local)) {
        if (!Owner.isToken(name) && !name.startsWith("lock-")) continue
        const path = Path.join(root.local, name)
        if (!(Owner.isAlive(name) ?? Date.now() - (Disk.lstat(path)?.ctimeMs ?? 0) < dayMillis)) Disk.discard(path)
      }
    })
  )
