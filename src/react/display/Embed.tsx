"use client"
/**
 * A page, or a part of one, inside another. Until it is there, and if it may not be shown, a link stands in its place.
 */
import type { Element, Root } from "hast"
import { type ComponentProps, type ReactElement, useContext, useId, useMemo } from "react"
import * as Comments from "../../markdown/Comments.js"
import * as Embeds from "../../markdown/Embeds.js"
import * as Links from "../../markdown/Links.js"
import { idPrefix as prefix } from "../../markdown/Sanitize.js"
import * as Tree from "../../markdown/Tree.js"
import type { Content } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import { useContent } from "../useContent.js"
import * as Elements from "./Elements.js"
import { useTarget } from "./Links.js"
import { ContentContext, type Page, PageContext, usePage } from "./Page.js"

/** Many embeds may show parts of one page, which is then parsed once. */
const trees = /* @__PURE__ */ new WeakMap<
  Content,
  Pick<Page, "settings" | "transform"> & { readonly tree: Root | undefined }
>()

const treeOf = (given: Content, uri: string, { origin, settings, transform }: Page): Root | undefined => {
  const known = trees.get(given)
  if (known?.settings === settings && known.transform === transform) return known.tree
  const { contentType, data } = transform(given, uri)
  const mdx = /mdx/.test(contentType)
  const tree =
    ContentType.isMarkdown(contentType) && typeof data === "string"
      ? Elements.parse(Comments.strip(data, mdx).text, { ...settings, mdx, path: origin.path })
      : undefined
  trees.set(given, { settings, transform, tree })
  return tree
}

/** Stands for the place of an embed. */
export const Embed = ({
  children,
  node,
  ...props
}: ComponentProps<"div"> & { readonly node: Element }): ReactElement => {
  const page = usePage()
  const { origin, trail } = page
  const link = node.children[0] as Element
  const pointer = Links.pointerOf(link, String(link.properties.href))
  const own = Links.ownHash(pointer, prefix)
  const found = useTarget(pointer, origin, false)
  const isKnown = found !== undefined && (found.exists || !(found.isPending || found.isMissing))
  const uri = own === undefined ? (isKnown ? found.uri : "") : Links.uriOf(origin, origin.path)
  const hash = own ?? found?.hash ?? ""
  const isShown = uri !== "" && Embeds.mayShow(node, uri + hash, trail)
  const outermost = useContext(ContentContext)
  const stored = useContent(isShown && uri !== trail[0] ? uri : undefined).content
  const content = isShown && uri === trail[0] ? outermost : stored
  const scope = `embed-${useId().replace(/\W/g, "")}`
  const { allowance = 0 } = Tree.notesOf(node)

  const shown = useMemo(() => {
    if (content === null) return undefined
    const inner = { ...page, origin: Links.originOf(uri, page.origin.isRegistry), trail: [...page.trail, uri + hash] }
    const whole = treeOf(content, uri, inner)
    const tree = whole && Embeds.select(whole, { allowance, hash, prefix, scope })
    return tree && <PageContext.Provider value={inner}>{Elements.fromTree(tree, page.settings)}</PageContext.Provider>
  }, [allowance, content, hash, page, scope, uri])
  return <div {...props}>{shown ?? children}</div>
}
