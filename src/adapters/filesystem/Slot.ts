/**
 * An entry while a change is planned: what is on disk, and what is to be. Failures are thrown, towards `Errno.attempt`.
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
import type { Body, Change, Plan } from "./Commit.js"
import * as Errno from "./Errno.js"
import * as Look from "./Look.js"
import * as Names from "./Names.js"
import * as Place from "./Place.js"
import * as Root from "./Root.js"
import * as Scratch from "./Scratch.js"
import * as Sidecar from "./Sidecar.js"
import * as Snapshot from "./Snapshot.js"

/** An entry's next state. */
export interface Slot {
  readonly look: Look.Look
  /** The file as the look found it, or a new one, or none. */
  file: Snapshot.Snapshot | Body | undefined
  sidecar: { readonly bytes: Uint8Array; readonly digest: string } | undefined
  /** Whether a symbolic link at the entry's name is itself replaced, and not the file behind it. */
  isUnlinked: boolean
  /** Whether a write was planned, be it one that leaves the file as it is. */
  isWritten?: boolean
  /** Who may use the file that was written, if not whoever may use a new one. */
  access?: Scratch.Access | undefined
  /** Whether that file came with a mode of its own. */
  bringsMode?: boolean
}

/** A slot with no change yet. */
export const of = (look: Look.Look): Slot => ({ look, file: look.file, sidecar: look.sidecar, isUnlinked: false })

/** The revision that the entry will have. */
export const revision = ({ file, sidecar }: Slot): string | undefined =>
  file && Look.revisionOf(file.digest, sidecar?.digest)

/** Throws unless the conditions hold. */
export const expect = (slot: Slot, conditions: Pick<WriteOptions, "ifRevision" | "failIfExists">): void => {
  const conflict = Conditions.conflict(slot.look.uri, revision(slot), conditions)
  if (conflict !== undefined) throw conflict
}

const bytesOf = ({ file }: Slot): Uint8Array | undefined => (file && "bytes" in file ? file.bytes : undefined)

/** The entry as a read would give it, if its bytes are at hand. */
export const entry = (root: Root.Root, slot: Slot, format?: ReadOptions["format"]): Stored => {
  const { file, uri } = slot.look
  const bytes = Look.bytesOf(root, { bytes: bytesOf(slot) })
  const now = Date.now()
  const planned = { size: bytes.length, mtimeMs: now, birthtimeMs: now, mode: slot.access?.mode }
  const measures = file && slot.file === file ? file.stats : planned
  const files = { bytes: new Uint8Array(bytes), sidecar: slot.sidecar?.bytes, measures, revision: revision(slot) ?? "" }
  return Codec.decode(root, uri, files, format)
}

const spareNewerSidecar = (root: Root.Root, { sidecar, uri }: Look.Look): void => {
  const decoded = Sidecar.decode(uri, sidecar?.bytes, root.limits)
  if (decoded._tag === "Left" && Envelope.isTooNew(decoded.left)) throw decoded.left
}

/** To write a file and then delete it under its other name would leave nothing. */
const spareSource = (root: Root.Root, from: string, { place, uri }: Look.Look): void => {
  if (Place.locate(root, from).real !== place.real) return
  throw Place.clash(uri, `"${from}" and "${uri}" are one file, through a link. Delete the link instead.`)
}

/** Throws unless an entry may be written in the slot. */
export const admit = (root: Root.Root, slot: Slot, options: WriteOptions): void => {
  const { place, uri } = slot.look
  if (place.obstacle !== undefined) throw place.obstacle
  if (options.movedFrom !== undefined) spareSource(root, options.movedFrom, slot.look)
  expect(slot, options)
  spareNewerSidecar(root, slot.look)
  const mayCreate = options.createDirectories ?? (root.createMissingDirectories || ContentUri.isReserved(uri))
  if (place.kind === "unrooted" && !mayCreate) {
    const message = `The folder for "${uri}" does not exist. Create it first, or pass "createDirectories: true".`
    throw new ContentNotFoundError({ uri, message })
  }
}

/** Who may use the slot's next file: as for `like`, but with the mode that the file brings along. */
export const accessOf = (
  slot: Slot,
  mode: number | undefined,
  like: Scratch.Access | undefined = slot.access ?? slot.look.file?.stats
): Scratch.Access | undefined =>
  Scratch.access(like, Names.isPrivate(slot.look.uri) || process.platform === "win32" ? undefined : mode)

/** Plans a new file with a label. */
export const put = (
  root: Root.Root,
  slot: Slot,
  file: Body,
  label: Codec.Label,
  access: Scratch.Access | undefined
): Written => {
  const { look } = slot
  const created = slot.file === undefined
  const bytes = Sidecar.fromLabel(look.uri, label, (slot.sidecar ?? look.sidecar)?.bytes, root)
  const isSame = file.digest === look.file?.digest && access?.mode === look.file.stats.mode && !slot.isUnlinked
  slot.isWritten = true
  slot.access = access
  slot.file = isSame ? look.file : file
  slot.sidecar = bytes && { bytes, digest: Snapshot.digestOf(bytes) }
  return { created, revision: Look.revisionOf(file.digest, slot.sidecar?.digest) }
}

/** The slot's label, unless its sidecar is damaged. A write may replace that. */
export const labelOf = (root: Root.Root, { look, sidecar }: Slot): Sidecar.Sidecar =>
  Either.getOrElse(Sidecar.decode(look.uri, sidecar?.bytes, root.limits), () => ({}))

/** Plans a write. If it is half of a move whose `source` goes in the same step, an unchanged file is renamed. */
export const write = (root: Root.Root, slot: Slot, draft: Draft, source?: Slot): Written => {
  const { uri } = slot.look
  const before = bytesOf(slot)
  const old = before && File.make(uri, before, draft, Codec.attributes(labelOf(root, slot), undefined))
  const { attributes, bytes } = Errno.orThrow(FileCodec.edit(uri, old, draft, root))
  const label = { ...draft, frontmatter: attributes?.frontmatter }
  const digest = Snapshot.digestOf(bytes)
  const moved = source?.file === source?.look.file ? source?.look : undefined
  const access = accessOf(slot, attributes?.mode, moved?.file?.stats)
  if (moved?.file?.digest === digest && access === moved.file.stats) return rename(root, moved, moved.file, slot, label)
  slot.bringsMode = attributes?.mode !== undefined
  slot.isUnlinked ||= moved !== undefined
  return put(root, slot, { bytes, digest, access }, label, access)
}

/** The label of a streamed file. Frontmatter that was set aside follows the new fields, as it does in `write`. */
export const streamedLabel = (
  root: Root.Root,
  slot: Slot,
  label: Codec.Label,
  attributes: File.Attributes | undefined
): Codec.Label => {
  const { frontmatter } = attributes ?? labelOf(root, slot)
  if (!frontmatter) return { ...label, frontmatter }
  const data = new Uint8Array()
  const old = File.make(slot.look.uri, data, label, { frontmatter })
  const edited = Errno.orThrow(FileCodec.edit(slot.look.uri, old, { ...label, data }, root))
  return { ...label, frontmatter: edited.attributes?.frontmatter }
}

/** Plans for the slot to get the very file of another entry. A link stays a link, to the same file. */
export const rename = (
  root: Root.Root,
  { place }: Look.Look,
  { digest, stats }: Snapshot.Snapshot,
  slot: Slot,
  label: Codec.Label
): Written => {
  const link = Path.relative(Path.dirname(slot.look.place.path), place.real)
  slot.isUnlinked = true
  return put(root, slot, { ...(place.path === place.real ? { file: place.path } : { link }), digest }, label, stats)
}

/** Plans a removal, and tells whether there is anything to remove. */
export const remove = (root: Root.Root, slot: Slot): boolean => {
  if (!Root.admits(root, slot.look.uri)) throw Place.notContent(slot.look.uri)
  if (slot.file === undefined) return false
  spareNewerSidecar(root, slot.look)
  slot.file = undefined
  slot.sidecar = undefined
  return true
}

/** Whether the entry will differ from what is on disk. */
export const isChanged = (slot: Slot): boolean => revision(slot) !== Look.revision(slot.look)

/** A rename needs no permission on the file that it replaces, so a write-protected file would not protect itself. */
const spareProtected = (uri: string, path: string, { mode, uid }: Fs.Stats): void => {
  if ((mode & 0o200 && uid === process.geteuid?.()) || Errno.succeeds(() => Fs.accessSync(path, Fs.constants.W_OK)))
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

const oneFile = (uri: string, other: string): ContentConflictError =>
  Place.clash(uri, `"${uri}" and "${other}" are one file, through a link. Change only one.`)

/** Throws if two changes want one path, or one wants a file where another needs a folder. */
const keepApart = (changes: ReadonlyArray<Change>): void => {
  const owners = new Map<string, Change>()
  for (const change of changes) {
    const other = owners.get(change.path)
    if (other !== undefined) throw oneFile(change.uri, other.uri)
    owners.set(change.path, change)
  }
  for (const { path, uri } of changes) {
    for (let folder = Path.dirname(path); folder !== Path.dirname(folder); folder = Path.dirname(folder)) {
      const other = owners.get(folder)
      if (other !== undefined) throw Place.clash(uri, `"${other.uri}" cannot be a file and a folder too. Rename one.`)
    }
  }
}

/** The changes that the slots add up to. Files go before sidecars, which `Look` relies on, and removals first. */
export const changes = (root: Root.Root, slots: Iterable<Slot>): Pick<Plan<unknown>, "changes" | "premises"> => {
  const files: Array<Change> = []
  const sidecars: Array<Change> = []
  const premises: Array<() => boolean> = []
  /** The entries that were written and need no new file, by the path of the one that they have. */
  const kept = new Map<string, string>()
  /** The new files, by path. */
  const written = new Map<string, { uri: string; digest: string; mode: number | undefined }>()
  for (const { access, bringsMode, file, isUnlinked, isWritten, look, sidecar } of slots) {
    const { place, sidecarPath, uri } = look
    if (place.kind === "folder" || (place.kind === "blocked" && file === undefined)) continue
    if (isWritten && file !== undefined && file === look.file) {
      // To do nothing here would let an earlier write, under the file's other name, win over this one.
      const earlier = written.get(place.real)
      if (earlier !== undefined && earlier.digest !== file.digest) throw oneFile(uri, earlier.uri)
      kept.set(place.real, uri)
    }
    const isIntact = (): boolean => Snapshot.isIntact(place.real, look.file)
    if (file === look.file || (file !== undefined && "stats" in file)) premises.push(isIntact)
    else {
      const path = file === undefined || isUnlinked ? place.path : place.real
      // A copy of a write-protected file is write-protected too, and the next copy must be able to replace it.
      const isRecopied = bringsMode && look.file !== undefined && access?.mode === look.file.stats.mode
      if (file !== undefined && look.file !== undefined && !isRecopied) spareProtected(uri, place.real, look.file.stats)
      // Two names of one file may well be given the same bytes.
      const earlier = written.get(path)
      if (file !== undefined && earlier?.digest === file.digest && earlier.mode === access?.mode)
        premises.push(isIntact)
      else files.push({ uri, path, existed: look.file !== undefined, body: file, isIntact })
      if (file !== undefined) written.set(path, { uri, digest: file.digest, mode: access?.mode })
    }
    const isSidecarIntact = (): boolean => Snapshot.isIntact(sidecarPath, look.sidecar)
    const narrowed = sidecar && sidecarAccess(access, look.sidecar?.stats)
    if (sidecar?.digest === look.sidecar?.digest && narrowed === undefined) premises.push(isSidecarIntact)
    else {
      Root.confine(root, sidecarPath)
      const body = sidecar && { ...sidecar, access: narrowed ?? look.sidecar?.stats }
      sidecars.push({ uri, path: sidecarPath, existed: look.sidecar !== undefined, body, isIntact: isSidecarIntact })
    }
  }
  for (const { body, path, uri } of files) {
    const other = body === undefined ? kept.get(path) : undefined
    if (other !== undefined) throw oneFile(other, uri)
  }
  if (files.length > 1) keepApart(files)
  const removalsFirst = (self: Change, that: Change): number => Number(!!self.body) - Number(!!that.body)
  return { premises, changes: [...files.sort(removalsFirst), ...sidecars.sort(removalsFirst)] }
}
