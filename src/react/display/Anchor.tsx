"use client"
/**
 * A link in a page. It gets its address as it is written, and checks it once it knows that it is not the store's.
 */
import type { Element } from "hast"
import type { ComponentProps, ElementType, MouseEvent, ReactElement } from "react"
import * as Embeds from "../../markdown/Embeds.js"
import * as Links from "../../markdown/Links.js"
import { idPrefix, isSafeUrl } from "../../markdown/Sanitize.js"
import * as Targets from "../../plugins/references/Targets.js"
import { useTarget } from "./Links.js"
import { usePage } from "./Page.js"

type Props = ComponentProps<"a"> & { readonly node: Element }

const Plain = ({ href, node, ...props }: Props): ReactElement => {
  const A = (usePage().components.a ?? "a") as ElementType
  return (
    <A {...props} {...(typeof A !== "string" && { node })} href={href && isSafeUrl(href, "href") ? href : undefined} />
  )
}

const ToEntry = ({ hash, uri, ...props }: Props & { readonly uri: string; readonly hash: string }): ReactElement => {
  const { linkTo = Links.fromRoot, onNavigate } = usePage()
  const onClick = (event: MouseEvent): void => {
    if (!onNavigate || event.button !== 0 || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return
    event.preventDefault()
    onNavigate(uri, hash)
  }
  return <Plain {...props} href={linkTo(uri) + hash} data-uri={uri} onClick={onClick} />
}

const Inward = ({ pointer, ...props }: Props & { readonly pointer: Targets.Pointer }): ReactElement => {
  const { isPreview, origin } = usePage()
  const target = useTarget(pointer, origin, isPreview)
  if (target === undefined) return <Plain {...props} href={pointer.syntax === "url" ? pointer.target : undefined} />
  return <ToEntry {...props} uri={target.uri} hash={target.hash} data-missing={target.isMissing ? "" : undefined} />
}

/** Stands for `a`. */
export const Anchor = (props: Props): ReactElement => {
  const { origin, trail } = usePage()
  const pointer = Links.pointerOf(props.node, props.href ?? "")
  const hash = Links.ownHash(pointer, idPrefix)
  if (hash === undefined)
    return Targets.isInward(pointer) ? <Inward {...props} pointer={pointer} /> : <Plain {...props} />
  if (trail.length === 1 || Embeds.isFootnoteLink(props.node)) return <Plain {...props} href={hash} />
  return <ToEntry {...props} uri={Links.uriOf(origin, origin.path)} hash={hash} />
}
