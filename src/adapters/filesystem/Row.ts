/**
 * What a scan knows of one entry, and how that is read: of a Markdown file, only the head.
 */
import * as Fs from "node:fs"
import * as Beside from "../../formats/Beside.js"
import * as Document from "../../formats/Document.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import type { ContentMetadata, Summary } from "../../model/Content.js"
import * as Codec from "./Codec.js"
import * as Disk from "./Disk.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import type { Root } from "./Root.js"
import type * as SavedIndex from "./SavedIndex.js"
import * as Walk from "./Walk.js"

/** An entry's summary, and the state of its file. */
export interface Row extends SavedIndex.Row {
  /** False if the file had changed too recently for its fingerprint to be reliable. */
  readonly isReliable: boolean
  birthtimeMs: number
  /** The watcher's file for which the row was last confirmed. */
  file: Walk.File | undefined
  /** Made when a query first wants the entry. Most never are, and two Dates for each would be most of the garbage. */
  summary: Summary | undefined
  /** The last scan that saw the entry. */
  seen: number
}

/** Every row has one shape, which keeps the loop over them fast. */
export const make = (
  { contentType, metadata, sidecar, uri }: Omit<SavedIndex.Row, keyof Fs.Stats>,
  { birthtimeMs = Number.NaN, ctimeMs, ino, mtimeMs, size }: Omit<Walk.Fingerprint, "sidecar"> & Partial<Fs.Stats>,
  isReliable: boolean
): Row => {
  return {
    uri,
    contentType,
    metadata,
    sidecar,
    ino,
    size,
    mtimeMs,
    ctimeMs,
    birthtimeMs,
    isReliable,
    file: undefined,
    summary: undefined,
    seen: 0
  }
}

/** The size of the first read of a file. */
export const headBytes = 4096

/** The frontmatter of an open file, or `undefined` if it would take more than a small read. */
const frontmatterOf = (
  root: Root,
  descriptor: number,
  size: number,
  buffer: Uint8Array
): ContentMetadata | undefined => {
  for (let length = headBytes; length <= Disk.smallBytes; length *= 16) {
    const wanted = Math.min(length, size)
    const head = Disk.fill(descriptor, (length === headBytes ? buffer : new Uint8Array(wanted)).subarray(0, wanted))
    const metadata = Errors.orThrow(Document.decodeHead(head, length >= size, root))
    if (metadata !== undefined) return metadata
  }
  return undefined
}

/** The fields in an open file, or `undefined` if the file has to be read whole. */
const fieldsOf = (
  root: Root,
  uri: string,
  label: Codec.Label,
  descriptor: number,
  size: number
): ContentMetadata | undefined => {
  if (size > Math.min(root.limits.metadataBytes, root.limits.entryBytes)) return undefined
  const bytes = Disk.fill(descriptor, new Uint8Array(size))
  const file = { bytes, contentType: label.contentType, attributes: { sidecar: label.sidecar } }
  return Errors.orThrow(FileCodec.view(uri, file, root)).metadata
}

/** Reads a row from the disk, or gives `undefined` if the file has to be read whole. The buffer has `headBytes`. */
export const read = (root: Root, file: Walk.File, buffer: Uint8Array): Row | undefined => {
  const { hasSidecar, uri } = file
  // Stat before reading, so that an edit during the read changes the fingerprint.
  let found = hasSidecar ? Walk.statEntry(root, file) : undefined
  const sidecar = hasSidecar ? EntrySnapshot.readSidecar(root, EntrySnapshot.sidecarPathOf(root, uri)) : undefined
  const label = Codec.label(root, uri, sidecar?.bytes)
  const { contentType } = label
  const format = File.formatOf(uri, contentType, root)
  let metadata: ContentMetadata | undefined = label.metadata
  if (format === "plain") found ??= Walk.statEntry(root, file)
  else {
    metadata = Disk.using(Disk.open(file.path), (descriptor) => {
      found ??= Walk.statEntry(root, file, Fs.fstatSync(descriptor))
      if (found === undefined) return undefined
      if (format === "data") return fieldsOf(root, uri, label, descriptor, found.stats.size)
      const own = frontmatterOf(root, descriptor, found.stats.size, buffer)
      return own && Beside.add(own, label)
    })
  }
  return (
    found && metadata && make({ uri, contentType, metadata, sidecar: found.sidecar }, found.stats, found.isReliable)
  )
}
