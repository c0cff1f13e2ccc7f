/**
 * The links that one entry has, in its body and in `metadata.references`, and the edit that changes their targets.
 */
import * as Either from "effect/Either"
import * as Document from "../../formats/Document.js"
import * as File from "../../formats/File.js"
import * as Fence from "../../formats/frontmatter/Fence.js"
import * as Generators from "../../formats/links/Generators.js"
import * as Markdown from "../../formats/Markdown.js"
import * as Scan from "../../formats/markdown/Scan.js"
import * as Spans from "../../formats/markdown/Spans.js"
import * as Text from "../../formats/Text.js"
import type { Content, ContentMetadata, Reference } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import type { LinkFormat } from "./LinkFormat.js"
import type { Pointer } from "./Targets.js"

/** An entry with its source form as text, or with no text if it is not Markdown. */
export interface Page extends Pick<Content, "contentType" | "metadata"> {
  readonly path: string
  readonly text: string | undefined
}

/** One link. */
export interface Mention extends Pointer, LinkFormat {
  readonly type: Reference["type"]
  readonly line: number | undefined
  /** The offset of the target in the source form, or for a URI its index in `metadata.references`. */
  readonly at: number
}

const referencesOf = ({ references }: ContentMetadata): ReadonlyArray<unknown> =>
  Array.isArray(references) ? references : []

const inMetadata = ({ contentType, metadata, path, text }: Page): Array<Mention> =>
  referencesOf(metadata).flatMap((reference, at) => {
    if (!Metadata.isRecord(reference) || typeof reference.uri !== "string") return []
    const { uri: target, type } = reference
    const isInText = text !== undefined && File.hasFrontmatter(path, contentType)
    // Each `locate` parses the frontmatter again, which a very long list could not afford.
    const line = isInText && at < 200 ? Document.locate(text, `references.${at}.uri`)?.line : undefined
    return {
      syntax: "uri",
      target,
      raw: target,
      enclosed: true,
      at,
      line,
      type: type === "embed" || type === "dependency" ? type : "link"
    }
  })

type Found = Pointer & { readonly start: number; readonly end: number; readonly embed?: boolean | undefined }

/** The generators' tags, and the links of Markdown that no generator takes for a tag or for code. */
const inProse = (path: string, text: string, mdx: boolean, links: typeof Markdown.links): Array<Found> => {
  let code: Spans.Overlaps | undefined
  const isCode = (offset: number): boolean => {
    code ??= Spans.overlaps(Scan.code(text, { mdx }))
    return code(offset, offset + 1)
  }
  const tags = Generators.all.flatMap(({ find, name }) =>
    Array.from(
      find?.({ path, text, isCode }) ?? [],
      ({ form, ...tag }): Found =>
        form === "url" ? { ...tag, syntax: "url" } : { ...tag, syntax: "tag", tool: name, form }
    )
  )
  const isTaken = Spans.overlaps([
    ...tags.map(({ end, start }) => [start, end] as const),
    ...Generators.all.flatMap(({ code }) => Array.from(code?.(text) ?? []))
  ])
  const plain = links(text, { mdx })
    .filter(({ end, start }) => !isTaken(start, end))
    .map(({ kind, ...link }): Found => ({ ...link, syntax: kind === "wiki" ? "wiki" : "url" }))
  return [...tags, ...plain]
    .sort((self, that) => self.start - that.start)
    .filter(({ start }, index, all) => start >= (all[index - 1]?.end ?? 0))
}

const inBody = ({ contentType, path, text = "" }: Page, links: typeof Markdown.links): Array<Mention> => {
  const block = File.hasFrontmatter(path, contentType) ? Fence.find(text) : "none"
  const body = typeof block === "string" ? 0 : block.body
  let line = 1
  let counted = 0
  return inProse(path, text.slice(body), /mdx/.test(contentType), links).map(
    ({ embed, end, form, start, syntax, target, tool }) => {
      const at = body + start
      line += text.slice(counted, at).match(/\r\n?|\n/g)?.length ?? 0
      counted = at
      const raw = text.slice(at, body + end)
      const enclosed = /[<"']/.test(text.charAt(at - 1))
      return { syntax, tool, form, target, raw, enclosed, at, line, type: embed ? "embed" : "link" }
    }
  )
}

/** The links as the parser reads them, those of the metadata first. */
export const of = (page: Page): Array<Mention> => [...inMetadata(page), ...inBody(page, Markdown.links)]

/** Like `of`, by the scanner, which is quick enough for every page of a site. */
export const scan = (page: Page): Array<Mention> => [...inMetadata(page), ...inBody(page, Scan.links)]

/** The page with new targets for some links. The text of the frontmatter is left for `toBytes`. */
export const rewrite = (page: Page, targets: ReadonlyMap<Mention, string>): Page => {
  const references = Array.from(referencesOf(page.metadata))
  let { metadata, text } = page
  for (const [{ at, raw, syntax }, target] of Array.from(targets).reverse()) {
    if (syntax !== "uri") text = text && text.slice(0, at) + target + text.slice(at + raw.length)
    else {
      references[at] = { ...(references[at] as Reference), uri: target }
      metadata = { ...metadata, references: references as Array<Reference> }
    }
  }
  return { ...page, metadata, text }
}

/** The file for a rewritten page, in the encoding that it had. */
export const toBytes = (
  page: Page,
  was: Page,
  form: Text.Form,
  options: Document.Options
): Either.Either<Uint8Array, ContentError> =>
  Either.gen(function* () {
    const bytes = yield* Text.encode(page.text ?? "", form)
    if (page.metadata === was.metadata || !File.hasFrontmatter(page.path, page.contentType)) return bytes
    const { data } = yield* Document.decode(bytes, options)
    return yield* Document.encode({ data, metadata: page.metadata }, bytes, options)
  })
