/**
 * New YAML, in the style of the text that it replaces or stands beside. Lines end in LF.
 */
import { isRecord } from "../../model/Metadata.js"
import { type Collection, isFilled } from "./CollectionDiff.js"
import * as Literals from "./Literals.js"
import * as Scalar from "./Scalar.js"

/** How nested blocks are laid out. */
export interface Style {
  readonly mapIndent: number
  /** Zero where a list's dashes stand under its key. */
  readonly listIndent: number
  /** Whether text may be written as a block scalar, which would swallow an indented comment after it. */
  readonly blockScalars: boolean
}

/** What YAML 1.1 reads as something other than text. Jekyll and many other tools still follow it. */
const legacy =
  /^(?:yes|no|on|off|true|false|null|<<|=|[-+]?\.(?:inf|nan)|[-+]?(?:\.?\d|\._)[\d_.,:]*(?:e[-+]?\d+)?|[-+]?0[box][\da-f_,]+)$/i
const legacyDate = /^-?\d{4}-\d\d?-\d\d?(?:(?:t|\s+)\d\d?:\d\d?:\d\d?(?:\.\d*)?\s*(?:z|[-+][\d:]+)?)?$/i
const indicators = /^(?:[\s?:,[\]{}#&*!|>'"%@`]|-(?:[- ]|$)|\.\.\.)|:(?: |$)| #|\s$/

const isPlain = (text: string, inFlow: boolean): boolean =>
  !(Literals.unprintable.test(text) || indicators.test(text) || (inFlow && /[,[\]{}]/.test(text))) &&
  !legacy.test(text) &&
  !legacyDate.test(text) &&
  Scalar.resolve(text) === text

/** Text, quoted as `like` is or as it needs to be. */
export const string = (text: string, like: string, inFlow: boolean): string => {
  if (like.startsWith("'") && !Literals.unprintable.test(text)) return `'${text.replaceAll("'", "''")}'`
  return like.startsWith('"') || !isPlain(text, inFlow) ? Literals.quoted(text) : text
}

/** A value on one line. `like` is the text whose quoting or date spelling it should take. */
export const inline = (value: unknown, like = "", inFlow = false): string => {
  // YAML 1.1 also has `y` and `n` as booleans. As keys they are common, and stay plain.
  if (typeof value === "string")
    return string(value, /^[yn]$/i.test(value) && !like.startsWith("'") ? '"' : like, inFlow)
  if (typeof value === "number") return Literals.number(value)
  if (value instanceof Date) return Literals.date(value, like)
  if (Array.isArray(value)) return `[${value.map((item) => inline(item, like, true)).join(", ")}]`
  if (!isRecord(value)) return String(value)
  const fields = Object.entries(value).map(([key, item]) => flowField(key, item, like, like))
  return fields.length === 0 ? "{}" : `{ ${fields.join(", ")} }`
}

/** A field of a flow map. */
export const flowField = (name: string, value: unknown, keyLike: string, like: string): string =>
  `${string(name, keyLike, true)}: ${inline(value, like, true)}`

/** A field, or an item if there is no key, from its first character to the end of its last line. */
export const member = (field: string | undefined, value: unknown, column: number, style: Style, like = ""): string => {
  if (field === undefined) return `-${afterMark(value, column, true, style, like)}`
  const name = string(field, "", false)
  // YAML only looks 1,024 characters ahead for a colon.
  const mark = name.length > 1000 ? `? ${name}\n${" ".repeat(column)}:` : `${name}:`
  return mark + afterMark(value, column, false, style, like)
}

/** What follows the colon or the dash of a member that starts at `column`. */
export const afterMark = (value: unknown, column: number, isItem: boolean, style: Style, like = ""): string => {
  if (isFilled(value) && !/^[[{]/.test(like)) {
    if (isItem) return ` ${block(value, column + 2, style)}`
    const inner = column + (Array.isArray(value) ? style.listIndent : style.mapIndent)
    return `\n${" ".repeat(inner)}${block(value, inner, style)}`
  }
  const isBlock = typeof value === "string" && (/^[|>]/.test(like) || (value.includes("\n") && !like.startsWith('"')))
  if (!isBlock || !style.blockScalars || !fitsBlock(value)) return ` ${inline(value, like)}`
  return ` ${blockScalar(value, column + (isItem ? 2 : style.mapIndent), like)}`
}

const block = (value: Collection, column: number, style: Style): string =>
  Object.entries(value)
    .map(([key, item]) => member(Array.isArray(value) ? undefined : key, item, column, style))
    .join(`\n${" ".repeat(column)}`)

const fitsBlock = (text: string): boolean =>
  !/^(?:\s|$)|\n[ \t]+(?:\n|$)|\n\n$/.test(text) && !Literals.unprintable.test(text.replace(/[\t\n]/g, ""))

const blockScalar = (text: string, column: number, like: string): string => {
  const oldLines = /^[|>]/.test(like) ? like.split(/\r?\n/).slice(1) : []
  const oldIndent = /^[|>][-+]?\d/.test(like) ? -1 : (oldLines[0]?.search(/\S/) ?? -1)
  const indent = " ".repeat(oldIndent > 0 ? oldIndent : column)
  const body = text.endsWith("\n") ? text.slice(0, -1) : text
  // Folding leaves indented lines alone, by rules that are not worth following.
  const isFolded = like.startsWith(">") && !/\n[ \t]/.test(body)
  const width = oldLines.length > 1 ? oldLines.reduce((most, line) => Math.max(most, line.length), 0) : Infinity
  const lines = isFolded
    ? body
        .replace(/\n+/g, "$&\n")
        .split("\n")
        .flatMap((line) => wrap(line, width - indent.length))
    : body.split("\n")
  const header = (isFolded ? ">" : "|") + (body === text ? "-" : "")
  return [header, ...lines.map((line) => line && indent + line)].join("\n")
}

const wrap = (paragraph: string, width: number): ReadonlyArray<string> => {
  const lines: Array<string> = []
  for (const word of paragraph.split(/(?<=\S) (?=\S)/)) {
    const line = lines.at(-1)
    if (line === undefined || line.length + word.length >= width) lines.push(word)
    else lines[lines.length - 1] = `${line} ${word}`
  }
  return lines
}
