/**
 * From text back to the form that it was read in.
 */
import * as Either from "effect/Either"
import * as Bytes from "../../model/Bytes.js"
import type { ContentFormatError } from "../../model/ContentError.js"
import {
  decode,
  type Form,
  fault,
  isUtf16,
  markedForm,
  nameOf,
  positionOf,
  unknown,
  utf8,
  wideEncoding
} from "./Decoding.js"

/**
 * Writes text so that `decode` gives it back. Where the form would be misread (text that starts with U+FEFF, or
 * code-page bytes that happen to be valid UTF-8) the result is UTF-8 with a byte-order mark.
 */
export const encode = (text: string, form: Form): Either.Either<Uint8Array, ContentFormatError> => {
  const encoding = form.encoding === "utf-8" ? "utf-8" : nameOf(form.encoding)
  if (encoding === undefined) return Either.left(unknown(form.encoding))
  if (Bytes.hasLoneSurrogate(text)) return Either.left(unencodable(text, text.search(/\p{Surrogate}/u), encoding))
  if (encoding === "utf-8") {
    const bytes = Bytes.from(form.bom ? `\ufeff${text}` : text)
    const isPlain = form.bom || !(markedForm(bytes).bom || wideEncoding(bytes, utf8))
    return Either.right(isPlain ? bytes : Bytes.from(`\ufeff${text}`))
  }
  const encoded = isUtf16(encoding)
    ? Either.right(toUtf16(form.bom ? `\ufeff${text}` : text, encoding === "utf-16le"))
    : toCodePage(text, encoding)
  return Either.map(encoded, (bytes) =>
    Either.getOrUndefined(decode(bytes, encoding))?.text === text ? bytes : Bytes.from(`\ufeff${text}`)
  )
}

const toUtf16 = (text: string, littleEndian: boolean): Uint8Array => {
  const view = new DataView(new ArrayBuffer(text.length * 2))
  for (let index = 0; index < text.length; index++) view.setUint16(index * 2, text.charCodeAt(index), littleEndian)
  return new Uint8Array(view.buffer)
}

const codePages = /* @__PURE__ */ new Map<string, ReadonlyMap<string, ReadonlyArray<number>>>()

/** The platform only decodes code pages, so the way back is found by decoding every sequence of one or two bytes. */
const codePage = (encoding: string): ReadonlyMap<string, ReadonlyArray<number>> => {
  const decoder = new TextDecoder(encoding)
  const table = new Map<string, ReadonlyArray<number>>()
  const learn = (...sequence: ReadonlyArray<number>): boolean => {
    const character = decoder.decode(Uint8Array.from(sequence), { stream: true }) + decoder.decode()
    if (character.includes("\ufffd")) return false
    if (!table.has(character)) table.set(character, sequence)
    return true
  }
  const leads = Array.from({ length: 256 }, (_, byte) => byte).filter((byte) => !learn(byte))
  for (const lead of leads) for (let trail = 0x40; trail < 0xff; trail++) learn(lead, trail)
  codePages.set(encoding, table)
  return table
}

const toCodePage = (text: string, encoding: string): Either.Either<Uint8Array, ContentFormatError> => {
  const table = codePages.get(encoding) ?? codePage(encoding)
  const bytes = new Uint8Array(text.length * 2)
  let size = 0
  for (const character of text) {
    const sequence = table.get(character)
    if (sequence === undefined) return Either.left(unencodable(text, text.indexOf(character), encoding))
    for (const byte of sequence) bytes[size++] = byte
  }
  return Either.right(bytes.slice(0, size))
}

const unencodable = (text: string, offset: number, encoding: string): ContentFormatError => {
  const point = text.codePointAt(offset) ?? 0
  const name = `U+${point.toString(16).toUpperCase().padStart(4, "0")}`
  const message =
    point >= 0xd800 && point <= 0xdfff
      ? `The text has half of a surrogate pair, ${name}, which no encoding can hold. Remove it.`
      : `The file's encoding, ${encoding}, has no "${String.fromCodePoint(point)}" (${name}). Convert it to UTF-8 first.`
  return fault(message, positionOf(text, offset))
}
