/**
 * Every link in a piece of Markdown: its own, those in its tags and imports, and those of the site generators.
 */
import * as Generators from "../../formats/links/Generators.js"
import * as Components from "../../formats/markdown/Components.js"
import * as Extensions from "../../formats/markdown/Extensions.js"
import type { Link, Options } from "../../formats/markdown/Link.js"
import * as Scan from "../../formats/markdown/Scan.js"
import * as Spans from "../../formats/markdown/Spans.js"
import type { Pointer } from "./Targets.js"

/** A link, with the offsets of its target. */
export interface Found extends Pointer {
  readonly start: number
  readonly end: number
  readonly embed?: boolean | undefined
}

/** The scanner, or the parser where it matters. */
export type Reader = (source: string, options: Options, body: Scan.Body) => ReadonlyArray<Link>

const fileName = /^[^\r\n<>{}*|"]*[^\s./]\.[a-z][a-z\d]{1,9}(?:#[^\r\n]*)?$/i
// Names under which a file's name is only ever text.
const prose = /(?:title|name|label|description|summary|caption|text)$|^(?:alt|id|class|tags|categories|keywords)$/i

/** The link that a value of a field or an attribute may be. Only `./a.png` is surely meant as one. */
export const inValue = (name: string, target: string): Pointer | undefined => {
  if (!/[./]/.test(target) || prose.test(name)) return undefined
  const isFile = fileName.test(target)
  if (!(isFile || /^\.{0,2}\/[^\s*]+$/.test(target))) return undefined
  const isUrl = !isFile || /%[\da-f]{2}|\.html(?:#|$)/i.test(target)
  return { syntax: isUrl ? "url" : "path", target, isTentative: !(isFile && /^\.\.?\//.test(target)) }
}

const inLiteral = ({ name, start, value: target }: Components.Literal, mdx: boolean): Found | undefined => {
  const isUrl = /^(?:href|src|srcset|poster)$/.test(name)
  const pointer: Pointer | undefined =
    name === "import"
      ? /^(?:\.\.?|@site)\//.test(target)
        ? { syntax: "import", target, isTentative: !mdx }
        : undefined
      : isUrl
        ? { syntax: "url", form: "html", target, isTentative: !mdx }
        : inValue(name, target)
  if (pointer === undefined) return undefined
  const { form, isTentative, syntax } = pointer
  const embed = name === "import" || (isUrl && name !== "href")
  return { syntax, form, target, start, end: start + target.length, embed, isTentative }
}

/** In the order of the text. Of two that overlap, the one that was listed first stays. */
const disjoint = (...lists: ReadonlyArray<ReadonlyArray<Found>>): Array<Found> => {
  let kept: Array<Found> = []
  for (const list of lists) {
    if (list.length === 0) continue
    const isTaken = Spans.overlaps(kept.map(({ end, start }) => [start, end]))
    kept = kept.concat(list.filter(({ end, start }) => !isTaken(start, end)))
  }
  kept.sort((self, that) => self.start - that.start)
  return kept.filter(({ start }, at) => at === 0 || start >= (kept[at - 1] as Found).end)
}

const tags = (
  path: string,
  text: string,
  isCode: (offset: number) => boolean,
  finder: "find" | "findInConfig" = "find"
): Array<Found> => {
  const found: Array<Found> = []
  for (const tool of Generators.all) {
    for (const { form, ...tag } of tool[finder]?.({ path, text, isCode }) ?? []) {
      const isUrl = form === "url" || form === "site"
      found.push(isUrl ? { ...tag, syntax: "url", form } : { ...tag, syntax: "tag", tool: tool.name, form })
    }
  }
  return found
}

/** The pages that a generator's own file names. */
export const inConfig = (path: string, text: string): Array<Found> =>
  disjoint(tags(path, text, () => false, "findInConfig"))

/** The generators' tags in a template. Its URLs start from whichever page uses it, so only those from the root count. */
export const inTemplate = (path: string, text: string): Array<Found> =>
  disjoint(tags(path, text, () => false))
    .filter(({ syntax, target }) => syntax === "tag" || target.startsWith("/"))
    .map((tag) => ({ ...tag, isTentative: tag.syntax !== "tag" }))

/** The links in Markdown, in order. */
export const inMarkdown = (path: string, text: string, mdx: boolean, read: Reader): Array<Found> => {
  const body = Scan.body(Extensions.withContainers(text), { mdx })
  const isCode = Scan.codeOf(body)
  const hidden = Extensions.comments(text, isCode)
  for (const tool of Generators.all) for (const span of tool.code?.(text) ?? []) hidden.push(span)
  const isHidden = Spans.overlaps(hidden)
  const isMaths = Spans.overlaps(Extensions.maths(text, isCode))
  const plain: Array<Found> = []
  for (const { embed, end, kind, start, target } of read(body.source, { mdx }, body)) {
    // Two dollars may also be two shell variables, so a link between them is kept if it leads somewhere.
    const isTentative = isMaths(start, end)
    if (isHidden(start, end) || (isTentative && kind === "wiki")) continue
    const form = text[start - 1] === '"' || text[start - 1] === "'" ? "html" : undefined
    plain.push({ syntax: kind === "wiki" ? "wiki" : "url", form, target, start, end, embed, isTentative })
  }
  const literals = Components.literals(text, (start, end) => isHidden(start, end) || isCode(start, end))
  return disjoint(
    tags(path, text, (offset) => isCode(offset, offset + 1)),
    plain,
    Array.from(literals, (literal) => inLiteral(literal, mdx)).filter((link) => link !== undefined)
  )
}
