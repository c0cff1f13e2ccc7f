/**
 * How a link is written for another entry, or from another place, so that it looks as it did.
 */
import type { Ends } from "../../formats/links/Generator.js"
import { indexName, relative } from "../../formats/links/Paths.js"
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"
import { htmlEnding, type Site } from "./Sites.js"
import { basesOf, type Pointer, type Resolved, spell, toolOf, urlOf } from "./Targets.js"

/** How a link is written in its file. */
export interface LinkFormat {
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

/** The names of an entry in the form that the link had. */
const inForm = (path: string, { address, form, spelt }: Resolved, site: Site): ReadonlyArray<string> => {
  const plain = spell(path, form) ?? spell(path, "pretty") ?? path
  if (address === undefined) return [plain]
  const old = spelt.replace(htmlEnding, "")
  const ending = form === "html" && indexName.test(path) ? "/index.html" : spelt.slice(old.length)
  const before = old.split("/").slice(0, -address.path.split("/").length)
  const alike = site.addresses(path).filter(({ kind }) => kind === address.kind)
  return [...alike.map((each) => [...(each.isSuffix ? before : []), each.path].join("/") + ending), plain]
}

/** Targets that may join the link's new ends, starting with the one most like the link as it was. */
export const alternatives = (
  pointer: Pointer & LinkFormat,
  was: Resolved,
  before: Ends,
  after: Ends,
  site: Site,
  earlier: Site
): ReadonlyArray<string> => {
  const { form = "", target } = pointer
  if (pointer.syntax === "tag") return toolOf(pointer)?.respell?.({ form, target }, before, after, site, earlier) ?? []
  const { source, target: path } = after
  const { enclosed, raw, syntax } = pointer
  const suffix = syntax === "url" ? (/(?<!&)[?#].*/s.exec(raw)?.[0] ?? "") : was.suffix
  const old = raw.slice(0, raw.length - suffix.length)
  const url = urlOf(pointer)
  const byRules = ((url && was.rules?.respell(url, before, after, site, earlier)) ?? []).map(
    (text) => (syntax === "url" ? encode(text, old, enclosed) : text) + suffix
  )
  const alike = inForm(path, was, site)
  const lowered = was.folded && syntax === "url" && !site.isVault ? alike.map((name) => name.toLowerCase()) : []
  const bases = basesOf(source, site)
  // A link that starts from a page's URL goes on doing so. A file's own folder is the last resort.
  const folders = [was.base, was.base.endsWith("page") ? "page" : "file"].flatMap((kind) =>
    bases.filter((base) => base.kind === kind).map(({ folder }) => folder)
  )
  const places = [
    ...[...lowered, ...alike].flatMap((name) => folders.map((folder) => [name, folder] as const)),
    [path, ContentUri.dirname(source)] as const
  ]
  const mark = was.root ?? ""
  const isByName = !old.includes("/") && (syntax === "wiki" || was.by === "name")
  // Outside a URL, the dot is often what tells a path from a name.
  const isDotted = old.startsWith(syntax === "url" ? "./" : ".")
  const general = places.flatMap(([name, folder]) => {
    const near = relative(folder, name)
    const dot = !/^\.\.?(?:\/|$)/.test(near) && (isDotted || /^[^/]*:|^@\//.test(near)) ? "./" : ""
    const slash = old.endsWith("/") && name !== "" && (name !== path || was.by === "folder") ? "/" : ""
    const located = was.root === undefined ? dot + near : mark + name
    const texts = isByName ? [ContentUri.basename(name), name, `/${name}`] : [located, dot + near, `/${name}`]
    const spelt = (text: string): string => {
      const root = text.startsWith(mark) ? mark : ""
      return syntax === "url" ? root + encode(text.slice(root.length), old, enclosed) : text
    }
    return texts.map((text) => spelt(text) + slash + suffix)
  })
  return [...byRules, ...general]
}
