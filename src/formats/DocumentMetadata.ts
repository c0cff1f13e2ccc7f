/**
 * What can be told from a Markdown body: its length, its headings and where it points. The parser is loaded on first use.
 */

import * as Either from "effect/Either"
import * as Options from "../internal/Options.js"
import * as Bytes from "../model/Bytes.js"
import type { Data, Reference } from "../model/Content.js"
import * as ContentType from "../model/ContentType.js"
import * as Failure from "../model/Failure.js"
import type { TocEntry } from "../model/MetadataKinds.js"
import { extractFrontmatter } from "./Frontmatter.js"
import * as Text from "./Text.js"

/** What `extractDocumentMetadata` gives. It can be stored as metadata. */
export type ExtractedDocument = {
  /** The words of the prose, without markup, code blocks and the descriptions of images. */
  wordCount: number
  /** In whole minutes, rounded up. */
  readingTime: number
  toc: Array<TocEntry>
  /** Each link and image once, in order. Links to an anchor in the same document are left out. */
  references: Array<Reference>
}

/** Options of `extractDocumentMetadata`. */
export interface DocumentOptions {
  /** 200 by default. */
  readonly wordsPerMinute?: number | undefined
}

const unspaced =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Tibetan}]/u

/** A word is what stands between spaces. In a script that has none, the platform's dictionary finds the words. */
const countWords = (text: string): number => {
  const segmenter =
    typeof Intl.Segmenter === "function" ? new Intl.Segmenter("und", { granularity: "word" }) : undefined
  let count = 0
  // Segmenting takes quadratic time in some engines, so an unbroken run is taken in parts.
  for (const [run] of text.matchAll(/[^\s—。、，]{1,2000}/gu)) {
    if (!unspaced.test(run)) count += Number(/[\p{L}\p{N}]/u.test(run))
    else if (segmenter === undefined) count += Math.ceil((run.match(/\p{L}/gu)?.length ?? 0) / 2)
    else for (const { isWordLike } of segmenter.segment(run)) count += Number(isWordLike)
  }
  return count
}

const textOf = (data: unknown): string => {
  if (typeof data === "string") return data
  if (!Bytes.isBytes(data))
    throw Failure.badArgument("extractDocumentMetadata takes Markdown, or content that holds it.")
  return Either.getOrThrowWith(Text.decode(data), (error) => error).text
}

/** Takes a whole file, whose frontmatter is skipped, or content from a store. Rejects with a `ContentError`. */
export const extractDocumentMetadata = async (
  input: Data | { readonly data: Data; readonly contentType?: string | undefined },
  options: DocumentOptions = {}
): Promise<ExtractedDocument> => {
  const { wordsPerMinute = 200 } = Options.assert("extractDocumentMetadata", options, {
    wordsPerMinute: Options.positive
  })
  const isFile = typeof input === "string" || Bytes.isBytes(input)
  const body = isFile ? extractFrontmatter(textOf(input)).data : textOf(input?.data)
  const syntax = { mdx: !isFile && ContentType.essence(input.contentType ?? "") === "text/mdx" }
  const [Prose, { default: Slugger }] = await Promise.all([import("./markdown/Prose.js"), import("github-slugger")])

  const { headings, links, text } = Prose.of(body, syntax)
  const slugger = new Slugger()
  const toc = headings.map(({ level, title }) => ({ level, title: title.trim(), id: slugger.slug(title) }))
  const references = new Map<string, Reference>()
  for (const { embed, target: uri, title } of links) {
    const type = embed ? "embed" : "link"
    if (uri.startsWith("#") || references.has(`${type} ${uri}`)) continue
    references.set(`${type} ${uri}`, { uri, type, ...(title && { title }) })
  }
  const wordCount = countWords(text)
  return { wordCount, readingTime: Math.ceil(wordCount / wordsPerMinute), toc, references: [...references.values()] }
}
