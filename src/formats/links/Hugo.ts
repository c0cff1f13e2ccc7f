/**
 * Hugo's rules for links: the shortcodes `ref`, `relref` and `figure`, and how it looks a page up.
 */
import * as ContentUri from "../../model/ContentUri.js"
import type { Body, Destination, FoundTag, Generator, Site } from "./Generator.js"
import { configuration, extension, logical, sanitize } from "./HugoProject.js"
import * as Paths from "./Paths.js"
import type { Place } from "./Project.js"
import * as Published from "./Published.js"

const shortcode = /\{\{[<%]\s*(ref|relref|figure)(?=\s)/g
const argument = /\s+(?:(\w+)=)?(?:"((?:[^"\\\n]|\\.)*)"|`([^`]*)`|((?:(?![>%]\}\})[^\s"`{])+))/y
const closing = /\s*\/?[>%]\}\}/y

/** The arguments from an offset on, by name or by position. There are none unless the shortcode closes after them. */
const argumentsAt = (text: string, from: number) => {
  const found = new Map<string | number, { target: string; start: number; end: number; isBare: boolean }>()
  for (let at = from; found.size < 32; at = argument.lastIndex) {
    closing.lastIndex = argument.lastIndex = at
    if (closing.test(text)) return found
    const { 1: name, 2: quoted, 3: raw, 4: bare } = argument.exec(text) ?? []
    const target = quoted ?? raw ?? bare
    if (target === undefined || found.has(name ?? -1)) break
    const end = argument.lastIndex - (bare === undefined ? 1 : 0)
    found.set(name ?? found.size, { target, start: end - target.length, end, isBare: bare !== undefined })
  }
  return undefined
}

/** The form of a `ref` says whether it has no quotes, whether it stands in code, and its `lang`: `ref:bare:code:de`. */
function* find({ isCode, text }: Body): Iterable<FoundTag> {
  if (!text.includes("{{")) return
  for (const { 0: opening, 1: name, index } of text.matchAll(shortcode)) {
    const given = argumentsAt(text, index + opening.length)
    if (name === "figure") {
      for (const key of isCode(index) ? [] : ["src", "link"]) {
        const { isBare, ...url } = given?.get(key) ?? { isBare: true }
        if (!isBare && "target" in url) yield { ...url, form: "url", embed: key === "src" }
      }
      continue
    }
    const path = given?.get("path") ?? given?.get(0)
    if (path === undefined) continue
    const { isBare, ...tag } = path
    yield {
      ...tag,
      form: ["ref", isBare ? "bare" : "", isCode(index) ? "code" : "", given?.get("lang")?.target].join(":")
    }
  }
}

/** Without a configuration, a section's page at the root shows that the store is Hugo's content. */
const isHugo = (source: string, site: Site): boolean =>
  (Published.projectOf(source, site)?.tool ?? (site.has("_index.md") ? "hugo" : "")) === "hugo"

const suffixOf = (path: string): string | undefined =>
  /[^/]\.([a-z]{2}(?:-[a-z]{2,4})?)\.(?:md|markdown|html)$/i.exec(path)?.[1]?.toLowerCase()

const known = (path: string, site: Site): Place | undefined => {
  const project = Published.projectOf(path, site)
  return project?.tool === "hugo" ? project.place(path) : undefined
}

const languageOf = (path: string, site: Site): string | undefined => known(path, site)?.language ?? suffixOf(path)

const keyOf = (path: string): string => path.toLowerCase().replaceAll(" ", "-")

const isLeafBundle = (path: string): boolean => /(?:^|\/)index(?:\.[\w-]+)?\.\w+$/.test(path)

/** A page that a `ref` may mean. */
interface Match {
  readonly path: string
  /** The content folder. */
  readonly root: string
  readonly by: "page" | "root" | "name"
  /** Whether it is a section that has no `_index.md`. */
  readonly isFolder?: boolean
}

const destination = ({ isFolder, path }: Match): Destination => ({
  path,
  exists: true,
  ...(isFolder && { by: "folder" })
})

/** Hugo looks beside the page, then from the content's root, and then for the only page of that name. */
const lookUp = (written: string, lang: string, source: string, site: Site): Match | undefined => {
  const place = known(source, site)
  const language = lang.toLowerCase() || languageOf(source, site)
  const name = logical(written, language)
  const search = (root: string): Match | undefined => {
    const folder = ContentUri.dirname(Paths.below(root, source) ?? "")
    // A leaf bundle counts as a file beside its folder. Versions differ on whether `..` starts there too.
    const outer = isLeafBundle(source) ? ContentUri.dirname(folder) : folder
    const starts = !written.startsWith("..") ? [outer] : extension.test(written) ? [folder] : [folder, outer]
    const pages = (wanted: string) => {
      const names = wanted === "" ? ["_index", `_index.${language}`] : [wanted, keyOf(wanted)]
      const all = Array.from(new Set(names.flatMap((each) => site.named(each)))).flatMap((path) => {
        const own = place ? known(path, site) : { root, language: suffixOf(path) }
        const file = own && extension.test(path) ? Paths.below(own.root, path) : undefined
        const isHere = Published.projectOf(path, site) === Published.projectOf(source, site)
        return own && file && isHere ? { ...own, path, key: keyOf(logical(file, own.language)) } : []
      })
      // Without a configuration, a file with no language in its name may be in any.
      return [language, ...(place ? [] : [undefined])].map((each) => all.filter((page) => page.language === each))
    }
    const at = (start: string, by: Match["by"]): Match | undefined => {
      const wanted = Paths.join(start, name)
      const page = pages(wanted)
        .flat()
        .find(({ key }) => key === keyOf(wanted))
      return page && { path: page.path, root: page.root, by }
    }
    const beside = written.startsWith("/") ? [] : starts.map((start) => at(start, "page"))
    const found = beside.find((each) => each !== undefined) ?? at("", "root")
    const section = Paths.join(root, name)
    const isSection = /^\/?[^/.]+\/?$/.test(written) && site.hasFolder(section)
    if (found === undefined && isSection) return { path: section, root, by: "root", isFolder: true }
    if (found !== undefined || written.includes("/")) return found
    const [only, other] =
      pages(name)
        .map((each) => each.filter(({ key }) => ContentUri.basename(key) === keyOf(name)))
        .find((each) => each.length > 0) ?? []
    return only && !other ? { path: only.path, root: only.root, by: "name" } : undefined
  }
  // Without a configuration, any folder above the page may be the content's root, or one beside it that has a language.
  const above = Paths.ancestors(source)
  const roots = place ? [place.root] : [...(lang ? above.map((each) => Paths.join(each, lang)) : []), ...above]
  let found: Match | undefined
  for (const root of roots) found ??= search(root)
  return found
}

const parts = (form: string, target: string) => {
  const [, bare, code, lang = ""] = form.split(":")
  const text = target.replace(/^"(.*)"$/s, "$1")
  const written = text.replace(/#.*/s, "")
  return { isBare: bare === "bare", isCode: code === "code", lang, written, anchor: text.slice(written.length) }
}

/** Hugo. */
export const hugo: Generator = {
  name: "hugo",
  configuration,
  find,
  code: (text) =>
    !text.includes("{{<") ? [] : Paths.between(text, /\{\{<\s*(\/?)\s*(?:highlight|code(?:-toggle)?)(?![\w-])/g),
  fields: ["url", "slug", "aliases"],
  addresses: (path, metadata) => {
    if (!Paths.markdown.test(path)) return []
    const language = suffixOf(path)
    const page = Paths.pretty(path) ?? ""
    const { slug } = metadata
    return [
      ...Paths.declared(path, metadata, ["url", "aliases"]),
      ...(typeof slug === "string" ? [{ kind: "slug", path: `${ContentUri.dirname(page)}/${slug}` }] : []),
      ...(language ? [{ kind: "language", path: `${language}/${logical(path, language)}` }] : []),
      ...(sanitize(page) === page ? [] : [{ kind: "sanitized", path: sanitize(page) }])
    ]
  },
  resolve: ({ form, target }, source, site) => {
    const { isCode, lang, written } = parts(form, target)
    if (written === "" || Paths.foreign.test(written)) return undefined
    const found = lookUp(written, lang, source, site)
    // Hugo runs a shortcode in code too. In another tool's pages it is an example.
    if (isCode && !isHugo(source, site)) return undefined
    const start = written.startsWith("/") ? (known(source, site)?.root ?? "") : ContentUri.dirname(source)
    return found ? destination(found) : { path: Paths.join(start, written), exists: false }
  },
  respell: ({ form, target }, before, after, site, was) => {
    const { anchor, isBare, lang, written } = parts(form, target)
    const old = lookUp(written, lang, before.source, was)
    const root = known(after.target, site)?.root ?? old?.root ?? ""
    const file = Paths.below(root, after.target) ?? after.target
    const language = languageOf(after.target, site)
    const ending = extension.exec(file)?.[0] ?? ""
    const page = logical(file, language)
    // The language and an index page's name are spelt out only if they were.
    const keepsIndex = /(?:^|\/)_?index\./.test(written) || page === ""
    const stem = keepsIndex && Paths.indexName.test(file) ? file.slice(0, -ending.length) : page
    const name = !extension.test(written) ? page : suffixOf(written) || stem === "" ? file : stem + ending
    const folder = ContentUri.dirname(Paths.below(known(after.source, site)?.root ?? root, after.source) ?? "")
    const near = Paths.relative(folder, name)
    const beside = isLeafBundle(after.source) ? [] : [written.startsWith("./") && near[0] !== "." ? `./${near}` : near]
    const alike = { page: beside, root: [name], name: [ContentUri.basename(name)] }[old?.by ?? "root"]
    const slash = /.\/$/.test(written) && name !== "" ? "/" : ""
    return [...(written.startsWith("/") ? [] : alike), `/${name}`, `/${file}`]
      .filter((each) => each !== "" && !/["`\\#]/.test(each))
      .map((each) => each + slash + anchor)
      .map((each) => (isBare && !/^\w[\w-]*$/.test(each) ? `"${each}"` : each))
  },
  // A render hook for links looks a page up as `ref` does. A section needs no page of its own.
  fallback: {
    resolve: ({ path }, source, site) => {
      const found = known(source, site) && lookUp(path, "", source, site)
      if (!found || found.by === "name") return undefined
      // From the root and with no extension, a link is most likely an address, which a slug may have changed.
      const isAddress = path.startsWith("/") && !extension.test(path) && !found.isFolder
      return isAddress ? undefined : destination(found)
    },
    respell: ({ path }, ...ends) => hugo.respell?.({ form: "ref", target: path }, ...ends) ?? []
  }
}
