/**
 * The part of the inverted index that one search needs, from one pass over the documents. Each run of letters gives a set
 * of bits for the search's letters that it has. Only a run with enough of them for some word is cut into terms.
 */
import * as InvertedIndex from "./InvertedIndex.js"
import * as Tokenizer from "./Tokenizer.js"
import * as Utf8 from "./Utf8.js"

/** A word of a search, and the typos that it may have. */
export type Wanted = readonly [word: string, typos: number]

const width = 16
const allLetters = 2 ** width - 1
/** In place of a character's bits: it is no part of any term, or it has not been met yet. */
const boundary = -1
const unknown = -2

const countBits = (bits: number): number => (bits === 0 ? 0 : 1 + countBits(bits & (bits - 1)))

/** The UTF-16 units of a term, with each syllable of Hangul taken apart, and without marks. */
const unitsOf = (term: string): Array<string> => term.normalize("NFD").replace(/\p{M}/gu, "").split("")

/** The letters of English, the rarest first. */
const byRarity = "zqxjkvbpygfwmucldrhsnioate"

/** What decides which runs are looked at. It errs only towards yes. */
const sieve = (words: ReadonlyArray<Wanted>) => {
  const letters = Array.from(new Set(words.flatMap(([word]) => unitsOf(word))))
  const bitsOf = (term: string): number =>
    unitsOf(term).reduce(
      (bits, unit) => (letters.includes(unit) ? bits | (1 << (letters.indexOf(unit) % width)) : bits),
      0
    )
  const needs = words.map(([word, typos]) => ({
    bits: bitsOf(word),
    // One typo may take away a whole syllable.
    spare: typos * Math.max(1, ...Array.from(word, (character) => unitsOf(character).length)),
    rarestFirst: unitsOf(word).sort((self, that) => byRarity.indexOf(self) - byRarity.indexOf(that))
  }))
  // A run that may lack two of a word's letters has one of any three.
  const anchors = needs.map(({ rarestFirst, spare }) => {
    const each = Array.from(new Set(rarestFirst.map(bitsOf)))
    return each.length > spare ? each.slice(0, spare + 1).reduce((all, bit) => all | bit) : undefined
  })
  return {
    /** A run with no character whose bits pass this is never enough. */
    isAnchor: (bits: number): boolean => anchors.some((each) => each === undefined || (each & bits) !== 0),
    bitsOf: (code: number): number => {
      const character = String.fromCharCode(code)
      return /[\p{L}\p{N}\p{M}+#]/u.test(character) ? bitsOf(Tokenizer.fold(character.toLowerCase())) : boundary
    },
    isEnough: (found: number): boolean => needs.some(({ bits, spare }) => countBits(bits & ~found) <= spare)
  }
}

/** Gives the terms of a run that the search may mean. Most runs come many times, and are decoded only once. */
const termsOfRuns = (words: ReadonlyArray<Wanted>) => {
  const known = new Map<number, { readonly run: Uint8Array; readonly terms: ReadonlyArray<string> }>()
  const tests = words.map(([word, typos]) => InvertedIndex.similarityTo(word, typos))
  return (text: Uint8Array, start: number, end: number): ReadonlyArray<string> => {
    let hash = 0
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ (text[at] as number), 0x01000193)
    const found = known.get(hash >> 2)
    if (found?.run.length === end - start) {
      let at = start
      while (at < end && text[at] === found.run[at - start]) at++
      if (at === end) return found.terms
    }
    const run = text.subarray(start, end)
    const terms = Tokenizer.split(Utf8.decode(run))
      .flatMap((word) => Tokenizer.terms(word, "entry"))
      .filter((term) => tests.some((similarity) => similarity(term) > 0))
    known.set(hash >> 2, { run, terms })
    return terms
  }
}

/** A scan for some words. */
export interface TermScan {
  /** Takes a document's text. The id must be higher than all before it. */
  readonly add: (id: number, text: Uint8Array) => void
  /** For these words, it answers as an index of all terms would. */
  readonly like: InvertedIndex.InvertedIndex["like"]
}

/** A scan that has seen no document. */
export const make = (words: ReadonlyArray<Wanted>): TermScan => {
  const result = InvertedIndex.make()
  const { bitsOf, isAnchor, isEnough } = sieve(words)
  const termsOf = termsOfRuns(words)
  const characters = new Int32Array(0x10000).fill(unknown)
  for (let code = 0; code < 0x80; code++) characters[code] = bitsOf(code)
  const stops = Uint8Array.from(characters.subarray(0, 256), (bits, byte) =>
    Number(byte >= 0x80 || byte === 0x0a || (bits !== boundary && isAnchor(bits)))
  )
  const verdicts = new Int8Array(allLetters + 1).fill(unknown)

  const add = (id: number, given: Uint8Array): void => {
    // With one kind of array throughout, the engine compiles the loop for that kind alone.
    const text = new Uint8Array(given.buffer, given.byteOffset, given.length)
    let field = 0
    for (let at = 0; at < text.length; ) {
      // Most runs are passed over here, several bytes at a time.
      let start = Utf8.find(text, stops, at)
      while (start > at && characters[text[start - 1] as number] !== boundary) start--
      at = start
      let end = at
      let found = 0
      for (; at < text.length; end = at) {
        let code = text[at++] as number
        if (code >= 0x80) {
          const byte = code
          code = Utf8.codePointAt(text, at - 1)
          at += Utf8.widthOf(byte) - 1
        }
        let bits = code > 0xffff ? allLetters : (characters[code] as number)
        if (bits < 0) {
          if (bits === unknown) bits = characters[code] = bitsOf(code)
          if (bits === boundary) break
        }
        found |= bits
      }
      if (verdicts[found] === unknown) verdicts[found] = Number(isEnough(found))
      if (verdicts[found] === 1) for (const term of termsOf(text, start, end)) result.addTerm(id, field, term)
      if (end < at && text[end] === 0x0a) field++
    }
  }

  return { add, like: result.like }
}
