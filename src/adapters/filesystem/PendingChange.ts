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
import type { Seen } from "./AclCache.js"
import * as Codec from "./Codec.js"
import type { FileChange, Plan } from "./Commit.js"
import * as Disk from "./Disk.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
import * as Names from "./Names.js"
import * as Permissions from "./Permissions.js"
import * as ResolvedPath from "./ResolvedPath.js"
import * as Root from "./Root.js"
import * as Sidecar from "./Sidecar.js"
import type { Body, Model } from "./Staging.js"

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
  /** Where the written file's permissions come from. */
  model?: Model | undefined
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
export const entry = (
  root: Root.Root,
  pending: PendingChange,
  format?: ReadOptions["format"],
  mode?: number
): Stored => {
  const { file, uri } = pending.snapshot
  const bytes = EntrySnapshot.bytesOf(root, { bytes: bytesOf(pending) })
  const now = Date.now()
  const planned = { size: bytes.length, mtimeMs: now, birthtimeMs: now, mode: pending.model?.access.mode }
  const measures = file && pending.file === file ? file.stats : planned
  const files = {
    bytes: new Uint8Array(bytes),
    sidecar: pending.sidecar?.bytes,
    measures: mode === undefined ? measures : { ...measures, mode },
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

/** The permissions of a snapshot's file, to be passed on. */
const modelOfFile = ({ file, resolved }: EntrySnapshot.EntrySnapshot, home: string): Model => ({
  home,
  access: file?.stats ?? {},
  origins: file === undefined ? [] : [{ path: resolved.real, stats: file.stats }]
})

/** A record in `.rex/private` is as open as the entries that it has copies of. With none, it stays as it is, or is closed. */
const modelOfRecord = (root: Root.Root, { snapshot }: PendingChange, copyOf: ReadonlyArray<string> = []): Model => {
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
  pending: PendingChange,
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

const bitsOf = (mode: number | undefined): number | undefined => mode && mode & 0o7777

/** Plans a new file with a label. */
export const put = (root: Root.Root, pending: PendingChange, file: Body, label: Codec.Label, model: Model): Written => {
  const { snapshot } = pending
  const created = pending.file === undefined
  const bytes = Sidecar.fromLabel(snapshot.uri, label, (pending.sidecar ?? snapshot.sidecar)?.bytes, root)
  const isSame =
    file.digest === snapshot.file?.digest &&
    bitsOf(model.access.mode) === bitsOf(snapshot.file.stats.mode) &&
    !pending.replacesLink
  pending.isWritten = true
  pending.model = model
  pending.file = isSame ? snapshot.file : { ...file, model }
  pending.sidecar = bytes && { bytes, digest: FileSnapshot.digestOf(bytes) }
  return { created, revision: EntrySnapshot.revisionOf(file.digest, pending.sidecar?.digest) }
}

/** What the entry's sidecar says. A damaged one says nothing, since a write may replace it. */
export const labelOf = (root: Root.Root, { snapshot, sidecar }: PendingChange): Partial<Sidecar.Label> =>
  Either.getOrElse(Sidecar.toLabel(snapshot.uri, sidecar?.bytes, root), () => ({}))

/** Plans a write. If it is half of a move whose `source` goes in the same step, an unchanged file is renamed. */
export const write = (
  root: Root.Root,
  pending: PendingChange,
  draft: Draft,
  options: WriteOptions,
  source?: PendingChange
): Written => {
  const { uri } = pending.snapshot
  const before = bytesOf(pending)
  const old = before && File.make(uri, before, draft, Codec.attributes(labelOf(root, pending), undefined), root)
  const { attributes, bytes } = Errors.orThrow(FileCodec.edit(uri, old, draft, root))
  const label = { ...draft, ...attributes }
  const digest = FileSnapshot.digestOf(bytes)
  const moved = source?.file === source?.snapshot.file ? source?.snapshot : undefined
  const model = modelOf(root, pending, options, attributes?.mode, moved)
  if (moved?.file?.digest === digest && model.access === moved.file.stats)
    return rename(root, moved, moved.file, pending, label)
  pending.bringsMode = attributes?.mode !== undefined
  pending.replacesLink ||= moved !== undefined
  return put(root, pending, { bytes, digest }, label, model)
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
  source: EntrySnapshot.EntrySnapshot,
  { digest }: FileSnapshot.FileSnapshot,
  pending: PendingChange,
  label: Codec.Label
): Written => {
  const { resolved } = source
  const link = Path.relative(Path.dirname(pending.snapshot.resolved.path), resolved.real)
  pending.replacesLink = true
  return put(
    root,
    pending,
    { ...(resolved.path === resolved.real ? { file: resolved.path } : { link }), digest },
    label,
    modelOfFile(source, pending.snapshot.resolved.path)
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

/** A sidecar holds its file's fields, so it is no more open than the file, nor than it was. */
const sidecarModel = (root: Root.Root, file: Model, old: Fs.Stats | undefined): Model => {
  const { home = root.path, origins } = file
  const isNew = origins.length === 0
  const { gid, mode, uid } = isNew ? file.access : Permissions.behindFolders(root.prefix, home, file.access)
  const allowed = mode === undefined ? {} : { mode: (mode & 0o066 & (old?.mode ?? 0o066)) | 0o600 }
  return { ...file, isSidecar: true, access: isNew ? allowed : { uid, gid, ...allowed } }
}

const isMoreOpen = (old: Fs.Stats | undefined, { gid = old?.gid, mode = 0o066 }: Permissions.Access): boolean =>
  old !== undefined &&
  process.platform !== "win32" &&
  ((old.mode & 0o066 & ~mode) !== 0 || (gid !== old.gid && Permissions.withoutGroup(old.mode) !== old.mode))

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
    const own = sidecar && model && sidecarModel(root, model, snapshot.sidecar?.stats)
    const isNarrowed = own !== undefined && isMoreOpen(snapshot.sidecar?.stats, own.access)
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
