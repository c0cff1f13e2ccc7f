"use client"
/**
 * Markdown as elements. HTML and MDX in it stay text, and a URL with a scheme that could run is dropped.
 */
import {
  type ComponentProps,
  createContext,
  type ElementType,
  type MouseEvent,
  type ReactElement,
  useContext,
  useMemo,
  useState
} from "react"
import ReactMarkdown, { type Components, defaultUrlTransform, type ExtraProps } from "react-markdown"
import remarkGfm from "remark-gfm"
import type { Entry } from "../../model/Content.js"
import type { Pointer } from "../../plugins/references/Targets.js"
import { useContent } from "../useContent.js"
import { useTarget } from "./Links.js"
import * as Syntax from "./Syntax.js"
import { useImageUrl } from "./Urls.js"

/** What becomes of a link to another entry. */
export interface LinkProps {
  /** The `href` for an entry. By default, its path from the site's root. */
  readonly linkTo?: ((uri: string) => string) | undefined
  /** Called in place of the browser's own navigation, on a plain click. `hash` is `""` or starts with `#`. */
  readonly onNavigate?: ((uri: string, hash: string) => void) | undefined
}

interface Setting extends LinkProps {
  readonly uri: string
  readonly components: Components
}

const SettingContext = /* @__PURE__ */ createContext<Setting>({ uri: "", components: {} })

const fromRoot = (uri: string): string => `/${uri.replace(/^\.\//, "").split("/").map(encodeURIComponent).join("/")}`

const anchor = (hash: string): string =>
  hash === "" || hash.startsWith(`#${Syntax.idPrefix}`) ? hash : `#${Syntax.idPrefix}${hash.slice(1)}`

/** A URL that a browser might read as having a scheme is no path in the store either. */
const toPointer = (url: string): Pointer => ({
  syntax: "url",
  target: url.startsWith("content:") ? url : defaultUrlTransform(url)
})

type AnchorProps = ComponentProps<"a"> & ExtraProps & { readonly "data-wiki"?: string }

const Anchor = ({ "data-wiki": wiki, href = "", node, ...props }: AnchorProps): ReactElement => {
  const { components, linkTo = fromRoot, onNavigate, uri } = useContext(SettingContext)
  const target = useTarget(wiki === undefined ? toPointer(href) : { syntax: "wiki", target: wiki }, uri)
  const A = (components.a ?? "a") as ElementType
  const given = typeof A === "string" ? props : { ...props, node }
  if (target === undefined) {
    return <A {...given} href={href.startsWith("#") ? anchor(href) : defaultUrlTransform(href) || undefined} />
  }
  const hash = anchor(target.hash)
  const onClick = (event: MouseEvent): void => {
    if (!onNavigate || event.button !== 0 || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return
    event.preventDefault()
    onNavigate(target.uri, hash)
  }
  return (
    <A
      {...given}
      href={defaultUrlTransform(linkTo(target.uri) + hash) || undefined}
      data-uri={target.uri}
      data-missing={target.isMissing ? "" : undefined}
      onClick={onClick}
    />
  )
}

const Picture = ({ node, src, ...props }: ComponentProps<"img"> & ExtraProps): ReactElement => {
  const { components, uri } = useContext(SettingContext)
  const written = typeof src === "string" ? src : ""
  const target = useTarget(toPointer(written), uri)
  const { content, loading } = useContent(target?.uri)
  const stored = useImageUrl(content as Entry | null)
  const [broken, setBroken] = useState<string>()
  const url = target ? stored : /^data:image\//i.test(written) ? written : defaultUrlTransform(written)
  const Img = (components.img ?? "img") as ElementType
  if (!url || url === broken) {
    return (
      <span className="rex-no-image" title={written} aria-busy={loading}>
        {props.alt || written}
      </span>
    )
  }
  return <Img {...props} {...(typeof Img !== "string" && { node })} src={url} onError={() => setBroken(url)} />
}

const plugins = [remarkGfm, Syntax.plugin]

// Anchor and Picture get each URL as it is written, and check it once they know that it is not the store's.
const asWritten = (url: string): string => url

/** The text of an entry, rendered. */
export const Markdown = ({ text, ...setting }: Setting & { readonly text: string }): ReactElement => {
  const { components } = setting
  const tree = useMemo(
    () => (
      <ReactMarkdown
        remarkPlugins={plugins}
        urlTransform={asWritten}
        components={{ ...components, a: Anchor, img: Picture }}
      >
        {text}
      </ReactMarkdown>
    ),
    [text, components]
  )
  return <SettingContext.Provider value={setting}>{tree}</SettingContext.Provider>
}
