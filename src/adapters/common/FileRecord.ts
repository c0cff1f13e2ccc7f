/**
 * A file in a back end that keeps values. The record has the file's view, for queries and fast reads, and a small
 * `Layout` from which the very bytes come back. An entry that was only ever written as values has no layout.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/text/Decoding.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content, Data, Entry } from "../../model/Content.js"
import { annotate, type ContentError, type ErrorJson, fromJson } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import type { Draft, ReadOptions, Stored } from "../Driver.js"

/** What a file has beyond its view. The file is `head`, and then `body` or else the record's data in UTF-8. */
export interface Layout {
  /** The byte-order mark and the frontmatter. */
  readonly head: Uint8Array
  /** Only where an edit needs the old bytes, as for a file that is malformed or not in UTF-8. */
  readonly body?: Uint8Array | undefined
  readonly attributes?: File.Attributes | undefined
  /** Why the view fails. The record's data is then what a read of its bytes gives. */
  readonly fault?: ErrorJson | undefined
}

/** What to keep of an entry's content. */
export interface FileRecord extends Content {
  layout?: Layout | undefined
}

/** A write has to edit a file, and the codec is not loaded yet. `withCodec` deals with this. */
const codecNeeded = { _tag: "CodecNeeded" } as const

/** The failure of a write that waits for the codec. */
export type CodecNeeded = typeof codecNeeded

/** Runs a change, and again with the codec loaded if it needs that. It must have changed nothing by then. */
export const withCodec = <A>(change: Effect.Effect<A, ContentError | CodecNeeded>): Effect.Effect<A, ContentError> =>
  Effect.catchAll(change, (error) =>
    error._tag === "CodecNeeded" ? Effect.flatMap(LazyCodec.load, () => withCodec(change)) : Effect.fail(error)
  )

/** Whether a stored value is a layout. */
export const isLayout = (value: unknown): value is Layout =>
  Metadata.isRecord(value) &&
  Bytes.isBytes(value.head) &&
  (value.body === undefined || Bytes.isBytes(value.body)) &&
  (value.attributes === undefined || File.isAttributes(value.attributes))

const none = /* @__PURE__ */ new Uint8Array()

const formOf = (bytes: Uint8Array, encoding: string | undefined): Text.Form | undefined =>
  Either.getOrUndefined(Text.decode(bytes, encoding))?.form

/** Whether the bytes are text in some other form than plain UTF-8, which a later edit has to keep. */
const hasOwnForm = (data: Data, encoding: string | undefined): boolean => {
  const form = typeof data === "string" ? undefined : formOf(data, encoding)
  return form !== undefined && (form.bom || form.encoding !== "utf-8")
}

/** The record of a draft that needs no edit: it has only values, or is a plain file that is its own data. */
const unedited = (uri: string, draft: Draft, old: Layout | undefined, constraints: Constraints) => {
  const { contentType, data, file, metadata, source } = draft
  if (File.hasFrontmatter(uri, contentType)) return (file ?? source ?? old) ? undefined : draft
  const attributes = file?.attributes ?? old?.attributes
  const encoding = attributes?.encoding ?? constraints.encoding
  const isInUtf8 = file ? Bytes.equals(file.bytes, data) : !old || (old.head.length === 0 && old.body === undefined)
  if (!isInUtf8 || attributes?.frontmatter || (ContentType.isText(contentType) && hasOwnForm(data, encoding))) return
  return { data, contentType, metadata, layout: (file ?? old) && { head: none, attributes } }
}

/** The record for a write over an entry with this layout. Call it inside the atomic step, and that inside `withCodec`. */
export const fromDraft = (
  uri: string,
  draft: Draft,
  old: Layout | undefined,
  given: Constraints
): Either.Either<FileRecord, ContentError | CodecNeeded> => {
  const constraints = File.withoutFormats(given)
  const plain = unedited(uri, draft, old, constraints)
  if (plain !== undefined) return Either.right(plain)
  const codec = LazyCodec.loaded()
  if (codec === undefined) return Either.left(codecNeeded)
  // An edit takes the frontmatter and the encoding from the old file, so a body in UTF-8 need not be fetched.
  const base = old && File.make(uri, Bytes.concat([old.head, old.body ?? none]), draft, old.attributes)
  return Either.mapBoth(codec.edit(uri, base, draft, constraints), {
    onLeft: (error) => annotate(error, { uri }),
    onRight: (file) => fromFile(codec, uri, file, constraints)
  })
}

const fromFile = (codec: LazyCodec.Codec, uri: string, file: File.File, constraints: Constraints): FileRecord => {
  const { attributes, bytes } = file
  const viewed = codec.view(uri, file, constraints)
  const content = Either.getOrElse(viewed, () => codec.viewBytes(uri, file, constraints))
  const fault = Either.isLeft(viewed) ? viewed.left.toJSON() : undefined
  // Without the old body to compare with, an edit would take a U+FEFF at the start of the data for a byte-order mark.
  const isDataTheTail =
    typeof content.data === "string"
      ? !content.data.startsWith("\ufeff") &&
        formOf(bytes, attributes?.encoding ?? constraints.encoding)?.encoding === "utf-8"
      : fault === undefined
  const body = isDataTheTail ? undefined : new Uint8Array(codec.viewBytes(uri, file, constraints).data)
  const head = new Uint8Array(bytes.subarray(0, bytes.length - Bytes.sizeOf(body ?? content.data)))
  return { ...content, layout: { head, body, attributes, fault } }
}

/** A record's size: the body of a Markdown file, and the whole of any other. */
export const sizeOf = (uri: string, { contentType, data, layout }: FileRecord): number =>
  layout === undefined || File.hasFrontmatter(uri, contentType)
    ? Bytes.sizeOf(data)
    : layout.head.length + Bytes.sizeOf(layout.body ?? data)

/** Why an entry with this layout has no view, if it has none. A stat, a query and a plain read give this error. */
export const faultOf = (uri: string, layout: Pick<Layout, "fault"> | undefined): ContentError | undefined =>
  layout?.fault && annotate(fromJson(layout.fault) ?? Envelope.damaged("its file cannot be read"), { uri })

/** The answer to a read. `entry` is the caller's own copy of the record's values. */
export const toStored = (
  entry: Entry,
  layout: Layout | undefined,
  format: ReadOptions["format"]
): Either.Either<Stored, ContentError> => {
  if (layout === undefined) return Either.right(entry)
  const { contentType, data, uri } = entry
  const fault = format === undefined ? faultOf(uri, layout) : undefined
  if (format === undefined) return fault === undefined ? Either.right(entry) : Either.left(fault)
  const bytes = Bytes.append(layout.head, layout.body ?? data, entry.size)
  if (format === "source") {
    const sidecar = File.hasFrontmatter(uri, contentType) ? undefined : Metadata.clone(entry.metadata)
    const file = { bytes, contentType, sidecar, attributes: layout.attributes && { ...layout.attributes } }
    return Either.right(Object.assign({}, entry, { file }))
  }
  // A byte-order mark with no frontmatter after it belongs to the data.
  const isBare = !File.hasFrontmatter(uri, contentType) || Bytes.equals(layout.head, "\ufeff")
  return Either.right({ ...entry, data: isBare ? bytes : bytes.slice(layout.head.length) })
}
