/**
 * The addresses of Starlight, Astro's theme for documentation. A page that has no translation is published in every
 * language all the same, with the text of the default one.
 */
import { slug } from "github-slugger"
import type { Generator, Site } from "./Generator.js"
import * as Paths from "./Paths.js"
import { baseOf, literal, text } from "./Project.js"
import * as Published from "./Published.js"

const slugOf = (file: string): string =>
  file
    .replace(Paths.markdown, "")
    .split("/")
    .map((segment) => (/^[a-z\d_-]*$/.test(segment) ? segment : slug(segment)))
    .join("/")
    .replace(/(?:^|\/)index$/, "")

/**
 * For a URL in one of the site's languages: what it starts with, and what the default language has in place of that.
 * Without a configuration, MDX pages in folders that are named as languages are taken for Starlight's, in English.
 */
const prefixes = (url: string, source: string, site: Site): readonly [string, string] | undefined => {
  const project = Published.projectOf(source, site)
  const fallback = project ? project.fallbackLanguage : "en"
  const base = project && url.startsWith(`${project.base}/`) ? project.base : ""
  const language = /^\/([a-z]{2}(?:-[a-z]{2,4})?)\//.exec(url.slice(base.length))?.[1]
  if (fallback === undefined || language === undefined) return undefined
  if (!site.hasFolder(Paths.join(project?.content ?? "", language))) return undefined
  return [`${base}/${language}/`, `${base}/${fallback && `${fallback}/`}`]
}

/** Starlight. */
export const starlight: Generator = {
  name: "starlight",
  configuration: {
    rootOf: (path) => Paths.folderIf(/^astro\.config\.[cm]?[jt]s$/, path),
    fields: ["slug"],
    project: (root, configs) => {
      const script = configs.find((config) => config.text.includes("@astrojs/starlight"))?.text
      if (script === undefined) return undefined
      const [content, statics] = [Paths.join(root, "src/content/docs"), Paths.join(root, "public")]
      const language = literal(script, "defaultLocale") ?? (/\blocales\b/.test(script) ? "root" : undefined)
      return {
        tool: "starlight",
        root,
        content,
        base: baseOf(literal(script, "base")),
        linksFiles: true,
        fallbackLanguage: language === "root" ? "" : language,
        place: (path) => {
          const folder = [content, statics].find((each) => Paths.below(each, path) !== undefined)
          return folder === undefined ? undefined : { root: folder }
        },
        urls: (path, metadata) => {
          const file = Paths.below(content, path)
          if (file === undefined) return [`/${Paths.below(statics, path)}`]
          if (!Paths.markdown.test(file) || /(?:^|\/)_[^/]*$/.test(file)) return []
          return [`/${text(metadata, "slug") ?? slugOf(file)}/`.replace(/\/+/g, "/")]
        }
      }
    }
  },
  addresses: (path) =>
    path.endsWith(".mdx") && slugOf(path) !== Paths.pretty(path) ? [{ kind: "slugged", path: slugOf(path) }] : [],
  fallback: {
    resolve: (url, source, site) => {
      const [own, fallback] = prefixes(url.path, source, site) ?? []
      if (own === undefined) return undefined
      const path = fallback + url.path.slice(own.length)
      if (Published.projectOf(source, site)) return Published.rules.resolve({ ...url, path }, source, site)
      const wanted = Paths.join("", path)
      const page = site.named(wanted).find((each) => each.endsWith(".mdx") && slugOf(each) === wanted)
      return page === undefined ? undefined : { path: page, exists: true }
    },
    respell: ({ path }, _, after, site) => {
      const [own = "", fallback = ""] = prefixes(path, after.source, site) ?? []
      const [url = `/${slugOf(after.target)}/`] = Published.urlsOf(after.target, site)
      const alike = path.endsWith("/") ? url : url.slice(0, -1)
      return [...(alike.startsWith(fallback) ? [own + alike.slice(fallback.length)] : []), alike]
    }
  }
}
