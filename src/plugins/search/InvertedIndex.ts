/**
 * The inverted index: for each term, the entries that have it. A term's postings are one flat list of small integers,
 * since a map for each term takes many times the memory and the time to build.
 */
import * as Tokenizer from "./Tokenizer.js"

/** A term that a word of a search may mean. */
export interface Candidate {
  readonly term: string
  /** 1 for the word itself, and less for one that starts with it or differs by a typo. */
  readonly similarity: number
  /** An entry's id and then its counts, for each entry that has the term, by rising id. */
  readonly postings: ReadonlyArray<number>
}

/** Terms, and where they stand. An entry has at most three fields. */
export interface InvertedIndex {
  /** The id must be higher than all before it. */
  readonly add: (id: number, fields: ReadonlyArray<string>) => void
  /** Counts one term of the entry with the highest id. */
  readonly addTerm: (id: number, field: number, term: string) => void
  /** Takes the fields that were added. */
  readonly remove: (id: number, fields: ReadonlyArray<string>) => void
  readonly like: (word: string, typos: number) => Array<Candidate>
}

const bits = 10
const maxCount = 2 ** bits - 1

/** How often a term stands in one field, from a posting's counts. */
export const countIn = (counts: number, field: number): number => (counts >> (field * bits)) & maxCount

const indexOf = (postings: ReadonlyArray<number>, id: number): number => {
  let [low, high] = [0, postings.length / 2]
  while (low < high) {
    const middle = (low + high) >> 1
    if ((postings[middle * 2] as number) < id) low = middle + 1
    else high = middle
  }
  return low * 2
}

/** Gives a term's similarity to a word of a search, or 0 if the word cannot mean it. */
export const similarityTo = (word: string, typos: number): ((term: string) => number) => {
  const isPrefix = Tokenizer.isUnspaced(word) ? Array.from(word).length === 1 : word.length > 1
  return (term) => {
    if (term === word) return 1
    if (isPrefix && term.startsWith(word)) return 0.25 + (0.25 * word.length) / term.length
    if (typos === 0 || Math.abs(term.length - word.length) > typos) return 0
    const distance = Tokenizer.distance(word, term, typos)
    return distance <= typos ? 0.45 / distance : 0
  }
}

/** No terms yet. */
export const make = (): InvertedIndex => {
  const terms = new Map<string, Array<number>>()
  /** The same by first character, so that a search looks at few of them. */
  const buckets = new Map<string, Map<string, Array<number>>>()

  const open = (term: string): Array<number> => {
    const postings: Array<number> = []
    // A string that is cut from an entry's text would keep all of that text alive.
    const own = Array.from(term).join("")
    terms.set(own, postings)
    buckets.set(own.charAt(0), (buckets.get(own.charAt(0)) ?? new Map()).set(own, postings))
    return postings
  }

  const count = (postings: Array<number>, id: number, field: number): void => {
    const last = postings.length - 1
    if (last < 0 || postings[last - 1] !== id) postings.push(id, 1 << (field * bits))
    else if (countIn(postings[last] as number, field) < maxCount) (postings[last] as number) += 1 << (field * bits)
  }

  const addTerm: InvertedIndex["addTerm"] = (id, field, term) => count(terms.get(term) ?? open(term), id, field)

  return {
    addTerm,
    add: (id, fields) => {
      for (const [field, text] of fields.entries()) {
        for (const word of Tokenizer.split(text)) {
          // Most words are a known term as they stand.
          const known = terms.get(word)
          if (known !== undefined && !Tokenizer.isUnspaced(word)) count(known, id, field)
          else for (const term of Tokenizer.terms(word, "entry")) addTerm(id, field, term)
        }
      }
    },
    remove: (id, fields) => {
      for (const term of Array.from(new Set(fields.flatMap(Tokenizer.split))).flatMap((word) =>
        Tokenizer.terms(word, "entry")
      )) {
        const postings = terms.get(term) ?? []
        const at = indexOf(postings, id)
        if (postings[at] === id) postings.splice(at, 2)
        if (postings.length === 0 && terms.delete(term)) buckets.get(term.charAt(0))?.delete(term)
      }
    },
    like: (word, typos) => {
      const found: Array<Candidate> = []
      const similarityOf = similarityTo(word, typos)
      const bucket = typos > 0 ? terms : buckets.get(word.charAt(0))
      bucket?.forEach((postings, term) => {
        const similarity = similarityOf(term)
        if (similarity > 0) found.push({ term, postings, similarity })
      })
      return found
    }
  }
}
