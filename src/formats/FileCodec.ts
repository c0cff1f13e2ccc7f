/**
 * Between a file and its content: the view, the smallest edit, and a change of name that changes the format.
 */
import * as Either from "effect/Either"
import * as Bytes from "../model/Bytes.js"
import type { Content, Data } from "../model/Content.js"
import * as ContentType from "../model/ContentType.js"
import * as Document from "./Document.js"
import * as File from "./File.js"
import * as Text from "./Text.js"

type Result<A> = Either.Either<A, Document.DocumentError>

/** Content to be written, with the file or the text that it was taken from. */
export interface Edited extends Content {
  readonly file?: File.File | undefined
  readonly source?: Data | undefined
}

/** The encoding that came with a file wins over the reader's own. */
const optionsFor = (attributes: File.Attributes | undefined, options: Document.Options): Document.Options =>
  attributes?.encoding === undefined ? options : { limits: options.limits, encoding: attributes.encoding }

/** A file's content. It fails on malformed frontmatter. Plain text that cannot be decoded is left as bytes. */
export const view = (path: string, file: File.File, given: Document.Options): Result<Content> => {
  const options = optionsFor(file.attributes, given)
  const { bytes, contentType, sidecar = {} } = file
  if (File.hasFrontmatter(path, contentType)) {
    return Either.map(Document.decode(bytes, options), ({ data, metadata }) => ({ data, contentType, metadata }))
  }
  const text = ContentType.isText(contentType) ? decode(bytes, options)?.text : undefined
  return Either.right({ data: text ?? bytes, contentType, metadata: sidecar })
}

/** The body and the fields of Markdown in source form, as bytes or as text. */
export const parse: typeof Document.decode = Document.decode

/** A file's content with the data as its own bytes. If the frontmatter is malformed, the data is the whole file. */
export const viewBytes = (path: string, file: File.File, given: Document.Options): Content<Uint8Array> => {
  const options = optionsFor(file.attributes, given)
  const { bytes, contentType, sidecar = {} } = file
  if (!File.hasFrontmatter(path, contentType)) return { data: bytes, contentType, metadata: sidecar }
  const parts = Either.getOrElse(Document.decodeBytes(bytes, options), () => ({ data: bytes, metadata: {} }))
  return { ...parts, contentType }
}

/** The view, or `viewBytes` where that fails. An edit to this content leaves the file as it is. */
export const viewAny = (path: string, file: File.File, options: Document.Options): Content =>
  Either.getOrElse(view(path, file, options), () => viewBytes(path, file, options))

/**
 * The file that holds the content, by the smallest edit. The edit starts from the content's own file or source text,
 * and otherwise from `old`, the file that it replaces. A file that holds the content already keeps every byte.
 */
export const edit = (
  path: string,
  old: File.File | undefined,
  content: Edited,
  given: Document.Options
): Result<File.File> => {
  const { contentType, data, file = old, source } = content
  const own = file?.attributes ?? old?.attributes
  // A file that brings no mode takes that of the one that it replaces.
  const attributes =
    own?.mode === undefined && old?.attributes?.mode !== undefined ? { ...own, mode: old.attributes.mode } : own
  const options = optionsFor(attributes, given)
  if (!File.hasFrontmatter(path, contentType)) {
    const isText = typeof data === "string" && ContentType.isText(contentType)
    const bytes = isText ? inFormOf(file?.bytes, data, options) : Either.right(Bytes.from(data))
    return Either.map(bytes, (each) => File.make(path, each, content, withFields(attributes, content, options)))
  }
  const base: Result<Data | undefined> =
    content.file !== undefined || typeof source !== "string"
      ? Either.right(file?.bytes)
      : old === undefined && source.startsWith("\ufeff")
        ? Either.right(source)
        : inFormOf(old?.bytes, source.replace(/^\ufeff/, ""), options)
  return Either.map(
    Either.flatMap(base, (each) => Document.encode(content, each, options)),
    (bytes) => File.make(path, bytes, content, attributes && withoutFrontmatter(attributes))
  )
}

/**
 * The file under another name. It keeps its bytes unless the format changes. Then the entry keeps its data and
 * metadata, and the frontmatter is set aside so that the way back gives the same bytes again.
 */
export const rename = (from: string, to: string, file: File.File, given: Document.Options): Result<File.File> => {
  const options = optionsFor(file.attributes, given)
  const format = File.formatOf(to, file.contentType)
  if (format === File.formatOf(from, file.contentType)) return Either.right(file)
  return format === "plain" ? toPlain(file, options) : toFrontmatter(from, to, file, options)
}

/** A name such as `a.md.bak` or `a.md~`. If another tool made it, it holds the whole page. */
const isBackup = (path: string): boolean =>
  ContentType.fromUri(path) === undefined && File.hasFrontmatter(path.replace(/~$|\.[^./]+$/, ""))

const toPlain = (file: File.File, options: Document.Options): Result<File.File> => {
  const { attributes, bytes, contentType } = file
  const whole = decode(bytes, options)
  const parts = Either.getOrUndefined(Document.decode(bytes, options))
  // What cannot be taken apart stays in one piece, with nothing set aside.
  if (!whole || !parts) return Either.right({ ...file, attributes: { ...attributes, frontmatter: "" } })
  const frontmatter = whole.text.slice(0, whole.text.length - parts.data.length)
  if (frontmatter === "") return Either.right(file)
  return Either.map(Text.encode(parts.data, whole.form), (body) => ({
    bytes: body,
    contentType,
    sidecar: parts.metadata,
    attributes: { ...attributes, frontmatter }
  }))
}

const toFrontmatter = (from: string, to: string, file: File.File, options: Document.Options): Result<File.File> => {
  const { attributes, bytes, sidecar } = file
  const frontmatter = attributes?.frontmatter
  if (frontmatter === "" || (frontmatter === undefined && isBackup(from))) {
    const own = viewAny(to, file, options)
    return edit(to, file, { ...own, metadata: { ...own.metadata, ...sidecar } }, options)
  }
  const content = viewAny(from, file, options)
  if (frontmatter !== undefined && typeof content.data === "string") {
    const source = frontmatter + content.data
    // A body in ASCII does not tell that its frontmatter was in a code page.
    const isCoded = attributes?.encoding !== undefined && bytes.every((byte) => byte > 0 && byte < 0x80)
    const coded = isCoded
      ? Either.getOrUndefined(Text.encode(source, { encoding: attributes.encoding, bom: false }))
      : undefined
    return edit(to, coded ? { ...file, bytes: coded } : file, { ...content, source }, options)
  }
  // The edit starts from an empty file, so text that looks like frontmatter stays data. Bytes keep their encoding.
  return edit(to, { ...file, bytes: new Uint8Array() }, { ...content, data: bytes }, options)
}

const decode = (bytes: Uint8Array, { encoding }: Document.Options): { text: string; form: Text.Form } | undefined =>
  Either.getOrUndefined(Text.decode(bytes, encoding))

/** Text in the encoding of an old file, with its byte-order mark if it has one. */
const inFormOf = (old: Uint8Array | undefined, text: string, options: Document.Options): Result<Uint8Array> => {
  if (old === undefined) return Text.encode(text, Text.utf8)
  const before = decode(old, options)
  return before?.text === text ? Either.right(old) : Text.encode(text, before?.form ?? Text.markedForm(old))
}

const withoutFrontmatter = ({ frontmatter: _, ...others }: File.Attributes): File.Attributes => others

/** Frontmatter that was set aside follows the fields, so that it does not keep a value that was removed. */
const withFields = (
  attributes: File.Attributes | undefined,
  { metadata }: Content,
  options: Document.Options
): File.Attributes | undefined => {
  if (!attributes?.frontmatter) return attributes
  const edited = Either.getOrUndefined(Document.encode({ data: "", metadata }, attributes.frontmatter, options))
  return { ...attributes, frontmatter: edited && decode(edited, {})?.text }
}
