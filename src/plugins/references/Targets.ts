/**
 * Which entry a link means. All paths are canonical.
 */
import { fold } from "../../adapters/common/Caseless.js"
import type { Address, Generator, Site } from "../../formats/links/Generator.js"
import * as Generators from "../../formats/links/Generators.js"
import { foreign, join, markdown, pretty } from "../../formats/links/Paths.js"
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"
import * as Sites from "./Sites.js"

/** A link's target: a URL in Markdown or HTML, a wiki link's name, a literal URI in `metadata.references`, or a tag's. */
export interface Pointer {
  readonly syntax: "url" | "wiki" | "uri" | "tag"
  readonly target: string
  /** Of a tag: the generator that has it, and its form there. */
  readonly tool?: string | undefined
  readonly form?: string | undefined
}

/** The ways to name `guide/index.md` by its path: in full, or as `guide`, `guide/index` or `guide/index.html`. */
const forms = ["full", "pretty", "bare", "html"] as const
type Form = (typeof forms)[number]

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
  /** The address that matched, if the path did not. */
  readonly address?: Address | undefined
  /** The path as the link has it. */
  readonly spelt: string
  /** Whether it matched only without regard to case, as the lower-case URLs of a site generator do. */
  readonly folded: boolean
}

const rootMark = /^(?:content:\/?|@\/|\/)/

/** A path in one of its forms, if it has that form. */
export const spell = (path: string, form: Form): string | undefined => {
  if (form === "full") return path
  if (form === "pretty") return pretty(path)
  return markdown.test(path) ? path.replace(markdown, form === "html" ? ".html" : "") : undefined
}

/** Where a relative link in an entry starts. */
export const baseOf = (source: string, isFromPage: boolean): string =>
  (isFromPage ? pretty(source) : undefined) ?? ContentUri.dirname(source)

/** The generator whose tag a link is. */
export const toolOf = ({ tool }: Pointer): Generator | undefined => Generators.all.find(({ name }) => name === tool)

/** Whether a path lies outside the store. */
export const isOutside = (path: string): boolean => path === ".." || path.startsWith("../")

/** The ways to read a target, the likeliest first. There are none if it points to no entry. */
const readings = ({ syntax, target }: Pointer, source: string): ReadonlyArray<Reading> => {
  const written = target.replace(syntax === "url" ? /[?#].*/s : /#.*/s, "")
  if (syntax === "tag" || written === "" || target.length > 4096 || (syntax !== "wiki" && foreign.test(target)))
    return []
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
  Sites.keysAsked((site) => resolve(pointer, source, site))

/** Whether a link may point to an entry, and not to another site or within its page. */
export const isInward = (pointer: Pointer, source: string): boolean =>
  pointer.syntax === "tag" || readings(pointer, source).length > 0

const byTool = (pointer: Pointer, source: string, site: Site): Resolved | undefined => {
  const { form = "", target } = pointer
  const found = toolOf(pointer)?.resolve?.({ form, target }, source, site)
  const suffix = /#.*/s.exec(target)?.[0] ?? ""
  return found && { ...found, root: "", isFromPage: false, suffix, spelt: found.path, form: "full", folded: false }
}

/** Where a link leads, whether or not an entry is there. `undefined` if it is no link into the store. */
export const resolve = (pointer: Pointer, source: string, site: Site): Resolved | undefined => {
  if (pointer.syntax === "tag") return byTool(pointer, source, site)
  const all = readings(pointer, source)
  const isWiki = pointer.syntax === "wiki"
  /** The nearest entry of which some form is, or with `isEnough` fits, what the reading names. */
  const find = (reading: Reading, folded: boolean, isEnough?: (spelt: string) => boolean): Resolved | undefined => {
    const entries = site.named(reading.path)
    const wanted = folded ? fold(reading.path) : reading.path
    for (const form of folded && !isWiki ? forms.slice(1) : forms) {
      for (const path of entries) {
        const own = spell(path, form)
        if (own === undefined) continue
        const spelt = folded ? fold(own) : own
        if (spelt === wanted || isEnough?.(spelt)) {
          return { ...reading, path, spelt: reading.path, form, folded, exists: true }
        }
      }
    }
    return undefined
  }
  const addressed = (reading: Reading): Resolved | undefined => {
    const bare = reading.path.replace(Sites.htmlEnding, "")
    const wanted = fold(bare)
    const fits = ({ isSuffix, path }: Address): boolean =>
      fold(path) === wanted || (isSuffix === true && wanted.endsWith(`/${fold(path)}`))
    for (const path of site.named(bare)) {
      const address = site.addresses(path).find(fits)
      if (address === undefined) continue
      const form = bare === reading.path ? "pretty" : "html"
      return {
        ...reading,
        path,
        spelt: reading.path,
        form,
        address,
        folded: !bare.endsWith(address.path),
        exists: true
      }
    }
    return undefined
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
