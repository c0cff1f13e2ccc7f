/**
 * Entries by their words, ranked by BM25.
 */
import type { ContentMetadata } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as InvertedIndex from "./InvertedIndex.js"
import * as PlainText from "./PlainText.js"
import * as Tokenizer from "./Tokenizer.js"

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

/** A full-text index of entries, by URI. */
export interface SearchIndex {
  readonly add: (uri: string, source: Source) => void
  readonly remove: (uri: string) => void
  /** The matches, best first: with no typo, then with one in a word, then with two. Each is worked out on demand. */
  readonly search: (text: string) => Iterable<ReadonlyArray<Match>>
}

interface Document {
  readonly uri: string
  /** The title, the keywords and the body, as plain text. */
  readonly fields: readonly [string, string, string]
}

/** How much of an entry is indexed, and how many of a search's terms count. */
const maxCharacters = 1_000_000
const maxTerms = 32

const textOf = (...values: ReadonlyArray<unknown>): string =>
  PlainText.plain(
    values
      .flat()
      .filter((value) => typeof value === "string" || typeof value === "number")
      .join(" "),
    "none"
  )

const toDocument = (uri: string, { contentType, metadata, text }: Source): Document => {
  const markup = ContentType.isMarkdown(contentType) ? "markdown" : /html|xml/.test(contentType) ? "html" : "none"
  const { categories, description, keywords, summary, tags, title } = metadata
  const name = ContentUri.basename(uri).replace(/\.\w+$/, "")
  const body = PlainText.plain(text.slice(0, maxCharacters), markup)
  return { uri, fields: [textOf(title), textOf(description, summary, tags, categories, keywords, name), body] }
}

/** How much each field counts, and BM25's usual constants. */
const boosts = [4, 2, 1]
const saturation = 1.2
const lengthEffect = 0.75

/** A short word is too few edits away from too many others, and a number with a typo is another number. */
const edits = (term: string, most: number): number =>
  /^\d+$/.test(term) || Tokenizer.isUnspaced(term) ? 0 : Math.max(0, Math.min(most, term.length - 3))

/** An entry's score for one word of a search, and the term that gave it. */
interface TermScore {
  readonly score: number
  readonly term: string
}

/** An empty index. */
export const make = (): SearchIndex => {
  const invertedIndex = InvertedIndex.make()
  const ids = new Map<string, number>()
  const documents = new Map<number, Document>()
  let totals = [0, 0, 0]
  let lastId = 0

  const countLengths = ({ fields }: Document, sign: number): void => {
    totals = totals.map((total, field) => total + sign * (fields[field]?.length ?? 0))
  }

  const weigh = (id: number, counts: number): number =>
    documents.get(id)?.fields.reduce((sum, { length }, field) => {
      const count = InvertedIndex.countIn(counts, field)
      if (count === 0) return sum
      const damping = saturation * (1 - lengthEffect + (lengthEffect * length * documents.size) / (totals[field] ?? 1))
      return sum + ((boosts[field] ?? 1) * count * (saturation + 1)) / (count + damping)
    }, 0) ?? 0

  /** Each entry's best term for a word. */
  const bestTerms = (word: string, typos: number): Map<number, TermScore> => {
    const best = new Map<number, TermScore>()
    for (const { similarity, postings, term } of invertedIndex.like(word, edits(word, typos))) {
      for (let at = 0; at < postings.length; at += 2) {
        const id = postings[at] as number
        const score = similarity * weigh(id, postings[at + 1] as number)
        const known = best.get(id)
        if (!known || score > known.score || (score === known.score && term < known.term)) best.set(id, { score, term })
      }
    }
    return best
  }

  const matches = (words: ReadonlyArray<string>, typos: number): ReadonlyArray<Match> => {
    const all = words.map((word) => bestTerms(word, typos)).sort((self, that) => self.size - that.size)
    const inverseFrequency = ({ size }: Map<number, TermScore>): number =>
      Math.log(1 + (documents.size - size + 0.5) / (size + 0.5))
    return Array.from(all[0]?.keys() ?? [])
      .filter((id) => all.every((each) => each.has(id)))
      .map((id): Match => {
        const { fields, uri } = documents.get(id) as Document
        const score = all.reduce((sum, each) => sum + inverseFrequency(each) * (each.get(id)?.score ?? 0), 0)
        const terms = (): Array<string> => all.flatMap((each) => each.get(id)?.term ?? [])
        return { uri, score, snippet: () => PlainText.snippet(fields[2] || fields[0] || fields[1], terms()) }
      })
      .sort((self, that) => that.score - self.score || ContentUri.compare(self.uri, that.uri))
  }

  return {
    add: (uri, source) => {
      const document = toDocument(uri, source)
      ids.set(uri, ++lastId)
      documents.set(lastId, document)
      countLengths(document, 1)
      invertedIndex.add(lastId, document.fields)
    },
    remove: (uri) => {
      const id = ids.get(uri) ?? 0
      const document = documents.get(id)
      if (document === undefined) return
      ids.delete(uri)
      documents.delete(id)
      countLengths(document, -1)
      invertedIndex.remove(id, document.fields)
    },
    *search(text) {
      const terms = Tokenizer.split(text.slice(0, 1000)).flatMap((word) => Tokenizer.terms(word, "search"))
      const words = Array.from(new Set(terms)).slice(0, maxTerms)
      if (words.length > 0) yield matches(words, 0)
      for (const typos of [1, 2]) if (words.some((word) => edits(word, typos) === typos)) yield matches(words, typos)
    }
  }
}
