/**
 * What a Markdown body says and where it points, as CommonMark reads it. The parser is large, so code that may not
 * need it loads this module with `import()`.
 */
import type { Nodes, Root } from "mdast"
import { fromMarkdown } from "mdast-util-from-markdown"
import * as Blocks from "./markdown/Blocks.js"
import * as Inlines from "./markdown/Inlines.js"

/** How a body is read. */
export interface Options {
  /** In MDX, indented lines are not code, and Markdown goes on inside tags. */
  readonly mdx?: boolean | undefined
}

/** A pointer from a body to something else. */
export interface Link {
  /** `<a href>` counts as a link and `<img src>` as an image. A definition is `[label]: target`. */
  readonly kind: "link" | "image" | "definition" | "wiki"
  /** Whether the target is shown in place: an image, a definition that an image uses, or `![[name]]`. */
  readonly embed: boolean
  /** With its anchor and its percent-encoding, but with Markdown's escapes resolved. */
  readonly target: string
  /** The title in quotes after the target, or a wiki link's label. */
  readonly title: string | undefined
  /** `text.slice(start, end)` is the target as it is spelt, without any brackets or quotes around it. */
  readonly start: number
  readonly end: number
}

/** The syntax tree of a body. */
export const parse = (text: string, { mdx }: Options = {}): Root =>
  fromMarkdown(text, { extensions: mdx ? [{ disable: { null: ["codeIndented", "htmlFlow"] } }] : [] })

/** Every node in document order. Quotes can nest deeper than the call stack. */
function* walk(tree: Nodes): Generator<Nodes> {
  const pending = [tree]
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    yield node
    if ("children" in node) for (const child of node.children.toReversed()) pending.push(child)
  }
}

/** The words of a tree or of one node, without markup. Each block starts a line. */
export const plainText = (tree: Nodes): string => {
  let text = ""
  for (const node of walk(tree)) {
    const startsLine = node.type === "paragraph" || node.type === "heading" || node.type === "code"
    if (node.type === "break" || (startsLine && text !== "")) text += "\n"
    if (node.type === "text" || node.type === "inlineCode" || node.type === "code") text += node.value
    if (node.type === "image" || node.type === "imageReference") text += node.alt ?? ""
  }
  return text
}

const tag = /<!--[\s\S]*?(?:-->|$)|<(a|img|source|video|audio)\s[^<>]*>/gi
const attribute = /\s([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g

function* htmlLinks(html: string, offset: number): Generator<Link> {
  for (const { 0: source, 1: name, index: at } of html.matchAll(tag)) {
    if (name === undefined) continue
    const embed = name.toLowerCase() !== "a"
    for (const { 0: pair, 1: key, 2: double, 3: single, index } of source.matchAll(attribute)) {
      const target = double ?? single
      if (!target || key?.toLowerCase() !== (embed ? "src" : "href")) continue
      const end = offset + at + index + pair.length - 1
      yield { kind: embed ? "image" : "link", embed, target, title: undefined, start: end - target.length, end }
    }
  }
}

// In a table the bar before the label is escaped.
const wiki = /(?<!\\)(!?)\[\[([^[\]|\\\r\n]+)(?:\\?\|([^[\]\r\n]*))?\]\]/g

/** CommonMark has no wiki links, so they are found in prose, outside the spans that it has a meaning for. */
function* wikiLinks(text: string, offset: number, inlines: ReadonlyArray<Inlines.Inline>): Generator<Link> {
  const spans = inlines.map(({ span }) => span).sort((self, that) => self[0] - that[0])
  let next = 0
  for (const { 0: source, 1: mark = "", 2: inner = "", 3: title, index } of text.matchAll(wiki)) {
    while ((spans[next]?.[1] ?? Number.POSITIVE_INFINITY) <= index) next++
    const target = inner.trim()
    if (target === "" || (spans[next]?.[0] ?? Number.POSITIVE_INFINITY) < index + source.length) continue
    const start = offset + index + mark.length + 2 + inner.indexOf(target)
    yield { kind: "wiki", embed: mark !== "", target, title, start, end: start + target.length }
  }
}

/** Resolves backslashes and character references. Only the parser knows all the names of those. */
const unescaped = (text: string): string =>
  text.replace(/\\([!-/:-@[-`{-~])|&#?\w{1,31};/g, (source, mark) => mark ?? plainText(parse(source)))

/** The links of a body, in order. Nothing in code or in a comment counts. */
export const links = (source: string, { mdx = false }: Options = {}): Array<Link> => {
  const blocks = Blocks.of(source.replace(/^\ufeff/, "\n"), mdx)
    .filter(({ text }) => /[[<]/.test(text))
    .map((block) => ({ ...block, definitions: block.kind === "paragraph" ? Inlines.definitions(block.text) : [] }))
  const labels = new Set(blocks.flatMap(({ definitions }) => definitions.map(({ label }) => label)))
  const scanned = blocks.map(({ definitions, kind, start, text }) => {
    const inlines: ReadonlyArray<Inlines.Inline> =
      kind === "html"
        ? [{ kind, span: [0, text.length] }]
        : [...definitions, ...Inlines.of(text, definitions.at(-1)?.span[1] ?? 0, labels)]
    return { offset: start, text, inlines }
  })
  const shown = new Set(scanned.flatMap(({ inlines }) => inlines.map(({ kind, label }) => kind === "image" && label)))

  const found: Array<Link> = []
  for (const { inlines, offset, text } of scanned) {
    for (const { kind, label, span, target: [start, end] = [0, 0], title } of inlines) {
      if (kind === "html") for (const link of htmlLinks(text.slice(...span), offset + span[0])) found.push(link)
      if (kind === "html" || kind === "code" || start === end) continue
      const spelt = text.slice(start, end)
      found.push({
        kind: kind === "autolink" ? "link" : kind,
        embed: kind === "definition" ? shown.has(label) : kind === "image",
        target: kind === "autolink" ? (spelt.includes(":") ? spelt : `mailto:${spelt}`) : unescaped(spelt),
        title: title ? unescaped(title.replace(/\n[ \t]*/g, "\n")) : undefined,
        start: offset + start,
        end: offset + end
      })
    }
    if (text.includes("[[")) for (const link of wikiLinks(text, offset, inlines)) found.push(link)
  }
  return found.sort((self, that) => self.start - that.start)
}
