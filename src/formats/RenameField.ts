/**
 * Renames a field in the text of its file, so that it keeps its place, its comments and its value's spelling.
 *
 * `renameField(path, file, from, to, constraints)` takes a `File` and two dotted paths, and gives the new `File`. Write
 * its bytes in source form with its attributes, or its `sidecar` as the metadata if it has one. It serves frontmatter and
 * data files in YAML, TOML and JSON, at any depth. A path may pass through a list by index, as in `authors.0.name`.
 *
 * - Without the field `from`, it gives the very same `file`.
 * - If `to` is there already, or lies below a value that is not a map, it fails with a `ContentValidationError`.
 * - A field that moves to another parent, or that has no key of its own (it comes from a YAML merge or alias, or lies in
 *   the sidecar), is removed and added by the ordinary smallest edit.
 *
 * The result is read back, and holds exactly the old fields with this one renamed.
 */
import * as Either from "effect/Either"
import type { ContentMetadata } from "../model/Content.js"
import * as Failure from "../model/Failure.js"
import * as Limits from "../model/Limits.js"
import * as Metadata from "../model/Metadata.js"
import type { DocumentError } from "./Document.js"
import type * as File from "./File.js"
import * as FileCodec from "./FileCodec.js"
import * as Editor from "./frontmatter/Editor.js"
import * as Fence from "./frontmatter/Fence.js"
import * as Literals from "./frontmatter/Literals.js"
import type * as Outline from "./frontmatter/Outline.js"
import type * as TomlOutline from "./frontmatter/TomlOutline.js"
import * as YamlWriter from "./frontmatter/YamlWriter.js"
import * as Text from "./Text.js"

type Keys = ReadonlyArray<string>

const has = (value: unknown, key: string): value is Record<string, unknown> =>
  (Metadata.isRecord(value) || (Array.isArray(value) && key !== "length")) && Object.hasOwn(value, key)

/** As everywhere, a top-level key that has dots in its name wins over nested keys. */
const keysOf = (metadata: ContentMetadata, path: string): Keys => (has(metadata, path) ? [path] : path.split("."))

const valueAt = (root: unknown, keys: Keys): unknown =>
  keys.reduce((value, key) => (has(value, key) ? value[key] : undefined), root)

/** The metadata with the field renamed, or why it cannot be. */
const renamed = (metadata: ContentMetadata, from: Keys, to: Keys): ContentMetadata | string => {
  if (valueAt(metadata, to) !== undefined) return "this field exists already, so remove it or choose another name"
  const copy = Metadata.clone(metadata)
  const value = valueAt(copy, from)
  const source = valueAt(copy, from.slice(0, -1))
  if (!Metadata.isRecord(source)) return "an item of a list has no name to change"
  delete source[from.at(-1) ?? ""]
  let parent: unknown = copy
  for (const key of to.slice(0, -1)) {
    if (Metadata.isRecord(parent) && !Object.hasOwn(parent, key)) Metadata.setField(parent, key, {})
    parent = valueAt(parent, [key])
  }
  if (!Metadata.isRecord(parent)) return "its parent is not a map of fields"
  Metadata.setField(parent, to.at(-1) ?? "", value)
  return copy
}

/** The new key, quoted as the old one is. */
const spell = (key: string, old: string, language: string): string => {
  if (language === "yaml") return YamlWriter.string(key, old, true)
  if (language === "toml" && old.startsWith("'") && /^[ -&(-~]*$/.test(key)) return `'${key}'`
  return language === "toml" && !/^["']/.test(old) && /^[\w-]+$/.test(key) ? key : Literals.quoted(key)
}

/** Each place in the source that spells the key at this path. TOML repeats it in headers and dotted keys. */
const spansOf = (root: Outline.Node, keys: Keys, language: string): ReadonlyArray<Outline.Span> => {
  if (language === "toml") {
    const { names = [] } = root as TomlOutline.Node
    return names.filter(({ path }) => Metadata.equals(path, keys))
  }
  let member: Outline.Member | undefined
  for (const key of keys) {
    member = (member?.node ?? root).members.find((each) => each.key === key)
    if (member === undefined) return []
  }
  return member?.name === undefined ? [] : [member.name]
}

const withKey = (path: string, file: File.File, from: Keys, key: string, options: FileCodec.Options): File.File => {
  const found = FileCodec.headOf(path, file, options)
  if (found === undefined) return file
  const { block } = found.head
  const root = Editor.outline(found.head, options.limits ?? Limits.defaults)
  const source = Fence.sourceOf(found.head.text, block)
  let text = ""
  let at = 0
  for (const { end, start } of spansOf(root, from, block.language)) {
    text += found.text.slice(at, block.start + start) + spell(key, source.slice(start, end), block.language)
    at = block.start + end
  }
  return Either.match(Text.encode(text + found.text.slice(at), found.form), {
    onLeft: () => file,
    onRight: (bytes) => ({ ...file, bytes })
  })
}

/** The file with the field `from` under the name `to`. */
export const renameField = (
  path: string,
  file: File.File,
  from: string,
  to: string,
  options: FileCodec.Options
): Either.Either<File.File, DocumentError> =>
  Either.flatMap(FileCodec.view(path, file, options), (content) => {
    const source = keysOf(content.metadata, from)
    const target = keysOf(content.metadata, to)
    if (from === to || valueAt(content.metadata, source) === undefined) return Either.right(file)
    const metadata = renamed(content.metadata, source, target)
    if (typeof metadata === "string") return Either.left(Failure.invalid([{ path: to, message: metadata }]))
    const isSibling = Metadata.equals(source.slice(0, -1), target.slice(0, -1))
    const spliced = isSibling ? withKey(path, file, source, target.at(-1) ?? "", options) : file
    // The edit leaves a right splice as it is. Otherwise it mends the rest, such as an alias that shared the key.
    const base = Either.isRight(FileCodec.view(path, spliced, options)) ? spliced : file
    return FileCodec.edit(path, base, { ...content, metadata }, options)
  })
