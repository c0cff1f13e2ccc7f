/**
 * One state of an entry as it travels between the two sides. Nothing here parses a file.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as File from "../../formats/File.js"
import * as Text from "../../formats/Text.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content } from "../../model/Content.js"
import { type ContentError, ContentFormatError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import type { Service } from "../ContentAdapter.js"
import type { Draft, Stored } from "../Driver.js"

/** Content with what is known of its file. As in a `Draft`, the values win where the two disagree. */
export interface Version extends Content {
  readonly file?: File.File | undefined
  /** The text of a Markdown file whose encoding is not known here. Written over the old file, it takes that one's. */
  readonly source?: string | undefined
}

/** What one side holds. Both fields are null if the entry is absent. */
export interface State {
  readonly revision: string | null
  readonly version: Version | null
}

/** The state of an entry that is not there. */
export const absent: State = { revision: null, version: null }

const toText = (bytes: Uint8Array, encoding?: string): string | undefined =>
  Either.getOrUndefined(Text.decode(bytes, encoding))?.text

/** A file's text, if it can be decoded. */
export const textOf = ({ attributes, bytes }: File.File, fallback?: string): string | undefined =>
  toText(bytes, attributes?.encoding ?? fallback)

/** The version in a draft or an entry. Text that came as bytes is decoded, so that it merges, and keeps them as its file. */
export const from = (uri: string, draft: Draft): Version => {
  const { contentType, data, metadata, source } = draft
  const file = draft.file ?? (Bytes.isBytes(source) ? File.make(uri, source, draft) : undefined)
  const given = { data, contentType, metadata, file, source: !file && typeof source === "string" ? source : undefined }
  // An adapter without `files` does not name its code page, and a file that cannot be decoded cannot be edited.
  if (typeof data === "string") return file && textOf(file) === undefined ? { ...given, file: undefined } : given
  const text = ContentType.isText(contentType) && !isRaw(uri, given) ? toText(data) : undefined
  if (text === undefined) return given
  if (Bytes.equals(text, data)) return { ...given, data: text }
  return File.hasFrontmatter(uri, contentType)
    ? given
    : { ...given, data: text, file: File.make(uri, data, draft, file?.attributes) }
}

/** Whether a Markdown file comes with bytes for its data. From a read of the source, this means that it is malformed. */
export const isRaw = (uri: string, { contentType, data, file }: Draft): boolean =>
  typeof data !== "string" && file !== undefined && File.hasFrontmatter(uri, contentType)

/** The refusal to give a malformed file to an adapter that would take all of it for the body. */
export const malformed = (uri: string, adapter: Service): ContentError =>
  new ContentFormatError({
    uri,
    message: `"${uri}" is malformed, and the ${adapter.description.name} adapter cannot keep it as it is. Repair it first.`
  })

/** The version, with the file of `under` if it has none. That is what writing it over `under` gives. */
export const over = (version: Version | null, under: Version | null | undefined): Version | null =>
  version && !version.file && version.source === undefined && under
    ? { ...version, file: under.file, source: under.source }
    : version

/** The three fields that users see. */
export const toContent = ({ contentType, data, metadata }: Content): Content => ({ data, contentType, metadata })

/** A draft that a driver may keep. */
export const toDraft = ({ contentType, data, file, metadata, source }: Version): Draft => ({
  data: Bytes.copy(data),
  contentType,
  metadata: Metadata.clone(metadata),
  ...(file ? { file: File.copy(file) } : source !== undefined && { source })
})

/** An entry with its file. Only an adapter with `files` gives a malformed one, and any other fails as a plain read does. */
export const read = (adapter: Service, uri: string): Effect.Effect<Stored, ContentError> =>
  Effect.flatMap(adapter.read(uri, { format: "source", noCache: true }), (stored) =>
    !adapter.description.capabilities.files && isRaw(uri, stored)
      ? adapter.read(uri, { noCache: true })
      : Effect.succeed(stored)
  )

/** Whether the data, type and metadata are the same. */
export const hasSameValues = (self: Content, that: Content): boolean =>
  self.contentType === that.contentType &&
  Bytes.equals(self.data, that.data) &&
  Metadata.equals(self.metadata, that.metadata)

/** Whether `theirs` lacks nothing of `ours`: no value, no byte of its file and no attribute. */
export const isIn = (ours: Version | null, theirs: Version | null): boolean => {
  if (ours === null || theirs === null) return ours === theirs
  const whole = ours.file?.bytes ?? ours.source
  const theirAttributes = theirs.file?.attributes
  const { frontmatter = theirAttributes?.frontmatter, mode = theirAttributes?.mode } = ours.file?.attributes ?? {}
  return (
    hasSameValues(ours, theirs) &&
    (whole === undefined || Bytes.equals(whole, theirs.file?.bytes ?? theirs.source ?? theirs.data)) &&
    mode === theirAttributes?.mode &&
    frontmatter === theirAttributes?.frontmatter
  )
}

/** The text with this frontmatter and body. A file that had no body may end on its closing fence. */
export const join = (head: string, body: string): string =>
  head === "" || body === "" || head.endsWith("\n") ? head + body : head + (/\r?\n/.exec(head)?.[0] ?? "\n") + body

/** The text before the body, if the version has a file that ends with its data. */
export const headOf = (version: Version | null | undefined): string | undefined => {
  const text = version?.file ? textOf(version.file) : version?.source
  const body = version?.data
  return typeof body === "string" && text?.endsWith(body) ? text.slice(0, text.length - body.length) : undefined
}

/** The comments in frontmatter that none of the others has. Whatever follows a `#` counts, so that none is missed. */
export const newComments = (head = "", ...others: ReadonlyArray<string | undefined>): ReadonlyArray<string> => {
  const commentsOf = (text = ""): ReadonlyArray<string> => text.match(/#.*/g) ?? []
  const known = new Set(others.flatMap(commentsOf))
  return commentsOf(head).filter((comment) => !known.has(comment))
}
