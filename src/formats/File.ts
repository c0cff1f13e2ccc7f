/**
 * An entry as the file that it is, and the one rule for how a file holds its fields.
 *
 * Whatever carries an entry from one place to another carries its `File`. The `data` and `metadata` that callers see are
 * a view of it, and a malformed file is a `File` whose view fails. `FileCodec` has the view and the edit. It brings in
 * the parsers, so code that runs in a page gets it from `LazyCodec`.
 */
import * as Either from "effect/Either"
import type { Content, ContentMetadata } from "../model/Content.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Metadata from "../model/Metadata.js"
import * as Pattern from "../model/Pattern.js"

/** What goes along with a file, and is neither its bytes nor its fields. */
export interface Attributes {
  /** The permission bits, such as `0o600`. */
  readonly mode?: number | undefined
  /** The frontmatter that the file had under a Markdown name, so that a move back can restore its comments. */
  readonly frontmatter?: string | undefined
  /** The encoding of text that is not Unicode. It lets a store with no such option of its own read and edit the file. */
  readonly encoding?: string | undefined
  /**
   * Fields that lie beside a file whose format has it hold its own, as the text of an envelope. They are from before it
   * had that format, or it is a data file that is not a map. The file's own fields win over them.
   */
  readonly sidecar?: string | undefined
}

/** An entry, whole. */
export interface File {
  readonly bytes: Uint8Array
  readonly contentType: string
  /** The fields of a file that has no room for them. */
  readonly sidecar?: ContentMetadata | undefined
  readonly attributes?: Attributes | undefined
}

/** An edit that has been made already, to spare making it again. It counts only for these very values and old bytes. */
export interface DoneEdit extends Pick<Content, "data" | "metadata"> {
  readonly before: Uint8Array
  readonly after: Uint8Array
}

/** Where a file's fields are: in a block at its top, in its top-level map, or in a sidecar beside it. */
export type Format = "frontmatter" | "data" | "plain"

/** Formats by glob. The first match wins. Where none matches, only Markdown has frontmatter. */
export type Formats = Readonly<Record<string, Format>>

/** What decides a format, apart from the entry. An adapter's constraints are one. */
export interface Rules {
  readonly formats?: Formats | undefined
}

/** The language of a data file. With an extension that names none, the text decides between JSON and YAML. */
export type Language = "json" | "yaml" | "toml" | "unknown"

interface Rule {
  readonly format: Format
  readonly matches: (path: string) => boolean
  /** Whether the glob spells the end of a name, and so vouches for an extension that is otherwise unknown. */
  readonly namesFiles: boolean
}

const compiled = /* @__PURE__ */ new WeakMap<Formats, ReadonlyArray<Rule>>()

const ruleFor = (path: string, formats: Formats | undefined): Rule | undefined => {
  if (formats === undefined || ContentUri.isReserved(path) || ContentType.isAppleDouble(path)) return undefined
  const rules =
    compiled.get(formats) ??
    Object.entries(formats).map(([glob, format]) => ({
      format,
      matches: Either.getOrUndefined(Pattern.parse(glob))?.matches ?? (() => false),
      namesFiles: /\.[^/*]+$/.test(glob)
    }))
  compiled.set(formats, rules)
  return rules.find(({ matches }) => matches(path))
}

/** Whether a value from outside is `Formats`. */
export const isFormats = (value: unknown): value is Formats =>
  Metadata.isRecord(value) &&
  Object.entries(value).every(
    ([glob, format]) =>
      /^[^!]/.test(glob) &&
      Either.isRight(Pattern.parse(glob)) &&
      (format === "frontmatter" || format === "data" || format === "plain")
  )

/** The type that a name implies. One that `formats` gives fields to is text, even if its extension is unknown. */
export const impliedType = (path: string, { formats }: Rules = {}): string | undefined => {
  const known = ContentType.fromUri(path)
  const rule = known === undefined ? ruleFor(path, formats) : undefined
  if (!rule?.namesFiles || rule.format === "plain") return known
  return /\.(?:[qr]md|mdoc|mdown|mkdn?|mdwn|svx)$/i.test(path) ? "text/markdown" : "text/plain"
}

/** An entry's type. What was stored as binary only because its extension was unknown has the implied one. */
export const typeOf = (path: string, stored: string, rules: Rules): string =>
  stored === ContentType.binary && rules.formats !== undefined && ContentType.fromUri(path) === undefined
    ? (impliedType(path, rules) ?? stored)
    : stored

/** The language in which a data file of this name is read. */
export const languageOf = (path: string): Language =>
  (/[/+](json|yaml|toml)$/.exec(ContentType.fromUri(path) ?? "")?.[1] as Language | undefined) ?? "unknown"

/** The format of an entry. Without a type, the one that the name gives to text. */
export const formatOf = (path: string, contentType?: string, rules: Rules = {}): Format => {
  const rule = ruleFor(path, rules.formats)
  const format = rule?.format ?? (/[^/]\.(?:md|mdx|markdown)$/i.test(path) ? "frontmatter" : "plain")
  if (format === "plain") return format
  const isText =
    contentType === undefined ? !ContentType.isAppleDouble(path) : ContentType.isText(typeOf(path, contentType, rules))
  const isReadable =
    format !== "data" || languageOf(path) !== "unknown" || (rule?.namesFiles && ContentType.fromUri(path) === undefined)
  return isText && isReadable ? format : "plain"
}

/** Whether an entry holds its fields as frontmatter. */
export const hasFrontmatter = (path: string, contentType?: string, rules?: Rules): boolean =>
  formatOf(path, contentType, rules) === "frontmatter"

/** Whether an entry's fields are in its own text, so that its source form is more than its data. */
export const holdsFields = (path: string, contentType: string | undefined, rules: Rules): boolean =>
  formatOf(path, contentType, rules) !== "plain"

/** The same constraints for a back end that keeps each file as it would without `formats`. */
export const withoutFormats = <A extends Rules>(rules: A): A =>
  rules.formats === undefined ? rules : { ...rules, formats: undefined }

/** An entry's name, with the rules of the store that it is in. */
interface Place extends Rules {
  readonly path: string
}

/** With `formats`, a type that the old name only implied follows the new name. */
export const typeAfterMove = (contentType: string, from: Place, to: Place): string => {
  if (from.formats === undefined && to.formats === undefined) return contentType
  const isImplied = contentType === (impliedType(from.path, from) ?? ContentType.binary)
  const next = isImplied ? impliedType(to.path, to) : undefined
  // Text keeps its fields in its own bytes, where a binary type would hide them.
  return next === undefined || (ContentType.isText(contentType) && !ContentType.isText(next)) ? contentType : next
}

/** Whether a file reads the same in another place, so that it can go there as it is. */
export const readsAlike = (contentType: string | undefined, from: Place, to: Place): boolean => {
  const format = formatOf(from.path, contentType, from)
  if (format !== formatOf(to.path, contentType, to)) return false
  const type = contentType ?? impliedType(from.path, from) ?? ContentType.binary
  return typeAfterMove(type, from, to) === type && (format !== "data" || languageOf(from.path) === languageOf(to.path))
}

/** `readsAlike`, for two names in one store. */
export const survivesMove = (contentType: string | undefined, from: string, to: string, { formats }: Rules): boolean =>
  readsAlike(contentType, { path: from, formats }, { path: to, formats })

/** The file of an entry whose source form is these bytes. */
export const make = (
  path: string,
  bytes: Uint8Array,
  { contentType, metadata }: Omit<Content, "data">,
  attributes?: Attributes,
  rules: Rules = {}
): File => ({ bytes, contentType, sidecar: holdsFields(path, contentType, rules) ? undefined : metadata, attributes })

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
      ((name === "frontmatter" || name === "encoding" || name === "sidecar") && typeof field === "string")
  )
