/**
 * What a Markdown body says and where it points, as CommonMark reads it. The parser is large, so code that may not
 * need it loads this module with `import()`.
 */
import type { Nodes, Root } from "mdast"
import { type CompileContext, type Extension, fromMarkdown, type Token } from "mdast-util-from-markdown"
import { inHtml, inProse, type Link, type Options, type Span } from "./markdown/Link.js"

const toTree = (text: string, { mdx }: Options, extension: Extension = {}): Root =>
  fromMarkdown(text, {
    extensions: mdx ? [{ disable: { null: ["codeIndented", "htmlFlow"] } }] : [],
    mdastExtensions: [extension]
  })

/** The syntax tree of a body. */
export const parse = (text: string, options: Options = {}): Root => toTree(text, options)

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

const spanOf = ({ position }: Nodes): Span => [position?.start.offset ?? 0, position?.end.offset ?? 0]

/**
 * The parser skips a byte-order mark without counting it, and takes a footnote for a definition. Both are replaced by
 * text of the same length.
 */
const disguised = (text: string): string =>
  text.replace(/^\ufeff/, "\n").replace(/^( {0,3})\[\^([^\s[\]]+)\]:/gm, (_, indent, label) => `${indent}(^${label}):`)

/** The links of a body, in order. Nothing in code or in a comment counts. */
export const links = (source: string, options: Options = {}): Array<Link> => {
  if (!/\]\(|\]:|\[\[|</.test(source)) return []
  const text = disguised(source)
  const targets = new Map<unknown, Span>()
  function note(this: CompileContext, { end, start }: Token): undefined {
    const bracket = text[start.offset] === "<" ? 1 : 0
    targets.set(this.stack.at(-1), [start.offset + bracket, end.offset - bracket])
  }
  const nodes = Array.from(
    walk(toTree(text, options, { enter: { resourceDestination: note, definitionDestination: note } }))
  )
  const shown = new Set(nodes.flatMap((node) => (node.type === "imageReference" ? node.identifier : [])))
  const found: Array<Link> = []
  const taken: Array<Span> = []
  for (const node of nodes) {
    const [from, to] = spanOf(node)
    if (node.type === "html") for (const link of inHtml(text.slice(from, to), from)) found.push(link)
    if ((node.type === "link" || node.type === "image" || node.type === "definition") && node.url !== "") {
      // Only an autolink has no destination of its own.
      const [start, end] = targets.get(node) ?? [from + 1, to - 1]
      const embed = node.type === "definition" ? shown.has(node.identifier) : node.type === "image"
      found.push({ kind: node.type, embed, target: node.url, title: node.title ?? undefined, start, end })
    }
    if (/^(?:code|inlineCode|html|definition|link|image)/.test(node.type)) taken.push([from, to])
  }
  return [...found, ...inProse(text, 0, taken)].sort((self, that) => self.start - that.start)
}
