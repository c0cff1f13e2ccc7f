/**
 * An entry while a change is planned: what is on disk, and what is to be. Failures are thrown, towards `Errno.attempt`.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import { ContentAccessError, type ContentConflictError, ContentNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Conditions from "../Conditions.js"
import type { Draft, ReadOptions, Stored, WriteOptions, Written } from "../Driver.js"
import * as Codec from "./Codec.js"
import type { Body, Change, Plan } from "./Commit.js"
import * as Errno from "./Errno.js"
import * as Look from "./Look.js"
import * as Place from "./Place.js"
import * as Root from "./Root.js"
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
  const measures = file && slot.file === file ? file.stats : { size: bytes.length, mtimeMs: now, birthtimeMs: now }
  const files = { bytes: new Uint8Array(bytes), sidecar: slot.sidecar?.bytes, measures, revision: revision(slot) ?? "" }
  return Codec.decode(root, uri, files, format)
}

const spareNewerSidecar = (root: Root.Root, { sidecar, uri }: Look.Look): void => {
  const decoded = Sidecar.decode(uri, sidecar?.bytes, root.limits)
  if (decoded._tag === "Left" && Sidecar.isTooNew(decoded.left)) throw decoded.left
}

/** Throws unless an entry may be written in the slot. */
export const admit = (root: Root.Root, slot: Slot, options: WriteOptions): void => {
  const { place, uri } = slot.look
  if (place.obstacle !== undefined) throw place.obstacle
  expect(slot, options)
  spareNewerSidecar(root, slot.look)
  const mayCreate = options.createDirectories ?? (root.createMissingDirectories || ContentUri.isReserved(uri))
  if (place.kind === "unrooted" && !mayCreate) {
    const message = `The folder for "${uri}" does not exist. Create it first, or pass "createDirectories: true".`
    throw new ContentNotFoundError({ uri, message })
  }
}

/** Plans a new file with a label. */
export const put = (root: Root.Root, slot: Slot, file: Body, label: Codec.Label): Written => {
  const { look } = slot
  const created = slot.file === undefined
  const bytes = Codec.encodeSidecar(root, look.uri, label, (slot.sidecar ?? look.sidecar)?.bytes)
  const isSame = file.digest === look.file?.digest && !slot.isUnlinked
  slot.isWritten = true
  slot.file = isSame ? look.file : file
  slot.sidecar = bytes && { bytes, digest: Snapshot.digestOf(bytes) }
  return { created, revision: Look.revisionOf(file.digest, slot.sidecar?.digest) }
}

/** Plans a write. */
export const write = (root: Root.Root, slot: Slot, draft: Draft, like = slot.look.file?.stats): Written => {
  const bytes = Codec.encodeFile(root, slot.look.uri, draft, bytesOf(slot))
  return put(root, slot, { bytes, digest: Snapshot.digestOf(bytes), like }, draft)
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
  for (const { file, isUnlinked, isWritten, look, sidecar } of slots) {
    const { place, sidecarPath, uri } = look
    if (place.kind === "folder" || (place.kind === "blocked" && file === undefined)) continue
    if (isWritten && file !== undefined && file === look.file) kept.set(place.real, uri)
    const isIntact = (): boolean => Snapshot.isIntact(place.real, look.file)
    if (file === look.file || (file !== undefined && "stats" in file)) premises.push(isIntact)
    else {
      const path = file === undefined || isUnlinked ? place.path : place.real
      if (file !== undefined && look.file !== undefined) spareProtected(uri, place.real, look.file.stats)
      files.push({ uri, path, existed: look.file !== undefined, body: file, isIntact })
    }
    const isSidecarIntact = (): boolean => Snapshot.isIntact(sidecarPath, look.sidecar)
    if (sidecar?.digest === look.sidecar?.digest) premises.push(isSidecarIntact)
    else {
      Root.confine(root, sidecarPath)
      const body = sidecar && { ...sidecar, like: look.sidecar?.stats }
      sidecars.push({ uri, path: sidecarPath, existed: look.sidecar !== undefined, body, isIntact: isSidecarIntact })
    }
  }
  for (const { body, path, uri } of files) {
    const written = body === undefined ? kept.get(path) : undefined
    if (written !== undefined) throw oneFile(written, uri)
  }
  if (files.length > 1) keepApart(files)
  const removalsFirst = (self: Change, that: Change): number => Number(!!self.body) - Number(!!that.body)
  return { premises, changes: [...files.sort(removalsFirst), ...sidecars.sort(removalsFirst)] }
}
