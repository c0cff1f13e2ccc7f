/**
 * Which words a text may have, in a bit for every four characters. It lets a rename search a site without reading it.
 * A word is a run of ASCII letters and digits, in any case. The filter errs only towards yes.
 */

/** A Bloom filter with one hash. */
export type Words = Uint8Array

const mix = (hash: number, code: number): number => Math.imul(hash ^ code, 0x01000193)
const bitOf = (words: Words, hash: number): number => (hash >>> 3) % (words.length * 8)

const isHex = (text: string, at: number): boolean => /^[\da-f]{2}$/i.test(text.slice(at, at + 2))

/** The filter of a text. */
export const of = (text: string): Words => {
  const words = new Uint8Array(8 + (text.length >> 5))
  let hash = 0
  for (let at = 0; at <= text.length; at++) {
    const code = at < text.length ? text.charCodeAt(at) : 0
    const lower = code | 0x20
    if ((lower >= 0x61 && lower <= 0x7a) || (code >= 0x30 && code <= 0x39)) hash = mix(hash, lower)
    else {
      const bit = bitOf(words, hash)
      words[bit >> 3] = (words[bit >> 3] as number) | (1 << (bit & 7))
      hash = 0
      // `%20` parts two words as a space does.
      if (code === 0x25 && isHex(text, at + 1)) at += 2
    }
  }
  return words
}

/** The test of whether a text may have a name. Accented words are left out, since they have several spellings. */
export const mayHave = (name: string): ((words: Words) => boolean) => {
  const hashes = (name.includes("%") ? [] : name.toLowerCase().split(/[ -/:-@[-`{-~]/))
    .filter((word) => /^[a-z\d]+$/.test(word))
    .map((word) => Array.from(word).reduce((hash, letter) => mix(hash, letter.charCodeAt(0)), 0))
  return (words) =>
    hashes.map((hash) => bitOf(words, hash)).every((bit) => ((words[bit >> 3] as number) & (1 << (bit & 7))) !== 0)
}
