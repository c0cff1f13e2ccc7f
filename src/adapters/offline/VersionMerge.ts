/**
 * The three-way merge of an entry: its values, the comments in its frontmatter, its encoding and its mode. This is the
 * only part of syncing that parses files, and it is loaded on demand.
 */
import * as Either from "effect/Either"
import * as Document from "../../formats/Document.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Merge from "../../formats/Merge.js"
import * as Text from "../../formats/Text.js"
import type { Content, ContentMetadata } from "../../model/Content.js"
import * as Metadata from "../../model/Metadata.js"
import * as Version from "./Version.js"

type Side = Version.Version | null | undefined

/** The merged version, or where the sides overlap. An empty list means the whole entry. */
export type Merged = Either.Either<Version.Version | null, ReadonlyArray<string>>

/** How to merge, and how the files are read. */
export interface Options extends Merge.Options, Document.Options {}

/** A side's frontmatter as it is written, if that is known. */
const headOf = (uri: string, side: Side, options: Options): string | undefined => {
  if (!side || !File.hasFrontmatter(uri, side.contentType)) return undefined
  const text = side.file ? Version.textOf(side.file, options.encoding) : side.source
  const body = text === undefined ? undefined : Either.getOrUndefined(Document.decode(text, options))?.data
  return body === undefined ? undefined : text?.slice(0, text.length - body.length)
}

/** The frontmatter for the merged fields, or `undefined` if a comment of ours has no place in it. */
const mergeHeads = (
  [base = "", ours, theirs]: readonly [string | undefined, string, string],
  metadata: ContentMetadata,
  options: Options
): string | undefined => {
  // Lines that merge can still spell a field twice, and frontmatter that does not parse would be written anew.
  const merged = (prepare: (head: string) => string): string | undefined => {
    const head = Merge.text(prepare(base), prepare(ours), prepare(theirs), options)
    return head !== undefined && Either.getOrUndefined(Document.decode(head))?.data === "" ? head : undefined
  }
  // Once all three hold the same fields, they differ only in comments, order and spelling.
  const aligned = (head: string): string =>
    Either.match(Document.encode({ data: "", metadata }, head), {
      onLeft: () => head,
      onRight: (bytes) => new TextDecoder().decode(bytes)
    })
  const head = merged((each) => each) ?? merged(aligned) ?? theirs
  return Version.newComments(ours, base, head).length === 0 ? head : undefined
}

/** The file whose encoding the result takes: that of the side which changed it. `false` if both did. */
const pickEncoding = (base: Side, ours: Side, theirs: Side): File.File | undefined | false => {
  if (!ours?.file || !theirs?.file) return theirs?.file ?? ours?.file
  const [before, mine, other] = [base?.file, ours.file, theirs.file].map(
    (file) => file && Either.getOrUndefined(Text.decode(file.bytes, file.attributes?.encoding))?.form
  )
  if (Metadata.equals(mine, other) || Metadata.equals(mine, before ?? Text.utf8)) return theirs.file
  return Metadata.equals(other, before ?? Text.utf8) && ours.file
}

/** If both sides have changed the mode, nobody gains access that either has taken away. */
const mergeAttributes = (base: Side, ours: Side, theirs: Side): File.Attributes | undefined => {
  const [before, mine, other] = [base, ours, theirs].map((side) => side?.file?.attributes)
  if (!mine || !other) return other ?? mine
  const changed = [mine.mode, other.mode].flatMap((mode) => (mode === undefined || mode === before?.mode ? [] : mode))
  return {
    mode: changed.length === 0 ? before?.mode : changed.reduce((self, that) => self & that),
    frontmatter: mine.frontmatter === before?.frontmatter ? other.frontmatter : mine.frontmatter
  }
}

/** The content in a file that has both sides' changes of comments, encoding and mode. */
export const mergeFiles = (
  uri: string,
  [base, ours, theirs]: ReadonlyArray<Side>,
  content: Content,
  options: Options
): Merged => {
  const [before, mine, other] = [base, ours, theirs].map((side) => headOf(uri, side, options))
  const isBothKnown = mine !== undefined && other !== undefined
  const head = isBothKnown ? mergeHeads([before, mine, other], content.metadata, options) : (mine ?? other)
  if (isBothKnown && head === undefined) return Either.left(["metadata"])
  const picked = pickEncoding(base, ours, theirs)
  if (picked === false) return Either.left([])
  const source = head !== undefined && typeof content.data === "string" ? Version.join(head, content.data) : undefined
  if (picked === undefined) return Either.right({ ...content, source })
  const attributes = mergeAttributes(base, ours, theirs)
  const file = { ...picked, attributes: attributes && { ...attributes, encoding: picked.attributes?.encoding } }
  return Either.mapBoth(FileCodec.edit(uri, file, { ...content, source }, options), {
    onLeft: () => [],
    onRight: (edited) => ({ ...content, file: edited })
  })
}

/** Whether the remote side has changed nothing that a delete would lose. */
const isUnchanged = (uri: string, base: Version.Version | null, theirs: Version.Version | null, options: Options) =>
  base === null || theirs === null
    ? base === theirs
    : Version.hasSameValues(theirs, base) &&
      // The base's frontmatter may spell fields that have changed since, so only its comments are compared.
      Version.newComments(headOf(uri, theirs, options), headOf(uri, base, options)).length === 0

/** Both sides' changes in one version. A base that is `undefined` is not known. */
export const merge = (
  uri: string,
  base: Side,
  ours: Version.Version | null,
  theirs: Version.Version | null,
  options: Options
): Merged => {
  if (Version.isIn(ours, theirs) || (base !== undefined && Version.isIn(ours, base))) return Either.right(theirs)
  if (ours && theirs && base === undefined && Version.hasSameValues(ours, theirs)) {
    return mergeFiles(uri, [base, ours, theirs], Version.toContent(theirs), options)
  }
  if (base === undefined) return Either.left([])
  // A malformed file has no fields or lines to merge.
  if (ours === null || theirs === null || Version.isRaw(uri, ours) || Version.isRaw(uri, theirs)) {
    return isUnchanged(uri, base, theirs, options) ? Either.right(ours) : Either.left([])
  }
  return Either.flatMap(Merge.content(base, ours, theirs, options), (content) =>
    mergeFiles(uri, [base, ours, theirs], content, options)
  )
}
