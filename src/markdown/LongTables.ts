/**
 * A long table is parsed some rows at a time, so that an edit costs only its own rows.
 */
import type { Element, Root } from "hast"
import * as Tree from "./Tree.js"

const rowsAtOnce = 12

// Every line is a row. HTML and footnotes may reach beyond their own.
const plainTable = /^(\|.*\n\|[-:| \t]+\n)((?:\|.*\n)+)\n*$/

const bodyOf = ({ children }: Root): Element | undefined => {
  const [table, ...others] = children.filter((node) => !Tree.isBlank(node))
  const body = Tree.isElement(table, "table") ? table.children.find((node) => Tree.isElement(node, "tbody")) : undefined
  return others.length === 0 ? body : undefined
}

/** The tree of a text that is one long table, or else `undefined`. The rows have no true positions in it. */
export const parse = (text: string, parsePart: (text: string) => Root): Root | undefined => {
  const [, head = "", rest = ""] = plainTable.exec(text) ?? []
  const rows = rest.match(/.*\n/g) ?? []
  if (rows.length <= 2 * rowsAtOnce || /<|\[\^/.test(text)) return undefined
  const parts = Array.from({ length: Math.ceil(rows.length / rowsAtOnce) }, (_, index) =>
    parsePart(head + rows.slice(index * rowsAtOnce, (index + 1) * rowsAtOnce).join(""))
  )
  const bodies = parts.flatMap((part) => bodyOf(part) ?? [])
  if (bodies.length < parts.length) return undefined
  const children = bodies.flatMap((body, index) =>
    index === 0 ? body.children : body.children.slice(body.children.findIndex((node) => !Tree.isBlank(node)))
  )
  return Tree.map(parts[0] as Root, (node) => (node === bodies[0] ? { ...node, children } : node))
}
