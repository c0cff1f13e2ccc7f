/**
 * From metadata to the text above a body, by the smallest edit of what is there. No edit is trusted: each is read back,
 * and one that does not give exactly the metadata is widened to its field, or refused.
 */

import * as Either from "effect/Either"
import type { ContentMetadata } from "../../model/Content.js"
import { ContentFormatError, type ValidationIssue } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Limits } from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import * as CollectionDiff from "./CollectionDiff.js"
import * as Fence from "./Fence.js"
import type { Head } from "./HeaderBytes.js"
import * as JsonEditor from "./JsonEditor.js"
import * as JsonReader from "./JsonReader.js"
import type * as Outline from "./Outline.js"
import * as Reader from "./Reader.js"
import * as ShallowYaml from "./ShallowYaml.js"
import * as TomlEditor from "./TomlEditor.js"
import * as TomlOutline from "./TomlOutline.js"
import * as YamlEditor from "./YamlEditor.js"
import * as YamlReader from "./YamlReader.js"

/** Frontmatter that is well formed, with what it holds. */
export interface Header extends Head {
  readonly metadata: ContentMetadata
}

type Result<A> = Either.Either<A, Reader.DocumentError>

/** Where each value stands in well-formed frontmatter, counted from `block.start`. */
export const outline = ({ block, text }: Head, limits: Limits): Outline.Node => {
  const reader = block.language === "toml" ? TomlOutline : block.language === "json" ? JsonReader : YamlReader
  return reader.outline(Fence.sourceOf(text, block), limits)
}

/** The text that goes above the data. With no `old` header it is YAML whose lines end in `eol`, if it is needed at all. */
export const header = (
  { data, metadata }: { readonly data: string; readonly metadata: ContentMetadata },
  old: Header | undefined,
  eol: string,
  limits: Limits
): Result<string> => {
  // Data that looks like frontmatter needs an empty block above it.
  if (old === undefined && !CollectionDiff.isFilled(metadata) && typeof Fence.find(data) === "string")
    return Either.right("")
  const base = old ?? empty(eol)
  return Either.map(edit(base, metadata, limits), ({ block, text }) => {
    const closed = data === "" || /[\r\n]$/.test(text) ? text : text + block.eol
    // A lone CR would join the data's first LF into one line end.
    return closed.endsWith("\r") && data.startsWith("\n") ? `${closed}\n` : closed
  })
}

const empty = (eol: string): Header => {
  const fence = `---${eol}`
  const block = { language: "yaml", bare: false, start: fence.length, end: fence.length, body: fence.length * 2, eol }
  return { text: fence + fence, block, metadata: {} }
}

const unwritable = (value: unknown, language: string, path: ReadonlyArray<string>): Array<ValidationIssue> => {
  if (CollectionDiff.isCollection(value)) {
    return Object.entries(value).flatMap(([key, item]) => unwritable(item, language, [...path, key]))
  }
  const refuse = (message: string): Array<ValidationIssue> => [{ path: path.join("."), message }]
  if (value === null && language === "toml") return refuse("TOML has no null, so leave the value out")
  if (!(value instanceof Date)) return []
  if (language === "json") return refuse("JSON has no dates, so write it as text with toISOString()")
  return /^\d/.test(value.toISOString()) ? [] : refuse("a timestamp's year must be from 0 to 9999")
}

/** The header with these fields. */
export const edit = (old: Header, metadata: ContentMetadata, limits: Limits): Result<Header> => {
  if (Metadata.equals(old.metadata, metadata)) return Either.right(old)
  const issues = unwritable(metadata, old.block.language, [])
  if (issues.length > 0) return Either.left(Failure.invalid(issues))
  return Either.orElse(attempt(old, metadata, limits), (error) => {
    if (error._tag === "ContentLimitError") return Either.left(error)
    const changed = Object.keys({ ...old.metadata, ...metadata }).filter(
      (key) => !Metadata.equals(fieldOf(old.metadata, key), fieldOf(metadata, key))
    )
    return widen(old, metadata, changed, limits)
  })
}

const fieldOf = (metadata: ContentMetadata, key: string): unknown =>
  Object.hasOwn(metadata, key) ? metadata[key] : undefined

/** Halves the changed fields until those that cannot be spliced stand alone, and rewrites only them. */
const widen = (old: Header, metadata: ContentMetadata, keys: ReadonlyArray<string>, limits: Limits): Result<Header> => {
  const target = { ...old.metadata }
  for (const key of keys) {
    if (Object.hasOwn(metadata, key)) Metadata.setField(target, key, metadata[key])
    else delete target[key]
  }
  return Either.orElse(attempt(old, target, limits), () => {
    if (keys.length <= 1) return attempt(old, target, limits, keys[0])
    const half = keys.length >> 1
    return Either.flatMap(widen(old, metadata, keys.slice(0, half), limits), (next) =>
      widen(next, metadata, keys.slice(half), limits)
    )
  })
}

const attempt = (old: Header, metadata: ContentMetadata, limits: Limits, whole?: string): Result<Header> => {
  const refusal = (cause?: unknown): ContentFormatError =>
    new ContentFormatError({
      cause,
      message:
        `${whole === undefined ? "The fields" : `The field "${whole}"`} cannot be changed without disturbing ` +
        `the rest of the file, so nothing was written. Edit it by hand, or write it with format: "source".`
    })
  return Either.flatMap(Either.try({ try: () => splice(old, metadata, limits, whole), catch: refusal }), (text) => {
    const end = old.block.end + text.length - old.text.length
    const block = old.block.isFile ? { ...old.block, end, body: text.length } : Fence.find(text)
    if (typeof block === "string" || block.body !== text.length) return Either.left(refusal())
    return Either.match(Reader.read(text, block, limits), {
      onLeft: (error): Result<Header> => Either.left(error._tag === "ContentLimitError" ? error : refusal(error)),
      onRight: (read) =>
        Metadata.equals(read, metadata) ? Either.right({ text, block, metadata }) : Either.left(refusal())
    })
  })
}

const splice = (
  { block, metadata: old, text }: Header,
  metadata: ContentMetadata,
  limits: Limits,
  whole?: string
): string => {
  const source = Fence.sourceOf(text, block)
  const eol = block.eol === "\r" ? "\n" : block.eol
  const yaml = (): YamlReader.Node =>
    (whole === undefined ? ShallowYaml.outline(source, old, metadata) : undefined) ?? YamlReader.outline(source, limits)
  const edited =
    block.language === "json"
      ? JsonEditor.edit(source, metadata, eol, limits)
      : block.language === "toml"
        ? TomlEditor.edit(source, TomlOutline.outline(source, limits), metadata, eol, whole)
        : YamlEditor.edit(source, yaml(), metadata, eol, whole)
  return (
    text.slice(0, block.start) + (block.eol === eol ? edited : edited.replaceAll(eol, "\r")) + text.slice(block.end)
  )
}
