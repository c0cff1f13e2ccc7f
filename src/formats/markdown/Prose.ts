/**
 * What a reader sees of a body: its words, its headings and its links.
 */
import type { Heading, Nodes } from "mdast"
import * as Markdown from "../Markdown.js"
import * as Excerpts from "./Excerpts.js"
import type { Link, Options } from "./Link.js"
import * as Scan from "./Scan.js"

/** The prose of a body. */
export interface Prose {
  /** In no particular order, and without markup, code blocks and the descriptions of images. */
  readonly text: string
  readonly headings: ReadonlyArray<{ readonly level: Heading["depth"]; readonly title: string }>
  readonly links: ReadonlyArray<Link>
}

/** What is not prose in a block of HTML. */
const markup = /<!--[\s\S]*?(?:-->|$)|<(script|style|pre)\b[\s\S]*?(?:<\/\1>|$)|<[^<>]*>|&#?\w{1,32};/gi

const parsed = (source: string, options: Options): Omit<Prose, "links"> => {
  const tree = Markdown.parse(source, options)
  const headings: Array<Heading> = []
  let html = ""
  for (let pending: Array<Nodes> = [tree], node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (node.type === "heading") headings.push(node)
    if (!("children" in node)) continue
    const isInline = !/^(?:root|blockquote|listItem)$/.test(node.type)
    const children: Array<Nodes> = node.children
    const prose = children.filter(({ type }) => !/^(?:code|image|imageReference)$/.test(type))
    Object.assign(node, { children: prose })
    for (const child of prose.toReversed()) {
      if (child.type === "html" && !isInline) html += ` ${child.value.replace(markup, " ")}`
      pending.push(child)
    }
  }
  return {
    text: Markdown.plainText(tree) + html,
    headings: headings.map((heading) => ({ level: heading.depth, title: Markdown.plainText(heading) }))
  }
}

/** The longest body that is parsed in one piece. */
const maxWhole = 16 * 1024

/** The prose of a body, in time and memory that grow with its length and no faster. */
export const of = (source: string, options: Options): Prose => {
  if (source.length <= maxWhole) return { ...parsed(source, options), links: Markdown.links(source, options) }
  const body = Scan.body(source, options)
  const texts: Array<string> = []
  function* marked(): Generator<Excerpts.Excerpt> {
    for (const block of body.blocks) {
      const { kind, text, underline } = block
      if (kind === "html") texts.push(text.replace(markup, " "))
      else if (kind === "paragraph" && underline === undefined && !/[\\`*_[<&]/.test(text)) texts.push(text)
      else yield* Excerpts.ofBlock(block, body)
    }
  }
  const headings: Array<Prose["headings"][number]> = []
  for (const batch of Excerpts.batches(marked(), body)) {
    const part = parsed(batch.text, options)
    texts.push(part.text)
    headings.push(...part.headings)
  }
  return { text: texts.join("\n"), headings, links: Scan.linksOf(body) }
}
