/**
 * An entry as the file that it is, and the one rule for how a file holds its fields.
 *
 * Whatever carries an entry from one place to another carries its `File`. The `data` and `metadata` that callers see are
 * a view of it, and a malformed file is a `File` whose view fails. `FileCodec` has the view and the edit. It brings in
 * the parsers, so code that runs in a page gets it from `LazyCodec`.
 */
import type { Content, ContentMetadata } from "../model/Content.js"
import * as ContentType from "../model/ContentType.js"
import * as Metadata from "../model/Metadata.js"

/** What goes along with a file, and is neither its bytes nor its fields. */
export interface Attributes {
  /** The permission bits, such as `0o600`. */
  readonly mode?: number | undefined
  /** The frontmatter that the file had under a Markdown name, so that a move back can restore its comments. */
  readonly frontmatter?: string | undefined
  /** The encoding of text that is not Unicode. It lets a store with no such option of its own read and edit the file. */
  readonly encoding?: string | undefined
}

/** An entry, whole. */
export interface File {
  readonly bytes: Uint8Array
  readonly contentType: string
  /** The fields of a file that has no room for them. */
  readonly sidecar?: ContentMetadata | undefined
  readonly attributes?: Attributes | undefined
}

/** Where a file's fields are: in a block at its top, or in a sidecar beside it. */
export type Format = "frontmatter" | "plain"

/** The format of an entry. Without a type, the one that the name gives to text. */
export const formatOf = (path: string, contentType = "text/plain"): Format =>
  /[^/]\.(?:md|mdx|markdown)$/i.test(path) && ContentType.isText(contentType) ? "frontmatter" : "plain"

/** Whether an entry holds its fields as frontmatter. */
export const hasFrontmatter = (path: string, contentType?: string): boolean =>
  formatOf(path, contentType) === "frontmatter"

/** The file of an entry whose source form is these bytes. */
export const make = (
  path: string,
  bytes: Uint8Array,
  { contentType, metadata }: Omit<Content, "data">,
  attributes?: Attributes
): File => ({ bytes, contentType, sidecar: hasFrontmatter(path, contentType) ? undefined : metadata, attributes })

/** A copy that shares no memory with the original. */
export const copy = ({ attributes, bytes, contentType, sidecar }: File): File => ({
  bytes: new Uint8Array(bytes),
  contentType,
  sidecar: sidecar && Metadata.clone(sidecar),
  attributes: attributes && { ...attributes }
})

/** Whether a value from outside is `Attributes`. */
export const isAttributes = (value: unknown): value is Attributes =>
  Metadata.isRecord(value) &&
  Object.entries(value).every(
    ([name, field]) =>
      field === undefined ||
      (name === "mode" && typeof field === "number" && field === (field & 0o777)) ||
      ((name === "frontmatter" || name === "encoding") && typeof field === "string")
  )
