/**
 * What unquoted text means: the YAML 1.2 core schema, with timestamps, kept within what metadata can hold.
 */
import * as Timestamp from "../../model/Timestamp.js"

const integer = /^(?:[-+]?\d+|0o[0-7]+|0x[\da-fA-F]+)$/
const float = /^[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d+)?$/

const words: ReadonlyMap<string, boolean | null> = new Map([
  ...["", "~", "null", "Null", "NULL"].map((word) => [word, null] as const),
  ...["true", "True", "TRUE"].map((word) => [word, true] as const),
  ...["false", "False", "FALSE"].map((word) => [word, false] as const)
])

/** The value of unquoted text. A number that JavaScript cannot hold stays text, so that no digit is lost. */
export const resolve = (text: string): unknown => {
  const first = text.charCodeAt(0)
  if (!(first >= 0x2b && first <= 0x39)) {
    const word = text.length > 5 ? undefined : words.get(text)
    return word === undefined ? text : word
  }
  // Adding zero turns -0 into 0.
  if (integer.test(text)) return Number.isSafeInteger(Number(text)) ? Number(text) + 0 : text
  if (float.test(text)) return Number.isFinite(Number(text)) ? Number(text) + 0 : text
  const time = Timestamp.parse(text)
  return time === undefined ? text : new Date(time)
}
