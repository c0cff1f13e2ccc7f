/**
 * Jekyll's rules for links: the tags `link`, `post_url` and `include_relative`, and URLs from the site's base.
 */
import * as ContentUri from "../../model/ContentUri.js"
import type { Span } from "../markdown/Link.js"
import * as Spans from "../markdown/Spans.js"
import type { Body, FoundTag, Generator, Site } from "./Generator.js"
import { configuration, post } from "./JekyllProject.js"
import * as Paths from "./Paths.js"
import * as Published from "./Published.js"

// The last group of each pattern is the target. One that holds a variable does not match.
const fileTag = /\{%-?\s*(link|post_url)\s+([^\s{}%](?:[^{}%\n]{0,1000}?[^\s{}%])??)\s*-?%\}/dg
const includeTag = /\{%-?\s*(include_relative)\s+([^\s{}%]+?)(?=\s|-?%\})/dg
const filtered =
  /\{\{-?\s*["']([^"'{}\n]+)["']\s*\|\s*(?:relative_url|absolute_url|prepend:\s*site\.baseurl)\s*(?:\|\s*prepend:\s*site\.url\s*)?-?\}\}/dg
const prefixed = /\{\{-?\s*site\.(?:baseurl|url)\s*-?\}\}(\/[^\s"'<>(){}]*)(?=[\s"'>)]|$)/dg

/** The stretches in which Liquid runs no tag. */
const inert = (text: string): Array<Span> => {
  const spans: Array<Span> = []
  let opened: { readonly name: string | undefined; readonly index: number } | undefined
  for (const { 1: end, 2: name, index } of text.matchAll(/\{%-?\s*(end)?(raw|comment)\s*-?%\}/g)) {
    if (!end) opened ??= { name, index }
    else if (opened !== undefined && opened.name === name) {
      spans.push([opened.index, index])
      opened = undefined
    }
  }
  return spans
}

/** The form of a tag is its name, with `:code` if it stands in code. */
function* find({ isCode, text }: Body): Iterable<FoundTag> {
  if (!text.includes("{%") && !(text.includes("{{") && /site\.|_url/.test(text))) return
  const isInert = Spans.overlaps(inert(text))
  for (const pattern of [fileTag, includeTag, filtered, prefixed]) {
    for (const { 1: name, index, indices } of text.matchAll(pattern)) {
      const [start, end] = indices?.at(-1) ?? [0, 0]
      const target = text.slice(start, end)
      if (isInert(start, end)) continue
      if (pattern === fileTag || pattern === includeTag) {
        yield { form: `${name}${isCode(index) ? ":code" : ""}`, target, start, end, embed: pattern === includeTag }
      } else if (!isCode(index) && !Paths.foreign.test(target) && !target.startsWith("#")) {
        // What follows a folder may be filled in: `{{ "/img/" | relative_url }}{{ name }}`.
        if (pattern === filtered && /^[^}]*\}\}[^\s"'<>)#?]/.test(text.slice(end, end + 200))) continue
        const embed = /(?:!\[[^\]]*\]\(|src=["'])$/.test(text.slice(Math.max(0, index - 200), index))
        yield { form: "site", target: target.replace(/^\/?/, "/"), start, end, embed }
      }
    }
  }
}

const projectOf = (path: string, site: Site) => {
  const project = Published.projectOf(path, site)
  return project?.tool === "jekyll" ? project : undefined
}

/** The paths by which `link` may name a file. Without a configuration, any folder above both ends may be the root. */
const linkNames = (path: string, source: string, site: Site): ReadonlyArray<string> => {
  const project = projectOf(source, site)
  const roots = project ? [project.place(path)?.root] : Paths.ancestors(source)
  return roots.flatMap((root) => (root === undefined ? [] : (Paths.below(root, path) ?? [])))
}

/** The names by which `post_url` may name a post: with the folders before or after `_posts`, or, as of old, with none. */
const postNames = (path: string, source: string, site: Site): ReadonlyArray<string> =>
  linkNames(path, source, site)
    .filter((name) => post.test(name))
    .map((name) => name.replace(/\.\w+$/, ""))
    .flatMap((name) => [name.replace(/(^|\/)_posts\//, "$1"), ContentUri.basename(name)])

/** Jekyll. Without a configuration, `_guide/a.md` is `guide/a`, and `_posts/2031-01-02-a.md` ends in `2031/01/02/a`. */
export const jekyll: Generator = {
  name: "jekyll",
  configuration,
  find,
  code: (text) => (!text.includes("{%") ? [] : Paths.between(text, /\{%-?\s*(end)?(?:highlight|comment)\b/g)),
  fields: ["permalink", "redirect_from"],
  addresses: (path, metadata) => {
    const page = Paths.pretty(path) ?? ""
    return [
      ...Paths.declared(path, metadata, ["permalink", "redirect_from"]),
      ...(page !== "" && /^_[^/]+\//.test(path) ? [{ kind: "collection", path: page.slice(1) }] : []),
      ...(post.test(path) ? [{ kind: "post", path: path.replace(post, "$2/$3/$4/$5"), isSuffix: true }] : [])
    ]
  },
  resolve: ({ form, target }, source, site) => {
    const [tag, code] = form.split(":")
    const project = projectOf(source, site)
    const name = Paths.join(tag === "include_relative" ? ContentUri.dirname(source) : "", target)
    const named = site.named(name)
    // Liquid runs a tag in code too. In another tool's pages it is an example.
    if (code !== undefined && project === undefined) return undefined
    if (tag === "include_relative") return { path: name, exists: site.has(name) }
    const namesOf = tag === "link" ? linkNames : postNames
    const path =
      named.find((each) => namesOf(each, source, site)[0] === name) ??
      named.find((each) => namesOf(each, source, site).includes(name))
    const likeliest = Paths.join(project?.content ?? "", tag === "link" ? name : `_posts/${name}.md`)
    return { path: path ?? likeliest, exists: path !== undefined }
  },
  respell: ({ form, target }, _, after, site) => {
    if (form.startsWith("include_relative")) {
      // The tag takes few characters, and no `..`.
      const name = Paths.below(ContentUri.dirname(after.source), after.target)
      return name !== undefined && /^[\w/.()+~#@-]+$/.test(name) ? [name] : []
    }
    const isLink = form.startsWith("link")
    // `link` takes a leading slash only before a file that Jekyll copies as it is.
    return (isLink ? linkNames : postNames)(after.target, after.source, site).map((name) =>
      target.startsWith("/") && (isLink ? !/(?:^|\/)_|\.(?:md|markdown|html)$/.test(name) : name.includes("/"))
        ? `/${name}`
        : name
    )
  }
}
