/**
 * Wiki links and `==marks==` for the parser. The scanner of the references plugin says where the wiki links are, so a
 * page shows exactly those that a rename would rewrite.
 */
import type { Nodes, PhrasingContent, Root, RootContent } from "mdast"
import type { Extension as TreeExtension } from "mdast-util-from-markdown"
import type { Construct, Extension, State, TokenType } from "micromark-util-types"
import type { Processor } from "unified"
import * as Scan from "../formats/markdown/Scan.js"
import * as BodyLinks from "../plugins/references/BodyLinks.js"

/** `[[target|label]]`, which is embedded if a `!` stands before it. */
export interface WikiLink {
  readonly target: string
  readonly label: string | undefined
  readonly isEmbed: boolean
  /** The offset after its last bracket. */
  readonly end: number
}

/** The wiki links of a text, by the offsets at which they start. */
export const wikiLinks = (path: string, text: string, mdx: boolean): ReadonlyMap<number, WikiLink> =>
  new Map(
    (text.includes("[[") ? BodyLinks.inMarkdown(path, text, mdx, Scan.links) : [])
      .filter(({ syntax }) => syntax === "wiki")
      .map(({ embed: isEmbed = false, end, start, target }) => {
        const close = text.indexOf("]]", end)
        const label = /\|(.*)/.exec(text.slice(end, close))?.[1]?.trim() || undefined
        return [text.lastIndexOf("[[", start) - Number(isEmbed), { target, label, isEmbed, end: close + 2 }]
      })
  )

const wikiToken = "wikiLink" as TokenType
const markToken = "markSequence" as TokenType
const equals = 61

const wikiConstruct = (links: ReadonlyMap<number, WikiLink>): Construct => ({
  tokenize(effects, ok, nok) {
    const link = links.get(this.now().offset)
    if (link === undefined) return nok
    const inside: State = (code) => {
      if (this.now().offset >= link.end) {
        effects.exit(wikiToken)
        return ok(code)
      }
      // A bar that is not escaped has ended a table's cell.
      if (code === null) return nok(code)
      effects.consume(code)
      return inside
    }
    return (code) => {
      effects.enter(wikiToken)
      return inside(code)
    }
  }
})

const markConstruct: Construct = {
  tokenize(effects, ok, nok) {
    if (this.previous === equals) return nok
    let length = 0
    const inside: State = (code) => {
      if (code === equals) {
        if (length++ === 0) effects.enter(markToken)
        effects.consume(code)
        return inside
      }
      if (length !== 2) return nok(code)
      effects.exit(markToken)
      return ok(code)
    }
    return inside
  }
}

/** What a wiki link shows without a label. */
const titleOf = (target: string): string => target.split("#").filter(Boolean).join(" > ")

/** Stands for `==` until it is paired. */
const sequence = "markSequence"

const pairMarks = (node: Nodes, text: string): void => {
  if (!("children" in node)) return
  const children: Array<RootContent> = []
  let opener: number | undefined
  for (const child of node.children) {
    pairMarks(child, text)
    if (child.type !== "emphasis" || child.data?.hName !== sequence) {
      children.push(child)
      continue
    }
    const at = child.position?.start.offset ?? 0
    if (opener !== undefined && /\S/.test(text.charAt(at - 1))) {
      const [, ...marked] = children.splice(opener) as Array<PhrasingContent>
      children.push({ type: "emphasis", data: { hName: "mark" }, children: marked })
      opener = undefined
    } else {
      // `a==b` is a comparison.
      if (/\S/.test(text.charAt(at + 2)) && !/[a-z\d]/i.test(text.charAt(at - 1))) opener = children.length
      children.push({ type: "text", value: "==" })
    }
  }
  ;(node as { children: Array<RootContent> }).children = children
}

/** What the plugin knows of the one text that it will parse. */
export interface Source {
  readonly text: string
  readonly mdx: boolean
  readonly links: ReadonlyMap<number, WikiLink>
}

/** The remark plugin. A wiki link becomes a link without a URL, which is known by its position. */
export function plugin(this: Processor, { links, mdx, text }: Source): undefined {
  const wiki = wikiConstruct(links)
  const syntax: Extension = {
    text: { [equals]: markConstruct, ...(links.size > 0 && { 33: wiki, 91: wiki }) },
    disable: { null: mdx ? ["codeIndented", "htmlFlow"] : [] }
  }
  const tree: TreeExtension = {
    enter: {
      [wikiToken](token) {
        const { label, target } = links.get(token.start.offset) as WikiLink
        this.enter({ type: "link", url: "", children: [{ type: "text", value: label ?? titleOf(target) }] }, token)
        this.exit(token)
      },
      [markToken](token) {
        this.enter({ type: "emphasis", data: { hName: sequence }, children: [] }, token)
        this.exit(token)
      }
    },
    transforms: text.includes("==") ? [(root: Root) => pairMarks(root, text)] : []
  }
  const data = this.data()
  data.micromarkExtensions = [...(data.micromarkExtensions ?? []), syntax]
  data.fromMarkdownExtensions = [...(data.fromMarkdownExtensions ?? []), tree]
}
