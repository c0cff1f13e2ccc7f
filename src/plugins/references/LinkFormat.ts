/**
 * How a link is written for another entry, or from another place, so that it looks as it did.
 */
import type { Ends, Site } from "../../formats/links/Generator.js"
import { indexName, relative } from "../../formats/links/Paths.js"
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"
import { htmlEnding } from "./Sites.js"
import { baseOf, type Pointer, type Resolved, spell, toolOf } from "./Targets.js"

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
  site: Site
): ReadonlyArray<string> => {
  const { form = "", target } = pointer
  if (pointer.syntax === "tag") return toolOf(pointer)?.respell?.({ form, target }, before, after, site) ?? []
  const { source, target: path } = after
  const { enclosed, raw, syntax } = pointer
  const suffix = syntax === "url" ? (/(?<!&)[?#].*/s.exec(raw)?.[0] ?? "") : was.suffix
  const old = raw.slice(0, raw.length - suffix.length)
  const alike = inForm(path, was, site)
  const lowered = was.folded && syntax !== "wiki" ? alike.map((name) => name.toLowerCase()) : []
  return [...lowered, ...alike, path].flatMap((name) => {
    const near = relative(baseOf(source, was.isFromPage && name !== path), name)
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
