/**
 * `> [!warning] Title`, as Obsidian and GitHub have it. With `+` or `-` after the bracket it folds.
 */
import type { Element, ElementContent } from "hast"
import { element, isBlank, isElement } from "./Tree.js"

const marker = /^\[!([\p{L}\d_-]+)(?:\|[^\]\n]*)?\]([+-]?)[ \t]*/u

/** A paragraph's first line, and the rest. */
const splitLine = (nodes: ReadonlyArray<ElementContent>): [Array<ElementContent>, Array<ElementContent>] => {
  const at = nodes.findIndex((node) => isElement(node, "br") || (node.type === "text" && node.value.includes("\n")))
  const node = nodes[at]
  if (node === undefined) return [[...nodes], []]
  const [before = "", after = ""] = node.type === "text" ? node.value.split(/\n(.*)/s) : []
  return [
    [...nodes.slice(0, at), { type: "text", value: before }],
    [{ type: "text", value: after }, ...nodes.slice(at + 1)]
  ]
}

/** The callout that a quote is. Any other element comes back as it is. */
export const fromQuote = (quote: Element): Element => {
  if (quote.tagName !== "blockquote") return quote
  const [paragraph, ...blocks] = quote.children.slice(quote.children.findIndex((node) => !isBlank(node)))
  if (!isElement(paragraph, "p")) return quote
  const [first, ...others] = paragraph.children
  const [written, name, fold] = (first?.type === "text" && marker.exec(first.value)) || []
  if (first?.type !== "text" || written === undefined || name === undefined) return quote

  const type = name.toLowerCase()
  const [line, rest] = splitLine([{ type: "text", value: first.value.slice(written.length) }, ...others])
  const title = line.every(isBlank)
    ? [{ type: "text", value: type.replace(/^./u, (c) => c.toUpperCase()) } as const]
    : line
  const body = rest.every(isBlank) ? blocks : [element("p", {}, rest), ...blocks]
  const properties = { className: ["rex-callout"], dataCallout: type, ...(fold === "+" && { open: true }) }
  return {
    ...quote,
    ...element(fold ? "details" : "div", properties, [
      element(fold ? "summary" : "div", { className: ["rex-callout-title"] }, title),
      ...(body.every(isBlank) ? [] : [element("div", { className: ["rex-callout-content"] }, body)])
    ])
  }
}
