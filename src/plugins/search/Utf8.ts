/**
 * Well-formed UTF-8, read and edited as bytes. To decode a site's files takes as long as all else that a search does.
 */

const encoder = /* @__PURE__ */ new TextEncoder()
const decoder = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true })

/** The bytes of a text. */
export const encode = (text: string): Uint8Array => encoder.encode(text)

/** The text of some bytes. */
export const decode = (bytes: Uint8Array): string => decoder.decode(bytes)

/** The number of bytes in the character that starts with this one. */
export const widthOf = (byte: number): number => (byte < 0xc0 ? 1 : byte < 0xe0 ? 2 : byte < 0xf0 ? 3 : 4)

/** The character that starts at an offset, or 0 outside the text. */
export const codePointAt = (bytes: Uint8Array, at: number): number => {
  const first = bytes[at] ?? 0
  if (first < 0x80) return first
  const second = (bytes[at + 1] as number) & 63
  if (first < 0xe0) return ((first & 31) << 6) | second
  const rest = (second << 6) | ((bytes[at + 2] as number) & 63)
  if (first < 0xf0) return ((first & 15) << 12) | rest
  return ((first & 7) << 18) | (rest << 6) | ((bytes[at + 3] as number) & 63)
}

/** The character that ends at an offset, or 0 at the start. */
export const codePointBefore = (bytes: Uint8Array, end: number): number => {
  let at = end - 1
  while (at > 0 && ((bytes[at] as number) & 0xc0) === 0x80) at--
  return at < 0 ? 0 : codePointAt(bytes, at)
}

/** The length of a stretch as a string. */
export const lengthOf = (bytes: Uint8Array, start: number, end: number): number => {
  let length = 0
  for (let at = start; at < end; at += widthOf(bytes[at] as number)) length += (bytes[at] as number) < 0xf0 ? 1 : 2
  return length
}

/** A table that has 1 for each byte that a pattern matches. */
export const setOf = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))))

/** The offset of the next byte that is in a set, or else the text's length. */
export const find = (bytes: Uint8Array, set: Uint8Array, from: number): number => {
  let at = from
  for (const last = bytes.length - 3; at < last; at += 4) {
    const first = (set[bytes[at] as number] as number) | (set[bytes[at + 1] as number] as number)
    if ((first | (set[bytes[at + 2] as number] as number) | (set[bytes[at + 3] as number] as number)) !== 0) break
  }
  while (at < bytes.length && set[bytes[at] as number] === 0) at++
  return at
}

/** The offset of the next byte that is not in a set. */
export const skip = (bytes: Uint8Array, set: Uint8Array, from: number): number => {
  let at = from
  while (at < bytes.length && set[bytes[at] as number] === 1) at++
  return at
}

/** Whether a piece of ASCII stands at an offset. With `caseless`, it is given in lower case. */
export const hasAt = (bytes: Uint8Array, at: number, ascii: string, caseless = false): boolean => {
  if (at + ascii.length > bytes.length) return false
  for (let index = 0; index < ascii.length; index++) {
    const byte = bytes[at + index] as number
    if ((caseless && byte >= 0x41 && byte <= 0x5a ? byte + 32 : byte) !== ascii.charCodeAt(index)) return false
  }
  return true
}

/** Edits a text from left to right, pass after pass. Two buffers take turns as source and as result. */
export class Editor {
  /** The text as it was before the present pass. */
  text: Uint8Array
  private result: Uint8Array
  private spare: Uint8Array
  private size = 0
  /** How much of the text has been copied or dropped. */
  private done = 0

  /** Each buffer must have room for any result. */
  constructor(text: Uint8Array, buffers: readonly [Uint8Array, Uint8Array]) {
    this.text = text
    this.result = buffers[0]
    this.spare = buffers[1]
  }

  /** Leaves out a stretch, and puts a piece of ASCII in its place. Gives the stretch's end. */
  replace(start: number, end: number, ascii = ""): number {
    const { done, result, text } = this
    let { size } = this
    if (start - done < 96) for (let at = done; at < start; at++) result[size++] = text[at] as number
    else {
      result.set(text.subarray(done, start), size)
      size += start - done
    }
    for (let at = 0; at < ascii.length; at++) result[size++] = ascii.charCodeAt(at)
    this.size = size
    this.done = end
    return end
  }

  /** Adds to what replaces the last stretch. */
  append(bytes: Uint8Array): void {
    this.result.set(bytes, this.size)
    this.size += bytes.length
  }

  /** Calls a rule at each byte that is in a set, and with `atStart` at -1 too. It gives the offset to go on from. */
  pass(set: Uint8Array, rule: (editor: Editor, at: number) => number, atStart = false): void {
    const { result, text } = this
    let at = find(text, set, atStart ? rule(this, -1) : 0)
    while (at < text.length) at = find(text, set, rule(this, at))
    if (this.done === 0) return
    this.replace(text.length, text.length)
    this.text = result.subarray(0, this.size)
    this.result = this.spare
    this.spare = result
    this.size = this.done = 0
  }
}
