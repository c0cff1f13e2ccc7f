/**
 * Bytes and UTF-8 text, with nothing that needs Node's `Buffer`.
 */
import type { Data } from "./Content.js"

const encoder = /* @__PURE__ */ new TextEncoder()

/** Whether a value is a `Uint8Array`, from this realm or another. */
export const isBytes = (value: unknown): value is Uint8Array =>
  ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array"

/** Text as UTF-8, and bytes as they are. */
export const from = (data: Data): Uint8Array => (typeof data === "string" ? encoder.encode(data) : data)

/** Data that shares no memory with the original. `Buffer#slice` would share it. */
export const copy = (data: Data): Data => (typeof data === "string" ? data : new Uint8Array(data))

/** The number of bytes, counting text as UTF-8. */
export const sizeOf = (data: Data): number => {
  if (typeof data !== "string") return data.length
  let size = data.length
  for (let index = data.search(/[^\0-\x7f]/); index >= 0 && index < data.length; index++) {
    const unit = data.charCodeAt(index)
    if (unit > 0x7f) size += unit <= 0x7ff || (unit >= 0xd800 && unit <= 0xdfff) ? 1 : 2
  }
  return size
}

/** Whether two pieces of data are the same bytes. */
export const equals = (self: Data, that: Data): boolean => {
  if (self === that) return true
  if (typeof self === "string" && typeof that === "string") return false
  const left = from(self)
  const right = from(that)
  if (left.length !== right.length) return false
  for (let index = 0; index < left.length; index++) if (left[index] !== right[index]) return false
  return true
}

/** The chunks, joined. */
export const concat = (chunks: ReadonlyArray<Uint8Array>): Uint8Array => {
  const joined = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0))
  let offset = 0
  for (const chunk of chunks) {
    joined.set(chunk, offset)
    offset += chunk.length
  }
  return joined
}

/** The bytes and then the data, in new memory. If `size` is right for the data, text is encoded in place. */
export const append = (bytes: Uint8Array, data: Data, size: number): Uint8Array => {
  if (typeof data !== "string" || !(size >= data.length && size <= 3 * data.length)) return concat([bytes, from(data)])
  const joined = new Uint8Array(bytes.length + size)
  joined.set(bytes)
  const { read, written } = encoder.encodeInto(data, joined.subarray(bytes.length))
  return read === data.length && written === size ? joined : concat([bytes, from(data)])
}

/** Whether text has half of a surrogate pair, which no Unicode encoding can hold. */
export const hasLoneSurrogate = (text: string): boolean =>
  !((text as { isWellFormed?: () => boolean }).isWellFormed?.() ?? !/\p{Surrogate}/u.test(text))
