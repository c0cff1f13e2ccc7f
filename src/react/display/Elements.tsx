/**
 * A text as React elements. A block that has not changed keeps its very element, so React does not visit it.
 */
import type { Element, Root } from "hast"
import { type Components, toJsxRuntime } from "hast-util-to-jsx-runtime"
import { cloneElement, Fragment, isValidElement, type ReactElement, type ReactNode } from "react"
import { jsx, jsxs } from "react/jsx-runtime"
import { type PluggableList, unified } from "unified"
import * as Chunks from "../../markdown/Chunks.js"
import * as Comments from "../../markdown/Comments.js"
import * as Embeds from "../../markdown/Embeds.js"
import * as Ids from "../../markdown/Ids.js"
import * as Pipeline from "../../markdown/Pipeline.js"
import { idPrefix, sanitizeSchema } from "../../markdown/Sanitize.js"
import * as Tree from "../../markdown/Tree.js"

/** Plugins, as for `renderMarkdown`. None may be asynchronous. */
export interface PluginProps {
  readonly remarkPlugins?: Readonly<PluggableList> | undefined
  readonly rehypePlugins?: Readonly<PluggableList> | undefined
}

/** How a page is turned into elements. */
export interface Settings extends PluginProps {
  readonly path: string
  readonly mdx: boolean
  readonly components: Readonly<Record<string, unknown>>
}

/** The name under which `components` has the one for an embed. */
export const embedTag = "rex-embed"

/** The tree of a text without comments. */
export const parse = (text: string, { mdx, path, remarkPlugins }: Settings): Root =>
  Pipeline.runSync(text, { mdx, path, remarkPlugins, schema: sanitizeSchema, showsUnknown: true })

/** A block at the top of a page, with its line in the tree. */
type Block = readonly [node: ReactNode, line: number | undefined]

const toBlocks = (given: Root, { components, rehypePlugins = [] }: Settings): Array<Block> => {
  const tree =
    rehypePlugins.length === 0
      ? given
      : (unified()
          .use([...rehypePlugins])
          .runSync(structuredClone(given)) as Root)
  const options = {
    Fragment,
    jsx,
    jsxs,
    components: components as Components,
    ignoreInvalidStyle: true,
    passKeys: true,
    passNode: true
  }
  const { children } = Tree.map(tree, (node) =>
    Embeds.isEmbed(node) ? { ...(node as Element), tagName: embedTag } : node
  )
  const [first, last] = [
    children.findIndex((node) => !Tree.isBlank(node)),
    children.findLastIndex((node) => !Tree.isBlank(node))
  ]
  return children
    .slice(first, last + 1)
    .map((node) =>
      Tree.isElement(node)
        ? [toJsxRuntime(node, options), node.position?.start.line]
        : [node.type === "text" ? node.value : null, undefined]
    )
}

const join = (blocks: ReadonlyArray<Block>, lines: ReadonlyArray<number | undefined> = []): Array<ReactNode> =>
  blocks.map(([node], key) =>
    isValidElement(node) ? cloneElement(node, { key, ...(lines[key] && { "data-line": lines[key] }) }) : node
  )

/** The elements of a finished tree. */
export const fromTree = (tree: Root, settings: Settings): ReactNode => join(toBlocks(tree, settings))

/** What a piece became. */
interface Shown {
  readonly key: number
  /** What its blocks depend on, besides its tree. */
  readonly basis: string
  readonly blocks: ReadonlyArray<Block>
  readonly lines: string
  readonly element: ReactElement
}

interface Known {
  readonly headings: ReadonlyArray<Element>
  readonly embeds: number
}

/** A function from each version of a page's text to its elements. With `hasLines`, each block has `data-line`. */
export const renderer = (settings: Settings, hasLines: boolean): ((body: string) => ReactNode) => {
  // A plugin may have a syntax that spans blocks, or need the whole page.
  const isWhole = Boolean(settings.remarkPlugins?.length || settings.rehypePlugins?.length)
  const piecesOf = isWhole
    ? (text: string): Array<Chunks.Piece> => [{ tree: parse(text, settings), lineOffset: 0 }]
    : Chunks.parser((text) => parse(text, settings), settings.mdx)
  const facts = new WeakMap<Root, Known>()
  const factsOf = (tree: Root): Known => {
    const known = facts.get(tree) ?? { headings: Ids.headings(tree), embeds: Embeds.count(tree) }
    facts.set(tree, known)
    return known
  }
  let before = new Map<Root, Array<Shown>>()
  let nextKey = 0

  return (body) => {
    const { sourceLine, text } = Comments.strip(body, settings.mdx)
    const pieces = piecesOf(text).map((piece) => ({
      ...piece,
      ...factsOf(piece.tree),
      old: before.get(piece.tree)?.shift()
    }))
    // An edited piece takes the key of one that has gone, so that its images and folds stay as they are.
    const spare = Array.from(before.values()).flat()
    const ids = Ids.choose(
      pieces.flatMap(({ headings }) => headings),
      idPrefix
    )
    const shares = Embeds.share(
      Embeds.maxCount,
      pieces.reduce((sum, { embeds }) => sum + embeds, 0)
    )
    before = new Map()
    return pieces.flatMap(({ embeds, headings, lineOffset, old, tree }, index) => {
      const [ownIds, ownShares] = [ids.splice(0, headings.length), shares.splice(0, embeds)]
      const basis = `${ownIds.join(" ")} ${ownShares}`
      const blocks =
        old?.basis === basis ? old.blocks : toBlocks(Embeds.allow(Ids.assign(tree, ownIds), ownShares), settings)
      const lines = hasLines ? blocks.map(([, line]) => line && sourceLine(line + lineOffset)) : []
      const key = (old ?? spare.shift())?.key ?? nextKey++
      const shown =
        old?.blocks === blocks && old.lines === lines.join()
          ? old
          : { key, basis, blocks, lines: lines.join(), element: <Fragment key={key}>{join(blocks, lines)}</Fragment> }
      if (before.get(tree)?.push(shown) === undefined) before.set(tree, [shown])
      return index === 0 ? [shown.element] : ["\n", shown.element]
    })
  }
}
