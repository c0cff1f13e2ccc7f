/**
 * The links of a body without a syntax tree, for indexing a whole site. It is held equal to `Markdown.links` by a
 * property test, but whatever changes a file has the parser confirm it, through `Excerpts`.
 */
import { parse, plainText } from "../Markdown.js"
import * as Blocks from "./Blocks.js"
import * as Inlines from "./Inlines.js"
import { inHtml, inProse, type Link, type Options } from "./Link.js"
import * as Spans from "./Spans.js"

/** A body, divided into blocks. */
export interface Body extends Options {
  readonly source: string
  readonly blocks: ReadonlyArray<Blocks.Block>
  /** Those of its definitions. */
  readonly labels: ReadonlySet<string | undefined>
}

/** Divides a body. */
export const body = (given: string, { mdx = false }: Options = {}): Body => {
  const source = given.startsWith("\ufeff") ? `\n${given.slice(1)}` : given
  const blocks = Blocks.of(source, mdx)
  const labels = new Set<string | undefined>()
  for (const { kind, text } of blocks) {
    if (kind === "paragraph" && text[0] === "[") for (const { label } of Inlines.definitions(text)) labels.add(label)
  }
  return { source, mdx, blocks, labels }
}

/** What stands in one of a body's blocks. */
export const inlinesOf = ({ kind, text }: Blocks.Block, { labels }: Body): ReadonlyArray<Inlines.Inline> => {
  if (kind === "html") return [{ kind, span: [0, text.length] }]
  const definitions = kind === "paragraph" ? Inlines.definitions(text) : []
  const rest = Inlines.of(text, definitions.at(-1)?.span[1] ?? 0, labels)
  return definitions.length === 0 ? rest : definitions.concat(rest)
}

/** Resolves backslashes and character references. Only the parser knows all the names of those. */
const unescaped = (text: string): string =>
  /[\\&]/.test(text)
    ? text.replace(
        /\\([!-/:-@[-`{-~])|(&)amp;|&#?\w{1,31};/g,
        (source, mark, ampersand) => mark ?? ampersand ?? plainText(parse(source))
      )
    : text

const linkTag = /<(?:(?:a|img|source|video|audio)\s|[^\s<>:@]*[:@])/i

/** The links of a body, in order. Nothing in code or in a comment counts. */
export const linksOf = (scanned: Body): Array<Link> => {
  const found: Array<Link> = []
  const shown = new Set<string | undefined>()
  /** The labels of the definitions among them, by position. */
  const defined = new Map<number, string | undefined>()
  for (const block of scanned.blocks) {
    const { start: offset, text } = block
    if (!text.includes("[") && !linkTag.test(text)) continue
    const inlines = inlinesOf(block, scanned)
    for (const { kind, label, span, target, title } of inlines) {
      if (kind === "image") shown.add(label)
      const html = kind === "html" ? text.slice(span[0], span[1]) : ""
      if (html !== "" && linkTag.test(html)) for (const link of inHtml(html, offset + span[0])) found.push(link)
      if (kind === "html" || kind === "code" || target === undefined || target[0] === target[1]) continue
      const spelt = text.slice(target[0], target[1])
      if (kind === "definition") defined.set(found.length, label)
      found.push({
        kind: kind === "autolink" ? "link" : kind,
        embed: kind === "image",
        target: kind === "autolink" ? (spelt.includes(":") ? spelt : `mailto:${spelt}`) : unescaped(spelt),
        title: title ? unescaped(title.replace(/\n[ \t]*/g, "\n")) : undefined,
        start: offset + target[0],
        end: offset + target[1]
      })
    }
    if (!text.includes("[[")) continue
    const taken = inlines.map(({ span }) => span)
    for (const link of inProse(text, offset, taken)) found.push(link)
  }
  for (const [index, label] of defined) if (shown.has(label)) found[index] = { ...(found[index] as Link), embed: true }
  return found.sort((self, that) => self.start - that.start)
}

/** `linksOf`, from the source, which need not be divided again if it has been. */
export const links = (source: string, options?: Options, divided: Body = body(source, options)): Array<Link> =>
  linksOf(divided)

const noLabels: ReadonlySet<string> = /* @__PURE__ */ new Set()

/** Tells whether some of a stretch is code, or holds no text at all. */
export const codeOf = ({ blocks }: Body): Spans.Overlaps => {
  const spans = new Map<Blocks.Block, Spans.Overlaps>()
  return (start, end) => {
    let [low, high] = [0, blocks.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((blocks[middle] as Blocks.Block).start <= start) low = middle + 1
      else high = middle
    }
    const block = blocks[low - 1]
    if (block === undefined || end > block.start + block.text.length) return true
    let isCode = spans.get(block)
    if (isCode === undefined) {
      const inlines = block.kind === "html" || !block.text.includes("`") ? [] : Inlines.of(block.text, 0, noLabels)
      isCode = Spans.overlaps(inlines.filter(({ kind }) => kind === "code").map(({ span }) => span))
      spans.set(block, isCode)
    }
    return isCode(start - block.start, end - block.start)
  }
}
