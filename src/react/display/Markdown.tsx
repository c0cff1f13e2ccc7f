"use client"
/**
 * Markdown as elements. HTML that is not known to be safe stays text, and a URL with a scheme that could run is dropped.
 */
import { type ReactElement, useMemo } from "react"
import * as Links from "../../markdown/Links.js"
import type { Content } from "../../model/Content.js"
import { isStore } from "../../promise/Store.js"
import { useContentStore } from "../useContent.js"
import { Anchor } from "./Anchor.js"
import * as Elements from "./Elements.js"
import { Embed } from "./Embed.js"
import { Picture, Player } from "./Media.js"
import { ContentContext, type Page, PageContext } from "./Page.js"

interface Props extends Omit<Page, "origin" | "trail" | "settings">, Elements.PluginProps {
  readonly uri: string
  /** As it is shown, and before it was transformed. */
  readonly content: Content
  readonly original: Content
}

const own = { a: Anchor, img: Picture, audio: Player, video: Player, source: Player, [Elements.embedTag]: Embed }

/** The text of an entry, rendered. */
export const Markdown = (props: Props): ReactElement => {
  const { components, content, isPreview, linkTo, onNavigate, rehypePlugins, remarkPlugins, transform, uri } = props
  const isRegistry = !isStore(useContentStore())
  const origin = useMemo(() => Links.originOf(uri, isRegistry), [uri, isRegistry])
  const mdx = /mdx/.test(content.contentType)
  const settings = useMemo(
    () => ({ path: origin.path, mdx, remarkPlugins, rehypePlugins, components: { ...components, ...own } }),
    [origin, mdx, remarkPlugins, rehypePlugins, components]
  )
  const page = useMemo((): Page => {
    const trail = [Links.uriOf(origin, origin.path)]
    return { components, isPreview, linkTo, onNavigate, origin, settings, trail, transform }
  }, [components, isPreview, linkTo, onNavigate, origin, settings, transform])
  const render = useMemo(() => Elements.renderer(settings, isPreview), [settings, isPreview])
  const text = String(content.data)
  const elements = useMemo(() => render(text), [render, text])
  return (
    <PageContext.Provider value={page}>
      <ContentContext.Provider value={props.original}>{elements}</ContentContext.Provider>
    </PageContext.Provider>
  )
}
