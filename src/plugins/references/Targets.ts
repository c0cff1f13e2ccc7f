/**
 * Which entry a link means, and how the same link would be spelt for another entry. All paths are canonical.
 */
import { fold } from "../../adapters/common/Caseless.js"
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"

/** A link's target: a URL in Markdown or HTML, a wiki link's name, or a literal URI in `metadata.references`. */
export interface Pointer {
  readonly syntax: "url" | "wiki" | "uri"
  readonly target: string
}

/** The entries whose `keysOf` has a key. */
export type Lookup = (key: string) => Iterable<string>

/** The ways to name `guide/index.md`: in full, as `guide`, as `guide/index`, or as `guide/index.html`. */
type Form = "full" | "pretty" | "bare" | "html"

/** One way to read a target. */
interface Reading {
  /** It starts with `..` if it leaves the store. */
  readonly path: string
  /** What marks it as starting at the root, or `undefined` if it is relative. */
  readonly root: string | undefined
  /** The target's anchor and query. */
  readonly suffix: string
}

/** Where a link leads. */
export interface Resolved extends Reading {
  readonly exists: boolean
  readonly form: Form
  /** Whether it matched only without regard to case, as the lower-case URLs of a site generator do. */
  readonly folded: boolean
}

const markdown = /\.(?:md|mdx|markdown)$/i
const indexName = /(?:^|\/)(?:_?index|readme)\.(?:md|mdx|markdown|html)$/i
// Another site, or an address that a template fills in.
const foreign = /^(?!content:)[a-z][a-z\d+.-]*:|^\/\/|\{[{%]/i
const rootMark = /^(?:content:\/?|@\/|\/)/

const spell = (path: string, form: Form): string | undefined => {
  if (form === "full") return path
  if (form === "pretty" && indexName.test(path)) return ContentUri.dirname(path)
  return markdown.test(path) ? path.replace(markdown, form === "html" ? ".html" : "") : undefined
}
const forms: ReadonlyArray<Form> = ["full", "pretty", "bare", "html"]

/** The part of a path that every form of it has. */
export const shortest = (path: string): string => spell(path, "pretty") ?? path.replace(/\.html$/i, "")

const keyOf = (path: string): string => fold(ContentUri.basename(path).replace(/\.(?:md|mdx|markdown|html)$/i, ""))

/** An entry is filed under these keys, and any link to it has one of them. */
export const keysOf = (path: string): ReadonlyArray<string> =>
  indexName.test(path) ? [keyOf(path), keyOf(ContentUri.dirname(path))] : [keyOf(path)]

const join = (folder: string, path: string): string => {
  const segments: Array<string> = []
  for (const segment of `${folder}/${path}`.split("/")) {
    if (segment === ".." && (segments.at(-1) ?? "..") !== "..") segments.pop()
    else if (segment !== "" && segment !== ".") segments.push(segment)
  }
  return segments.join("/").normalize("NFC")
}

const relative = (folder: string, path: string): string => {
  const [from, to] = [folder, path].map((each) => (each === "" ? [] : each.split("/"))) as [
    Array<string>,
    Array<string>
  ]
  const shared = from.findIndex((segment, index) => segment !== to[index])
  const depth = shared < 0 ? from.length : shared
  return [...from.slice(depth).map(() => ".."), ...to.slice(depth)].join("/") || "."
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
  return Array.from(new Set(texts)).flatMap((text) =>
    roots.map((mark) => ({
      path: join(mark === undefined ? ContentUri.dirname(source) : "", text.slice(mark?.length)),
      root: mark,
      suffix: text === target ? "" : target.slice(written.length)
    }))
  )
}

/** The keys under which the entries that a link may mean are filed. */
export const keysFor = (pointer: Pointer, source: string): ReadonlyArray<string> =>
  readings(pointer, source).map(({ path }) => keyOf(path))

const byNearness = (self: string, that: string): number => self.length - that.length || ContentUri.compare(self, that)

/** Where a link leads, whether or not an entry is there. `undefined` if it is no link into the store. */
export const resolve = (pointer: Pointer, source: string, lookup: Lookup): Resolved | undefined => {
  const all = readings(pointer, source)
  const isWiki = pointer.syntax === "wiki"
  const find = (reading: Reading, folded: boolean, test: (spelt: string) => boolean): Resolved | undefined => {
    const paths = Array.from(lookup(keyOf(reading.path))).sort(byNearness)
    for (const form of folded && !isWiki ? forms.slice(1) : forms) {
      const path = paths.find((each) => [spell(each, form)].some((spelt) => spelt !== undefined && test(spelt)))
      if (path !== undefined) return { ...reading, path, form, folded, exists: true }
    }
    return undefined
  }
  let found: Resolved | undefined
  for (const reading of all) found ??= find(reading, false, (spelt) => spelt === reading.path)
  for (const reading of all) found ??= find(reading, true, (spelt) => fold(spelt) === fold(reading.path))
  const last = all.at(-1)
  if (isWiki && last?.root === "") found ??= find(last, true, (spelt) => fold(spelt).endsWith(`/${fold(last.path)}`))
  const likeliest = isWiki ? last : all[0]
  return found ?? (likeliest && { ...likeliest, form: "full", folded: false, exists: false })
}

/** How a link is written in its file. */
export interface Spelling {
  /** The target as it stands there. */
  readonly raw: string
  /** Whether it stands in `<>` or quotes, where a space is no harm. */
  readonly enclosed: boolean
}

const escaped = (text: string, unsafe: RegExp): string =>
  text.replace(unsafe, (each) =>
    each < "\x80" ? `%${each.charCodeAt(0).toString(16).toUpperCase()}` : encodeURIComponent(each)
  )

/** Encodes a path as the old one was encoded. A segment that both have keeps its very spelling. */
const encode = (path: string, old: string, enclosed: boolean): string => {
  const kept = new Map(old.split("/").map((segment) => [decode(segment), segment]))
  const unsafe = [
    /[%#?<>"'\\&|`]/,
    ...(enclosed && !old.includes("%20") ? [] : [/[\s()]/]),
    ...(/%[89a-f][\da-f]/i.test(old) ? [/[^ -~]/] : [])
  ]
  const pattern = new RegExp(unsafe.map(({ source }) => source).join("|"), "gu")
  return path
    .split("/")
    .map((segment) => kept.get(segment) ?? escaped(segment, pattern))
    .join("/")
}

/** Targets that may lead from `source` to `path`, starting with the one most like the link as it was. */
export const respellings = (
  pointer: Pointer & Spelling,
  was: Resolved,
  source: string,
  path: string
): ReadonlyArray<string> => {
  const { enclosed, raw, syntax } = pointer
  const suffix = syntax === "url" ? (/(?<!&)[?#].*/s.exec(raw)?.[0] ?? "") : was.suffix
  const old = raw.slice(0, raw.length - suffix.length)
  const alike = spell(path, was.form)
  const lowered = was.folded && syntax !== "wiki" ? alike?.toLowerCase() : undefined
  return [lowered, alike, path].flatMap((name) => {
    if (name === undefined) return []
    const near = relative(ContentUri.dirname(source), name)
    const dot = !near.startsWith(".") && (old.startsWith("./") || /^[^/]*:|^@\//.test(near)) ? "./" : ""
    const slash = old.endsWith("/") && name !== "" && (name !== path || !was.exists) ? "/" : ""
    const located = was.root === undefined ? dot + near : was.root + name
    const isByName = syntax === "wiki" && !old.includes("/")
    const texts = isByName
      ? [ContentUri.basename(name), name, `/${name}`]
      : syntax === "url"
        ? [located]
        : [located, `/${name}`]
    const mark = was.root ?? ""
    return texts.map(
      (text) => (syntax === "url" ? mark + encode(text.slice(mark.length), old, enclosed) : text) + slash + suffix
    )
  })
}
