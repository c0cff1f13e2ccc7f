/**
 * How a link is written for another entry, or from another place, so that it looks as it did.
 */
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"
import { baseOf, type Pointer, type Resolved, spell } from "./Targets.js"

const relative = (folder: string, path: string): string => {
  const [from, to] = [folder, path].map((each) => (each === "" ? [] : each.split("/"))) as [
    Array<string>,
    Array<string>
  ]
  const shared = from.findIndex((segment, index) => segment !== to[index])
  const depth = shared < 0 ? from.length : shared
  return [...from.slice(depth).map(() => ".."), ...to.slice(depth)].join("/") || "."
}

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

/** A path in the form that the link had. */
const inForm = (path: string, { form, spelt }: Resolved): string | undefined => {
  if (form === "address") return spelt
  const name = spell(path, form) ?? spell(path, form.endsWith("Html") ? "html" : "pretty")
  const isPost = form.startsWith("post") && name === spell(path, form)
  // What stands before the date are the post's categories.
  return name && isPost ? [...spelt.split("/").slice(0, -4), name].join("/") : name
}

/** Targets that may lead from `source` to `path`, starting with the one most like the link as it was. */
export const alternatives = (
  pointer: Pointer & LinkFormat,
  was: Resolved,
  source: string,
  path: string
): ReadonlyArray<string> => {
  const { enclosed, raw, syntax } = pointer
  const suffix = syntax === "url" ? (/(?<!&)[?#].*/s.exec(raw)?.[0] ?? "") : was.suffix
  const old = raw.slice(0, raw.length - suffix.length)
  const alike = inForm(path, was)
  const lowered = was.folded && syntax !== "wiki" ? alike?.toLowerCase() : undefined
  // An address that comes from a slug goes along to the new folder.
  const folder = ContentUri.dirname(baseOf(path, true))
  const beside = was.form === "address" ? `${folder && `${folder}/`}${ContentUri.basename(was.spelt)}` : undefined
  return [lowered, alike, beside, path].flatMap((name) => {
    if (name === undefined) return []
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
