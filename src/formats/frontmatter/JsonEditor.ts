/**
 * Edits JSON in place.
 */
import type { Limits } from "../../model/Limits.js"
import { equals } from "../../model/Metadata.js"
import * as CollectionDiff from "./CollectionDiff.js"
import * as Flow from "./Flow.js"
import * as JsonReader from "./JsonReader.js"
import * as Literals from "./Literals.js"
import { indentAt, type Member, type Node } from "./Outline.js"

/** The source with the given fields. */
export const edit = (source: string, fields: CollectionDiff.Collection, eol: string, limits: Limits): string => {
  const root = JsonReader.outline(source, limits)
  if (root.kind === "block") {
    if (root.members.length === 0) return edit(`${source}{${eol}}${eol}`, fields, eol, limits)
    return edit(`{${eol}${source}}`, fields, eol, limits).slice(1 + eol.length, -1)
  }
  const unit = indentAt(source, root.members[0]?.start ?? 0) || "  "

  /** A value on one line, or on several if it has an `indent`. */
  const spell = (value: unknown, indent: string | undefined): string => {
    if (typeof value === "number") return Literals.number(value)
    if (!CollectionDiff.isFilled(value)) return JSON.stringify(value)
    const isList = Array.isArray(value)
    const [open, close] = isList ? "[]" : "{}"
    const inner = indent === undefined || (isList && !value.some(CollectionDiff.isFilled)) ? undefined : indent + unit
    const members = Object.entries(value).map(([key, item]) => add(isList ? undefined : key, item, undefined, inner))
    if (inner === undefined) return `${open}${members.join(", ")}${close}`
    return `${open}${eol}${inner}${members.join(`,${eol}${inner}`)}${eol}${indent}${close}`
  }

  const add: Flow.Dialect<Member>["add"] = (key, value, _neighbour, indent) =>
    (key === undefined ? "" : `${JSON.stringify(key)}: `) + spell(value, indent)

  const keep = ({ node, start }: Member, value: unknown): string => source.slice(start, node.start) + visit(node, value)

  const visit = (node: Node, value: unknown): string => {
    if (equals(node.value, value)) return source.slice(node.start, node.end)
    if (!CollectionDiff.isAlike(node.value, value)) return spell(value, undefined)
    return Flow.edit(source, node, CollectionDiff.between(node.members, value), { eol, keep, add })
  }

  // `{}` on one line is also an MDX expression, so it is not taken for frontmatter.
  const text = CollectionDiff.isFilled(fields) ? visit(root, fields) : `{${eol}}`
  return source.slice(0, root.start) + text + source.slice(root.end)
}
