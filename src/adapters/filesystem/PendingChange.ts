/**
 * An entry while a change is planned: its snapshot on disk, and its next state. Nothing here writes to the disk.
 * Failures are thrown, for `Errors.attempt` to catch.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import { ContentAccessError, type ContentConflictError, ContentNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Conditions from "../Conditions.js"
import type { Draft, ReadOptions, Stored, WriteOptions, Written } from "../Driver.js"
import * as Codec from "./Codec.js"
import type { Body, FileChange, Plan } from "./Commit.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
import * as Names from "./Names.js"
import * as ResolvedPath from "./ResolvedPath.js"
import * as Root from "./Root.js"
import * as Scratch from "./Scratch.js"
import * as Sidecar from "./Sidecar.js"

/** An entry's next state. */
export interface PendingChange {
  readonly snapshot: EntrySnapshot.EntrySnapshot
  /** The snapshot's own file, a new one, or none. */
  file: FileSnapshot.FileSnapshot | Body | undefined
  sidecar: { readonly bytes: Uint8Array; readonly digest: string } | undefined
  /** Whether a symbolic link at the entry's name is itself replaced, and not the file behind it. */
  replacesLink: boolean
  /** Whether a write was planned, even one that leaves the file as it is. */
  isWritten?: boolean
  /** The mode and owner of the written file. Absent if it gets a new file's defaults. */
  access?: Scratch.Access | undefined
  /** Whether that file came with a mode of its own. */
  bringsMode?: boolean
}

/** An entry with no change yet. */
export const of = (snapshot: EntrySnapshot.EntrySnapshot): PendingChange => ({
  snapshot,
  file: snapshot.file,
  sidecar: snapshot.sidecar,
  replacesLink: false
})

/** The revision that the entry will have. */
export const revision = ({ file, sidecar }: PendingChange): string | undefined =>
  file && EntrySnapshot.revisionOf(file.digest, sidecar?.digest)

/** Throws unless the conditions hold. */
export const checkConditions = (
  pending: PendingChange,
  conditions: Pick<WriteOptions, "ifRevision" | "failIfExists">
): void => {
  const conflict = Conditions.conflict(pending.snapshot.uri, revision(pending), conditions)
  if (conflict !== undefined) throw conflict
}

const bytesOf = ({ file }: PendingChange): Uint8Array | undefined => (file && "bytes" in file ? file.bytes : undefined)

/** The entry as a read would give it, if its bytes are at hand. */
export const entry = (root: Root.Root, pending: PendingChange, format?: ReadOptions["format"]): Stored => {
  const { file, uri } = pending.snapshot
  const bytes = EntrySnapshot.bytesOf(root, { bytes: bytesOf(pending) })
  const now = Date.now()
  const planned = { size: bytes.length, mtimeMs: now, birthtimeMs: now, mode: pending.access?.mode }
  const measures = file && pending.file === file ? file.stats : planned
  const files = {
    bytes: new Uint8Array(bytes),
    sidecar: pending.sidecar?.bytes,
    measures,
    revision: revision(pending) ?? ""
  }
  return Codec.decode(root, uri, files, format)
}

const refuseNewerSidecar = (root: Root.Root, { sidecar, uri }: EntrySnapshot.EntrySnapshot): void => {
  const decoded = Sidecar.decode(uri, sidecar?.bytes, root.limits)
  if (decoded._tag === "Left" && Envelope.isTooNew(decoded.left)) throw decoded.left
}

/** To write a file and then delete it under its other name would leave nothing. */
const refuseSameFile = (root: Root.Root, from: string, { resolved, uri }: EntrySnapshot.EntrySnapshot): void => {
  if (ResolvedPath.resolve(root, from).real !== resolved.real) return
  throw Errors.nameConflict(uri, `"${from}" and "${uri}" are one file, through a link. Delete the link instead.`)
}

/** Throws unless the entry may be written with these options. */
export const checkWritable = (root: Root.Root, pending: PendingChange, options: WriteOptions): void => {
  const { resolved, uri } = pending.snapshot
  if (resolved.refusal !== undefined) throw resolved.refusal
  if (options.movedFrom !== undefined) refuseSameFile(root, options.movedFrom, pending.snapshot)
  checkConditions(pending, options)
  refuseNewerSidecar(root, pending.snapshot)
  const mayCreate = options.createDirectories ?? (root.createMissingDirectories || ContentUri.isReserved(uri))
  if (resolved.kind === "noParent" && !mayCreate) {
    const message = `The folder for "${uri}" does not exist. Create it first, or pass "createDirectories: true".`
    throw new ContentNotFoundError({ uri, message })
  }
}

/** The mode and owner of the next file: those of `like`, but with the mode that the file brings along. */
export const accessOf = (
  pending: PendingChange,
  mode: number | undefined,
  like: Scratch.Access | undefined = pending.access ?? pending.snapshot.file?.stats
): Scratch.Access | undefined =>
  Scratch.access(like, Names.isPrivate(pending.snapshot.uri) || process.platform === "win32" ? undefined : mode)

/** Plans a new file with a label. */
export const put = (
  root: Root.Root,
  pending: PendingChange,
  file: Body,
  label: Codec.Label,
  access: Scratch.Access | undefined
): Written => {
  const { snapshot } = pending
  const created = pending.file === undefined
  const bytes = Sidecar.fromLabel(snapshot.uri, label, (pending.sidecar ?? snapshot.sidecar)?.bytes, root)
  const isSame =
    file.digest === snapshot.file?.digest && access?.mode === snapshot.file.stats.mode && !pending.replacesLink
  pending.isWritten = true
  pending.access = access
  pending.file = isSame ? snapshot.file : file
  pending.sidecar = bytes && { bytes, digest: FileSnapshot.digestOf(bytes) }
  return { created, revision: EntrySnapshot.revisionOf(file.digest, pending.sidecar?.digest) }
}

/** What the entry's sidecar says. A damaged one says nothing, since a write may replace it. */
export const labelOf = (root: Root.Root, { snapshot, sidecar }: PendingChange): Partial<Sidecar.Label> =>
  Either.getOrElse(Sidecar.toLabel(snapshot.uri, sidecar?.bytes, root), () => ({}))

/** Plans a write. If it is half of a move whose `source` goes in the same step, an unchanged file is renamed. */
export const write = (root: Root.Root, pending: PendingChange, draft: Draft, source?: PendingChange): Written => {
  const { uri } = pending.snapshot
  const before = bytesOf(pending)
  const old = before && File.make(uri, before, draft, Codec.attributes(labelOf(root, pending), undefined), root)
  const { attributes, bytes } = Errors.orThrow(FileCodec.edit(uri, old, draft, root))
  const label = { ...draft, ...attributes }
  const digest = FileSnapshot.digestOf(bytes)
  const moved = source?.file === source?.snapshot.file ? source?.snapshot : undefined
  const access = accessOf(pending, attributes?.mode, moved?.file?.stats)
  if (moved?.file?.digest === digest && access === moved.file.stats)
    return rename(root, moved, moved.file, pending, label)
  pending.bringsMode = attributes?.mode !== undefined
  pending.replacesLink ||= moved !== undefined
  return put(root, pending, { bytes, digest, access }, label, access)
}

/** The label of a streamed file. Frontmatter that was set aside follows the new fields, as it does in `write`. */
export const streamedLabel = (
  root: Root.Root,
  pending: PendingChange,
  label: Codec.Label,
  attributes: File.Attributes | undefined
): Codec.Label => {
  const { encoding, frontmatter } = attributes ?? labelOf(root, pending)
  if (!frontmatter) return { ...label, frontmatter }
  const data = new Uint8Array()
  const old = File.make(pending.snapshot.uri, data, label, { frontmatter })
  const edited = Errors.orThrow(FileCodec.edit(pending.snapshot.uri, old, { ...label, data }, root))
  return { ...label, encoding, frontmatter: edited.attributes?.frontmatter }
}

/** Plans to rename the file of another entry to this one. A link stays a link, to the same file. */
export const rename = (
  root: Root.Root,
  { resolved }: EntrySnapshot.EntrySnapshot,
  { digest, stats }: FileSnapshot.FileSnapshot,
  pending: PendingChange,
  label: Codec.Label
): Written => {
  const link = Path.relative(Path.dirname(pending.snapshot.resolved.path), resolved.real)
  pending.replacesLink = true
  return put(
    root,
    pending,
    { ...(resolved.path === resolved.real ? { file: resolved.path } : { link }), digest },
    label,
    stats
  )
}

/** Plans a removal, and tells whether there is anything to remove. */
export const remove = (root: Root.Root, pending: PendingChange): boolean => {
  if (!Root.isEntryPath(root, pending.snapshot.uri)) throw Errors.notContent(pending.snapshot.uri)
  if (pending.file === undefined) return false
  refuseNewerSidecar(root, pending.snapshot)
  pending.file = undefined
  pending.sidecar = undefined
  return true
}

/** Whether the entry will differ from what is on disk. */
export const isChanged = (pending: PendingChange): boolean =>
  revision(pending) !== EntrySnapshot.revision(pending.snapshot)

/** A rename needs no permission on the file that it replaces, so a write-protected file would not protect itself. */
const refuseWriteProtected = (uri: string, path: string, { mode, uid }: Fs.Stats): void => {
  if ((mode & 0o200 && uid === process.geteuid?.()) || Errors.succeeds(() => Fs.accessSync(path, Fs.constants.W_OK)))
    return
  throw new ContentAccessError({ uri, message: `"${uri}" is write-protected. Change its permissions to edit it.` })
}

/** A sidecar holds its file's fields, so it is no more open than the file. `undefined` if it can stay as it would be. */
const sidecarAccess = (file: Scratch.Access | undefined, old: Fs.Stats | undefined): Scratch.Access | undefined => {
  if (file === undefined || process.platform === "win32") return undefined
  const allowed = (file.mode & 0o066) | 0o600
  if (old === undefined) return { ...file, mode: allowed }
  return old.mode & 0o066 & ~allowed ? { ...old, mode: old.mode & allowed } : undefined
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
export const toFileChanges = (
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
  for (const { access, bringsMode, file, replacesLink, isWritten, snapshot, sidecar } of entries) {
    const { resolved, sidecarPath, uri } = snapshot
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
      if (file !== undefined && snapshot.file !== undefined && !isRecopied)
        refuseWriteProtected(uri, resolved.real, snapshot.file.stats)
      // Two names of one file may well be given the same bytes.
      const earlier = written.get(path)
      if (file !== undefined && earlier?.digest === file.digest && earlier.mode === access?.mode)
        preconditions.push(isUnchanged)
      else files.push({ uri, path, existed: snapshot.file !== undefined, body: file, isUnchanged })
      if (file !== undefined) written.set(path, { uri, digest: file.digest, mode: access?.mode })
    }
    const isSidecarUnchanged = (): boolean => FileSnapshot.isUnchanged(sidecarPath, snapshot.sidecar)
    const narrowed = sidecar && sidecarAccess(access, snapshot.sidecar?.stats)
    if (sidecar?.digest === snapshot.sidecar?.digest && narrowed === undefined) preconditions.push(isSidecarUnchanged)
    else {
      Root.refuseLinks(root, sidecarPath)
      const body = sidecar && { ...sidecar, access: narrowed ?? snapshot.sidecar?.stats }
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
