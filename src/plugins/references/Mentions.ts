/**
 * The links that one entry has, in its metadata and in its text, and the edit that changes their targets.
 */

import * as Either from "effect/Either"
import * as DataFile from "../../formats/DataFile.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Editor from "../../formats/frontmatter/Editor.js"
import * as Fence from "../../formats/frontmatter/Fence.js"
import * as JsonReader from "../../formats/frontmatter/JsonReader.js"
import type * as Outline from "../../formats/frontmatter/Outline.js"
import * as Reader from "../../formats/frontmatter/Reader.js"
import * as Projects from "../../formats/links/Projects.js"
import * as Excerpts from "../../formats/markdown/Excerpts.js"
import * as Scan from "../../formats/markdown/Scan.js"
import * as Text from "../../formats/Text.js"
import type { Content, ContentMetadata, Reference } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Limits from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import * as BodyLinks from "./BodyLinks.js"
import * as FieldLinks from "./FieldLinks.js"
import type { LinkFormat } from "./LinkFormat.js"
import { type Splice, spliced } from "./Splice.js"
import { isInward, type Pointer } from "./Targets.js"

/** An entry with its source form as text, or with no text if links are not looked for there. */
export interface Page extends Pick<Content, "contentType" | "metadata">, File.Rules {
  readonly path: string
  readonly text: string | undefined
}

/** One link. */
export interface Mention extends Pointer, LinkFormat {
  readonly type: Reference["type"]
  readonly line: number | undefined
  /** The offset of the target in the source form, if it stands there as it reads. */
  readonly at: number | undefined
  /** For a link in a string of the metadata or of a canvas: that string, and the target's offset in it. */
  readonly within?: { readonly data: "metadata" | "canvas"; readonly field: FieldLinks.Field; readonly at: number }
}

const isCanvas = (path: string): boolean => /\.canvas$/i.test(path)

/** Whether an entry's text is of a kind that has links. */
export const hasLinks = (path: string, contentType: string | undefined, rules: File.Rules): boolean =>
  File.holdsFields(path, contentType, rules) ||
  isCanvas(path) ||
  Projects.isConfig(path) ||
  (contentType !== undefined && (ContentType.isMarkdown(contentType) || ContentType.matches(contentType, "text/html")))

const blockOf = ({ contentType, formats, path, text = "" }: Page): Fence.Block | undefined => {
  const format = File.formatOf(path, contentType, { formats })
  if (format === "data") return DataFile.blockOf(text, File.languageOf(path))
  const block = format === "frontmatter" ? Fence.find(text) : "none"
  return typeof block === "string" ? undefined : block
}

/** What follows the frontmatter. */
export const bodyOf = (page: Page): string => (page.text ?? "").slice(blockOf(page)?.body ?? 0)

/** `undefined` for data that is malformed. */
const outlined = (outline: () => Outline.Node): Outline.Node | undefined => Either.getOrUndefined(Either.try(outline))

const canvasOf = ({ path, text = "" }: Page): Outline.Node | undefined =>
  isCanvas(path) ? outlined(() => JsonReader.outline(text, Limits.defaults)) : undefined

/** The node of a field, or of its nearest ancestor that the text spells out. */
const nodeAt = (node: Outline.Node, [key, ...rest]: ReadonlyArray<string>): Outline.Node => {
  const indexed = node.members[Number(key)]
  const member = indexed?.key === key ? indexed : node.members.find((each) => each.key === key)
  return member === undefined ? node : nodeAt(member.node, rest)
}

/** Gives the line of an offset. It is quick for offsets that ascend. */
const lineCounter = (given: string): ((offset: number) => number) => {
  const text = given.includes("\r") ? given.replace(/\r(?!\n)/g, "\n") : given
  let [line, start, end] = [0, 0, -1]
  return (offset) => {
    if (offset < start) [line, end] = [0, -1]
    for (; end < offset; line++) {
      start = end + 1
      end = text.indexOf("\n", start)
      if (end < 0) end = Number.POSITIVE_INFINITY
    }
    return line
  }
}

/** Finds a link in the source of its string, as many occurrences into that as into the value. Links must come in order. */
const locator = (): ((link: FieldLinks.Found, raw: string, source: string) => number | undefined) => {
  const reached = new Map<string, readonly [inValue: number, inSource: number]>()
  let current: FieldLinks.Field | undefined
  return ({ field, start }, raw, source) => {
    if (field !== current) reached.clear()
    current = field
    let [inValue, inSource] = reached.get(raw) ?? [field.value.indexOf(raw), source.indexOf(raw)]
    while (inValue < start && inSource >= 0) {
      inValue = field.value.indexOf(raw, inValue + 1)
      inSource = source.indexOf(raw, inSource + 1)
    }
    reached.set(raw, [inValue, inSource])
    return inSource < 0 ? undefined : inSource
  }
}

const toMention = (link: BodyLinks.Found, text: string, at: number | undefined, line: number | undefined): Mention => {
  const { embed, end, form, isTentative, start, syntax, target, tool } = link
  // With a space in it, text that only may be a URL would no longer look like one.
  const enclosed = !isTentative && /[<"']/.test(text.charAt(start - 1)) && /[>"']/.test(text.charAt(end))
  const raw = text.slice(start, end)
  return { syntax, tool, form, target, isTentative, raw, enclosed, type: embed ? "embed" : "link", at, line }
}

/** Whether a link leads to a place in its own page. */
export const isOwnAnchor = ({ isTentative, syntax, target }: Pointer): boolean =>
  (syntax === "url" || syntax === "wiki") && !isTentative && target.startsWith("#")

/** `forIndex` keeps only the links within the store, and places those of the metadata only if they can be reported. */
const find = (page: Page, read: BodyLinks.Reader, forIndex = false): Array<Mention> => {
  const kept = <A extends Pointer>(links: Array<A>): Array<A> =>
    forIndex ? links.filter((link) => isInward(link) || isOwnAnchor(link)) : links
  const { contentType, metadata, path, text = "" } = page
  const lineOf = lineCounter(text)
  const locate = locator()
  const inFields = (
    data: "metadata" | "canvas",
    links: ReadonlyArray<FieldLinks.Found>,
    root: Outline.Node | undefined,
    offset: number
  ): Array<Mention> =>
    links.map((link) => {
      const { field, start, type } = link
      const mention = toMention(link, field.value, undefined, undefined)
      const node = root && nodeAt(root, field.keys)
      const found = node && locate(link, mention.raw, text.slice(offset + node.start, offset + node.end))
      const at = node && found !== undefined ? offset + node.start + found : undefined
      const line = node && lineOf(at ?? offset + node.start)
      return { ...mention, ...(type && { type }), at, line, within: { data, field, at: start } }
    })

  const block = blockOf(page)
  const fields = kept(FieldLinks.inMetadata(path, metadata, read))
  const isPlaced = fields.some(({ isTentative, target }) => !forIndex || !isTentative || target.includes("#"))
  const head = block && isPlaced ? outlined(() => Editor.outline({ block, text }, Limits.defaults)) : undefined
  const inMetadata = inFields("metadata", fields, head, block?.start ?? 0)
  if (isCanvas(path)) {
    const canvas = canvasOf(page)
    return [...inMetadata, ...inFields("canvas", kept(FieldLinks.inCanvas(path, canvas?.value, read)), canvas, 0)]
  }
  if (File.formatOf(path, contentType, page) === "data") return inMetadata
  const offset = block?.body ?? 0
  const body = text.slice(offset)
  const links = Projects.isConfig(path)
    ? BodyLinks.inConfig(path, body)
    : ContentType.matches(contentType, "text/html")
      ? BodyLinks.inTemplate(path, body)
      : BodyLinks.inMarkdown(path, body, /mdx/.test(contentType), read)
  return inMetadata.concat(
    kept(links).map((link) => toMention(link, body, offset + link.start, lineOf(offset + link.start)))
  )
}

/** The links as the scanner reads them, those of the metadata first. It is quick enough for every page of a site. */
export const scan = (page: Page): Array<Mention> => find(page, Scan.links)

/** Those that an index keeps. */
export const inward = (page: Page): Array<Mention> => find(page, Scan.links, true)

/** Like `scan`, but each block that has a link with one of these targets is read by the parser. */
export const confirmed = (page: Page, isWanted: (target: string) => boolean): Array<Mention> =>
  find(page, (_source, _options, body) => Excerpts.links(body, ({ target }) => isWanted(target)))

/**
 * The page with new targets for some links. The text of the frontmatter changes only if new targets in place of the old
 * read back rightly. If they need other quotes, that is left for `toBytes`.
 */
export const rewrite = (page: Page, targets: ReadonlyMap<Mention, string>): Page => {
  const inHead: Array<Splice> = []
  const inBody: Array<Splice> = []
  const strings = {
    metadata: new Map<FieldLinks.Field, Array<Splice>>(),
    canvas: new Map<FieldLinks.Field, Array<Splice>>()
  }
  for (const [{ at, raw, within }, target] of targets) {
    if (at !== undefined && within?.data !== "canvas") (within ? inHead : inBody).push([at, raw, target])
    if (within === undefined) continue
    const fields = strings[within.data]
    fields.set(within.field, [...(fields.get(within.field) ?? []), [within.at, raw, target]])
  }
  let { metadata } = page
  for (const [{ keys, value }, splices] of strings.metadata) {
    metadata = FieldLinks.withValue(metadata, keys, spliced(value, splices)) as ContentMetadata
  }
  if (page.text === undefined) return { ...page, metadata }

  const canvas = canvasOf(page)
  for (const [{ keys, value }, splices] of strings.canvas) {
    const { end, start } = nodeAt(canvas as Outline.Node, keys)
    inBody.push([start, page.text.slice(start, end), JSON.stringify(spliced(value, splices))])
  }
  const text = spliced(page.text, [...inHead, ...inBody])
  const isRight =
    inHead.length === 0 ||
    Metadata.equals(Either.getOrUndefined(Reader.split(text, Limits.defaults))?.metadata, metadata)
  return { ...page, metadata, text: isRight ? text : spliced(page.text, inBody) }
}

/** The file for a rewritten page, in the encoding that it had. */
export const toBytes = (
  page: Page,
  was: Page,
  form: Text.Form,
  options: FileCodec.Options,
  attributes: File.Attributes | undefined
): Either.Either<Uint8Array, ContentError> =>
  Either.gen(function* () {
    const bytes = yield* Text.encode(page.text ?? "", form)
    const { contentType, metadata, path } = page
    if (metadata === was.metadata || !File.holdsFields(path, contentType, options)) return bytes
    const file = { bytes, contentType, attributes }
    const { data } = yield* FileCodec.view(path, file, options)
    return (yield* FileCodec.edit(path, file, { data, contentType, metadata }, options)).bytes
  })
