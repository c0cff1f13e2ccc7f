/**
 * From text to the terms that are indexed and searched for. Case, width and accents do not count. Scripts that put no
 * spaces between words are cut into overlapping pairs of characters, which needs no dictionary and misses no word.
 */

const word = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu
const unspaced = /([\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmr}\p{sc=Mymr}]+)/u
// Latin, Greek and Cyrillic accents, and the optional vowels of Hebrew and Arabic. Kana keep their voicing marks.
const accents = /[\u0300-\u036f]|[\u05b0-\u05c7]|[\u064b-\u0652]/g
const letters: Readonly<Record<string, string>> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  þ: "th",
  ı: "i",
  ς: "σ"
}

/** Anything longer is a hash or encoded data, and is known by its start. */
const longest = 40

const isAscii = (text: string): boolean => !/[^\0-\x7f]/.test(text)

/** A word without what does not count. */
export const fold = (text: string): string =>
  isAscii(text)
    ? text.toLowerCase()
    : text
        .normalize("NFKD")
        .toLowerCase()
        .replace(accents, "")
        .normalize("NFC")
        .replace(/[ßæœøłđðþıς]/g, (letter) => letters[letter] ?? letter)

/** Whether a term is from a script without spaces. */
export const isUnspaced = (term: string): boolean => unspaced.test(term)

const cut = (text: string, withLast: boolean): Array<string> => {
  const terms: Array<string> = []
  // Normalising a long run of marks takes quadratic time.
  for (const each of text.replace(/(\p{M}{8})\p{M}+/gu, "$1").match(word) ?? []) {
    if (isAscii(each)) {
      terms.push(each.slice(0, longest).toLowerCase())
      continue
    }
    for (const [index, part] of fold(each).split(unspaced).entries()) {
      const characters = index % 2 === 1 ? Array.from(part) : []
      if (index % 2 === 0 && part !== "") terms.push(part.slice(0, longest))
      const end = withLast || characters.length === 1 ? characters.length : characters.length - 1
      for (let at = 0; at < end; at++) terms.push(characters[at] + (characters[at + 1] ?? ""))
    }
  }
  return terms
}

/** The terms of an entry. The last character of a run stands alone too, so that every character starts some term. */
export const ofText = (text: string): Array<string> => cut(text, true)

/** The terms of a search. */
export const ofQuery = (text: string): Array<string> => Array.from(new Set(cut(text, false)))

/** Where one of the terms first stands in the text, or -1. */
export const locate = (text: string, terms: ReadonlyArray<string>): number => {
  const escaped = terms.map(
    (term) => (isUnspaced(term) ? "" : "(?<![a-z\\d])") + term.replace(/[^\p{L}\p{N}\p{M}]/gu, ".")
  )
  const plain = text.search(new RegExp(escaped.join("|"), "i"))
  if (plain >= 0) return plain
  for (const { 0: each, index } of text.matchAll(word)) {
    const folded = isAscii(each) || each.length > 1000 ? "" : fold(each)
    const term = terms.find((candidate) => folded.includes(candidate))
    if (term !== undefined) return index + folded.indexOf(term)
  }
  return -1
}
