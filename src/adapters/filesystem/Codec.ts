/**
 * Between an entry and its two files. Nothing here touches the disk. Failures are thrown, towards `Errno.attempt`.
 */
import type * as Fs from "node:fs"
import * as Either from "effect/Either"
import * as Document from "../../formats/Document.js"
import * as Text from "../../formats/Text.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content, ContentMetadata, Summary } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import type { Draft, ReadOptions, Stored } from "../Driver.js"
import * as Errno from "./Errno.js"
import type { Root } from "./Root.js"
import * as Sidecar from "./Sidecar.js"

/** An entry's content without its data. */
export type Label = Omit<Content, "data">

/** The times and size of a file. */
export type Measures = Pick<Fs.Stats, "size" | "mtimeMs" | "birthtimeMs">

/** The type of an entry whose sidecar names none. */
export const impliedType = (root: Root, uri: string): string =>
  ContentType.fromUri(uri) ?? root.defaultContentType ?? ContentType.binary

/** What the name and the sidecar say. In Markdown, the frontmatter then takes the metadata's place. */
export const label = (root: Root, uri: string, sidecar: Uint8Array | undefined): Label => {
  const { contentType, metadata } = Errno.orThrow(Sidecar.decode(uri, sidecar, root.limits))
  return { contentType: contentType ?? impliedType(root, uri), metadata: metadata ?? {} }
}

/** An entry's summary. */
export const summary = (uri: string, contentType: string, metadata: ContentMetadata, measures: Measures): Summary => {
  const { birthtimeMs, mtimeMs, size } = measures
  const made: Summary = { uri, contentType, metadata, size, updatedAt: new Date(mtimeMs) }
  // A file that was copied with its times is born after it was last changed.
  if (birthtimeMs > 0) made.createdAt = new Date(Math.min(birthtimeMs, mtimeMs))
  return made
}

/** The entry that a file and a sidecar hold. Plain text that cannot be decoded is left as bytes, for the store to judge. */
export const decode = (
  root: Root,
  uri: string,
  files: { bytes: Uint8Array; sidecar: Uint8Array | undefined; measures: Measures; revision: string },
  format: ReadOptions["format"]
): Stored => {
  const { bytes, measures, revision, sidecar } = files
  const { contentType, metadata } = label(root, uri, sidecar)
  const whole = (): Document.Document => ({ data: bytes, metadata: {} })
  const document = (): Document.Document => {
    if (!ContentType.hasFrontmatter(uri, contentType)) {
      const asText = format !== "bytes" && ContentType.isText(contentType)
      const decoded = asText ? Either.getOrUndefined(Text.decode(bytes, root.encoding)) : undefined
      return { data: decoded?.text ?? bytes, metadata }
    }
    if (format === undefined) return Errno.orThrow(Document.decode(bytes, root))
    const asBytes = (): Document.Document => Either.getOrElse(Document.decodeBytes(bytes, root), whole)
    return format === "bytes" ? asBytes() : Either.getOrElse(Document.decode(bytes, root), asBytes)
  }
  const content = document()
  const entry = summary(uri, contentType, content.metadata, measures) as Stored
  entry.revision = revision
  entry.data = content.data
  if (format === "source") entry.source = typeof content.data === "string" ? bytes : new Uint8Array(bytes)
  return entry
}

const encodeText = (root: Root, text: string, old: Uint8Array | undefined): Uint8Array => {
  if (old === undefined) return Errno.orThrow(Text.encode(text, Text.utf8))
  const before = Either.getOrUndefined(Text.decode(old, root.encoding))
  return before?.text === text ? old : Errno.orThrow(Text.encode(text, before?.form ?? Text.markedForm(old)))
}

/** The file for a draft, made by the smallest change to the old one. */
export const encodeFile = (root: Root, uri: string, draft: Draft, old: Uint8Array | undefined): Uint8Array => {
  const { contentType, data, source } = draft
  if (!ContentType.hasFrontmatter(uri, contentType)) {
    return typeof data === "string" && ContentType.isText(contentType) ? encodeText(root, data, old) : Bytes.from(data)
  }
  const base = typeof source === "string" ? encodeText(root, source.replace(/^\ufeff/, ""), old) : (source ?? old)
  const marked = typeof source === "string" && source.startsWith("\ufeff") && old === undefined ? source : base
  return Errno.orThrow(Document.encode(draft, marked, root))
}

/** The sidecar for a label, if one is needed. The old one is kept as it is if it says the same. */
export const encodeSidecar = (
  root: Root,
  uri: string,
  { contentType, metadata }: Label,
  old: Uint8Array | undefined
): Uint8Array | undefined => {
  const isKept = !ContentType.hasFrontmatter(uri, contentType) && Object.keys(metadata).length > 0
  const wanted: Sidecar.Sidecar = {
    contentType: contentType === impliedType(root, uri) ? undefined : contentType,
    metadata: isKept ? metadata : undefined
  }
  const before = Either.getOrUndefined(Sidecar.decode(uri, old, root.limits))
  const isSame =
    before !== undefined &&
    (before.contentType ?? impliedType(root, uri)) === contentType &&
    Metadata.equals(before.metadata ?? {}, wanted.metadata ?? {})
  return isSame ? old : Sidecar.encode(wanted)
}
