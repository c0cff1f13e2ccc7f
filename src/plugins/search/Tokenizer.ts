/**
 * From text to the terms that are indexed and searched for. Case, width and accents do not count. Scripts that put no
 * spaces between words are cut into overlapping pairs of characters, which needs no dictionary and misses no word.
 */

const word = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu
const signed = /(?<![\p{L}\p{N}])(?:[a-z]{1,20}\+\+|[a-z]#)(?![\p{L}+#])/gu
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

/** Whether a term is from a script without spaces. Thai is the first of them in Unicode. */
export const isUnspaced = (term: string): boolean => term.charCodeAt(0) >= 0xe00 && unspaced.test(term)

/** The terms of a word from `split`. In an entry the last character of a run stands alone too, so that each starts some term. */
export const terms = (text: string, of: "entry" | "search"): Array<string> => {
  if (isAscii(text)) return [text.slice(0, longest)]
  const found: Array<string> = []
  // Normalising a long run of marks takes quadratic time.
  for (const [index, part] of fold(text.replace(/(\p{M}{8})\p{M}+/gu, "$1"))
    .split(unspaced)
    .entries()) {
    const characters = index % 2 === 1 ? Array.from(part) : []
    if (index % 2 === 0 && part !== "") found.push(part.slice(0, longest))
    const end = of === "entry" || characters.length === 1 ? characters.length : characters.length - 1
    for (let at = 0; at < end; at++) found.push(characters[at] + (characters[at + 1] ?? ""))
  }
  return found
}

/** The runs of letters and digits in a text, in lower case. A name such as C++ or C# also counts with its signs. */
export const split = (text: string): ReadonlyArray<string> => {
  const lower = text.toLowerCase()
  const words = lower.match(word) ?? []
  const names = /[a-z](?:\+\+|#)/.test(lower) ? lower.match(signed) : null
  return names === null ? words : [...words, ...names]
}

/** The fewest insertions, removals, replacements and swaps that make one term of another, or more than `most`. */
export const distance = (self: string, that: string, most: number): number => {
  const from = (here: number, there: number, left: number): number => {
    const gap = Math.abs(self.length - here - (that.length - there))
    if (gap > left) return left + 1
    let at = here
    let to = there
    for (; at < self.length && self.charCodeAt(at) === that.charCodeAt(to); at++) to++
    if (at === self.length || to === that.length) return gap
    if (left === 0) return 1
    const step = self[at] === that[to + 1] && self[at + 1] === that[to] ? 2 : 1
    return 1 + Math.min(from(at + step, to + step, left - 1), from(at + 1, to, left - 1), from(at, to + 1, left - 1))
  }
  return from(0, 0, most)
}

/** Where one of the terms first stands in the text, or -1. */
export const locate = (text: string, wanted: ReadonlyArray<string>): number => {
  const escaped = wanted.map(
    (term) => (isUnspaced(term) ? "" : "(?<![a-z\\d])") + term.replace(/[^\p{L}\p{N}\p{M}]/gu, ".")
  )
  const plain = text.search(new RegExp(escaped.join("|"), "i"))
  if (plain >= 0) return plain
  for (const { 0: each, index } of text.matchAll(word)) {
    const folded = isAscii(each) || each.length > 1000 ? "" : fold(each)
    const term = wanted.find((candidate) => folded.includes(candidate))
    if (term !== undefined) return index + folded.indexOf(term)
  }
  return -1
}
