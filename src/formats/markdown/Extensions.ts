/**
 * What widespread extensions of Markdown change about which text is prose.
 */
import type { Span } from "./Link.js"
import type { Overlaps } from "./Spans.js"

// An admonition, a collapsible block or a tab of MkDocs, a footnote, and a definition in a list of terms.
const container = /^([ \t>]*)(?:(?:!!!|\?\?\?\+?) ?[\w"]|===[!+]? +"|\[\^[^\s\]]+\]:|: {3}\S)[^\r\n]*/gm

/**
 * The text with each block whose body is indented by four spaces disguised as a list item, so that CommonMark does not
 * take that body for code. Only the block's mark changes, and every offset stays.
 */
export const withContainers = (text: string): string => {
  if (!["!!!", "???", "===", "[^", ":   "].some((mark) => text.includes(mark))) return text
  return text.replace(container, (line: string, margin: string) => {
    const rest = line.slice(margin.length)
    return rest.length < 5 ? line : `${margin}-   ${rest[0] === ":" ? rest.slice(4) : `x${rest.slice(5)}`}`
  })
}

/** Pairs the marks that stand outside code. `closer` gives the mark that ends what one opens. */
const paired = (text: string, marks: RegExp, isCode: Overlaps, closer: (mark: string) => string | undefined) => {
  const spans: Array<Span> = []
  let open: { readonly start: number; readonly closer: string } | undefined
  for (const { 0: mark, index } of text.matchAll(marks)) {
    if (mark === open?.closer && (mark !== "%%" || !isCode(index, index + 1))) {
      spans.push([open.start, index + mark.length])
      open = undefined
    } else if (open === undefined && !isCode(index, index + 1)) {
      const end = closer(mark)
      open = end === undefined ? undefined : { start: index, closer: end }
    }
  }
  return spans
}

const commentEnds: Readonly<Record<string, string>> = { "<!--": "-->", "{/*": "*/}", "%%": "%%" }
const endOf = (mark: string): string | undefined => commentEnds[mark]

/** The comments of HTML, of MDX and of Obsidian. One that is never closed hides nothing. */
export const comments = (text: string, isCode: Overlaps): Array<Span> => [
  ...(text.includes("<!--") || text.includes("{/*") ? paired(text, /<!--|-->|\{\/\*|\*\/\}/g, isCode, endOf) : []),
  ...(text.includes("%%") ? paired(text, /(?<![%\w])%%|%%(?![%\w])/g, isCode, endOf) : [])
]

// By Pandoc's rule, which leaves prices alone: no space inside either dollar, and no digit after the second.
const inlineMaths = /\$(?<![\\$]\$)(?![\s$])[^$\r\n]*(?<![\s\\])\$(?![\d$])/g

/** The stretches between `$` or `$$`. */
export const maths = (text: string, isCode: Overlaps): Array<Span> =>
  !text.includes("$")
    ? []
    : [
        ...(text.includes("$$") ? paired(text, /(?<!\\)\$\$/g, isCode, (mark) => mark) : []),
        ...Array.from(text.matchAll(inlineMaths), ({ 0: { length }, index }): Span => [index, index + length]).filter(
          ([start, end]) => !isCode(start, start + 1) && !isCode(end - 1, end)
        )
      ]
