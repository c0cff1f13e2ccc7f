/**
 * Whose permissions the file of an entry, a sidecar or a private record is to get.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import type { WriteOptions } from "../Driver.js"
import type { Seen } from "./AclCache.js"
import * as Disk from "./Disk.js"
import type * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as Names from "./Names.js"
import * as Permissions from "./Permissions.js"
import * as ResolvedPath from "./ResolvedPath.js"
import * as Root from "./Root.js"
import type { Model } from "./Staging.js"

/** An entry on disk, with the permissions that an earlier step of the change has planned for it. */
interface Entry {
  readonly snapshot: EntrySnapshot.EntrySnapshot
  readonly model?: Model | undefined
}

/** The permissions of a snapshot's file, to be passed on. */
export const modelOfFile = ({ file, resolved }: EntrySnapshot.EntrySnapshot, home: string): Model => ({
  home,
  access: file?.stats ?? {},
  origins: file === undefined ? [] : [{ path: resolved.real, stats: file.stats }]
})

/** A record in `.rex/private` is as open as the entries that it has copies of. With none, it stays as it is, or is closed. */
const modelOfRecord = (root: Root.Root, { snapshot }: Entry, copyOf: ReadonlyArray<string> = []): Model => {
  const fileAt = (path: string, stats = Disk.lstat(path)): Seen | undefined =>
    stats?.isFile() ? { path, stats } : undefined
  const origins = copyOf.flatMap(
    (uri) => fileAt(Root.pathOf(root, uri)) ?? fileAt(ResolvedPath.resolve(root, uri).real) ?? []
  )
  if (origins.length > 0) {
    // Files that are alike and lie in one folder count once.
    const keyOf = ({ path, stats }: Seen): string => [Path.dirname(path), stats.mode, stats.uid, stats.gid].join()
    const accesses = Array.from(new Map(origins.map((each) => [keyOf(each), each])).values(), ({ path, stats }) =>
      Permissions.behindFolders(root.prefix, Root.realPath(path), stats)
    )
    return { origins, access: Permissions.ofCopy(accesses) }
  }
  if (snapshot.file !== undefined) return { ...modelOfFile(snapshot, ""), home: undefined }
  const folder = Errors.ifPresent(() => Fs.statSync(root.path))
  return { origins, access: { ...(folder && Permissions.ownerIn(folder)), mode: 0o600 } }
}

/** The permissions of the next file: those of the one that is moved or replaced, but with the mode that it brings along. */
export const modelOf = (
  root: Root.Root,
  pending: Entry,
  { copyOf }: Pick<WriteOptions, "copyOf">,
  mode: number | undefined,
  moved?: EntrySnapshot.EntrySnapshot
): Model => {
  const { snapshot } = pending
  if (Names.isPrivate(snapshot.uri)) return modelOfRecord(root, pending, copyOf)
  const model =
    (moved?.file ? undefined : pending.model) ?? modelOfFile(moved?.file ? moved : snapshot, snapshot.resolved.real)
  const { gid, mode: old, uid } = model.access
  if (mode === undefined || process.platform === "win32" || mode === (old && old & 0o777)) return model
  return { ...model, access: { ...(uid !== undefined && { uid, gid }), mode } }
}

/** A sidecar holds its file's fields, so it is no more open than the file, nor than it was. */
export const sidecarModel = (root: Root.Root, file: Model, old: Fs.Stats | undefined): Model => {
  const { home = root.path, origins } = file
  const isNew = origins.length === 0
  const { gid, mode, uid } = isNew ? file.access : Permissions.behindFolders(root.prefix, home, file.access)
  const allowed = mode === undefined ? {} : { mode: (mode & 0o066 & (old?.mode ?? 0o066)) | 0o600 }
  return { ...file, isSidecar: true, access: isNew ? allowed : { uid, gid, ...allowed } }
}

/** Whether an existing file lets in someone whom this access does not. */
export const isMoreOpen = (old: Fs.Stats | undefined, { gid = old?.gid, mode = 0o066 }: Permissions.Access): boolean =>
  old !== undefined &&
  process.platform !== "win32" &&
  ((old.mode & 0o066 & ~mode) !== 0 || (gid !== old.gid && Permissions.withoutGroup(old.mode) !== old.mode))
