/**
 * Every link in a piece of Markdown: its own, those in its tags and imports, and those of the site generators.
 */
import * as Generators from "../../formats/links/Generators.js"
import type * as Markdown from "../../formats/Markdown.js"
import * as Components from "../../formats/markdown/Components.js"
import * as Extensions from "../../formats/markdown/Extensions.js"
import * as Scan from "../../formats/markdown/Scan.js"
import * as Spans from "../../formats/markdown/Spans.js"
import type { Pointer } from "./Targets.js"

/** A link, with the offsets of its target. */
export interface Found extends Pointer {
  readonly start: number
  readonly end: number
  readonly embed?: boolean | undefined
}

/** The parser or the scanner. */
export type Reader = typeof Markdown.links

const fileName = /^[^\r\n<>{}*|"]*[^\s./]\.[a-z][a-z\d]{1,9}(?:#[^\r\n]*)?$/i
// Names under which a file's name is only ever text.
const prose = /(?:title|name|label|description|summary|caption|text)$|^(?:alt|id|class|tags|categories|keywords)$/i

/** The link that a value of a field or an attribute may be. Only `./a.png` is surely meant as one. */
export const inValue = (name: string, target: string): Pointer | undefined => {
  const isFile = fileName.test(target)
  if (prose.test(name) || !(isFile || /^\.{0,2}\/[^\s*]+$/.test(target))) return undefined
  const isUrl = !isFile || /%[\da-f]{2}|\.html(?:#|$)/i.test(target)
  return { syntax: isUrl ? "url" : "path", target, isTentative: !(isFile && /^\.\.?\//.test(target)) }
}

const inLiteral = ({ name, start, value: target }: Components.Literal, mdx: boolean): Array<Found> => {
  const place = { start, end: start + target.length, embed: /^(?:src|srcset|poster|import)$/.test(name) }
  if (name === "import") {
    return /^(?:\.\.?|@site)\//.test(target) ? [{ ...place, syntax: "import", target, isTentative: !mdx }] : []
  }
  if (/^(?:href|src|srcset|poster)$/.test(name))
    return [{ ...place, syntax: "url", form: "html", target, isTentative: !mdx }]
  const pointer = inValue(name, target)
  return pointer === undefined ? [] : [{ ...place, ...pointer }]
}

/** In the order of the text. Of two that overlap, the one that was listed first stays. */
const disjoint = (...lists: ReadonlyArray<ReadonlyArray<Found>>): Array<Found> => {
  let kept: Array<Found> = []
  for (const list of lists) {
    const isTaken = Spans.overlaps(kept.map(({ end, start }) => [start, end]))
    kept = kept.concat(list.filter(({ end, start }) => !isTaken(start, end)))
  }
  return kept.sort((self, that) => self.start - that.start).filter(({ start }, at) => start >= (kept[at - 1]?.end ?? 0))
}

const tags = (
  path: string,
  text: string,
  isCode: (offset: number) => boolean,
  finder: "find" | "findInConfig" = "find"
): Array<Found> =>
  Generators.all.flatMap(({ [finder]: find, name }) =>
    Array.from(
      find?.({ path, text, isCode }) ?? [],
      ({ form, ...tag }): Found =>
        form === "url" || form === "site"
          ? { ...tag, syntax: "url", form }
          : { ...tag, syntax: "tag", tool: name, form }
    )
  )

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
  const source = Extensions.withContainers(text)
  let code: Spans.Overlaps | undefined
  const isCode: Spans.Overlaps = (start, end) => {
    code ??= Spans.overlaps(Scan.code(source, { mdx }))
    return code(start, end)
  }
  const isHidden = Spans.overlaps([
    ...Extensions.comments(text, isCode),
    ...Generators.all.flatMap((tool) => Array.from(tool.code?.(text) ?? []))
  ])
  const isMaths = Spans.overlaps(Extensions.maths(text, isCode))
  const plain = read(source, { mdx }).flatMap(({ embed, end, kind, start, target }): Array<Found> => {
    // Two dollars may also be two shell variables, so a link between them is kept if it leads somewhere.
    const isTentative = isMaths(start, end)
    if (isHidden(start, end) || (isTentative && kind === "wiki")) return []
    const form = /["']/.test(text.charAt(start - 1)) ? "html" : undefined
    return [{ syntax: kind === "wiki" ? "wiki" : "url", form, target, start, end, embed, isTentative }]
  })
  const literals = Components.literals(text, (start, end) => isHidden(start, end) || isCode(start, end))
  return disjoint(
    tags(path, text, (offset) => isCode(offset, offset + 1)),
    plain,
    Array.from(literals).flatMap((literal) => inLiteral(literal, mdx))
  )
}
