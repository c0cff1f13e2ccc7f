/**
 * MkDocs's rules for links: where it publishes each file, and the pages that `nav` in `mkdocs.yml` names.
 */
import * as ContentUri from "../../model/ContentUri.js"
import type { Body, FoundTag, Generator, Site } from "./Generator.js"
import * as Paths from "./Paths.js"
import { baseOf, setting, text } from "./Project.js"

const rootOf = (path: string): string | undefined => Paths.folderIf(/^mkdocs\.ya?ml$/, path)

const nav = /^nav[ \t]*:.*(?:\r?\n(?:[ \t#\]-].*)?)*/m
const quoted = String.raw`#.*|"((?:[^"\\\n]|\\.)*)"|'((?:[^'\n]|'')*)'`
const blockScalar = new RegExp(
  String.raw`${quoted}|-(?=\s)|([[{])|((?:[^\s:]|:(?=\S))(?:[^\s:]|:(?=\S)|[ \t]+(?=[^\s#:]))*)`,
  "y"
)
const flowScalar = new RegExp(String.raw`${quoted}|([[\]{}])|((?:[^\s:,[\]{}]|:(?=\S)|[ \t]+(?=[^\s#:,[\]{}]))+)`, "y")

/** The values in `nav` that name a page. The form is the quote around one, or `plain`. */
function* findInConfig({ path, text }: Body): Iterable<FoundTag> {
  const block = rootOf(path) === undefined ? null : nav.exec(text)
  if (block === null) return
  for (let at = block.index, depth = 0; at < block.index + block[0].length; ) {
    const scalar = depth > 0 ? flowScalar : blockScalar
    scalar.lastIndex = at
    const match = /\s/.test(text.charAt(at)) ? null : scalar.exec(text)
    at = match === null ? at + 1 : scalar.lastIndex
    const { 1: double, 2: single, 3: bracket, 4: plain } = match ?? []
    if (bracket !== undefined) depth += "[{".includes(bracket) ? 1 : -1
    const target = double ?? single ?? plain
    if (target === undefined || !Paths.markdown.test(target) || /^[ \t]*:/.test(text.slice(at, at + 80))) continue
    const end = plain === undefined ? at - 1 : at
    yield { form: plain === undefined ? text.charAt(end) : "plain", target, start: end - target.length, end }
  }
}

const docsOf = (config: string, site: Site): string =>
  site.projects(config).find(({ tool }) => tool === "mkdocs")?.content ?? Paths.join(ContentUri.dirname(config), "docs")

const escaped = (name: string): string => name.replace(/["\\]/g, "\\$&")

/** MkDocs. Its pages link to each other by their files' paths, which needs no rule. */
export const mkdocs: Generator = {
  name: "mkdocs",
  configuration: {
    rootOf,
    fields: [],
    project: (root, configs) => {
      const data = configs.at(-1)?.data
      const content = Paths.join(root, text(data, "docs_dir") ?? "docs")
      const ending = setting(data, "use_directory_urls") === false ? ".html" : "/"
      return {
        tool: "mkdocs",
        root,
        content,
        base: baseOf(text(data, "site_url")),
        linksFiles: true,
        generated: /^\/sitemap\.xml$/,
        place: (path) => (Paths.below(content, path) === undefined ? undefined : { root: content }),
        urls: (path) => {
          const file = `/${Paths.below(content, path)}`
          return [file.replace(/\/(?:index|README)\.(?:md|markdown)$/, "/").replace(Paths.markdown, ending)]
        }
      }
    }
  },
  findInConfig,
  resolve: ({ form, target }, source, site) => {
    const isDouble = form === '"' || (form === "plain" && target.startsWith('"'))
    const inner = form === "plain" && isDouble ? target.slice(1, -1) : target
    const name = isDouble ? inner.replace(/\\(["\\])/g, "$1") : form === "'" ? inner.replaceAll("''", "'") : inner
    if (Paths.foreign.test(name) || name.startsWith("/")) return undefined
    const path = Paths.join(docsOf(source, site), name)
    return { path, exists: site.has(path) }
  },
  respell: ({ form }, _, after, site) => {
    const name = Paths.below(docsOf(after.source, site), after.target)
    if (name === undefined) return []
    if (form !== "plain") return [form === "'" ? name.replaceAll("'", "''") : escaped(name)]
    return [/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ ./()+-]*$/u.test(name) ? name : `"${escaped(name)}"`]
  }
}
