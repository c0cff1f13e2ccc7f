/**
 * A JSON, YAML or TOML file whose top-level map is its metadata. It is read and edited as frontmatter is, and has no
 * body. A file whose top level is anything else has no fields, and is all data.
 */
import * as Either from "effect/Either"
import * as Bytes from "../model/Bytes.js"
import type { Data } from "../model/Content.js"
import { ContentFormatError } from "../model/ContentError.js"
import * as Limits from "../model/Limits.js"
import * as Metadata from "../model/Metadata.js"
import type { Document, DocumentError, Options } from "./Document.js"
import type { Language } from "./File.js"
import * as Editor from "./frontmatter/Editor.js"
import * as Fence from "./frontmatter/Fence.js"
import * as Outline from "./frontmatter/Outline.js"
import * as Reader from "./frontmatter/Reader.js"
import * as Text from "./Text.js"

type Result<A> = Either.Either<A, DocumentError>

const preamble = /(?:[ \t]*(?:#[^\r\n]*)?(?:\r\n?|\n))*/y
const documentStart = /---(?:[ \t]+#[^\r\n]*|[ \t]*)(?:\r\n?|\n|$)/y
const marker = /(?<![^\r\n])(?:---|\.\.\.)(?![^ \t\r\n])/g
const list = /[ \t]*(?:-(?![^ \t\r\n])|\[)/y

/** The offset of the first line from `offset` on that is neither blank nor a comment. */
const contentFrom = (text: string, offset: number): number =>
  offset + (Fence.matchAt(preamble, text, offset)?.[0].length ?? 0)

/** Where the map would be. `undefined` if the start of the text, or a second document, shows that there is none. */
export const blockOf = (text: string, given: Language): Fence.Block | undefined => {
  const language = given !== "unknown" ? given : /^\s*\{/.test(text) ? "json" : "yaml"
  const block = { language, bare: true, isFile: true, start: 0, end: text.length, body: text.length }
  const whole = { ...block, eol: Fence.eolOf(text) }
  if (language === "toml") return whole
  if (language === "json") return /^\s*(?:[["\d-]|true|false|null)/.test(text) ? undefined : whole
  const first = contentFrom(text, 0)
  const opening = Fence.matchAt(documentStart, text, first)
  const start = opening === null ? 0 : first + opening[0].length
  if (Fence.matchAt(list, text, contentFrom(text, start))) return undefined
  // A directive, or text on the marker's line, leaves the first marker to the parser.
  const own = opening === null && /^(?:%|--- )/.test(text.slice(first, first + 4))
  const from = own ? (Fence.matchAt(marker, text, first)?.index ?? first) + 3 : start
  const closing = Fence.matchAt(marker, text, from)
  if (closing === null) return { ...whole, start }
  const isLast = /^[ \t]*(?:#.*)?$/.test(text.slice(contentFrom(text, closing.index + 3)))
  return isLast ? { ...whole, start, end: closing.index } : undefined
}

/** The map in a file's text, or `undefined` if its top level is not one. */
export const headerOf = (
  text: string,
  language: Language,
  limits = Limits.defaults
): Result<Editor.Header | undefined> => {
  // The readers and editors work on whole lines.
  const lines = text === "" || /[\r\n]$/.test(text) ? text : text + Fence.eolOf(text)
  const block = blockOf(lines, language)
  if (block === undefined) return Either.right(undefined)
  if (lines.trim() === "") return Either.right({ text: lines, block, metadata: {} })
  return Either.match(Reader.read(lines, block, limits), {
    onRight: (metadata) => Either.right({ text: lines, block, metadata }),
    onLeft: (error) => (error.cause instanceof Outline.NotAMap ? Either.right(undefined) : Either.left(error))
  })
}

/** Edited text from `headerOf`, which ends without a line end if the file did. */
const endLike = (original: string, edited: string): string =>
  original === "" || /[\r\n]$/.test(original) ? edited : edited.replace(/(?:\r\n?|\n)$/, "")

const textOf = (source: Data, encoding: string | undefined): Result<{ text: string; form: Text.Form }> =>
  typeof source === "string"
    ? Either.right({ text: Reader.unmarked(source), form: { ...Text.utf8, bom: source.startsWith("\ufeff") } })
    : Text.decode(source, encoding)

/** Reads a file. The data is empty if it is a map, and otherwise its whole text. */
export const decode = (source: Data, language: Language, { encoding, limits }: Options): Result<Document<string>> =>
  Either.flatMap(textOf(source, encoding), ({ text }) =>
    Either.map(headerOf(text, language, limits), (header) =>
      header === undefined ? { data: text, metadata: {} } : { data: "", metadata: header.metadata }
    )
  )

const refusal = (): ContentFormatError =>
  new ContentFormatError({
    message: 'A data file has only fields, so nothing was written. Set its metadata, or write it with format: "source".'
  })

/** The file that reads back as `content`, made by the smallest edit of `base`. Data that is not empty has no fields. */
export const encode = (
  content: Readonly<Document>,
  base: Data | undefined,
  language: Language,
  { encoding, limits = Limits.defaults }: Options
): Result<Uint8Array> =>
  Either.gen(function* () {
    const { data } = content
    const metadata = yield* Metadata.parse(content.metadata, limits)
    const isBare = Object.keys(metadata).length === 0
    const file = Bytes.from(base ?? "")
    if (base !== undefined && isBare && typeof data !== "string" && Bytes.equals(data, file)) return file

    const { form, text } = Either.getOrElse(textOf(file, encoding), () => ({ form: Text.markedForm(file), text: "" }))
    const old = Either.getOrUndefined(headerOf(text, language, limits))
    if (data.length > 0) {
      const given = yield* textOf(data, encoding)
      const isMap = Either.getOrNull(headerOf(given.text, language, limits)) !== undefined
      if (isMap || !isBare || (old !== undefined && text.trim() !== "")) return yield* Either.left(refusal())
      if (typeof data !== "string") return data
      return data === text ? file : yield* Text.encode(data, form)
    }
    if (base !== undefined && old && (text !== "" || file.length < 4) && Metadata.equals(old.metadata, metadata))
      return file

    const eol = Fence.eolOf(text)
    const isKept = old !== undefined && (language !== "json" || text.trim() !== "")
    const start = isKept ? old : yield* headerOf(language === "json" ? `{${eol}}${eol}` : "", language, limits)
    if (start === undefined) return yield* Either.left(refusal())
    const edited = (yield* Editor.edit(start, metadata, limits)).text
    const trimmed = isKept ? endLike(text, edited) : edited
    // A block scalar at the very end needs its line end.
    const isSame = (each: string): boolean =>
      Metadata.equals(Either.getOrUndefined(headerOf(each, language, limits))?.metadata, metadata)
    return yield* Text.encode(trimmed === edited || isSame(trimmed) ? trimmed : edited, form)
  })
