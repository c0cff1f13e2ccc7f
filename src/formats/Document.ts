/**
 * A Markdown file as a body and metadata. Writing one changes only what changed, and is confirmed by reading it back.
 */
import * as Either from "effect/Either"
import * as Bytes from "../model/Bytes.js"
import type { ContentMetadata, Data } from "../model/Content.js"
import * as Limits from "../model/Limits.js"
import * as Metadata from "../model/Metadata.js"
import * as Editor from "./frontmatter/Editor.js"
import * as Fence from "./frontmatter/Fence.js"
import * as HeaderBytes from "./frontmatter/HeaderBytes.js"
import * as Outline from "./frontmatter/Outline.js"
import * as Reader from "./frontmatter/Reader.js"
import * as Text from "./Text.js"

/** How a file is read. */
export interface Options {
  /** The encoding of text that is not Unicode. */
  readonly encoding?: string | undefined
  readonly limits?: Limits.Limits | undefined
}

/** A body and its metadata. */
export interface Document<T = Data> {
  data: T
  metadata: ContentMetadata
}

/** Every way that reading or writing a document can fail. */
export type DocumentError = Reader.DocumentError

type Result<A> = Either.Either<A, DocumentError>

/** Reads a file. The data is all that follows the closing fence's line. */
export const decode = (source: Data, { encoding, limits = Limits.defaults }: Options = {}): Result<Document<string>> =>
  typeof source === "string"
    ? Reader.split(Reader.unmarked(source), limits)
    : Either.flatMap(Text.decode(source, encoding), ({ text }) => Reader.split(text, limits))

/**
 * Reads a file and leaves its body as the bytes that it is. The body need not be text. If the frontmatter is not text
 * either, the data is the whole file.
 */
export const decodeBytes = (source: Uint8Array, options: Options = {}): Result<Document<Uint8Array>> => {
  const { body, head } = layoutOf(source, options.encoding)
  if (head === undefined) return Either.right({ data: source, metadata: {} })
  const metadata = Reader.read(head.text, head.block, options.limits ?? Limits.defaults)
  return Either.map(metadata, (metadata) => ({ data: body, metadata }))
}

/** Reads the metadata from a file's first bytes, and checks nothing after it. `undefined` means "read more". */
export const decodeHead = (
  bytes: Uint8Array,
  complete: boolean,
  options: Options = {}
): Result<ContentMetadata | undefined> => {
  const head = isWide(bytes) ? undefined : HeaderBytes.find(bytes, complete)
  if (head === "none") return Either.right({})
  if (head === "unclosed") return Either.right(undefined)
  // Beyond ASCII, only the whole file tells whether it is in UTF-8 or in the fallback.
  const doubt = options.encoding === undefined ? /[\0\ufffd]/ : /[^\t-~]/
  if (head !== undefined && !doubt.test(head.text)) {
    return Reader.read(head.text, head.block, options.limits ?? Limits.defaults)
  }
  if (!complete) return Either.right(undefined)
  // The strings are cut from the whole file's text, and would keep it alive.
  return Either.map(decode(bytes, options), ({ metadata }) => structuredClone(metadata))
}

/** The file that reads back as `content`, made by the smallest edit of `base`. A new file gets YAML in UTF-8. */
export const encode = (
  content: Readonly<Document>,
  base: Data | undefined,
  { encoding, limits = Limits.defaults }: Options = {}
): Result<Uint8Array> =>
  Either.gen(function* () {
    const { data } = content
    const metadata = yield* Metadata.parse(content.metadata, limits)
    const isBare = Object.keys(metadata).length === 0
    const file = Bytes.from(base ?? "")
    if (isBare && typeof data !== "string" && Bytes.equals(data, file)) return file

    // Text below well-formed frontmatter in UTF-8 is written in UTF-8, so the old body need not be decoded.
    const top =
      typeof data === "string" && encoding === undefined && !file.subarray(0, 256).includes(0)
        ? soundHead(file)
        : undefined
    const fields = top && Either.getOrUndefined(Reader.read(top.text, top.block, limits))
    if (top !== undefined && fields !== undefined && typeof data === "string") {
      const header = yield* Editor.header({ data, metadata }, { ...top, metadata: fields }, top.block.eol, limits)
      return yield* Text.encode(header + data, Text.markedForm(file))
    }

    const layout = layoutOf(file, encoding)
    const { head, text } = layout
    const before = head && Either.getOrUndefined(Reader.read(head.text, head.block, limits))
    const old = head && before && { ...head, metadata: before }
    const oldBody = text?.slice(head?.block.body ?? 0)
    const isBodyKept = typeof data === "string" ? data === oldBody : Bytes.equals(data, layout.body)
    if (isBodyKept && (head === undefined ? isBare : Metadata.equals(before, metadata))) return file

    if (isBodyKept && !isBare && oldBody === undefined && old !== undefined) {
      // The body is not text, so it is carried over as bytes under the edited frontmatter.
      const header = yield* Editor.header({ data: "\n", metadata }, old, old.block.eol, limits)
      return Bytes.concat([yield* Text.encode(header, layout.form), layout.body])
    }
    const decoded = bodyOf(isBodyKept ? (oldBody ?? data) : data, layout.form, encoding)
    if (isBare && Either.isLeft(decoded)) return Bytes.from(data)
    const body = yield* decoded
    const form = file.length === 0 ? body.form : layout.form
    const eol = text ? Fence.eolOf(text) : Fence.eolOf(body.text) === "\r\n" ? "\r\n" : "\n"
    const header = yield* Editor.header({ data: body.text, metadata }, old, eol, limits)
    const carried = isBodyKept ? carry(header, body.text, layout) : undefined
    return carried ?? (yield* Text.encode(header + body.text, form))
  })

/** A file's frontmatter, if it has some that is well formed. */
export const wellFormedHead = (source: Data, options: Options): HeaderBytes.Head | undefined => {
  const { head } = layoutOf(Bytes.from(source), options.encoding)
  return head && Either.isRight(Reader.read(head.text, head.block, options.limits ?? Limits.defaults))
    ? head
    : undefined
}

/** Where a dotted path, or its nearest ancestor that is there, stands in a well-formed head. */
export const positionIn = (head: HeaderBytes.Head, path: string, options: Options): Text.Position | undefined => {
  const member = Outline.find(Editor.outline(head, options.limits ?? Limits.defaults), path)
  return member && Text.positionOf(head.text, head.block.start + member.start)
}

/** Where a dotted path, or its nearest ancestor that is there, stands in the file. */
export const locate = (source: Data, path: string, options: Options = {}): Text.Position | undefined => {
  const head = wellFormedHead(source, options)
  return head && positionIn(head, path, options)
}

/** New data as text. Bytes cut from a UTF-16 file have no mark of their own to say what they are. */
const bodyOf = (
  data: Data,
  form: Text.Form,
  encoding: string | undefined
): Result<{ text: string; form: Text.Form }> =>
  typeof data === "string"
    ? Either.right({ text: data, form })
    : Text.decode(data, form.encoding.startsWith("utf-16") ? form.encoding : encoding)

/** A new header above the old body's own bytes. Some code pages spell a character in two ways, and it must keep its own. */
const carry = (header: string, body: string, { body: bytes, form }: Layout): Uint8Array | undefined => {
  if (form.encoding.startsWith("utf-")) return undefined
  const file = Either.map(Text.encode(header, form), (top) => Bytes.concat([top, bytes]))
  const read = Either.flatMap(file, (file) => Text.decode(file, form.encoding))
  return Either.getOrUndefined(read)?.text === header + body ? Either.getOrUndefined(file) : undefined
}

/** Whether the bytes may start as UTF-16 or UTF-32 does. */
const isWide = (bytes: Uint8Array): boolean => bytes[0] === 0 || bytes[1] === 0 || (bytes[0] ?? 0) >= 0xfe

interface Layout {
  readonly form: Text.Form
  /** The whole file, if all of it is text. */
  readonly text: string | undefined
  /** The frontmatter, if there is some and it is text. */
  readonly head: HeaderBytes.Head | undefined
  readonly body: Uint8Array
}

const layoutOf = (file: Uint8Array, encoding: string | undefined): Layout => {
  const { form, text } = Either.getOrElse(Text.decode(file, encoding), () => ({
    form: Text.markedForm(file),
    text: undefined
  }))
  const head = text === undefined ? soundHead(file) : headOf(text)
  return { form, text, head, body: head === undefined ? file : file.subarray(HeaderBytes.bodyOffset(file, head, form)) }
}

const headOf = (text: string): HeaderBytes.Head | undefined => {
  const block = Fence.find(text)
  return typeof block === "string" ? undefined : { text: text.slice(0, block.body), block }
}

/** The frontmatter of a file, if it is in UTF-8. The body may have bad bytes. */
const soundHead = (file: Uint8Array): HeaderBytes.Head | undefined => {
  const head = isWide(file) ? "none" : HeaderBytes.find(file, true)
  return typeof head === "string" || head.text.includes("\ufffd") ? undefined : head
}
