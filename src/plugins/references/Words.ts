/**
 * Which words, and which pairs of neighbouring words, a text may have, in about a tenth of its size. It lets a rename
 * search a site without reading it again. A word is a run of ASCII letters and digits, in any case. The filter errs only
 * towards yes.
 */

/** A Bloom filter that sets two bits in one byte. Its length is a power of two. */
export type Words = Uint8Array

/** The filter that lets every word through. */
export const any: Words = /* @__PURE__ */ Uint8Array.of(255)

const seed = 0x11c9dc5
const mix = (hash: number, code: number): number => Math.imul(hash ^ code, 0x01000193)
const pair = (first: number, second: number): number => Math.imul(Math.imul(first, 31) ^ second, 0x2c1b3c6d)
const byteOf = (words: Words, hash: number): number => (hash ^ (hash >>> 13)) & (words.length - 1)
const bitsOf = (hash: number): number => (1 << (hash >>> 29)) | (1 << ((hash >>> 26) & 7))

const set = (words: Words, hash: number): void => {
  ;(words[byteOf(words, hash)] as number) |= bitsOf(hash)
}
const has = (words: Words, hash: number): boolean => (~(words[byteOf(words, hash)] as number) & bitsOf(hash)) === 0

/** For each byte, its lower case if it is a letter or a digit, 1 if it may start another spelling of one, and else 0. */
const kinds = /* @__PURE__ */ Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte)
  return /[a-zA-Z\d]/.test(character) ? byte | 0x20 : Number(/[%&\xc3-\xc5\xe2\xef]/.test(character))
})

/** Whether some bytes start one of the characters whose other case is ASCII: ß, ı, ſ, the kelvin sign and ﬀ to ﬆ. */
const foldsToAscii = (first: number, second: number | undefined, third: number | undefined): boolean =>
  first === 0xe2
    ? second === 0x84 && third === 0xaa
    : second === (first === 0xc3 ? 0x9f : first === 0xc4 ? 0xb1 : first === 0xc5 ? 0xbf : first === 0xef ? 0xac : -1)

/** The byte that a percent sign encodes, or -1. */
const encodedAt = (text: Uint8Array, at: number): number => {
  if (text[at] !== 0x25) return -1
  const digits = String.fromCharCode(text[at + 1] ?? 0, text[at + 2] ?? 0)
  return /^[\da-f]{2}$/i.test(digits) ? Number.parseInt(digits, 16) : -1
}

/** The character reference at an offset, if there is one. */
const referenceAt = (text: Uint8Array, at: number): string | undefined =>
  text[at] === 0x26 && (text[at + 1] ?? 0) > 0x22 && text[at + 1] !== 0x26
    ? /^&#?\w+;/.exec(String.fromCharCode.apply(null, Array.from(text.subarray(at, at + 34))))?.[0]
    : undefined

/** References that are common, and stand for no letter. */
const punctuation = /^&(?:amp|lt|gt|quot|apos|nbsp|[mn]dash|[lr][sd]quo|hellip);/

/** Whether a letter or a digit may be spelt at an offset in another way than as itself. */
const isDisguise = (text: Uint8Array, at: number): boolean => {
  const byte = text[at] as number
  if (byte !== 0x25) return foldsToAscii(byte, text[at + 1], text[at + 2])
  const encoded = encodedAt(text, at)
  if (encoded < 0) return false
  if ((kinds[encoded] as number) > 1) return true
  // The rest of the character may have its own percent signs escaped.
  if (encoded >= 0xc0 && (text[at + 3] === 0x5c || text[at + 3] === 0x26 || text[at + 6] === 0x5c)) return true
  return foldsToAscii(encoded, encodedAt(text, at + 3), encodedAt(text, at + 6))
}

/** Gives false at the first disguise. */
const addAll = (words: Words, text: Uint8Array): boolean => {
  const { length } = text
  let previous = 0
  for (let at = 0; at < length; at++) {
    let hash = seed
    let kind = 0
    for (; at < length; at++) {
      kind = kinds[text[at] as number] as number
      if (kind > 1) hash = mix(hash, kind)
      else if (kind === 1 && text[at] === 0xc3 && text[at + 1] === 0x9f) {
        // German is full of ß, so it is read as what it folds to.
        hash = mix(mix(hash, 0x73), 0x73)
        at++
      } else if (kind === 1 || hash !== seed) break
    }
    if (hash !== seed) {
      set(words, hash)
      set(words, pair(previous, hash))
      previous = hash
    }
    if (kind !== 1 || at === length) continue
    const reference = referenceAt(text, at)
    if (reference === undefined ? isDisguise(text, at) : !punctuation.test(reference)) return false
    // `%20` and `&amp;` part two words as a space does.
    at += reference === undefined ? (encodedAt(text, at) < 0 ? 0 : 2) : reference.length - 1
  }
  return true
}

/** The filter of a text in UTF-8. If it may spell a word in an unusual way, it lets every word through. */
export const of = (text: Uint8Array): Words => {
  const words = new Uint8Array(2 ** (32 - Math.clz32(31 + (text.length >> 4))))
  return addAll(words, text) ? words : any
}

/** The test of whether a text may have a name. Accented words are left out, since they have several spellings. */
export const mayHave = (name: string): ((words: Words) => boolean) => {
  const own = (/[%&]/.test(name) ? [] : name.toLowerCase().split(/[ -/:-@[-`{-~]+/)).map((word) =>
    /^[a-z\d]+$/.test(word) ? Array.from(word).reduce((hash, letter) => mix(hash, letter.charCodeAt(0)), seed) : seed
  )
  const hashes = own.flatMap((hash, index) => {
    const previous = own[index - 1] ?? seed
    return hash === seed ? [] : previous === seed ? [hash] : [hash, pair(previous, hash)]
  })
  return (words) => hashes.every((hash) => has(words, hash))
}
