/**
 * `![[Page]]`, `![[Page#Heading]]` and `![[Page#^block]]`: their places in a page, their bounds, and what they show.
 */
import type { Element, ElementContent, Parents, Root } from "hast"
import { decode } from "../registry/Address.js"
import * as Ids from "./Ids.js"
import * as Tree from "./Tree.js"

/** The most embeds that one page shows, with all those inside them. */
export const maxCount = 200
const maxDepth = 8

/** Whether an element is the place of an embed. It holds a link to the page, for when that is not shown. */
export const isEmbed = (node: ElementContent | Root["children"][number]): node is Element =>
  Tree.isElement(node) && Tree.notesOf(node).allowance !== undefined

/** The place of an embed. */
export const make = (link: Element): Element =>
  Tree.withNotes(
    { ...link, ...Tree.element("div", { className: ["rex-embed"] }, [link]) },
    { ...Tree.notesOf(link), allowance: 0 }
  )

const holdsBlocks = /^(?:blockquote|dd|details|div|figure|li|p|section|td|th)$/

/** An embed is a block. This splits the paragraph around one, and leaves only the link of one in a heading or the like. */
export const hoist = (parent: Root | Element): void => {
  const mayHold = parent.type === "root" || holdsBlocks.test(parent.tagName)
  parent.children = (parent.children as Array<ElementContent>).flatMap((node): Array<ElementContent> => {
    if (!Tree.isElement(node)) return [node]
    if (Tree.notesOf(node).allowance !== undefined) return mayHold ? [node] : node.children
    hoist(node)
    if (node.tagName !== "p" || !node.children.some(isEmbed)) return [node]
    const parts: Array<Element> = []
    for (const child of node.children) {
      if (isEmbed(child)) parts.push(child)
      else if (parts.at(-1)?.tagName === "p") parts.at(-1)?.children.push(child)
      else if (!Tree.isBlank(child)) parts.push({ ...node, properties: {}, children: [child] })
    }
    return parts.map((part, index) => (index === 0 ? Tree.withProperties(part, node.properties) : part))
  })
}

/** The number of embeds in a tree. */
export const count = (tree: Root): number => Tree.elements(tree).filter(isEmbed).length

/** Divides an allowance among some embeds. The shares depend on nothing else, so they may be loaded in any order. */
export const share = (allowance: number, among: number): Array<number> =>
  Array.from({ length: among }, (_, index) => (index < allowance ? Math.max(1, Math.floor(allowance / among)) : 0))

/** A copy in which the embeds have these allowances. */
export const allow = (tree: Root, shares: ReadonlyArray<number>): Root => {
  let index = 0
  return Tree.map(tree, (node) => (isEmbed(node) ? Tree.withNotes(node, { allowance: shares[index++] ?? 0 }) : node))
}

/** Whether an embed is shown. `trail` has the URI and hash of the page and of each embed around it. */
export const mayShow = (node: Element, key: string, trail: ReadonlyArray<string>): boolean =>
  (Tree.notesOf(node).allowance ?? 0) > 0 && trail.length <= maxDepth && !trail.includes(key)

const isFootnotes = (node: Root["children"][number]): boolean =>
  Tree.isElement(node) && "dataFootnotes" in node.properties

/** The block with an id, or the heading with all that stands below it. */
const find = (parent: Parents, id: string): Array<ElementContent> | undefined => {
  const siblings = parent.children as Array<ElementContent>
  for (const [index, node] of siblings.entries()) {
    if (!Tree.isElement(node)) continue
    if (node.properties.id !== id) {
      const inside = find(node, id)
      if (inside !== undefined) return inside
      continue
    }
    const depth = Ids.depthOf(node)
    if (depth === 0) return [Tree.isElement(parent, "ul", "ol") ? { ...parent, children: [node] } : node]
    const rest = siblings.slice(index + 1)
    const end = rest.findIndex(
      (each) => isFootnotes(each) || (Tree.isElement(each) && (Ids.depthOf(each) || 7) <= depth)
    )
    return [node, ...(end < 0 ? rest : rest.slice(0, end))]
  }
  return undefined
}

/** The footnotes of a page to which a part of it refers. They keep their numbers. */
const footnotesOf = (page: Root, part: Root, prefix: string): Array<Element> => {
  const used = new Set(
    Tree.elements(part).flatMap(({ properties }) =>
      "dataFootnoteRef" in properties ? Ids.ofAnchor(String(properties.href).slice(1), false, prefix) : []
    )
  )
  const items = (list: Element): Array<Element> =>
    list.children
      .filter((node) => Tree.isElement(node))
      .flatMap((item, index) =>
        used.has(String(item.properties.id)) ? Tree.withProperties(item, { value: String(index + 1) }) : []
      )
  return (used.size === 0 ? [] : (page.children.filter(isFootnotes) as Array<Element>)).map((section) => ({
    ...section,
    children: section.children.map((node) => (Tree.isElement(node, "ol") ? { ...node, children: items(node) } : node))
  }))
}

/** Whether a link leads to a footnote, or back from one. */
export const isFootnoteLink = ({ properties }: Element): boolean =>
  "dataFootnoteRef" in properties || "dataFootnoteBackref" in properties

/** How a page is embedded. */
interface Placement {
  /** With its `#`, or `""` for the whole page. */
  readonly hash: string
  readonly allowance: number
  /** Unique in the outermost page. It goes into the embed's ids, so that they are too. */
  readonly scope: string
  readonly prefix: string
}

/** What an embed shows of a page, or `undefined` if that has no such heading or block. */
export const select = (whole: Root, { allowance, hash, prefix, scope }: Placement): Root | undefined => {
  const page = Ids.assign(whole, Ids.choose(Ids.headings(whole), prefix))
  const children = hash === "" ? page.children : find(page, decode(hash.slice(1)))
  if (children === undefined) return undefined
  const part: Root = { type: "root", children }
  if (hash !== "") part.children = [...children, ...footnotesOf(page, part, prefix)]
  const scoped = (id: unknown): string => `${prefix}${scope}-${String(id).slice(prefix.length)}`
  const renamed = Tree.map(part, (node) => {
    const { ariaDescribedBy, href, id } = node.properties
    return Tree.withProperties(node, {
      ...(id !== undefined && { id: scoped(id) }),
      ...(Array.isArray(ariaDescribedBy) && { ariaDescribedBy: ariaDescribedBy.map(scoped) }),
      ...(isFootnoteLink(node) && { href: `#${scoped(Ids.ofAnchor(String(href).slice(1), false, prefix))}` })
    })
  })
  return allow(renamed, share(allowance - 1, count(renamed)))
}
