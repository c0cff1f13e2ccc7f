/**
 * Where Jekyll publishes each file, by the site's `_config.yml`.
 */
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Paths from "./Paths.js"
import { baseOf, type Configuration, dayOf, entries, expand, setting, text, texts } from "./Project.js"

/** A post's path: the folders before `_posts`, its year, month and day, and its title. */
export const post: RegExp = /^((?:.*\/)?)_posts\/(?:.*\/)?(\d{4})-(\d\d)-(\d\d)-([^/]+)\.(?:md|markdown|html)$/

const pageExtension = /\.(?:md|markdown|html)$/i

const styles = new Map([
  ["date", "/:categories/:year/:month/:day/:title:output_ext"],
  ["pretty", "/:categories/:year/:month/:day/:title/"],
  ["ordinal", "/:categories/:year/:y_day/:title:output_ext"],
  ["none", "/:categories/:title:output_ext"]
])

const slugify = (name: string, unsafe = /[^\p{L}\p{M}\p{N}]+/gu): string =>
  name.replace(unsafe, "-").replace(/^-|-$/g, "")

const placeholders = (name: string, folders: string, day: ReadonlyArray<string>, metadata: ContentMetadata) => {
  const [year, month, date] = dayOf(metadata.date) ?? day
  const slug = text(metadata, "slug") ?? name
  const [categories, category] = [setting(metadata, "categories"), setting(metadata, "category")]
  const listed = typeof categories === "string" ? categories.split(/\s+/) : texts(categories)
  const all = [...folders.split("/"), ...texts(category), ...listed].map((each) => each.toLowerCase())
  const ordinal = (Date.UTC(Number(year), Number(month) - 1, Number(date)) - Date.UTC(Number(year), 0, 0)) / 864e5
  return {
    ...{ year, month, day: date, short_year: year?.slice(2), y_day: year && String(ordinal).padStart(3, "0") },
    ...{ i_month: month?.replace(/^0/, ""), i_day: date?.replace(/^0/, ""), output_ext: ".html" },
    title: slugify(slug, /[^\p{L}\p{M}\p{N}._~!$&'()+,;=@]+/gu),
    slug: slugify(slug).toLowerCase(),
    name: slugify(name).toLowerCase(),
    categories: Array.from(new Set(all)).join("/"),
    slugified_categories: Array.from(new Set(all), (each) => slugify(each)).join("/")
  }
}

/** `_config.yml`. Hexo has a file of that name too, which names its own folders. */
export const configuration: Configuration = {
  rootOf: (path) => Paths.folderIf(/^_config\.(?:ya?ml|toml)$/, path),
  fields: ["permalink", "redirect_from", "slug", "date", "category", "categories"],
  project: (root, configs) => {
    const data = configs.at(-1)?.data
    if (setting(data, "source_dir") ?? setting(data, "public_dir")) return undefined
    const content = Paths.join(root, text(data, "source") ?? "")
    const collected = Paths.join(content, text(data, "collections_dir") ?? "")
    const collections = setting(data, "collections")
    const labels = ["posts", ...texts(collections), ...entries(collections).map(([label]) => label)]
    const style = text(data, "permalink") ?? "date"
    const dated = styles.get(style) ?? style
    const ending = dated.endsWith("/") ? "/" : dated.endsWith(":output_ext") ? ".html" : ""

    const labelOf = (path: string): string | undefined => {
      const file = Paths.below(collected, path) ?? ""
      return post.test(file) ? "posts" : labels.find((label) => file.startsWith(`_${label}/`))
    }
    /** The permalink of the narrowest entry of `defaults` that covers a file. */
    const preset = (file: string, type: string): string | undefined =>
      [setting(data, "defaults")]
        .flat()
        .map((each) => ({ each, folder: Paths.join("", text(each, "scope", "path") ?? "") }))
        .filter(({ each }) => (text(each, "scope", "type") ?? type) === type && text(each, "values", "permalink"))
        .filter(({ folder }) => folder === file || Paths.below(folder, file) !== undefined)
        .sort((self, that) => self.folder.length - that.folder.length)
        .map(({ each }) => text(each, "values", "permalink"))
        .at(-1)
    const ownUrl = (path: string, metadata: ContentMetadata): string | undefined => {
      const label = labelOf(path)
      const file = Paths.below(label === undefined ? content : collected, path) ?? path
      const stem = file.replace(pageExtension, "")
      const given = text(metadata, "permalink") ?? preset(file, label ?? "pages")
      if (label === undefined) {
        if (/(?:^|\/)[_.]/.test(file)) return undefined
        const [folder, basename] = [ContentUri.dirname(stem), ContentUri.basename(stem)]
        // An HTML file may have no frontmatter, and is then copied as it is.
        if (!Paths.markdown.test(file) && basename !== "index") return `/${file}`
        const pattern = given ?? (basename === "index" ? "/:path/" : `/:path/:basename${ending}`)
        return expand(pattern, { path: folder, basename, output_ext: ".html" })
      }
      if (label !== "posts" && setting(collections, label, "output") !== true) return undefined
      if (stem === file) return label === "posts" ? undefined : `/${file.slice(1)}`
      const [, folders = "", year, month = "", day = "", name = ContentUri.basename(stem)] = post.exec(file) ?? []
      const pattern = given ?? text(collections, label, "permalink")
      return expand(pattern ?? (label === "posts" ? dated : `/:collection/:path${ending}`), {
        ...placeholders(name, folders, year ? [year, month, day] : [], metadata),
        ...{ collection: label, path: stem.slice(label.length + 2) }
      })
    }

    return {
      tool: "jekyll",
      root,
      content,
      base: baseOf(text(data, "baseurl")),
      generated: /^\/(?:(?:feed|sitemap)\.xml|robots\.txt)$|\/page\/?\d+$/,
      place: (path) =>
        Paths.below(content, path) === undefined ? undefined : { root: labelOf(path) ? collected : content },
      urls: (path, metadata) => {
        const own = ownUrl(path, metadata)
        return own === undefined ? [] : [own, ...texts(metadata.redirect_from).map((url) => url.replace(/^\/?/, "/"))]
      }
    }
  }
}
