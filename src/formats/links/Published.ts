/**
 * URLs in a site whose configuration is known, read as a browser reads them: from the address of the page, and not from
 * the folder of its file.
 */
import type { ContentMetadata } from "../../model/Content.js"
import type { Address, Site, Url, UrlRules } from "./Generator.js"
import * as Paths from "./Paths.js"
import type { Project } from "./Project.js"

const ending = /(?:(?:^|\/)index)?\.html$/i

const owner = (projects: ReadonlyArray<Project>, path: string): Project | undefined =>
  projects.find(({ place }) => place(path) !== undefined)

/** The site that a file is part of. */
export const projectOf = (path: string, site: Site): Project | undefined => owner(site.projects(path), path)

/** A file's addresses in the site that it is part of. */
export const addresses = (path: string, metadata: ContentMetadata, around: ReadonlyArray<Project>): Array<Address> => {
  const project = owner(around, path)
  return (project?.urls(path, metadata) ?? [])
    .map((url) => project?.base + url.normalize("NFC"))
    .map((url, index) => ({ kind: index === 0 ? "published" : "published redirect", path: url, url }))
}

/** A file's URLs from the host on, its own first. */
export const urlsOf = (path: string, site: Site): Array<string> => site.addresses(path).flatMap(({ url }) => url ?? [])

const bare = (url: string): string => Paths.join("", url).replace(ending, "")

const folderOf = (url: string): string => Paths.join("", url.replace(/[^/]*$/, ""))

/** What a link may ask the server for. A link from the root that leaves out the site's base is taken to mean it. */
const requests = ({ form, path }: Url, source: string, project: Project, site: Site): ReadonlyArray<string> => {
  if (Paths.markdown.test(path)) return []
  if (path.startsWith("/")) return (form === "site" ? [project.base + path] : [path, project.base + path]).map(bare)
  const [own] = urlsOf(source, site)
  const isFile = project.linksFiles && form !== "html" && /\.(?!html$)[a-z]\w*$/i.test(path)
  return own === undefined || isFile ? [] : [bare(Paths.join(folderOf(own), path))]
}

const locate = (url: Url, source: string, site: Site) => {
  // A link such as `../` names no entry. It is filed under the names of index pages, which are what it leads to.
  if (/(?:^|\/)\.\.?\/?$|^\/$/.test(url.path)) for (const name of ["index", "_index", "readme"]) site.named(name)
  const project = projectOf(source, site)
  if (project === undefined) return undefined
  for (const [attempt, request] of requests(url, source, project, site).entries()) {
    const [found] = site
      .named(request)
      .map((path) => ({ path, index: site.addresses(path).filter(isPublished).findIndex(isAt(request)) }))
      .filter(({ index, path }) => index >= 0 && projectOf(path, site) === project)
      .sort((self, that) => self.index - that.index)
    if (found !== undefined) return { ...found, hasBase: attempt === 0 && url.form !== "site" }
  }
  return undefined
}

const isPublished = ({ url }: Address): boolean => url !== undefined

const isAt =
  (request: string) =>
  ({ path }: Address): boolean =>
    path === request

const resolve: UrlRules["resolve"] = (url, source, site) => {
  const found = locate(url, source, site)
  return found && { path: found.path, exists: true }
}

/** Whether a URL leads to something that the tool makes from no file, such as a feed or the page of a tag. */
export const isGenerated = (url: Url, source: string, site: Site): boolean => {
  const project = projectOf(source, site)
  if (project === undefined) return false
  return requests(url, source, project, site).some((request) => {
    const rest = Paths.below(project.base.slice(1), request)
    return request === project.base.slice(1) || (rest !== undefined && project.generated?.test(`/${rest}`) === true)
  })
}

/** A URL with the ending that a link had. */
const alike = (url: string, old: string): string => {
  if (url.endsWith("/") && /(?:^|\/)index\.html$/.test(old)) return `${url}index.html`
  if (/(?:\/|\.html|(?:^|\/)\.\.?)$/.test(old)) return old.endsWith("/") && !/\/$|\.\w+$/.test(url) ? `${url}/` : url
  return url.replace(/(?<=.)\/$|\.html$/, "")
}

const respell: UrlRules["respell"] = (url, before, after, site, was) => {
  const { hasBase = true, index = 0 } = locate(url, before.source, was) ?? {}
  const urls = urlsOf(after.target, site)
  const [own] = urlsOf(after.source, site)
  const base = projectOf(after.target, site)?.base ?? ""
  return [...urls.slice(index, index + 1), ...urls.slice(0, 1)].map((each) => {
    const whole = alike(each, url.path)
    if (url.path.startsWith("/") || own === undefined) return hasBase ? whole : whole.slice(base.length) || "/"
    const near = Paths.relative(folderOf(own), Paths.join("", whole))
    const dot = !/^\.\.?(?:\/|$)/.test(near) && (url.path.startsWith("./") || /^[^/]*:/.test(near)) ? "./" : ""
    return dot + near + (whole.endsWith("/") ? "/" : "")
  })
}

/** A URL leads to the entry that is published there. */
export const rules: UrlRules = { resolve, respell }
