/**
 * From planned entries to the changes of files that `Commit` applies. Failures are thrown, for `Errors.attempt` to catch.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import { ContentAccessError, type ContentConflictError } from "../../model/ContentError.js"
import * as Access from "./Access.js"
import type { FileChange, Plan } from "./Commit.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
import * as Names from "./Names.js"
import type { PendingChange } from "./PendingChange.js"
import * as Root from "./Root.js"

/** A rename needs no permission on the file that it replaces, so a write-protected file would not protect itself. */
const refuseWriteProtected = (uri: string, path: string, { mode, uid }: Fs.Stats): void => {
  if ((mode & 0o200 && uid === process.geteuid?.()) || Errors.succeeds(() => Fs.accessSync(path, Fs.constants.W_OK)))
    return
  throw new ContentAccessError({ uri, message: `"${uri}" is write-protected. Change its permissions to edit it.` })
}

const sameFile = (uri: string, other: string): ContentConflictError =>
  Errors.nameConflict(uri, `"${uri}" and "${other}" are one file, through a link. Change only one.`)

/** Throws if two changes want one path, or one wants a file where another needs a folder. */
const refuseCollisions = (changes: ReadonlyArray<FileChange>): void => {
  const owners = new Map<string, FileChange>()
  for (const change of changes) {
    const other = owners.get(change.path)
    if (other !== undefined) throw sameFile(change.uri, other.uri)
    owners.set(change.path, change)
  }
  for (const { path, uri } of changes) {
    for (let folder = Path.dirname(path); folder !== Path.dirname(folder); folder = Path.dirname(folder)) {
      const other = owners.get(folder)
      if (other !== undefined)
        throw Errors.nameConflict(uri, `"${other.uri}" cannot be a file and a folder too. Rename one.`)
    }
  }
}

/**
 * The file changes for these entries. Files go before sidecars, which `EntrySnapshot` relies on, and removals first.
 */
export const of = (
  root: Root.Root,
  entries: Iterable<PendingChange>
): Pick<Plan<unknown>, "changes" | "preconditions"> => {
  const files: Array<FileChange> = []
  const sidecars: Array<FileChange> = []
  const preconditions: Array<() => boolean> = []
  /** The entries that were written and need no new file, by the path of the one that they have. */
  const kept = new Map<string, string>()
  /** The new files, by path. */
  const written = new Map<string, { uri: string; digest: string; mode: number | undefined }>()
  for (const { bringsMode, file, model, replacesLink, isWritten, snapshot, sidecar } of entries) {
    const { resolved, sidecarPath, uri } = snapshot
    const access = model?.access
    if (resolved.kind === "folder" || (resolved.kind === "blocked" && file === undefined)) continue
    if (isWritten && file !== undefined && file === snapshot.file) {
      // To do nothing here would let an earlier write, under the file's other name, win over this one.
      const earlier = written.get(resolved.real)
      if (earlier !== undefined && earlier.digest !== file.digest) throw sameFile(uri, earlier.uri)
      kept.set(resolved.real, uri)
    }
    const isUnchanged = (): boolean => FileSnapshot.isUnchanged(resolved.real, snapshot.file)
    if (file === snapshot.file || (file !== undefined && "stats" in file)) preconditions.push(isUnchanged)
    else {
      const path = file === undefined || replacesLink ? resolved.path : resolved.real
      // A copy of a write-protected file is write-protected too, and the next copy must be able to replace it.
      const isRecopied = bringsMode && snapshot.file !== undefined && access?.mode === snapshot.file.stats.mode
      if (file !== undefined && snapshot.file !== undefined && !isRecopied && !Names.isPrivate(uri))
        refuseWriteProtected(uri, resolved.real, snapshot.file.stats)
      // Two names of one file may well be given the same bytes.
      const earlier = written.get(path)
      if (file !== undefined && earlier?.digest === file.digest && earlier.mode === access?.mode)
        preconditions.push(isUnchanged)
      else files.push({ uri, path, existed: snapshot.file !== undefined, body: file, isUnchanged })
      if (file !== undefined) written.set(path, { uri, digest: file.digest, mode: access?.mode })
    }
    const isSidecarUnchanged = (): boolean => FileSnapshot.isUnchanged(sidecarPath, snapshot.sidecar)
    const own = sidecar && model && Access.sidecarModel(root, model, snapshot.sidecar?.stats)
    const isNarrowed = own !== undefined && Access.isMoreOpen(snapshot.sidecar?.stats, own.access)
    if (sidecar?.digest === snapshot.sidecar?.digest && !isNarrowed) preconditions.push(isSidecarUnchanged)
    else {
      Root.refuseLinks(root, sidecarPath)
      const body = sidecar && { ...sidecar, model: own }
      const existed = snapshot.sidecar !== undefined
      sidecars.push({ uri, path: sidecarPath, existed, body, isUnchanged: isSidecarUnchanged })
    }
  }
  for (const { body, path, uri } of files) {
    const other = body === undefined ? kept.get(path) : undefined
    if (other !== undefined) throw sameFile(other, uri)
  }
  if (files.length > 1) refuseCollisions(files)
  const removalsFirst = (self: FileChange, that: FileChange): number => Number(!!self.body) - Number(!!that.body)
  return { preconditions, changes: [...files.sort(removalsFirst), ...sidecars.sort(removalsFirst)] }
}
