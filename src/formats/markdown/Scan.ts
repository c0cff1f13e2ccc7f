/**
 * The links of a body without a syntax tree, for indexing a whole site. It is held equal to `Markdown.links` by a
 * property test, but whatever changes a file asks the parser.
 */
import { parse, plainText } from "../Markdown.js"
import * as Blocks from "./Blocks.js"
import * as Inlines from "./Inlines.js"
import { inHtml, inProse, type Link, type Options, type Span } from "./Link.js"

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
      if (kind === "html") for (const link of inHtml(text.slice(...span), offset + span[0])) found.push(link)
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
    if (text.includes("[["))
      for (const link of inProse(
        text,
        offset,
        inlines.map(({ span }) => span)
      ))
        found.push(link)
  }
  return found.sort((self, that) => self.start - that.start)
}

/** The stretches of a body that are code, or that hold no text at all. */
export const code = (source: string, { mdx = false }: Options = {}): Array<Span> => {
  const spans: Array<Span> = []
  let from = 0
  for (const { kind, start, text } of Blocks.of(source.replace(/^\ufeff/, "\n"), mdx)) {
    spans.push([from, start])
    from = start + text.length
    for (const { kind: inline, span } of kind === "html" || !text.includes("`") ? [] : Inlines.of(text, 0, new Set()))
      if (inline === "code") spans.push([start + span[0], start + span[1]])
  }
  return [...spans, [from, source.length]]
}
