/**
 * Which entry a link means. All paths are canonical.
 */
import { fold } from "../../adapters/common/Caseless.js"
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"

/** A link's target: a URL in Markdown or HTML, a wiki link's name, or a literal URI in `metadata.references`. */
export interface Pointer {
  readonly syntax: "url" | "wiki" | "uri"
  readonly target: string
}

/** The entries whose `keysOf` has a key. */
export type Lookup = (key: string) => Iterable<string>

/**
 * The ways to name `_guide/index.md`: in full, as `_guide`, `_guide/index` or `_guide/index.html`, as Jekyll's `guide` or
 * `guide/index.html`, or by an address. Jekyll's `_posts/2031-01-02-a.md` is also `2031/01/02/a`, below any categories.
 */
const forms = ["full", "pretty", "bare", "html", "collection", "collectionHtml", "post", "postHtml"] as const
type Form = (typeof forms)[number] | "address"

/** One way to read a target. */
interface Reading {
  /** It starts with `..` if it leaves the store. */
  readonly path: string
  /** What marks it as starting at the root, or `undefined` if it is relative. */
  readonly root: string | undefined
  /** Whether it starts at the page's own URL, which a site generator makes a folder, and not at the file's folder. */
  readonly isFromPage: boolean
  /** The target's anchor and query. */
  readonly suffix: string
}

/** Where a link leads. */
export interface Resolved extends Reading {
  readonly exists: boolean
  readonly form: Form
  /** The path as the link has it. */
  readonly spelt: string
  /** Whether it matched only without regard to case, as the lower-case URLs of a site generator do. */
  readonly folded: boolean
}

const markdown = /\.(?:md|mdx|markdown)$/i
const indexName = /(?:^|\/)(?:_?index|readme)\.(?:md|mdx|markdown|html)$/i
// Another site, or an address that a template fills in.
const foreign = /^(?!content:)[a-z][a-z\d+.-]*:|^\/\/|\{[{%]/i
const rootMark = /^(?:content:\/?|@\/|\/)/

const post = /^(?:.*\/)?_posts\/(?:.*\/)?(\d{4})-(\d\d)-(\d\d)-(?=[^/]+$)/

/** A path in one of its forms, if it has that form. */
export const spell = (path: string, form: Exclude<Form, "address">): string | undefined => {
  if (form === "full") return path
  if (form === "pretty" && indexName.test(path)) return ContentUri.dirname(path)
  if (!markdown.test(path)) return undefined
  if (form === "pretty" || form === "bare" || form === "html")
    return path.replace(markdown, form === "html" ? ".html" : "")
  const page = spell(path, form.endsWith("Html") ? "html" : "pretty") ?? ""
  if (form.startsWith("post")) return post.test(page) ? page.replace(post, "$1/$2/$3/") : undefined
  return /^_[^/]+\//.test(path) ? page.slice(1) : undefined
}

const keyOf = (path: string): string => fold(ContentUri.basename(path).replace(/\.(?:md|mdx|markdown|html)$/i, ""))

/** No file's name has a slash, so these keys are apart from the others. */
const addressKey = (path: string): string => `/${fold(path.replace(/(?:(?:^|\/)index)?\.html$/i, ""))}`

/** The fields from which Hugo, Jekyll and Zola take a page's URLs. */
export const addressFields: ReadonlyArray<string> = ["permalink", "url", "path", "slug", "aliases", "redirect_from"]

const addresses = (path: string, metadata: ContentMetadata): ReadonlyArray<string> => {
  const { slug } = metadata
  const beside = typeof slug === "string" ? `${ContentUri.dirname(baseOf(path, true))}/${slug}` : undefined
  const given = markdown.test(path)
    ? addressFields.flatMap((field) => (field === "slug" ? beside : metadata[field]))
    : []
  return given.flatMap((each) => (typeof each !== "string" || foreign.test(each) ? [] : join("", each)))
}

/** An entry is filed under these keys, and any link to it has one of them. */
export const keysOf = (path: string, metadata: ContentMetadata = {}): ReadonlyArray<string> => {
  const names = forms.flatMap((form) => spell(path, form) ?? [])
  return Array.from(new Set([...names.map(keyOf), ...addresses(path, metadata).map(addressKey)]))
}

/** Where a relative link in an entry starts. */
export const baseOf = (source: string, isFromPage: boolean): string =>
  (isFromPage ? spell(source, "pretty") : undefined) ?? ContentUri.dirname(source)

const join = (folder: string, path: string): string => {
  const segments: Array<string> = []
  for (const segment of `${folder}/${path}`.split("/")) {
    if (segment === ".." && (segments.at(-1) ?? "..") !== "..") segments.pop()
    else if (segment !== "" && segment !== ".") segments.push(segment)
  }
  return segments.join("/").normalize("NFC")
}

/** Whether a path lies outside the store. */
export const isOutside = (path: string): boolean => path === ".." || path.startsWith("../")

/** The ways to read a target, the likeliest first. There are none if it points to no entry. */
const readings = ({ syntax, target }: Pointer, source: string): ReadonlyArray<Reading> => {
  const written = target.replace(syntax === "url" ? /[?#].*/s : /#.*/s, "")
  if (written === "" || target.length > 4096 || (syntax !== "wiki" && foreign.test(target))) return []
  const root = rootMark.exec(written)?.[0]
  const texts = { url: [decode(written), written], wiki: [written], uri: [target, written] }[syntax]
  const isDotted = /^\.\.?\//.test(written)
  // A URI starts at the root, as it does in a store. A wiki link prefers its own folder.
  const roots =
    root !== undefined
      ? [root]
      : { url: [undefined], wiki: [undefined, ""], uri: isDotted ? [undefined, ""] : ["", undefined] }[syntax]
  const all = Array.from(new Set(texts)).flatMap((text) =>
    roots.map((mark) => ({
      path: join(mark === undefined ? baseOf(source, false) : "", text.slice(mark?.length)),
      root: mark,
      isFromPage: false,
      suffix: text === target ? "" : target.slice(written.length)
    }))
  )
  const isSibling = syntax === "url" && written.startsWith("../") && !/\.[a-z]\w*$/i.test(written)
  if (!isSibling || all[0] === undefined) return all
  return [...all, { ...all[0], path: join(baseOf(source, true), decode(written)), isFromPage: true }]
}

/** The keys under which the entries that a link may mean are filed. */
export const keysFor = (pointer: Pointer, source: string): ReadonlyArray<string> =>
  readings(pointer, source).flatMap(({ path }) => [keyOf(path), addressKey(path)])

/** Whether a link may point to an entry, and not to another site or within its page. */
export const isInward = (pointer: Pointer, source: string): boolean => readings(pointer, source).length > 0

const byNearness = (self: string, that: string): number => self.length - that.length || ContentUri.compare(self, that)

/** Where a link leads, whether or not an entry is there. `undefined` if it is no link into the store. */
export const resolve = (pointer: Pointer, source: string, lookup: Lookup): Resolved | undefined => {
  const all = readings(pointer, source)
  const isWiki = pointer.syntax === "wiki"
  /** The nearest entry of which some form is, or with `isEnough` fits, what the reading names. */
  const find = (reading: Reading, folded: boolean, isEnough?: (spelt: string) => boolean): Resolved | undefined => {
    const entries = Array.from(lookup(keyOf(reading.path))).sort(byNearness)
    const wanted = folded ? fold(reading.path) : reading.path
    for (const form of folded && !isWiki ? forms.slice(1) : forms) {
      for (const path of entries) {
        const own = spell(path, form)
        if (own === undefined) continue
        const spelt = folded ? fold(own) : own
        if (spelt === wanted || isEnough?.(spelt) || (form.startsWith("post") && wanted.endsWith(`/${spelt}`))) {
          return { ...reading, path, spelt: reading.path, form, folded, exists: true }
        }
      }
    }
    return undefined
  }
  const addressed = (reading: Reading): Resolved | undefined => {
    const [path] = Array.from(lookup(addressKey(reading.path))).sort(byNearness)
    return path ? { ...reading, path, spelt: reading.path, form: "address", folded: false, exists: true } : undefined
  }
  let found: Resolved | undefined
  for (const reading of all) found ??= find(reading, false)
  for (const reading of all) found ??= find(reading, true)
  const last = all.at(-1)
  if (isWiki && last?.root === "") found ??= find(last, true, (spelt) => spelt.endsWith(`/${fold(last.path)}`))
  for (const reading of all) found ??= addressed(reading)
  const likeliest = isWiki ? last : all[0]
  return found ?? (likeliest && { ...likeliest, spelt: likeliest.path, form: "full", folded: false, exists: false })
}
