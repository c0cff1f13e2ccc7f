/**
 * Between a file and its content: the view, the smallest edit, and a change of name that changes the format.
 */

import * as Either from "effect/Either"
import * as Bytes from "../model/Bytes.js"
import type { Content, ContentMetadata, Data } from "../model/Content.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Beside from "./Beside.js"
import * as DataFile from "./DataFile.js"
import * as Document from "./Document.js"
import * as File from "./File.js"
import type { Head } from "./frontmatter/HeaderBytes.js"
import * as Text from "./Text.js"

type Result<A> = Either.Either<A, Document.DocumentError>

/** Content to be written, with the file or the text that it was taken from. */
export interface Edited extends Content {
  readonly file?: File.File | undefined
  readonly source?: Data | undefined
  readonly done?: File.DoneEdit | undefined
}

/** How files are read. An adapter's constraints are one. */
export interface Options extends Document.Options, File.Rules {}

/** The encoding that came with a file wins over the reader's own. */
const optionsFor = (attributes: File.Attributes | undefined, options: Options): Options =>
  attributes?.encoding === undefined
    ? options
    : { limits: options.limits, formats: options.formats, encoding: attributes.encoding }

const isEmpty = (fields: ContentMetadata): boolean => Object.keys(fields).length === 0

const decodeAs = (format: File.Format, path: string, source: Data, options: Options) =>
  format === "data" ? DataFile.decode(source, File.languageOf(path), options) : Document.decode(source, options)

/** The body and the fields of a file that holds its own, from its source form as bytes or as text. */
export const parse = (
  path: string,
  { attributes, contentType }: Pick<File.File, "attributes" | "contentType">,
  source: Data,
  options: Options
): Result<Document.Document<string>> =>
  Either.map(
    decodeAs(File.formatOf(path, contentType, options), path, source, optionsFor(attributes, options)),
    ({ data, metadata }) => ({ data, metadata: Beside.add(metadata, attributes) })
  )

/** A file's content. It fails if its own fields are malformed. Plain text that cannot be decoded is left as bytes. */
export const view = (path: string, file: File.File, options: Options): Result<Content> => {
  const { bytes, contentType, sidecar = {} } = file
  if (File.holdsFields(path, contentType, options)) {
    return Either.map(parse(path, file, bytes, options), ({ data, metadata }) => ({ data, contentType, metadata }))
  }
  const text = ContentType.isText(contentType) ? decode(bytes, optionsFor(file.attributes, options))?.text : undefined
  return Either.right({ data: text ?? bytes, contentType, metadata: sidecar })
}

/** A file's content with the data as its own bytes. If its own fields are malformed, the data is the whole file. */
export const viewBytes = (path: string, file: File.File, given: Options): Content<Uint8Array> => {
  const options = optionsFor(file.attributes, given)
  const { attributes, bytes, contentType, sidecar = {} } = file
  const format = File.formatOf(path, contentType, options)
  if (format === "plain") return { data: bytes, contentType, metadata: sidecar }
  const parts: Result<Document.Document<Uint8Array>> =
    format === "frontmatter"
      ? Document.decodeBytes(bytes, options)
      : Either.map(decodeAs(format, path, bytes, options), ({ data, metadata }) => ({
          data: data === "" ? new Uint8Array() : bytes,
          metadata
        }))
  const { data, metadata } = Either.getOrElse(parts, () => ({ data: bytes, metadata: {} }))
  return { data, metadata: Beside.add(metadata, attributes), contentType }
}

/** The view, or `viewBytes` where that fails. An edit to this content leaves the file as it is. */
export const viewAny = (path: string, file: File.File, options: Options): Content =>
  Either.getOrElse(view(path, file, options), () => viewBytes(path, file, options))

/** The text of a file, and the part of it that holds its fields, if it has such a part and that is well formed. */
export const headOf = (
  path: string,
  file: File.File,
  given: Options
): { text: string; form: Text.Form; head: Head } | undefined => {
  const options = optionsFor(file.attributes, given)
  const format = File.formatOf(path, file.contentType, options)
  const whole = format === "plain" ? undefined : decode(file.bytes, options)
  if (whole === undefined) return undefined
  const head =
    format === "data"
      ? Either.getOrUndefined(DataFile.headerOf(whole.text, File.languageOf(path), options.limits))
      : Document.wellFormedHead(file.bytes, options)
  return head && { ...whole, head }
}

/** Where a dotted path, or its nearest ancestor that is there, stands in a file. */
export const locate = (path: string, file: File.File, field: string, options: Options): Text.Position | undefined => {
  const head = headOf(path, file, options)?.head
  return head && Document.positionIn(head, field, options)
}

const isDone = (content: Edited, base: Data | undefined): content is Edited & { readonly done: File.DoneEdit } => {
  const { data, done, metadata } = content
  return done?.data === data && done.metadata === metadata && base !== undefined && Bytes.equals(done.before, base)
}

/**
 * The file that holds the content, by the smallest edit. The edit starts from the content's own file or source text,
 * and otherwise from `old`, the file that it replaces. A file that holds the content already keeps every byte.
 */
export const edit = (path: string, old: File.File | undefined, content: Edited, given: Options): Result<File.File> => {
  const { contentType, data, file = old, source } = content
  const own = file?.attributes ?? old?.attributes
  // A file that brings no mode takes that of the one that it replaces.
  const attributes =
    own?.mode === undefined && old?.attributes?.mode !== undefined ? { ...own, mode: old.attributes.mode } : own
  const options = optionsFor(attributes, given)
  const format = File.formatOf(path, contentType, options)
  if (format === "plain") {
    const isText = typeof data === "string" && ContentType.isText(contentType)
    const bytes = isText ? inFormOf(file?.bytes, data, options) : Either.right(Bytes.from(data))
    const kept = withFields(Beside.set(attributes, {}), content, options)
    return Either.map(bytes, (each) => File.make(path, each, content, kept, options))
  }
  const base: Result<Data | undefined> =
    content.file !== undefined || typeof source !== "string"
      ? Either.right(file?.bytes)
      : old === undefined && source.startsWith("\ufeff")
        ? Either.right(source)
        : inFormOf(old?.bytes, source.replace(/^\ufeff/, ""), options)
  return Either.flatMap(base, (each) => {
    const beside = Beside.get(attributes)
    // Text in source form says nothing of what lies beside the file that it replaces.
    const isTextOnly = (content.file ?? source) !== undefined && content.file?.attributes === undefined
    const before = isEmpty(beside) ? undefined : Either.getOrUndefined(decodeAs(format, path, each ?? "", options))
    const metadata = isTextOnly && !isEmpty(beside) ? { ...beside, ...content.metadata } : content.metadata
    const hasRoom = format === "frontmatter" || data.length === 0
    const { inside, outside } = Beside.divide(metadata, beside, before?.metadata ?? {}, hasRoom)
    const bytes =
      format === "data"
        ? DataFile.encode({ data, metadata: inside }, each, File.languageOf(path), options)
        : isEmpty(beside) && isDone(content, each)
          ? Either.right(content.done.after)
          : Document.encode({ data, metadata: inside }, each, options)
    const kept = Beside.set(attributes && withoutFrontmatter(attributes), outside)
    return Either.map(bytes, (made) => File.make(path, made, content, kept, options))
  })
}

/**
 * The file under another name, or in a store with other formats. It keeps its bytes, and what lies beside it stays
 * there. The exception is a new extension that gives or takes frontmatter. Then the entry keeps its data and metadata,
 * and the frontmatter is set aside so that the way back gives the same bytes again.
 */
export const rename = (
  from: string,
  to: string,
  given: File.File,
  source: Options,
  target: File.Rules = source
): Result<File.File> => {
  const was = File.formatOf(from, given.contentType, source)
  const format = File.formatOf(to, given.contentType, target)
  const options = optionsFor(given.attributes, source)
  const isConverted =
    was !== format && was !== "data" && format !== "data" && ContentUri.extension(from) !== ContentUri.extension(to)
  if (isConverted) {
    const file = { ...given, contentType: File.typeOf(to, given.contentType, target) }
    if (format === "plain") return toPlain(from, file, options)
    return toFrontmatter(from, to, file, options, { ...options, formats: target.formats })
  }
  const places = [
    { path: from, formats: source.formats },
    { path: to, formats: target.formats }
  ] as const
  return Either.right(retyped(given, was, to, File.typeAfterMove(given.contentType, ...places), target))
}

/** The same bytes under a new type or format. */
const retyped = (
  file: File.File,
  was: File.Format,
  path: string,
  contentType: string,
  rules: File.Rules
): File.File => {
  const { attributes, bytes, sidecar = {} } = file
  const isPlain = !File.holdsFields(path, contentType, rules)
  if (isPlain === (was === "plain")) return contentType === file.contentType ? file : { ...file, contentType }
  return isPlain
    ? { bytes, contentType, sidecar: Beside.get(attributes), attributes: Beside.set(attributes, {}) }
    : { bytes, contentType, attributes: Beside.set(attributes, sidecar) }
}

/** A name such as `a.md.bak` or `a.md~`. If another tool made it, it holds the whole page. */
const isBackup = (path: string): boolean =>
  ContentType.fromUri(path) === undefined && File.hasFrontmatter(path.replace(/~$|\.[^./]+$/, ""))

const toPlain = (from: string, given: File.File, options: Options): Result<File.File> => {
  const beside = Beside.get(given.attributes)
  const file = isEmpty(beside) ? given : { ...given, sidecar: beside, attributes: Beside.set(given.attributes, {}) }
  const { attributes, bytes, contentType } = file
  const whole = decode(bytes, options)
  const parts = Either.getOrUndefined(parse(from, given, bytes, options))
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

const toFrontmatter = (
  from: string,
  to: string,
  file: File.File,
  former: Options,
  options: Options
): Result<File.File> => {
  const { attributes, bytes, sidecar } = file
  const frontmatter = attributes?.frontmatter
  if (frontmatter === "" || (frontmatter === undefined && isBackup(from))) {
    const own = viewAny(to, file, options)
    return edit(to, file, { ...own, metadata: { ...own.metadata, ...sidecar } }, options)
  }
  const content = viewAny(from, file, former)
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
