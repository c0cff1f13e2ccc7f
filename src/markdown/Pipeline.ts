/**
 * The one way from Markdown to an HTML tree, for `renderMarkdown` and for the React components. It reads no store:
 * links keep their targets as written, and an embed is only a place.
 */
import type { Element, Root } from "hast"
import type * as Mdast from "mdast"
import rehypeRaw from "rehype-raw"
import rehypeSanitize from "rehype-sanitize"
import remarkGfm from "remark-gfm"
import remarkParse from "remark-parse"
import remarkRehype from "remark-rehype"
import { type PluggableList, unified } from "unified"
import * as Paths from "../formats/links/Paths.js"
import * as ContentType from "../model/ContentType.js"
import type { Pointer } from "../plugins/references/Targets.js"
import * as Callouts from "./Callouts.js"
import * as Embeds from "./Embeds.js"
import * as Ids from "./Ids.js"
import * as LinkTags from "./LinkTags.js"
import * as Sanitize from "./Sanitize.js"
import * as Syntax from "./Syntax.js"
import * as Tree from "./Tree.js"

/** How a text is read. */
interface Settings {
  readonly path: string
  readonly mdx: boolean
  /** `undefined` lets all HTML through. */
  readonly schema: Sanitize.Schema | undefined
  /** Whether other HTML, and the components and imports of MDX, show as text. Otherwise they are dropped. */
  readonly showsUnknown: boolean
  readonly remarkPlugins?: Readonly<PluggableList> | undefined
}

/** What stands in front of the ids. */
export const prefixOf = (schema: Sanitize.Schema | undefined): string => schema?.clobberPrefix ?? ""

const opaque =
  /<(\/?)(iframe|noembed|noframes|noscript|plaintext|script|select|style|svg|template|textarea|title|xmp)\b/gi

/** The elements that would swallow the rest of the page, as in "the <script> tag". */
const unclosedIn = (text: string): ReadonlySet<string> => {
  const open = new Set<string>()
  for (const [, slash, name = ""] of text.matchAll(opaque)) open[slash ? "delete" : "add"](name.toLowerCase())
  return open
}

/** Readies the Markdown tree for the HTML parser. Gives whether that has anything to do. */
const prepare = (parent: Mdast.Parents, settings: Settings, unclosed: ReadonlySet<string>): boolean => {
  const { mdx, showsUnknown } = settings
  let hasHtml = false
  for (const node of parent.children) {
    if ("children" in node && prepare(node, settings, unclosed)) hasHtml = true
    // The sanitiser knows schemes in lower case only.
    if ("url" in node) node.url = node.url.replace(/^[a-z]+:/i, (scheme) => scheme.toLowerCase())
    if (node.type !== "html") continue
    hasHtml = true
    node.value = node.value.replace(Sanitize.tagPattern, (tag: string, _slash, name: string | undefined) => {
      if (name === undefined) return tag
      if (mdx && !showsUnknown && Sanitize.isComponent(name)) return ""
      const isText = showsUnknown ? !Sanitize.isKnownTag(name) : unclosed.has(name.toLowerCase())
      return isText ? `&lt;${tag.slice(1)}` : tag
    })
  }
  return hasHtml
}

const isModuleCode = (node: Mdast.RootContent, text: string): boolean =>
  node.type === "paragraph" &&
  /^(?:import|export) /.test(text.slice(node.position?.start.offset, node.position?.end.offset))

/** Reads `100`, `100x50` or `text|100` as a description and a size. */
const sized = (label: string): { alt: string; width?: number; height?: number } => {
  const {
    1: width,
    2: height,
    index = label.length
  } = /(?:^|\|) *(\d{1,5})(?:x(\d{1,5}))?$/.exec(label) ?? ({} as never)
  return {
    alt: label.slice(0, index).trim(),
    ...(width && { width: Number(width) }),
    ...(height && { height: Number(height) })
  }
}

const fromWikiLink = (anchor: Element, { isEmbed, label, target }: Syntax.WikiLink): Element => {
  const link = Tree.withNotes(anchor, { pointer: { syntax: "wiki", target } })
  if (!isEmbed) return link
  const name = target.replace(/#.*/s, "")
  const type = ContentType.fromUri(name) ?? "text/markdown"
  const [kind = ""] = type.split("/")
  const { alt, ...size } = sized(label ?? "")
  if (kind === "image") return { ...link, ...Tree.element("img", { src: "", alt: alt || name, ...size }) }
  if (kind === "audio" || kind === "video")
    return { ...link, ...Tree.element(kind, { src: "", controls: true, ...size }) }
  return ContentType.isMarkdown(type) ? Embeds.make(link) : link
}

const fromImage = (image: Element): Element => {
  const { alt, src } = image.properties
  if (typeof src === "string" && !Paths.foreign.test(src) && Paths.markdown.test(src.replace(/#.*/s, ""))) {
    const link = Tree.element("a", { href: src }, [{ type: "text", value: String(alt || src) }])
    return Embeds.make({ ...image, ...link })
  }
  // A description that is only a number, such as a year, is no width.
  return typeof alt === "string" && alt.includes("|") ? Tree.withProperties(image, sized(alt)) : image
}

/** Adds what is ours to a tree that has been sanitised. */
const finish = (tree: Root, source: Syntax.Source, tags: ReadonlyMap<string, Pointer>, prefix: string): Root => {
  const finished = Tree.map(tree, (node) => {
    const { href, src } = node.properties
    if (Tree.notesOf(node).pointer !== undefined) return node
    const link = node.tagName === "a" ? source.links.get(node.position?.start.offset ?? -1) : undefined
    if (link !== undefined) return fromWikiLink(node, link)
    const pointer = tags.get(String(href ?? src))
    if (pointer !== undefined) return Tree.withNotes(node, { pointer })
    return node.tagName === "img" ? fromImage(node) : Callouts.fromQuote(node)
  })
  // In MDX, a tag on a line of its own leaves an empty paragraph.
  if (source.mdx)
    finished.children = finished.children.filter(
      (node) => !(Tree.isElement(node, "p") && node.children.every(Tree.isBlank))
    )
  Ids.takeExplicit(finished, prefix)
  Embeds.hoist(finished)
  return finished
}

/** The HTML parser loses a fence's first line if that is empty, and the words after its language, which highlighters use. */
const keepingCode = (before: Root, after: Root): Root => {
  const codeIn = (tree: Root): Array<Element> =>
    Tree.elements(tree).filter(({ position, tagName }) => tagName === "code" && position !== undefined)
  const kept = new Map(codeIn(before).map((node) => [node.position?.start.offset, node]))
  for (const node of codeIn(after)) Object.assign(node, kept.get(node.position?.start.offset))
  return after
}

const start = (body: string, settings: Settings) => {
  const { mdx, path, remarkPlugins = [], schema, showsUnknown } = settings
  const [text, tags] = LinkTags.replace(path, body, mdx)
  const source = { text, mdx, links: Syntax.wikiLinks(path, text, mdx) }
  let hasHtml = false
  const processor = unified()
    .use(remarkParse)
    .use(remarkGfm)
    .use(Syntax.plugin, source)
    .use([...remarkPlugins])
    .use(() => (tree: Mdast.Root) => {
      if (mdx && !showsUnknown) tree.children = tree.children.filter((node) => !isModuleCode(node, text))
      hasHtml = prepare(tree, settings, unclosedIn(text))
    })
    // The sanitiser puts the prefix in front of all ids.
    .use(remarkRehype, { allowDangerousHtml: true, clobberPrefix: "" })
    .use(() => (tree: Root, file): Root => {
      const parsed = hasHtml ? keepingCode(tree, rehypeRaw()(tree, file)) : tree
      return finish(schema === undefined ? parsed : rehypeSanitize(schema)(parsed), source, tags, prefixOf(schema))
    })
  const file = { value: text, ...(path !== "" && !path.endsWith("/") && { path }) }
  return { processor, file, tree: processor.parse(file) }
}

/** The tree of a text that `Comments.strip` gave. Its headings have only the ids that the author wrote. */
export const run = (body: string, settings: Settings): Promise<Root> => {
  const { file, processor, tree } = start(body, settings)
  return processor.run(tree, file)
}

/** Like `run`, if no plugin is asynchronous. */
export const runSync = (body: string, settings: Settings): Root => {
  const { file, processor, tree } = start(body, settings)
  return processor.runSync(tree, file)
}
