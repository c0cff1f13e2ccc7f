/**
 * Helpers for the HTML tree.
 */
import type { Element, ElementContent, Nodes, Parents, Properties, Root } from "hast"
import type { Pointer } from "../plugins/references/Targets.js"

/** A new element. */
export const element = (tagName: string, properties: Properties, children: Array<ElementContent> = []): Element => ({
  type: "element",
  tagName,
  properties,
  children
})

/** Whether a node is an element, and has one of the names if any are given. */
export const isElement = (node: Nodes | undefined, ...names: ReadonlyArray<string>): node is Element =>
  node?.type === "element" && (names.length === 0 || names.includes(node.tagName))

/** Whether a node is only white space. */
export const isBlank = (node: Nodes): boolean => node.type === "text" && node.value.trim() === ""

/** Whether an element has a class. */
export const hasClass = ({ properties: { className } }: Element, name: string): boolean =>
  Array.isArray(className) && className.includes(name)

/** The text of a node, without the numbers of footnotes. */
export const textOf = (node: Nodes): string => {
  if (node.type === "text") return node.value
  const isNote = isElement(node) && "dataFootnoteRef" in node.properties
  return "children" in node && !isNote ? node.children.map(textOf).join("") : ""
}

/** The elements below a node, in the order of the text. */
export const elements = (parent: Parents, found: Array<Element> = []): Array<Element> => {
  for (const child of parent.children) {
    if (!isElement(child)) continue
    found.push(child)
    elements(child, found)
  }
  return found
}

/** A copy in which each element is what `change` makes of it. Parents come first, and may replace their children. */
export const map = <Parent extends Root | Element>(parent: Parent, change: (node: Element) => Element): Parent => ({
  ...parent,
  children: parent.children.map((child) => (isElement(child) ? map(change(child), change) : child))
})

/** A copy with more properties. One that is `undefined` is not printed. */
export const withProperties = (node: Element, properties: Properties): Element => ({
  ...node,
  properties: { ...node.properties, ...properties }
})

/** What the pipeline knows about an element. It lies in `data`, where the author's own HTML cannot put anything. */
interface Notes {
  /** The target of a wiki link or a generator's tag, which is no URL. */
  readonly pointer?: Pointer | undefined
  /** Set on the place of an embedded page: how many embeds it may show, itself included. */
  readonly allowance?: number | undefined
}

/** The notes on an element. */
export const notesOf = ({ data }: Element): Notes => (data ?? {}) as Notes

/** A copy with more notes. */
export const withNotes = (node: Element, notes: Notes): Element => ({ ...node, data: { ...node.data, ...notes } })
