"use client"
/**
 * What the links, images and embeds of a page know about it.
 */
import type { Element } from "hast"
import { type ComponentType, createContext, type JSX, useContext } from "react"
import type * as Links from "../../markdown/Links.js"
import type { Content } from "../../model/Content.js"
import type * as Elements from "./Elements.js"

/** Replacements for elements, by their tags. A component also gets the element of the tree, as `node`. */
export type Components = {
  [Tag in keyof JSX.IntrinsicElements]?:
    | ComponentType<JSX.IntrinsicElements[Tag] & { node?: Element | undefined }>
    | keyof JSX.IntrinsicElements
}

/** What becomes of a link to another entry. */
export interface LinkProps {
  /** The `href` for an entry. By default, its path from the site's root. */
  readonly linkTo?: ((uri: string) => string) | undefined
  /** Called in place of the browser's own navigation, on a plain click. `hash` is `""` or starts with `#`. */
  readonly onNavigate?: ((uri: string, hash: string) => void) | undefined
}

/** A page, or an embedded part of one. It stays the same object while the text changes. */
export interface Page extends LinkProps {
  readonly origin: Links.Origin
  /** The URI and hash of the outermost page, and of each embed down to this one. */
  readonly trail: ReadonlyArray<string>
  /** The user's replacements for elements. */
  readonly components: Components
  readonly settings: Elements.Settings
  readonly transform: (content: Content, uri: string) => Content
  readonly isPreview: boolean
}

/** The page around a component. */
export const PageContext = /* @__PURE__ */ createContext<Page | undefined>(undefined)

/** The outermost page's content, which may not be saved yet. Only an embed of a part of that page needs it. */
export const ContentContext = /* @__PURE__ */ createContext<Content | null>(null)

/** Whether the store is known to be a vault, though it cannot tell so itself. */
export const VaultContext = /* @__PURE__ */ createContext(false)

/** The page around a component. */
export const usePage = (): Page => useContext(PageContext) as Page
