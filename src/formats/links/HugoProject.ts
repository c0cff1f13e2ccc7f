/**
 * Where Hugo publishes each file, by the site's configuration.
 */
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Paths from "./Paths.js"
import { baseOf, type Config, type Configuration, dayOf, entries, expand, setting, text, texts } from "./Project.js"

/** The extension of a content file. */
export const extension: RegExp = /\.(?:md|mdown|markdown|html?|adoc|asciidoc|org|pandoc|pdc|rst)$/i

/** A name as Hugo puts it in a URL, but for its case. */
export const sanitize = (path: string): string =>
  path.replace(/[^\p{L}\p{M}\p{N}\s./_#+~@-]/gu, "").replace(/-?\s+-?/g, "-")

/** A content file's path without its extension and language. An index page has that of its folder. */
export const logical = (path: string, language: string | undefined): string => {
  const name = path.replace(extension, "")
  const neutral = language && name.toLowerCase().endsWith(`.${language}`) ? name.slice(0, -language.length - 1) : name
  return neutral.replace(/(?:^|\/)_?index$/, "")
}

const split = /(?:^|\/)config\/_default\/(?:hugo|config|languages|permalinks|taxonomies)\.(?:toml|ya?ml|json)$/

/** In the folder `config`, a file may be named after the key whose table it holds. */
const merged = (configs: ReadonlyArray<Config>): unknown =>
  Object.fromEntries(
    configs.flatMap(({ data, path }) => {
      const name = ContentUri.basename(path).replace(/\..*/, "")
      return name === "hugo" || name === "config" ? Object.entries(data) : [[name, data]]
    })
  )

const months = "january february march april may june july august september october november december".split(" ")

const placeholders = (page: string, metadata: ContentMetadata): Record<string, string | undefined> => {
  const [year, month, day] = dayOf(setting(metadata, "date") ?? setting(metadata, "publishDate")) ?? []
  const [name, slug, title] = [ContentUri.basename(page), text(metadata, "slug"), text(metadata, "title")]
  return {
    ...{ year, month, day, title, monthname: months[Number(month) - 1], slug: slug ?? title },
    ...{ section: page.split("/")[0], sections: ContentUri.dirname(page), filename: name, contentbasename: name },
    ...{ slugorfilename: slug ?? name, slugorcontentbasename: slug ?? name }
  }
}

/** `hugo.toml` and its like. Other programs also have a `config.toml`, so that one must set `baseURL`. */
export const configuration: Configuration = {
  rootOf: (path) =>
    split.test(path) ? path.replace(split, "") : Paths.folderIf(/^(?:hugo|config)\.(?:toml|ya?ml|json)$/, path),
  fields: ["url", "slug", "aliases", "title", "date", "publishDate"],
  project: (root, configs) => {
    const data = merged(configs)
    const isNamed = configs.some(({ path }) => ContentUri.basename(path).startsWith("hugo."))
    if (!isNamed && !entries(data).some(([key]) => key === "baseURL" || key === "baseurl")) return undefined
    const content = Paths.join(root, text(data, "contentDir") ?? "content")
    const main = text(data, "defaultContentLanguage")?.toLowerCase() ?? "en"
    const languages = entries(setting(data, "languages")).map(([name, own]) => {
      const folder = text(own, "contentDir")
      return { name: name.toLowerCase(), folder: folder === undefined ? content : Paths.join(root, folder) }
    })
    const folders = [...languages.filter(({ folder }) => folder !== content), { name: main, folder: content }].sort(
      (self, that) => that.folder.length - self.folder.length
    )
    const statics = texts(setting(data, "staticDir") ?? "static").map((folder) => Paths.join(root, folder))
    const cased = (url: string): string => (setting(data, "disablePathToLower") === true ? url : url.toLowerCase())

    const inContent = (path: string) => {
      const found = folders.find(({ folder }) => Paths.below(folder, path) !== undefined)
      const named = languages.find(({ name }) => path.replace(extension, "").toLowerCase().endsWith(`.${name}`))
      return found && { root: found.folder, language: (named ?? found).name }
    }
    const place = (path: string) => {
      const folder = statics.find((each) => Paths.below(each, path) !== undefined)
      return folder === undefined ? inContent(path) : { root: folder, language: undefined }
    }
    const pageUrl = (file: string, language: string, metadata: ContentMetadata): string | undefined => {
      const page = logical(file, language)
      const isList = page === "" || ContentUri.basename(file).startsWith("_index.")
      const [section = ""] = page.split("/")
      const pattern = [setting(data, "languages", language), data]
        .map((each) => setting(each, "permalinks"))
        .map((each) => text(each, isList ? "section" : "page", section) ?? (isList ? undefined : text(each, section)))
        .find((each) => each !== undefined)
      const slug = isList ? undefined : text(metadata, "slug")
      const plain = `/${slug === undefined ? page : Paths.join(ContentUri.dirname(page), slug)}`
      const url = pattern === undefined ? plain : expand(pattern, placeholders(page, metadata))
      if (url === undefined) return undefined
      const isUgly = !isList && (setting(data, "uglyURLs") === true || setting(data, "uglyURLs", section) === true)
      return cased(sanitize(url)).replace(/\/?$/, url.endsWith(".html") ? "" : isUgly ? ".html" : "/")
    }
    const taxonomies = entries(setting(data, "taxonomies") ?? { tag: "tags", category: "categories" })
      .flatMap(([, plural]) => texts(plural))
      .map((plural) => plural.replace(/\W/g, "\\$&"))
    const prefixes = languages.map(({ name }) => `/${name.replace(/\W/g, "\\$&")}`).join("|")

    return {
      tool: "hugo",
      root,
      content,
      base: baseOf(text(data, "baseURL")),
      place,
      generated: new RegExp(
        String.raw`^(?:${prefixes})?(?:/(?:${taxonomies.join("|")})(?:/[^/]+)?)?$|/(?:index|sitemap)\.xml$|/page/\d+$`
      ),
      urls: (path, metadata) => {
        const { language, root: folder = "" } = place(path) ?? {}
        const file = Paths.below(folder, path) ?? path
        if (language === undefined) return [`/${file}`]
        const hasPrefix = language !== main || setting(data, "defaultContentLanguageInSubdir") === true
        const prefix = hasPrefix ? `/${language}` : ""
        if (!extension.test(file)) {
          const bundle = cased(sanitize(ContentUri.dirname(file)))
          return [`${prefix}/${Paths.join(bundle, ContentUri.basename(file))}`]
        }
        const given = text(metadata, "url")?.replace(/(?<!\/|\.\w+)$/, "/")
        const made = given === undefined ? pageUrl(file, language, metadata) : given
        if (made === undefined) return []
        const own = given?.startsWith("/") ? given : `${prefix}/${made.replace(/^\//, "")}`
        const aliases = texts(setting(metadata, "aliases")).flatMap((alias) =>
          // Newer versions put the language before an alias from the root.
          alias.startsWith("/") ? [alias, prefix + alias] : `/${Paths.join(own, `../${alias}`)}/`
        )
        return [own, ...aliases]
      }
    }
  }
}
