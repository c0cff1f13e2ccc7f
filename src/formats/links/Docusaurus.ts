/**
 * Docusaurus's rules for links: number prefixes, `id` and `slug`, `@site/`, and the docs that `sidebars.js` names.
 */
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Body, FoundTag, Generator, Site } from "./Generator.js"
import * as Paths from "./Paths.js"
import { baseOf, type Configuration, dayOf, literal, text } from "./Project.js"
import * as Published from "./Published.js"

/** A path without the numbers that order its files and folders. What starts like a date or a version stays. */
const unnumbered = (path: string, metadata: ContentMetadata): string =>
  metadata.parse_number_prefixes === false
    ? path
    : path.replace(/(?<=^|\/)(?!\d+[-_.]\d)\d+\s*[-_.]+\s*(?=[^-_.\s/])/g, "")

const idOf = (file: string, metadata: ContentMetadata): string => {
  const id = unnumbered(file.replace(Paths.markdown, ""), metadata)
  return Paths.join(ContentUri.dirname(id), text(metadata, "id") ?? ContentUri.basename(id))
}

/** A doc's URL below that of all docs. A doc named `index`, `README` or as its folder stands for the folder. */
const docUrl = (file: string, metadata: ContentMetadata): string => {
  const slug = text(metadata, "slug")
  const folder = unnumbered(ContentUri.dirname(file), metadata)
  if (slug !== undefined) return slug.startsWith("/") ? slug : `/${Paths.join(folder, slug)}`
  const [name, parent] = file.replace(Paths.markdown, "").toLowerCase().split("/").reverse()
  return name === "index" || name === "readme" || name === parent ? `/${folder}/` : `/${idOf(file, metadata)}`
}

const postUrl = (file: string, metadata: ContentMetadata): string => {
  const name = file.replace(/(?:\/index)?\.mdx?$/, "")
  const [, folder = "", date = "", title] = /^(.*?)(\d{4}[-/]\d\d[-/]\d\d)[-/]?(.*)$/.exec(name) ?? []
  const day = dayOf(date.replaceAll("/", "-"))
  return `/${text(metadata, "slug") ?? (day ? `${day.join("/")}/${folder}${title}` : name)}`
}

const sidebars = /^sidebars\.(?:[cm]?[jt]s|json)$/

/** The options of one plugin of the preset, up to the first closing brace. */
const optionsOf = (script: string, plugin: string): string =>
  new RegExp(String.raw`\b${plugin}["']?\s*:\s*\{[^}]*`).exec(script)?.[0] ?? ""

const configuration: Configuration = {
  rootOf: (path) => Paths.folderIf(/^docusaurus\.config\.[cm]?[jt]s$/, path) ?? Paths.folderIf(sidebars, path),
  fields: ["id", "slug", "parse_number_prefixes"],
  project: (root, configs) => {
    const script = configs.find(({ path }) => !sidebars.test(ContentUri.basename(path)))?.text
    if (script === undefined) return undefined
    const plugin = (name: string, urlOf: typeof docUrl) => ({
      folder: Paths.join(root, literal(optionsOf(script, name), "path") ?? name),
      route: baseOf(literal(optionsOf(script, name), "routeBasePath") ?? name),
      urlOf
    })
    const [docs, blog] = [plugin("docs", docUrl), plugin("blog", postUrl)]
    const pageUrl: typeof docUrl = (file) => `/${file.replace(/(?:(?<=^|\/)index)?\.(?:mdx?|[jt]sx?)$/, "")}`
    const pages = { folder: Paths.join(root, "src/pages"), route: "", urlOf: pageUrl }
    const statics = Paths.join(root, "static")
    const partOf = (path: string) => [docs, blog, pages].find(({ folder }) => Paths.below(folder, path) !== undefined)
    const slash = /\btrailingSlash\s*:\s*(true|false)/.exec(script)?.[1]
    const [docsRoute, blogRoute] = [docs, blog].map(({ route }) => route.replace(/[^\w/]/g, "\\$&"))
    return {
      tool: "docusaurus",
      root,
      content: docs.folder,
      base: baseOf(literal(script, "baseUrl")),
      linksFiles: true,
      generated: new RegExp(
        String.raw`^${docsRoute}/(?:category/.+|tags(?:/.+)?)$|^${blogRoute}(?:/(?:archive|(?:rss|atom)\.xml|(?:tags|authors|page)(?:/.+)?))?$`
      ),
      place: (path) => {
        const folder = Paths.below(statics, path) === undefined ? partOf(path)?.folder : statics
        return folder === undefined ? undefined : { root: folder }
      },
      urls: (path, metadata) => {
        const part = partOf(path)
        if (part === undefined) return [`/${Paths.below(statics, path)}`]
        const file = Paths.below(part.folder, path) ?? ""
        const isPage = Paths.markdown.test(file) || (part === pages && /\.[jt]sx?$/.test(file))
        if (!isPage || /(?:^|\/)_/.test(file)) return []
        const url = (part.route + part.urlOf(file, metadata)).replace(/\/+/g, "/")
        return [slash === undefined ? url : url.replace(/(?<=.)\/?$/, slash === "true" ? "/" : "")]
      }
    }
  }
}

const token = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|(["'`])((?:(?!\1)[^\\\n]|\\.)*)\1|[\w$]+|\S/g

/** In `sidebars.js`, a doc's id is a text in a list, or the value of `id`. */
function* findInConfig({ path, text }: Body): Iterable<FoundTag> {
  if (!sidebars.test(ContentUri.basename(path))) return
  const open: Array<string> = []
  let [key, last] = ["", ""]
  for (const { 0: source, 2: target, index } of text.matchAll(token)) {
    if (/^\/[/*]/.test(source)) continue
    const isItem = open.at(-1) === "[" && (last === "[" || last === ",")
    if (target && (isItem || (key === "id" && last === ":")))
      yield { form: "id", target, start: index + 1, end: index + 1 + target.length }
    // A list of keywords holds no ids.
    if (/^[[{(]$/.test(source)) open.push(key === "keywords" && last === ":" ? "" : source)
    else if (/^[\]})]$/.test(source)) open.pop()
    ;[key, last] = [last, target ?? source]
  }
}

const projectAround = (path: string, site: Site) => site.projects(path).find(({ tool }) => tool === "docusaurus")

/** A doc's id from the folder of all docs on. */
const idIn = (folder: string, path: string, site: Site): string | undefined => {
  const file = Paths.markdown.test(path) ? Paths.below(folder, path) : undefined
  const own = site.addresses(path).find(({ kind }) => kind === "id")?.path ?? path.replace(Paths.markdown, "")
  return file && own.split("/").slice(-file.split("/").length).join("/")
}

/** The folders at which a path to a file may start, beyond that of the page, each with the mark that it then has. */
const starts = (path: string, source: string, site: Site): ReadonlyArray<readonly [string, string]> => {
  const project = projectAround(source, site)
  if (path.startsWith("@site/"))
    return (project ? [project.root] : Paths.ancestors(source)).map((root) => ["@site/", root])
  if (project === undefined || !Paths.markdown.test(path) || /^\.\.?\//.test(path)) return []
  const roots = [Published.projectOf(source, site)?.place(source)?.root ?? project.content, project.root]
  return roots.map((root) => [path.startsWith("/") ? "/" : "", root])
}

/** Without a field, only a number prefix or a doc that stands for its folder gives another address than the path. */
const mayBeRenamed = /(?:^|\/)\d[^/]*[-_.]|(?:^|\/)(?:_?index|readme)\.[^/]+$|(?:^|\/)([^/]+)\/\1\.[^/]+$|[^ -~]/i

/** Docusaurus. */
export const docusaurus: Generator = {
  name: "docusaurus",
  configuration,
  fields: ["slug", "id"],
  addresses: (path, metadata) => {
    if (!Paths.markdown.test(path)) return []
    const slug = text(metadata, "slug")
    if (slug === undefined && metadata.id === undefined && !mayBeRenamed.test(path)) return []
    const [id, url] = [idOf(path, metadata), Paths.join("", docUrl(path, metadata))]
    return [
      ...(slug?.startsWith("/") ? [{ kind: "slug", path: slug }] : []),
      ...(slug?.startsWith("/") && path.startsWith("docs/") ? [{ kind: "doc", path: `docs${slug}` }] : []),
      ...(slug?.startsWith("/") || url === Paths.pretty(path) ? [] : [{ kind: "doc", path: url }]),
      ...(id === path.replace(Paths.markdown, "") ? [] : [{ kind: "id", path: id }])
    ]
  },
  findInConfig,
  resolve: ({ target }, source, site) => {
    const named = site.named(target)
    const folder = projectAround(source, site)?.content
    if (folder === undefined) return undefined
    const path = named.find((each) => idIn(folder, each, site) === target)
    return { path: path ?? Paths.join(folder, `${target}.md`), exists: path !== undefined }
  },
  respell: (_tag, _before, after, site) => {
    const id = idIn(projectAround(after.source, site)?.content ?? "", after.target, site)
    return id === undefined ? [] : [id]
  },
  fallback: {
    resolve: ({ path }, source, site) =>
      starts(path, source, site)
        .map(([mark, root]) => ({ path: Paths.join(root, path.slice(mark.length)), exists: true }))
        .find((each) => site.has(each.path)),
    respell: ({ path }, _, after, site) =>
      starts(path, after.source, site).flatMap(([mark, root]) => {
        const rest = Paths.below(root, after.target)
        return rest === undefined ? [] : mark + rest
      })
  }
}
