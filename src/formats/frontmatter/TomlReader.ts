/**
 * TOML values, through `smol-toml`.
 */
import * as Toml from "smol-toml"
import type { Limits } from "../../model/Limits.js"
import * as Timestamp from "../../model/Timestamp.js"
import * as Outline from "./Outline.js"

/** Matches a string in any of TOML's four forms. */
export const stringPattern = /"""(?:\\[\s\S]|[^\\])*?"{3,5}|'''[\s\S]*?'{3,5}|"(?:[^"\\]|\\.)*"|'[^']*'/

const token = new RegExp(`${stringPattern.source}|#[^\\n]*|([\\w+.:-]+(?: \\d\\d:[\\w+.:-]+)?)`, "gs")
const mayBeOdd = /\b(?:inf|nan)\b|\d:\d|\d-(?:29|3)|\d[\da-f_]{14}|0x|e\+?[\d_]{3}/i

/**
 * The fields of the source. What metadata has no value for reads as the text that spells it: `inf`, `nan`, an integer
 * beyond 2^53, a time with no date, and a day that the calendar lacks.
 */
export const read = (source: string, limits: Limits): unknown => {
  const fields = parse(source, limits)
  if (!mayBeOdd.test(source)) return fields
  // A bare key may be taken for such a value too, which is harmless: in quotes it is the same key.
  const quoted = source.replace(token, (text, bare?: string) => (bare && isOdd(bare) ? `"${bare}"` : text))
  return quoted === source ? fields : parse(quoted, limits)
}

const isOdd = (text: string): boolean => {
  if (/^[-+]?(?:inf|nan)$|^\d\d:/.test(text)) return true
  if (/^\d{4}-\d\d-\d\d(?:$|[Tt ]\d\d:)/.test(text)) return Timestamp.parse(text) === undefined
  const size = Math.abs(Number(text.replaceAll("_", "")))
  return /^[-+]?[\d_]+$|^0[xob]/.test(text) ? size > Number.MAX_SAFE_INTEGER : size === Infinity && /\d/.test(text)
}

const parse = (source: string, limits: Limits): unknown => {
  try {
    // A multi-line string must read the same whichever line ends the file has.
    return Toml.parse(source.replaceAll("\r\n", "\n"), {
      integersAsBigInt: "asNeeded",
      maxDepth: limits.metadataDepth + 1
    })
  } catch (error) {
    if (!(error instanceof Toml.TomlError)) throw error
    const problem = /: (.*)/.exec(error.message)?.[1] ?? error.message
    if (problem.includes("excessively nested")) throw Outline.tooDeep(limits)
    let offset = 0
    for (let line = 1; line < error.line; line++) offset = Outline.nextLine(source, offset)
    throw new Outline.Malformed(offset + error.column - 1, problem, "Correct it, and put any text in quotes")
  }
}
