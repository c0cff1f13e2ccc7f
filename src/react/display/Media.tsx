"use client"
/**
 * Images, sound and video in a page. Those that are entries are read from the store.
 */
import type { Element } from "hast"
import { type ComponentProps, type ElementType, type ReactElement, useState } from "react"
import * as Links from "../../markdown/Links.js"
import { idPrefix, isSafeUrl } from "../../markdown/Sanitize.js"
import type { Entry } from "../../model/Content.js"
import { isNotFoundError } from "../../model/ContentError.js"
import * as Targets from "../../plugins/references/Targets.js"
import { useContent } from "../useContent.js"
import { useTarget } from "./Links.js"
import { usePage } from "./Page.js"
import { useImageUrl, usePlayerUrl } from "./Urls.js"

/** The address for an attribute. The store is listed only if the file is not where its link says. */
const useSource = (pointer: Targets.Pointer): { readonly url: string | undefined; readonly loading: boolean } => {
  const { origin } = usePage()
  const likeliest = Links.resolve(pointer, origin, Links.emptySite, idPrefix)
  const { error } = useContent(likeliest?.namesFile ? likeliest.uri : undefined)
  const target = useTarget(pointer, origin, isNotFoundError(error))
  const isKnown = target !== undefined && (target.exists || target.namesFile || !(target.isPending || target.isMissing))
  const { content, loading } = useContent(isKnown ? target.uri : undefined)
  const stored = [useImageUrl(content as Entry | null), usePlayerUrl(content as Entry | null)].find(Boolean)
  const outside = pointer.syntax === "url" && isSafeUrl(pointer.target, "src") ? pointer.target : undefined
  return { url: target ? stored : outside || undefined, loading: loading || target?.isPending === true }
}

/** A browser cannot fetch an entry, so it is left to choose among the other addresses. */
const outsideOnly = (srcSet: string | undefined): string | undefined =>
  Links.mapSrcSet(srcSet ?? "", (target) =>
    isSafeUrl(target, "src") && !Targets.isInward({ syntax: "url", target }) ? target : undefined
  ) || undefined

/** Stands for `img`. */
export const Picture = ({ node, src, ...props }: ComponentProps<"img"> & { readonly node: Element }): ReactElement => {
  const pointer = Links.pointerOf(node, typeof src === "string" ? src : "")
  const { loading, url } = useSource(pointer)
  const [broken, setBroken] = useState<string>()
  const Img = (usePage().components.img ?? "img") as ElementType
  if (!url || url === broken) {
    return (
      <span className="rex-no-image" title={pointer.target} aria-busy={loading}>
        {props.alt || pointer.target}
      </span>
    )
  }
  const own = { src: url, srcSet: outsideOnly(props.srcSet), onError: () => setBroken(url) }
  return <Img {...props} {...(typeof Img !== "string" && { node })} {...own} />
}

type PlayerProps = ComponentProps<"video"> & { readonly node: Element; readonly srcSet?: string }

/** Stands for `audio`, `video` and `source`. */
export const Player = ({ node, poster = "", src, srcSet, ...props }: PlayerProps): ReactElement | null => {
  const { url } = useSource(Links.pointerOf(node, typeof src === "string" ? src : ""))
  const still = useSource({ syntax: "url", target: poster }).url
  const Tag = (usePage().components[node.tagName as "video"] ?? node.tagName) as ElementType
  const own = { src: url, poster: still, srcSet: outsideOnly(srcSet) }
  // A player tries a source once, when that is put into it.
  if (node.tagName === "source" && !own.src && !own.srcSet) return null
  return <Tag {...props} {...(typeof Tag !== "string" && { node })} {...own} />
}
