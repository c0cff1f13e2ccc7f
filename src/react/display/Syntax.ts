/**
 * What the Markdown tree gains before it is rendered: anchors on headings and wiki links. It loses HTML comments.
 */
import Slugger from "github-slugger"
import type { Nodes, PhrasingContent, Root, RootContent } from "mdast"

/** In front of every id, so that content cannot take over one of the page's own. Footnotes have it too. */
export const idPrefix = "user-content-"

const textOf = (node: Nodes): string =>
  "children" in node ? node.children.map(textOf).join("") : "value" in node && node.type !== "html" ? node.value : ""

const wikiLink = /(\[\[[^[\]\n]+\]\])/

const withWikiLinks = (text: string): Array<PhrasingContent> =>
  text.split(wikiLink).map((value, index) => {
    if (index % 2 === 0) return { type: "text", value }
    const [target = "", label = target] = value.slice(2, -2).split("|")
    const data = { hProperties: { dataWiki: target.trim() } }
    return { type: "link", url: "", data, children: [{ type: "text", value: label.trim() }] }
  })

const isComment = (node: Nodes): boolean => node.type === "html" && /^<!--(?:(?!-->).)*-->\s*$/s.test(node.value)

/** The remark plugin. */
export const plugin =
  () =>
  (root: Root): void => {
    const slugger = new Slugger()
    const visit = (node: Nodes): void => {
      if (node.type === "heading") node.data = { hProperties: { id: idPrefix + slugger.slug(textOf(node)) } }
      if (!("children" in node) || node.type === "link" || node.type === "linkReference") return
      const parent: { children: Array<RootContent> } = node
      parent.children.forEach(visit)
      parent.children = parent.children.flatMap(
        (child): Array<RootContent> =>
          child.type === "text" ? withWikiLinks(child.value) : isComment(child) ? [] : [child]
      )
    }
    visit(root)
  }
