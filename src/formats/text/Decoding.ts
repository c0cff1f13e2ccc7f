/**
 * From bytes to text, with the form that they had.
 */
import * as Either from "effect/Either"
import { ContentFormatError } from "../../model/ContentError.js"

/** How text is laid out in bytes. */
export interface Form {
  readonly encoding: string
  readonly bom: boolean
}

/** A place in text, counted from 1. */
export interface Position {
  readonly line: number
  readonly column: number
}

/** Plain UTF-8, the form of every new file. */
export const utf8: Form = { encoding: "utf-8", bom: false }

/** Whether a label names an encoding that can be read and written here. */
export const isEncoding = (label: string): boolean => nameOf(label) !== undefined

/** The line and column of an offset. */
export const positionOf = (text: string, offset: number): Position => {
  const lines = text.slice(0, offset).split(/\r\n?|\n/)
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 }
}

/** The form that a byte-order mark announces, or else plain UTF-8. */
export const markedForm = (bytes: Uint8Array): Form => {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return { encoding: "utf-8", bom: true }
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return { encoding: "utf-16le", bom: true }
  return bytes[0] === 0xfe && bytes[1] === 0xff ? { encoding: "utf-16be", bom: true } : utf8
}

/** Reads text. A byte-order mark wins, then strict UTF-8, then `encoding`, which is for text that is not Unicode. */
export const decode = (
  bytes: Uint8Array,
  encoding?: string
): Either.Either<{ text: string; form: Form }, ContentFormatError> => {
  const fallback = encoding === undefined ? undefined : nameOf(encoding)
  if (encoding !== undefined && fallback === undefined) return Either.left(unknown(encoding))
  const marked = markedForm(bytes)
  const wide = wideEncoding(bytes, marked)
  if (wide !== undefined && wide !== fallback) {
    const remedy = wide === "utf-32" ? `: the "encoding" option cannot read it` : `, or set "encoding" to "${wide}"`
    const what = wide === "utf-32" ? "UTF-32" : "UTF-16 without a byte-order mark"
    return Either.left(fault(`The text looks like ${what}. Save it as UTF-8${remedy}.`, { line: 1, column: 1 }))
  }
  let form = wide === undefined ? marked : { encoding: wide, bom: false }
  let text = strictly(bytes, form.encoding)
  // A code page accepts almost any bytes, so a zero is the only sign that they are not text in it.
  if (text === undefined && !form.bom && fallback !== undefined && (isUtf16(fallback) || !bytes.includes(0))) {
    form = { encoding: fallback, bom: false }
    text = strictly(bytes, fallback)
  }
  if (text === undefined) return Either.left(undecodable(bytes, form))
  return Either.right({ text: form.bom ? text.slice(1) : text, form })
}

/** The encoding, if the bytes are text that cannot be read without it. */
export const fallbackOf = (bytes: Uint8Array, encoding: string | undefined): string | undefined => {
  const form = encoding === undefined ? undefined : Either.getOrUndefined(decode(bytes, encoding))?.form
  return form === undefined || form.bom || form.encoding === "utf-8" ? undefined : form.encoding
}

/** Whether an encoding is one of the two UTF-16s. */
export const isUtf16 = (encoding: string): boolean => encoding.startsWith("utf-16")

/** The canonical name of a supported encoding. */
export const nameOf = (label: string): string | undefined => {
  try {
    const { encoding } = new TextDecoder(label)
    // Its bytes are all valid UTF-8, so as a fallback it would never be reached.
    return encoding === "iso-2022-jp" ? undefined : encoding
  } catch {
    return undefined
  }
}

const strictUtf8 = /* @__PURE__ */ new TextDecoder("utf-8", { fatal: true, ignoreBOM: true })

const strictly = (bytes: Uint8Array, encoding: string): string | undefined => {
  try {
    if (encoding === "utf-8") return strictUtf8.decode(bytes)
    // Streaming avoids a shortcut in Node 20 that reads windows-1252 as Latin-1.
    const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true })
    return decoder.decode(bytes, { stream: true }) + decoder.decode()
  } catch {
    return undefined
  }
}

/** Recognises UTF-32 and unmarked UTF-16 by their zero bytes, since both can pass for valid UTF-8. */
export const wideEncoding = (bytes: Uint8Array, marked: Form): string | undefined => {
  if (bytes.length % 2 !== 0 || !bytes.subarray(0, 256).includes(0)) return undefined
  const sample = String.fromCharCode(...bytes.subarray(0, 256))
  if (/^(?:\xff\xfe\0\0|\0\0\xfe\xff|(?:[\t-~]\0\0\0){2}|(?:\0\0\0[\t-~]){2})/.test(sample)) return "utf-32"
  if (marked.bom) return undefined
  // Three ASCII characters in a row, or a first line break that is two bytes wide.
  if (/^(?:..)*?(?:\0[\t-~]){3}/s.test(sample) || /^(?:[^\n]{2})+\0\n/.test(sample)) return "utf-16be"
  return /^(?:..)*?(?:[\t-~]\0){3}/s.test(sample) || /^(?:[^\n]{2})+\n\0/.test(sample) ? "utf-16le" : undefined
}

/** The error for text that cannot be read or written. */
export const fault = (message: string, position?: Position): ContentFormatError =>
  new ContentFormatError({ message, ...position })

/** The error for an encoding that is not supported. */
export const unknown = (label: string): ContentFormatError =>
  fault(`"${label}" is not a supported encoding. Set the "encoding" option to a label such as "windows-1252".`)

const undecodable = (bytes: Uint8Array, { bom, encoding }: Form): ContentFormatError => {
  // A stream that is merely cut short is no error, so the longest prefix that streams ends at the first bad byte.
  let text = ""
  for (let good = 0, bad = bytes.length + 1; bad - good > 1; ) {
    const middle = Math.floor((good + bad) / 2)
    try {
      text = new TextDecoder(encoding, { fatal: true }).decode(bytes.subarray(0, middle), { stream: true })
      good = middle
    } catch {
      bad = middle
    }
  }
  const at = positionOf(text, text.length)
  const remedy = bom
    ? `Repair it: its byte-order mark overrides the "encoding" option.`
    : `Save it as UTF-8, or set the "encoding" option to its code page, such as "windows-1252".`
  return fault(`The text is not valid ${encoding.toUpperCase()} at line ${at.line}, column ${at.column}. ${remedy}`, at)
}
