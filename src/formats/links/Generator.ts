/**
 * What one site generator adds to the rules for links. The index, rename and the renderer all go through this.
 *
 * To add a tool, write `<Tool>.ts` in this folder with one `Generator`, and list it in `Generators.ts`. Give only the
 * members that the tool needs. They are pure, and may import `Paths.ts` but no parser, since a page loads them too. The
 * rules of all tools apply to every store, so a rule must not claim text that means something else to another tool.
 *
 * Paths are canonical, and start at the store's root.
 */
import type { ContentMetadata } from "../../model/Content.js"
import type { Span } from "../markdown/Link.js"
import type { Configuration, Project } from "./Project.js"

/** The body of a page, without its frontmatter. */
export interface Body {
  readonly path: string
  readonly text: string
  /** Whether an offset lies in Markdown's code. Many tools run their tags there too. */
  readonly isCode: (offset: number) => boolean
}

/** A link in a tool's own syntax. */
export interface Tag {
  /**
   * The tool's name for this kind of link, such as `relref`. `"url"` is an ordinary URL that merely stands in a tag, and
   * is resolved and respelt like that of a Markdown link. `"site"` is one that the tool puts the site's base before.
   */
  readonly form: string
  /** With any anchor. */
  readonly target: string
}

/** A tag in a body. `text.slice(start, end)` is its target without quotes, which is all that a rename replaces. */
export interface FoundTag extends Tag {
  readonly start: number
  readonly end: number
  readonly embed?: boolean | undefined
}

/** A URL at which a tool publishes an entry. */
export interface Address {
  /** The rule that gives it. After a rename, a link to this address takes the new address of the same kind. */
  readonly kind: string
  /** From the site's root. Case, outer slashes and a final `.html` or `/index.html` do not count. */
  readonly path: string
  /** Whether any folders may stand before it, as a post's categories do. */
  readonly isSuffix?: boolean | undefined
  /** The very URL, if a site's configuration gives it. */
  readonly url?: string | undefined
}

/** An ordinary link, decoded, and without its anchor. */
export interface Url {
  readonly path: string
  /** `"html"` in an attribute, or `"site"` as for a tag. */
  readonly form?: string | undefined
}

/** The entries among which a link is resolved. */
export interface Site {
  readonly has: (path: string) => boolean
  /** Whether any entry lies below a path. */
  readonly hasFolder: (path: string) => boolean
  /** The configured sites whose folder holds a path, the nearest first. */
  readonly projects: (path: string) => ReadonlyArray<Project>
  /**
   * The entries whose path or address ends in the last segment of `path`, the shortest first. Case and a page's extension
   * do not count, and an index page also goes by its folder's name.
   */
  readonly named: (path: string) => ReadonlyArray<string>
  /** What all the tools' `addresses` give for an entry. */
  readonly addresses: (path: string) => ReadonlyArray<Address>
}

/** Where a tag leads. If nothing is there, `path` is the likeliest place. */
export interface Destination {
  readonly path: string
  readonly exists: boolean
  readonly by?: "folder" | undefined
}

/** The two ends of a link. */
export interface Ends {
  readonly source: string
  readonly target: string
}

/** One tool's rules. */
export interface Generator {
  readonly name: string
  /** The tool's own files, and the site that they describe. */
  readonly configuration?: Configuration
  /** The tags in one of those files. */
  readonly findInConfig?: (body: Body) => Iterable<FoundTag>
  /** The tags in a body, in any order. A tag replaces a Markdown link whose target it overlaps. */
  readonly find?: (body: Body) => Iterable<FoundTag>
  /** The stretches that the tool shows as code or drops. Markdown's links do not count there. */
  readonly code?: (text: string) => Iterable<Span>
  /** The addresses of any entry, beyond `a/b.md`, `a/b`, `a/b.html` and an index page's folder, which all pages have. */
  readonly addresses?: (path: string, metadata: ContentMetadata) => ReadonlyArray<Address>
  /** The fields that `addresses` reads. */
  readonly fields?: ReadonlyArray<string>
  /**
   * Where one of this tool's tags leads, or `undefined` if not into the store. The index files the link under whatever
   * this asks of an empty site, so it must ask for every name that it would accept.
   */
  readonly resolve?: (tag: Tag, source: string, site: Site) => Destination | undefined
  /**
   * New targets for a tag whose ends have moved, with its anchor, the one most like the old first. A rename takes the
   * first that `resolve` confirms, and is refused if there is none. `site` is as it will be after the move, and
   * `was` as it is now.
   */
  readonly respell?: Respell<Tag>
  /** How the tool reads an ordinary link that leads nowhere by the general rules. */
  readonly fallback?: UrlRules
}

/** New targets for a link. */
export type Respell<Link> = (link: Link, before: Ends, after: Ends, site: Site, was: Site) => ReadonlyArray<string>

/** One way to read ordinary links. What `respell` gives is encoded afterwards, and gets the link's anchor. */
export interface UrlRules {
  /** `undefined` unless something is there. */
  readonly resolve: (url: Url, source: string, site: Site) => Destination | undefined
  readonly respell: Respell<Url>
}
