/**
 * The inverted index behind search, ranked by BM25.
 */
import MiniSearch, { type SearchOptions } from "minisearch"
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Prose from "./Prose.js"
import * as Words from "./Words.js"

/** An entry as search needs it. */
export interface Source {
  readonly contentType: string
  readonly metadata: ContentMetadata
  readonly text: string
}

/** An entry that has all the terms. */
export interface Match {
  readonly uri: string
  readonly score: number
  readonly snippet: () => string
}

/** Text by URI. */
export interface Engine {
  readonly add: (uri: string, source: Source) => void
  readonly remove: (uri: string) => void
  /** The matches, best first: with no typo, then with one in a word, then with two. Each is worked out on demand. */
  readonly search: (text: string) => Iterable<ReadonlyArray<Match>>
}

interface Document {
  readonly id: string
  readonly title: string
  readonly keywords: string
  readonly body: string
}

/** How much of an entry is indexed, and how many of a search's terms count. */
const maxCharacters = 1_000_000
const maxTerms = 32

const textOf = (...values: ReadonlyArray<unknown>): string =>
  Prose.plain(
    values
      .flat()
      .filter((value) => typeof value === "string" || typeof value === "number")
      .join(" "),
    "none"
  )

const toDocument = (id: string, { contentType, metadata, text }: Source): Document => {
  const markup = ContentType.isMarkdown(contentType) ? "markdown" : /html|xml/.test(contentType) ? "html" : "none"
  const { categories, description, keywords, summary, tags, title } = metadata
  return {
    id,
    title: textOf(title),
    keywords: textOf(description, summary, tags, categories, keywords, ContentUri.basename(id).replace(/\.\w+$/, "")),
    body: Prose.plain(text.slice(0, maxCharacters), markup)
  }
}

const prefix: SearchOptions["prefix"] = (term) =>
  Words.isUnspaced(term) ? Array.from(term).length === 1 : term.length > 1

/** A short word is too few edits away from too many others, and a number with a typo is another number. */
const edits = (term: string, most: number): number =>
  term.length < 3 + most || /^\d+$/.test(term) || Words.isUnspaced(term) ? 0 : most

/** An empty index. */
export const make = (): Engine => {
  const documents = new Map<string, Document>()
  const index = new MiniSearch<Document>({
    fields: ["title", "keywords", "body"],
    tokenize: Words.ofText,
    processTerm: (term) => term
  })

  const matches = (terms: ReadonlyArray<string>, typos: number): ReadonlyArray<Match> =>
    index
      .search(terms.join(" "), {
        tokenize: () => Array.from(terms),
        combineWith: "AND",
        boost: { title: 4, keywords: 2 },
        prefix,
        fuzzy: (term) => Math.max(edits(term, typos), edits(term, Math.min(typos, 1)))
      })
      .map(({ id, score, terms: found }): Match => {
        const { body = "", keywords = "", title = "" } = documents.get(id) ?? {}
        // Averages drift in their last digits as entries come and go, and that must not decide a tie.
        return {
          uri: id,
          score: Math.round(score * 1e6) / 1e6,
          snippet: () => Prose.snippet(body || title || keywords, found)
        }
      })
      .sort((self, that) => that.score - self.score || ContentUri.compare(self.uri, that.uri))

  return {
    add: (uri, source) => {
      const document = toDocument(uri, source)
      documents.set(uri, document)
      index.add(document)
    },
    remove: (uri) => {
      const document = documents.get(uri)
      // Unlike `discard`, this leaves the statistics as a fresh build would have them.
      if (document !== undefined && documents.delete(uri)) index.remove(document)
    },
    *search(text) {
      const terms = Words.ofQuery(text.slice(0, 1000)).slice(0, maxTerms)
      if (terms.length > 0) yield matches(terms, 0)
      for (const typos of [1, 2]) if (terms.some((term) => edits(term, typos) > 0)) yield matches(terms, typos)
    }
  }
}
