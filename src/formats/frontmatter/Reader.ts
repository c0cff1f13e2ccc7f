/**
 * From a block of frontmatter to metadata, in whichever language it is.
 */
import * as Either from "effect/Either"
import * as Bytes from "../../model/Bytes.js"
import type { ContentMetadata } from "../../model/Content.js"
import {
  ContentFormatError,
  ContentLimitError,
  type ContentValidationError,
  messageOf
} from "../../model/ContentError.js"
import type { Limits } from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import * as Text from "../Text.js"
import * as Fence from "./Fence.js"
import * as JsonReader from "./JsonReader.js"
import * as Outline from "./Outline.js"
import * as SimpleYaml from "./SimpleYaml.js"
import * as TomlReader from "./TomlReader.js"
import * as YamlReader from "./YamlReader.js"

/** Every way that reading or writing a document can fail. */
export type DocumentError = ContentFormatError | ContentLimitError | ContentValidationError

/** The metadata that a block of the text holds. */
export const read = (
  text: string,
  block: Fence.Block,
  limits: Limits
): Either.Either<ContentMetadata, DocumentError> => {
  const source = Fence.sourceOf(text, block)
  // A UTF-16 unit is at most three bytes, so nearly all frontmatter is within the limit without being measured.
  if (source.length * 3 > limits.metadataBytes && Bytes.sizeOf(source) > limits.metadataBytes) {
    return Either.left(Outline.tooLarge(limits))
  }
  try {
    // Only frontmatter may leave out the braces.
    if (block.isFile && block.language === "json" && !/^\s*\{/.test(source)) {
      throw new Outline.Malformed(source.search(/\S/), "expected a value")
    }
    const simple = block.language === "yaml" ? SimpleYaml.read(source, limits.metadataDepth) : undefined
    return simple === undefined ? Metadata.parse(parse(source, block.language, limits), limits) : Either.right(simple)
  } catch (thrown) {
    if (thrown instanceof ContentLimitError) return Either.left(thrown)
    // The stack can only run out when `metadataDepth` has been raised past what it holds.
    if (thrown instanceof RangeError) return Either.left(Outline.tooDeep(limits))
    const found = thrown instanceof Outline.Malformed ? thrown : new Outline.Malformed(0, messageOf(thrown))
    const mistake = causeOf(source, block.language, found)
    const { column, line } = Text.positionOf(text, block.start + mistake.offset)
    const place = `The ${block.language.toUpperCase()} ${block.isFile ? "file" : "frontmatter"} cannot be read at line ${line}, column ${column}`
    const message = `${place}: ${mistake.problem}. ${mistake.remedy}.`
    return Either.left(new ContentFormatError({ message, line, column, ...(block.isFile && { cause: mistake }) }))
  }
}

/** What JavaScript allows and JSON does not. */
const jsonCause = (source: string, offset: number): Outline.Malformed | undefined => {
  const next = source.slice(offset, offset + 9)
  if (/^\/[/*]/.test(next)) return new Outline.Malformed(offset, "JSON has no comments", "Remove it")
  if (/^(?:NaN|-?Infinity)/.test(next)) {
    return new Outline.Malformed(offset, "JSON has no NaN or Infinity", "Write null, or put it in quotes")
  }
  const before = source.slice(0, offset).trimEnd()
  return /^[\]}]/.test(next) && before.endsWith(",")
    ? new Outline.Malformed(offset, "expected a key or a value after the last comma", "Remove that comma")
    : undefined
}

/** A cause that is easy to overlook, in place of what the parser made of it. */
const causeOf = (source: string, language: string, mistake: Outline.Malformed): Outline.Malformed => {
  if (mistake.offset < 0) return mistake
  const marker = source.search(/^(?:<{7}|>{7})(?: |$)/m)
  if (marker >= 0) {
    return new Outline.Malformed(marker, "it has Git's conflict markers", "Keep one side, and remove the markers")
  }
  const fence = /^\s*(?=```)/.exec(source)?.[0].length
  if (fence !== undefined) return new Outline.Malformed(fence, "this is a Markdown code fence", "Remove both fences")
  const inJson = language === "json" ? jsonCause(source, mistake.offset) : undefined
  if (inJson !== undefined) return inJson
  // A parser may notice it only on the next line, or blame the line before.
  const start = Outline.lineStart(source, Math.max(0, Outline.lineStart(source, mistake.offset) - 1))
  const near = source.slice(start, Outline.nextLine(source, Outline.nextLine(source, mistake.offset)))
  const space = /^(?:[^:=#\n]*[^:=#\s] ?[:=]| *-?)(?=[\u00a0\u202f])/m.exec(near)
  const isAtSpace = /[\u00a0\u202f]/.test(source.charAt(mistake.offset))
  if (space === null && !isAtSpace) return mistake
  const offset = space === null ? mistake.offset : start + space.index + space[0].length
  return new Outline.Malformed(offset, "this is a no-break space", "Type an ordinary space in its place")
}

/** Text as its body and its metadata. */
export const split = (
  text: string,
  limits: Limits
): Either.Either<{ data: string; metadata: ContentMetadata }, DocumentError> => {
  const block = Fence.find(text)
  if (typeof block === "string") return Either.right({ data: text, metadata: {} })
  return Either.map(read(text, block, limits), (metadata) => ({ data: text.slice(block.body), metadata }))
}

/** Text without the byte-order mark that some ways of reading a file leave in it. */
export const unmarked = (text: string): string => (text.startsWith("\ufeff") ? text.slice(1) : text)

const parse = (source: string, language: string, limits: Limits): unknown => {
  switch (language) {
    case "yaml":
      return YamlReader.read(source, limits)
    case "toml":
      return TomlReader.read(source, limits)
    case "json":
      return JsonReader.outline(source, limits).value
    default:
      throw new Outline.Malformed(-1, "this language is never evaluated", "Use YAML, TOML or JSON")
  }
}
