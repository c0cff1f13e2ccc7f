/**
 * Which HTML and which addresses a page may have.
 */
import { defaultSchema, type Options as Schema } from "rehype-sanitize"

export type { Schema }

/** In front of every id, so that content cannot take over one of the page's own. */
export const idPrefix = "user-content-"

const { attributes = {}, protocols = {}, tagNames = [] } = defaultSchema
const moreTags = "abbr audio bdi caption cite col colgroup dfn figcaption figure mark small time u video wbr"
const player = ["src", "controls", "loop", "muted"]

/** What is kept by default: GitHub's choice, with some more tags for text and media, and the classes of remark-math. */
export const sanitizeSchema: Schema = {
  ...defaultSchema,
  clobberPrefix: idPrefix,
  tagNames: [...(tagNames ?? []), ...moreTags.split(" ")],
  strip: ["script", "style", "template", "textarea", "title", "noscript", "iframe", "svg"],
  attributes: {
    ...attributes,
    code: [["className", /^language-./, "math-inline", "math-display"]],
    img: [...(attributes?.img ?? []), "srcSet", "sizes", "loading"],
    source: ["src", "srcSet", "sizes", "type"],
    audio: player,
    video: [...player, "poster", "playsInline"]
  },
  protocols: {
    ...protocols,
    href: [...(protocols?.href ?? []), "tel", "content"],
    src: ["http", "https", "data", "content"],
    poster: ["http", "https", "content"]
  }
}

/** Whatever a browser might take for a scheme, in lower case. It skips tabs and line ends in one. */
const schemeOf = (url: string): string | undefined => /^[^/?#]*?(?=:)/.exec(url)?.[0].toLowerCase()

/** Whether an address is relative, or has a scheme that the schema allows. `data:` is only for images. */
export const isSafeUrl = (url: string, attribute: "href" | "src", schema: Schema = sanitizeSchema): boolean => {
  const scheme = schemeOf(url)
  if (scheme === "data" || scheme === "blob") return attribute === "src" && /^(?:data:image\/|blob:)/i.test(url)
  return scheme === undefined || (scheme !== "content" && schema.protocols?.[attribute]?.includes(scheme) === true)
}

/** An opening or a closing tag, with its slash and its name, or else a comment. */
export const tagPattern: RegExp = /<!--[\s\S]*?(?:-->|$)|<(\/?)([a-z][^\s/<>]*)[^<>]*>?/gi

/** A name such as `Code` is a component of MDX, though HTML would take it for `code`. */
export const isComponent = (name: string): boolean => /^[A-Z].*[a-z]/.test(name)

/** Whether the default schema keeps a tag. */
export const isKnownTag = (name: string): boolean =>
  !isComponent(name) && sanitizeSchema.tagNames?.includes(name.toLowerCase()) === true
