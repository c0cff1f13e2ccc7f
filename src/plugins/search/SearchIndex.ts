/**
 * Entries by their words, ranked by BM25. To index every word costs as much as twenty scans, so the first search scans,
 * and the second builds the inverted index.
 */
import type * as TimeSlice from "../../internal/TimeSlice.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Documents from "./Documents.js"
import * as InvertedIndex from "./InvertedIndex.js"
import * as PlainText from "./PlainText.js"
import * as TermScan from "./TermScan.js"
import * as Tokenizer from "./Tokenizer.js"

export { make as toDocument } from "./Documents.js"

/** An entry that has all the terms. */
export interface Match {
  readonly uri: string
  readonly score: number
  readonly snippet: () => string
}

/** A full-text index of entries, by URI. */
export interface SearchIndex {
  readonly add: (uri: string, document: Documents.Document) => void
  readonly remove: (uri: string) => void
  /** Announces a search. If it is the first, entries are scanned as they come, while other threads still read. */
  readonly expect: (text: string) => void
  /** The work that gives the matches, best first: with no typo, then with one in a word, then with two. */
  readonly search: (text: string) => ReadonlyArray<TimeSlice.Sliced<ReadonlyArray<Match>>>
}

interface Entry extends Documents.Document {
  readonly uri: string
}

/** The entries by id, and the total length of each field. */
interface Corpus {
  readonly entries: ReadonlyMap<number, Entry>
  readonly totals: ReadonlyArray<number>
}

/** How many of a search's terms count. */
const maxTerms = 32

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

const weigh = ({ entries, totals }: Corpus, id: number, counts: number): number =>
  entries.get(id)?.lengths.reduce((sum, length, field) => {
    const count = InvertedIndex.countIn(counts, field)
    if (count === 0) return sum
    const damping = saturation * (1 - lengthEffect + (lengthEffect * length * entries.size) / (totals[field] ?? 1))
    return sum + ((boosts[field] ?? 1) * count * (saturation + 1)) / (count + damping)
  }, 0) ?? 0

/** Each entry's best term for a word. */
const bestTerms = (corpus: Corpus, candidates: ReadonlyArray<InvertedIndex.Candidate>): Map<number, TermScore> => {
  const best = new Map<number, TermScore>()
  for (const { similarity, postings, term } of candidates) {
    for (let at = 0; at < postings.length; at += 2) {
      const id = postings[at] as number
      const score = similarity * weigh(corpus, id, postings[at + 1] as number)
      const known = best.get(id)
      if (!known || score > known.score || (score === known.score && term < known.term)) best.set(id, { score, term })
    }
  }
  return best
}

const rank = (
  corpus: Corpus,
  index: Pick<InvertedIndex.InvertedIndex, "like">,
  words: ReadonlyArray<TermScan.Wanted>
): ReadonlyArray<Match> => {
  const { entries } = corpus
  const all = words.map((word) => bestTerms(corpus, index.like(...word))).sort((self, that) => self.size - that.size)
  const inverseFrequency = ({ size }: Map<number, TermScore>): number =>
    Math.log(1 + (entries.size - size + 0.5) / (size + 0.5))
  return Array.from(all[0]?.keys() ?? [])
    .filter((id) => all.every((each) => each.has(id)))
    .map((id): Match => {
      const entry = entries.get(id) as Entry
      const score = all.reduce((sum, each) => sum + inverseFrequency(each) * (each.get(id)?.score ?? 0), 0)
      const snippet = (): string => {
        const [title, keywords = "", body] = Documents.fieldsOf(entry)
        return PlainText.snippet(
          body || title || keywords,
          all.flatMap((each) => each.get(id)?.term ?? [])
        )
      }
      return { uri: entry.uri, score, snippet }
    })
    .sort((self, that) => that.score - self.score || ContentUri.compare(self.uri, that.uri))
}

function* finished<A>(result: A): TimeSlice.Sliced<A> {
  yield
  return result
}

/** The words of a search, for each number of typos that is worth a try. */
const roundsOf = (text: string): ReadonlyArray<ReadonlyArray<TermScan.Wanted>> => {
  const terms = Tokenizer.split(text.slice(0, 1000)).flatMap((word) => Tokenizer.terms(word, "search"))
  const words = Array.from(new Set(terms)).slice(0, maxTerms)
  return [0, 1, 2]
    .filter((typos) => words.some((word) => edits(word, typos) === typos))
    .map((typos) => words.map((word) => [word, edits(word, typos)]))
}

/** An empty index. */
export const make = (): SearchIndex => {
  const invertedIndex = InvertedIndex.make()
  const ids = new Map<string, number>()
  const entries = new Map<number, Entry>()
  /** Those that are not in the inverted index yet. */
  const pending = new Map<number, Entry>()
  let totals = [0, 0, 0]
  let lastId = 0
  let searches = 0
  /** A scan that has seen every entry. */
  let early: { readonly text: string; readonly scan: TermScan.TermScan } | undefined

  const countLengths = ({ lengths }: Entry, sign: number): void => {
    totals = totals.map((total, field) => total + sign * (lengths[field] ?? 0))
  }

  function* byScan(words: ReadonlyArray<TermScan.Wanted>): TimeSlice.Sliced<ReadonlyArray<Match>> {
    // Entries may come and go between two slices.
    const corpus = { entries: new Map(entries), totals }
    const scan = TermScan.make(words)
    for (const [id, { text }] of corpus.entries) {
      scan.add(id, text)
      yield
    }
    return rank(corpus, scan, words)
  }

  function* byIndex(words: ReadonlyArray<TermScan.Wanted>): TimeSlice.Sliced<ReadonlyArray<Match>> {
    for (const [id, entry] of pending) {
      pending.delete(id)
      invertedIndex.add(id, Documents.fieldsOf(entry))
      yield
    }
    return rank({ entries, totals }, invertedIndex, words)
  }

  return {
    add: (uri, { lengths, text }) => {
      const entry = { uri, lengths, text }
      ids.set(uri, ++lastId)
      entries.set(lastId, entry)
      pending.set(lastId, entry)
      countLengths(entry, 1)
      early?.scan.add(lastId, text)
    },
    remove: (uri) => {
      const id = ids.get(uri) ?? 0
      const entry = entries.get(id)
      if (entry === undefined) return
      early = undefined
      ids.delete(uri)
      entries.delete(id)
      countLengths(entry, -1)
      if (!pending.delete(id)) invertedIndex.remove(id, Documents.fieldsOf(entry))
    },
    expect: (text) => {
      if (lastId === 0 && searches === 0) early = { text, scan: TermScan.make(roundsOf(text)[0] ?? []) }
    },
    search: (text) => {
      const scan = early?.text === text ? early.scan : undefined
      early = undefined
      const find = ++searches === 1 ? byScan : byIndex
      return roundsOf(text).map((words, typos) =>
        scan !== undefined && typos === 0 ? finished(rank({ entries, totals }, scan, words)) : find(words)
      )
    }
  }
}
