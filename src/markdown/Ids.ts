/**
 * The ids of headings and blocks, and the id that a link's anchor means.
 */
import Slugger, { slug } from "github-slugger"
import type { Element, Parents, Root } from "hast"
import { keyOf } from "../formats/markdown/Anchors.js"
import { decode } from "../registry/Address.js"
import * as Tree from "./Tree.js"

/** A heading in a table of contents. */
export interface TocEntry {
  /** 1 for `#`, up to 6. */
  readonly depth: number
  readonly text: string
  /** The heading's `id`, so `#${id}` leads there. */
  readonly id: string
}

/** A heading's level, or 0. The title of the footnotes, which only screen readers show, is no heading of the text. */
export const depthOf = (node: Element): number =>
  /^h[1-6]$/.test(node.tagName) && !Tree.hasClass(node, "sr-only") ? Number(node.tagName[1]) : 0

/** The headings of a tree. */
export const headings = (tree: Parents): Array<Element> => Tree.elements(tree).filter((node) => depthOf(node) > 0)

/** Takes a mark off the end of an element's text, and gives the pattern's first group. */
const takeSuffix = (node: Element, pattern: RegExp): string | undefined => {
  const last = node.children.findLast((child) => !Tree.isBlank(child) && !Tree.isElement(child, "ul", "ol"))
  const match = last?.type === "text" ? pattern.exec(last.value) : null
  if (last?.type === "text" && match !== null) last.value = last.value.slice(0, match.index).trimEnd()
  return match?.[1]
}

/** Turns `{#id}` after a heading and `^id` after a block into ids, in place. */
export const takeExplicit = (parent: Parents, prefix: string): void => {
  let previous: Element | undefined
  parent.children = parent.children.filter((node) => {
    if (!Tree.isElement(node)) return true
    takeExplicit(node, prefix)
    const own = depthOf(node) > 0 ? takeSuffix(node, /\{#([^\s{}]+)\}$/) : undefined
    if (own !== undefined) node.properties.id = prefix + own
    const block = Tree.isElement(node, "p", "li") ? takeSuffix(node, /(?<!\S)\^([a-z\d][\w-]*)\s*$/i) : undefined
    if (block !== undefined) {
      // On a line of its own, it names the list, the quote or the table above it.
      const named = node.tagName === "p" && node.children.every(Tree.isBlank) ? (previous ?? node) : node
      named.properties.id ??= `${prefix}block-${block.toLowerCase()}`
      if (named !== node) return false
    }
    previous = node
    return true
  })
}

/** An id for each of a page's headings, in order. Those that the author gave stay, and no other takes one of them. */
export const choose = (all: ReadonlyArray<Element>, prefix: string): Array<string> => {
  const slugger = new Slugger()
  for (const {
    properties: { id }
  } of all)
    if (typeof id === "string") slugger.slug(id.slice(prefix.length), true)
  return all.map((node) =>
    String(node.properties.id ?? prefix + slugger.slug(slug(Tree.textOf(node).trim()) || "section"))
  )
}

/** A copy in which the headings have these ids. */
export const assign = (tree: Root, ids: ReadonlyArray<string>): Root => {
  let index = 0
  return Tree.map(tree, (node) => (depthOf(node) > 0 ? Tree.withProperties(node, { id: ids[index++] }) : node))
}

/** The table of contents of a tree whose headings have ids. */
export const toc = (tree: Root): Array<TocEntry> =>
  headings(tree).map((node) => ({
    depth: depthOf(node),
    text: Tree.textOf(node).trim(),
    id: String(node.properties.id)
  }))

/** The id that an anchor means. A wiki link has a heading's words, and a URL the id itself, unless Obsidian wrote it. */
export const ofAnchor = (anchor: string, isWords: boolean, prefix: string): string => {
  if (anchor === "" || anchor.startsWith(":~:") || (prefix !== "" && anchor.startsWith(prefix))) return anchor
  // Obsidian names a heading below another as `#One#Two`.
  const last = (decode(anchor).split("#").at(-1) as string).trim()
  if (last.startsWith("^")) return `${prefix}block-${slug(last)}`
  return prefix + (isWords || /\s/.test(last) ? slug(last) || "section" : anchor)
}

/** Points each link within the page that reaches no id at the one that another tool would spell so, in place. */
export const mendAnchors = (tree: Root): void => {
  const all = Tree.elements(tree)
  const ids = new Set(all.flatMap(({ properties }) => [properties.id, properties.name].filter(Boolean).map(String)))
  const byKey = new Map(Array.from(ids, (id) => [keyOf(id), id] as const).reverse())
  for (const { properties } of all) {
    const anchor = /^#(.+)/s.exec(String(properties.href))?.[1]
    if (anchor === undefined || ids.has(anchor) || ids.has(decode(anchor))) continue
    properties.href = `#${byKey.get(keyOf(decode(anchor))) ?? anchor}`
  }
}
