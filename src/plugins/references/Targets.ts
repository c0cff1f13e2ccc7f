/**
 * Which entry a link means. All paths are canonical.
 */
import { fold } from "../../adapters/common/Caseless.js"
import type { Address, Generator, Url, UrlRules } from "../../formats/links/Generator.js"
import * as Generators from "../../formats/links/Generators.js"
import { foreign, join, markdown, pretty } from "../../formats/links/Paths.js"
import * as Published from "../../formats/links/Published.js"
import * as ContentUri from "../../model/ContentUri.js"
import { decode } from "../../registry/Address.js"
import * as Sites from "./Sites.js"

/** A link's target. */
export interface Pointer {
  /**
   * A `url` is percent-encoded. The others are literal: a wiki link's name, a `path` from the entry's folder, a `uri` from
   * the root, what a script may `import`, and the target of a generator's `tag`.
   */
  readonly syntax: "url" | "wiki" | "path" | "uri" | "import" | "tag"
  readonly target: string
  /** Of a tag: the generator that has it, and its form there. A URL's form is that of a `Url`. */
  readonly tool?: string | undefined
  readonly form?: string | undefined
  /** Whether it may be mere text, and so is a link only if it leads to an entry. */
  readonly isTentative?: boolean | undefined
}

/** The ways to name `guide/index.md` by its path: in full, or as `guide`, `guide/index` or `guide/index.html`. */
const forms = ["full", "pretty", "bare", "html"] as const
type Form = (typeof forms)[number] | "module"

/** Where a relative link starts. */
export interface Base {
  readonly folder: string
  /** `file` for the file's folder, `page` for the page's own URL, or else it comes from an address. */
  readonly kind: string
}

/** One way to read a target. */
interface Reading {
  /** It starts with `..` if it leaves the store. */
  readonly path: string
  /** What marks it as starting at the root, or `undefined` if it is relative. */
  readonly root: string | undefined
  /** The kind of base that a relative link starts from. */
  readonly base: string
  /** The target's anchor and query. */
  readonly suffix: string
}

/** Where a link leads. */
export interface Resolved extends Reading {
  readonly exists: boolean
  readonly form: Form
  /** What matched, if not the entry's whole path: the end of its path, one of its addresses, or a folder. */
  readonly by?: "name" | "address" | "folder" | undefined
  readonly address?: Address | undefined
  /** The generator's rules that found it, if the general ones did not. */
  readonly rules?: UrlRules | undefined
  /** The path as the link has it. */
  readonly spelt: string
  /** Whether it matched only without regard to case, as the lower-case URLs of a site generator do. */
  readonly folded: boolean
}

const rootMark = /^(?:content:\/?|@\/|\/)/
const scriptEndings = ["", "/index"].flatMap((name) => ["js", "jsx", "ts", "tsx"].map((type) => `${name}.${type}`))

/** A path in one of its forms, if it has that form. */
export const spell = (path: string, form: Form): string | undefined => {
  if (form === "full") return path
  if (form === "pretty") return pretty(path)
  if (form === "module") return path.replace(/(?:\/index)?\.[jt]sx?$/, "")
  return markdown.test(path) ? path.replace(markdown, form === "html" ? ".html" : "") : undefined
}

/** The places from which a page's relative links may start. A generator publishes `a.md` as `a.html` or as `a/`. */
export const basesOf = (source: string, site: Sites.Site): ReadonlyArray<Base> => [
  { kind: "file", folder: ContentUri.dirname(source) },
  { kind: "page", folder: pretty(source) ?? ContentUri.dirname(source) },
  ...site.addresses(source).flatMap(({ kind, path }) =>
    // No page is shown at an address that only redirects.
    /alias|redirect/.test(kind)
      ? []
      : [
          { kind: `${kind} page`, folder: path },
          { kind: `${kind} file`, folder: ContentUri.dirname(path) }
        ]
  )
]

/** The generator whose tag a link is. */
export const toolOf = ({ tool }: Pointer): Generator | undefined => Generators.all.find(({ name }) => name === tool)

/** Whether a path lies outside the store. */
export const isOutside = (path: string): boolean => path === ".." || path.startsWith("../")

/** What stands before a target's anchor or query. */
const pathPart = ({ syntax, target }: Pointer): string => {
  const end = syntax === "url" || syntax === "import" ? target.search(/[?#]/) : target.indexOf("#")
  return end < 0 ? target : target.slice(0, end)
}

/** Whether a link may point to another entry, and not to another site or within its page. */
export const isInward = (pointer: Pointer): boolean =>
  pointer.syntax === "tag" ||
  (pointer.target.length <= 4096 &&
    (pointer.syntax === "wiki" || !foreign.test(pointer.target)) &&
    pathPart(pointer) !== "")

/** Remembers a function's result for all the links that are written alike. */
export const memoize = <Link extends Pointer & { readonly raw?: string; readonly enclosed?: boolean }, A>(
  f: (link: Link) => A
): ((link: Link) => A) => {
  const results = new Map<string, A>()
  return (link) => {
    const { enclosed, form, isTentative, raw, syntax, target, tool } = link
    const key = [syntax, tool, form, isTentative, enclosed, target.length, target, raw].join(" ")
    if (!results.has(key)) results.set(key, f(link))
    return results.get(key) as A
  }
}

/** The ways to read a target: those of its own syntax, the likeliest first, and those that only some tools try. */
const readings = (pointer: Pointer, source: string, site: Sites.Site): [Array<Reading>, Array<Reading>] => {
  const { syntax, target } = pointer
  const written = pathPart(pointer)
  const root = rootMark.exec(written)?.[0]
  const texts = syntax === "url" ? [decode(written), written] : syntax === "wiki" ? [written] : [written, target]
  const read = (from: Base | string): Array<Reading> =>
    (texts[0] === texts[1] ? texts.slice(1) : texts).map((text) => ({
      path: typeof from === "string" ? join("", text.slice(from.length)) : join(from.folder, text),
      root: typeof from === "string" ? from : undefined,
      base: typeof from === "string" ? "file" : from.kind,
      suffix: text === target ? "" : target.slice(written.length)
    }))
  if (root !== undefined) return [read(root), []]

  const near = read({ kind: "file", folder: ContentUri.dirname(source) })
  const isDotted = /^\.\.?(?:\/|$)/.test(written)
  if (syntax === "import") return [near, []]
  if (syntax !== "url") {
    const isRootFirst = !isDotted && (syntax === "uri" || (syntax === "wiki" && site.isVault))
    return [isRootFirst ? [...read(""), ...near] : isDotted && syntax === "path" ? near : [...near, ...read("")], []]
  }
  if (site.isVault) return [near, isDotted ? [] : read("")]
  // Where the page's address is known, none is guessed.
  if (Published.urlsOf(source, site).length > 0) return [near, []]
  const isPage = !/\.(?!html$)[a-z]\w*$/i.test(written)
  const isUpward = written.startsWith("../")
  const bases = basesOf(source, site).filter(({ kind }) =>
    kind.endsWith("page") ? isUpward && !markdown.test(written) : kind !== "file" && isPage
  )
  // Hugo, whose home page is `_index.md`, also looks for a page from the root.
  const isFromRoot = isPage && !isDotted && written.includes("/") && site.has("_index.md")
  return [near, [...bases.flatMap(read), ...(isFromRoot ? read("") : [])]]
}

/** The keys under which the entries that a link may mean are filed. */
export const keysFor = (pointer: Pointer, source: string, site: Sites.Site): ReadonlyArray<string> =>
  Sites.keysAsked(site, (empty) => resolve(pointer, source, empty))

const at = (reading: Reading, path: string, form: Form, more?: Partial<Resolved>): Resolved => {
  const { base, root, suffix } = reading
  const resolved = { path, root, base, suffix, spelt: reading.path, form, folded: false, exists: true }
  return more === undefined ? resolved : Object.assign(resolved, more)
}

const byTool = (pointer: Pointer, source: string, site: Sites.Site): Resolved | undefined => {
  const { form = "", target } = pointer
  const found = toolOf(pointer)?.resolve?.({ form, target }, source, site)
  const suffix = /#.*/s.exec(target)?.[0] ?? ""
  return found && at({ path: found.path, root: "", base: "file", suffix }, found.path, "full", found)
}

/** A link as a generator's rules take it. A value such as `image: /a.png` ends up in a URL too. */
export const urlOf = (pointer: Pointer): Url | undefined => {
  const { form, syntax } = pointer
  const path = pathPart(pointer)
  if (syntax === "url") return { form, path: /[^ -$&-~]/.test(path) ? decode(path).normalize("NFC") : path }
  return (syntax === "path" || syntax === "import") && /^(?:@site)?\//.test(path) ? { path } : undefined
}

const byRules = (
  rules: UrlRules | undefined,
  pointer: Pointer,
  url: Url | undefined,
  source: string,
  site: Sites.Site
) => {
  const found = url && rules?.resolve(url, source, site)
  if (found === undefined) return undefined
  const suffix = pointer.target.slice(pathPart(pointer).length)
  return at({ path: found.path, root: "", base: "file", suffix }, found.path, "pretty", { ...found, rules })
}

/** The first of the entries that has a form which fits. */
const first = (
  reading: Reading,
  entries: ReadonlyArray<string>,
  among: ReadonlyArray<Form>,
  fits: (spelt: string) => boolean
): Resolved | undefined => {
  for (const form of entries.length === 0 ? [] : among) {
    for (const path of entries) {
      const spelt = spell(path, form)
      if (spelt !== undefined && fits(spelt)) return at(reading, path, form, { folded: !spelt.endsWith(reading.path) })
    }
  }
  return undefined
}

/** The entries of one name, by each of their forms without its case. A site in many languages has many of one name. */
const spellings = /* @__PURE__ */ new WeakMap<ReadonlyArray<string>, ReadonlyMap<string, ReadonlyArray<string>>>()

/** Those of the entries that have a form which is this path, in some case. */
const speltAs = (path: string, entries: ReadonlyArray<string>): ReadonlyArray<string> => {
  if (entries.length < 3) return entries
  let known = spellings.get(entries)
  if (known === undefined) {
    const made = new Map<string, Array<string>>()
    for (const entry of entries) {
      for (const key of new Set(forms.map((form) => fold(spell(entry, form) ?? entry)))) {
        made.get(key)?.push(entry) ?? made.set(key, [entry])
      }
    }
    known = made
    spellings.set(entries, known)
  }
  return known.get(fold(path)) ?? []
}

/** Such as `.trash/a.md`. Only a link that spells out the folder leads there. */
export const isInDotFolder = (path: string): boolean => /(?:^|\/)\.[^/]*\//.test(path)

const byName = (reading: Reading, source: string, site: Sites.Site, among: ReadonlyArray<Form>) => {
  const entries = site.named(reading.path).filter((path) => !isInDotFolder(path))
  // Obsidian prefers what lies below the note's own folder.
  const near = site.isVault ? entries.filter((path) => ContentUri.isWithin(path, ContentUri.dirname(source))) : []
  const found = first(reading, [...near, ...entries], among, (spelt) => fold(spelt).endsWith(`/${fold(reading.path)}`))
  return found && ({ ...found, by: "name" } as const)
}

const byAddress = (reading: Reading, site: Sites.Site): Resolved | undefined => {
  const bare = reading.path.replace(Sites.htmlEnding, "")
  const wanted = fold(bare)
  const fits = ({ isSuffix, path }: Address): boolean =>
    fold(path) === wanted || (isSuffix === true && wanted.endsWith(`/${fold(path)}`))
  for (const path of site.named(bare)) {
    const address = site.addresses(path).find(fits)
    if (address === undefined || isInDotFolder(path)) continue
    const folded = !bare.endsWith(address.path)
    return at(reading, path, bare === reading.path ? "pretty" : "html", { by: "address", address, folded })
  }
  return undefined
}

/** Where a link leads, whether or not an entry is there. `undefined` if it is no link into the store. */
export const resolve = (pointer: Pointer, source: string, site: Sites.Site): Resolved | undefined => {
  const { isTentative, syntax } = pointer
  if (syntax === "tag") return byTool(pointer, source, site)
  if (!isInward(pointer)) return undefined
  const [own, others] = readings(pointer, source, site)
  const all = others.length === 0 ? own : own.concat(others)
  const isWiki = syntax === "wiki"
  const isLiteral = syntax === "path" || syntax === "import"
  const among: ReadonlyArray<Form> = isLiteral ? ["full"] : isWiki && site.isVault ? ["full", "bare"] : forms
  // A server tells `A.png` from `a.png`, and Obsidian does not.
  const caseless = isWiki || site.isVault ? among : among.slice(1)
  const fromRoot = all.find(({ root }) => root === "")

  const url = urlOf(pointer)
  let found = byRules(Published.rules, pointer, url, source, site)
  if (found !== undefined) return found
  const alike = all.map((each) => ({ each, entries: speltAs(each.path, site.named(each.path)) }))
  for (const { each, entries } of alike) found ??= first(each, entries, among, (spelt) => spelt === each.path)
  for (const { each, entries } of alike)
    found ??= first(each, entries, caseless, (spelt) => fold(spelt) === fold(each.path))
  if (found !== undefined) return found
  if (fromRoot !== undefined && (isWiki || (site.isVault && syntax !== "uri" && !isTentative)))
    found ??= byName(fromRoot, source, site, among)
  for (const each of isLiteral || (isWiki && site.isVault) ? [] : all) found ??= byAddress(each, site)
  for (const each of syntax === "import" ? own : []) {
    const ending = scriptEndings.find((end) => site.has(each.path + end))
    if (ending !== undefined) found ??= at(each, each.path + ending, "module")
  }
  for (const { fallback } of Generators.all) found ??= byRules(fallback, pointer, url, source, site)
  for (const each of syntax === "url" && !isTentative ? own : [])
    if (site.hasFolder(each.path)) found ??= at(each, each.path, "full", { by: "folder" })
  if (found !== undefined || isTentative) return found
  if (url !== undefined && Published.isGenerated(url, source, site)) return undefined
  const likeliest = (isWiki && fromRoot ? fromRoot : own[0]) as Reading
  return at(likeliest, likeliest.path, "full", { exists: false })
}
