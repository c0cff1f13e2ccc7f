/**
 * An entry while a change is planned: its snapshot on disk, and its next state. Nothing here writes to the disk.
 * Failures are thrown, for `Errors.attempt` to catch.
 */

import * as Path from "node:path"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import { ContentNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Conditions from "../Conditions.js"
import type { Draft, ReadOptions, Stored, WriteOptions, Written } from "../Driver.js"
import * as Access from "./Access.js"
import * as Codec from "./Codec.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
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
const labelOf = (root: Root.Root, { snapshot, sidecar }: PendingChange): Partial<Sidecar.Label> =>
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
  const model = Access.modelOf(root, pending, options, attributes?.mode, moved)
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
    Access.modelOfFile(source, pending.snapshot.resolved.path)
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
