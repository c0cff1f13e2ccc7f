/**
 * A fast reader for the YAML that people write in frontmatter: block maps and lists, one-line flow collections, plain,
 * quoted and block scalars, and comments. It reports no errors: at anything else it gives up, and `YamlReader` decides.
 */
import { setField } from "../../model/Metadata.js"
import { matchAt } from "./Fence.js"
import * as Scalar from "./Scalar.js"

const TAB_OR_ODD = /[^\n -~\xa0-\u2027\u202a-\ufefe\uff00-\ufffd]/
const KEY = /(?:[\w$/\xa1-\uffff][^\n:#]{0,200}|"[^\n"\\]{0,200}"|'[^\n']{0,200}'):[ \n]/y
const PLAIN_START = /[^-?:,[\]{}#&*!|>'"%@`]|-[^ \n,[\]{}]/y
const FLOW_PLAIN = /(?:[^\n:#,[\]{}]|:(?=[\w/]))+/y
const DOUBLE_QUOTED = /"(?:[^\n"\\]|\\["\\/nt])*"/y
const SINGLE_QUOTED = /'(?:[^\n']|'')*'/y
const BLOCK_HEADER = /[|>]-?\n/y

const NEWLINE = 0x0a
const SPACE = 0x20
const HASH = 0x23
const DASH = 0x2d

/** The fields of the source, or `undefined` if it needs the full reader. */
export const read = (source: string, maxDepth: number): Record<string, unknown> | undefined => {
  const text = source.includes("\r") ? source.replaceAll("\r\n", "\n") : source
  if (TAB_OR_ODD.test(text) || (text !== "" && !text.endsWith("\n"))) return undefined
  return new Cursor(text).document(Math.min(maxDepth, 64))
}

/** Each method gives `undefined` to give up. `room` is the number of levels that may still be opened. */
class Cursor {
  private at = 0
  /** The column of the line's content that `at` was last moved to, or -1 at the end. */
  private indent = -1

  constructor(private readonly text: string) {}

  document(room: number): Record<string, unknown> | undefined {
    this.seek(0)
    if (this.indent < 0) return {}
    const fields = this.map(room)
    return this.indent < 0 ? fields : undefined
  }

  private skipSpaces(from: number): number {
    let at = from
    while (this.text.charCodeAt(at) === SPACE) at++
    return at
  }

  private slice(start: number, end: number): string {
    let last = end
    while (this.text.charCodeAt(last - 1) === SPACE) last--
    return this.text.slice(start, last)
  }

  /** Moves from the start of a line to the next content, past blank lines and comments. */
  private seek(from: number): void {
    for (let line = from; line < this.text.length; line = this.text.indexOf("\n", this.at) + 1) {
      this.at = this.skipSpaces(line)
      this.indent = this.at - line
      const code = this.text.charCodeAt(this.at)
      if (code !== NEWLINE && code !== HASH) return
    }
    this.indent = -1
  }

  private atItem(): boolean {
    return this.text.charCodeAt(this.at) === DASH && this.text.charCodeAt(this.at + 1) <= SPACE
  }

  private sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.at
    return pattern.test(this.text)
  }

  private map(room: number): Record<string, unknown> | undefined {
    const { indent, text } = this
    const fields: Record<string, unknown> = {}
    while (this.indent === indent) {
      if (room < 1 || !this.sees(KEY)) return undefined
      const colon = KEY.lastIndex - 2
      const isQuoted = text[this.at] === '"' || text[this.at] === "'"
      const key = isQuoted ? text.slice(this.at + 1, colon - 1) : this.slice(this.at, colon)
      this.at = this.skipSpaces(colon + 1)
      const value = this.value(indent, room - 1, true)
      if (value === undefined || Object.hasOwn(fields, key)) return undefined
      setField(fields, key, value)
    }
    return this.indent < indent ? fields : undefined
  }

  private list(room: number): Array<unknown> | undefined {
    const { indent } = this
    const items: Array<unknown> = []
    while (this.indent === indent && this.atItem()) {
      if (room < 1) return undefined
      const dash = this.at
      this.at = this.skipSpaces(dash + 1)
      this.indent += this.at - dash
      const item = this.sees(KEY) ? this.map(room - 1) : this.value(indent, room - 1, false)
      if (item === undefined) return undefined
      items.push(item)
    }
    return this.indent <= indent ? items : undefined
  }

  /** What follows a colon or a dash. It leaves the cursor at the next line's content. */
  private value(parent: number, room: number, isField: boolean): unknown {
    const { text } = this
    const end = text.indexOf("\n", this.at)
    const first = text[this.at]
    if (first === "\n" || first === "#") {
      this.seek(end + 1)
      if (this.indent > parent) return this.atItem() ? this.list(room) : this.map(room)
      return isField && this.indent === parent && this.atItem() ? this.list(room) : null
    }
    if (this.sees(PLAIN_START)) return this.plain(parent, end)
    if (this.sees(BLOCK_HEADER)) return this.blockScalar(parent, end)
    const value = this.flow(room)
    const rest = this.skipSpaces(this.at)
    if (rest !== end && (rest === this.at || text.charCodeAt(rest) !== HASH)) return undefined
    this.seek(end + 1)
    return value
  }

  private plain(parent: number, lineEnd: number): unknown {
    let joined = ""
    for (let end = lineEnd; ; end = this.text.indexOf("\n", this.at)) {
      const line = this.slice(this.at, end)
      const comment = line.indexOf(" #")
      const words = comment < 0 ? line : this.slice(this.at, this.at + comment)
      if (words.includes(": ") || words.endsWith(":")) return undefined
      joined += words
      this.seek(end + 1)
      if (this.indent <= parent) return Scalar.resolve(joined)
      const isAdjacent = this.at - this.indent === end + 1
      if (comment >= 0 || !isAdjacent || !this.sees(PLAIN_START)) return undefined
      joined += " "
    }
  }

  private blockScalar(parent: number, headerEnd: number): string | undefined {
    const { text } = this
    const isFolded = text[this.at] === ">"
    const ending = text[this.at + 1] === "-" ? "" : "\n"
    let line = headerEnd + 1
    const indent = this.skipSpaces(line) - line
    if (indent <= parent) return undefined
    let value = ""
    for (let blanks = 0; line < text.length; line = text.indexOf("\n", line) + 1) {
      const spaces = this.skipSpaces(line) - line
      if (text.charCodeAt(line + spaces) === NEWLINE) {
        if (spaces > 0) return undefined
        blanks++
        continue
      }
      if (spaces < indent) break
      if (isFolded && spaces > indent) return undefined
      if (value !== "") value += isFolded ? "\n".repeat(blanks) || " " : "\n".repeat(blanks + 1)
      value += text.slice(line + indent, text.indexOf("\n", line))
      blanks = 0
    }
    this.seek(line)
    return value + ending
  }

  /** A value that ends on its own line. It leaves the cursor just after it. */
  private flow(room: number): unknown {
    const first = this.text[this.at]
    if (first === "[" || first === "{") return room < 1 ? undefined : this.collection(room, first === "[")
    const pattern = first === '"' ? DOUBLE_QUOTED : first === "'" ? SINGLE_QUOTED : FLOW_PLAIN
    if (pattern === FLOW_PLAIN && !this.sees(PLAIN_START)) return undefined
    const start = this.at
    if (!this.sees(pattern)) return undefined
    this.at = pattern.lastIndex
    if (pattern === FLOW_PLAIN) return Scalar.resolve(this.slice(start, this.at))
    const inner = this.text.slice(start + 1, this.at - 1)
    if (first === "'") return inner.replaceAll("''", "'")
    return inner.includes("\\") ? JSON.parse(`"${inner}"`) : inner
  }

  private collection(room: number, isList: boolean): unknown {
    const { text } = this
    const close = isList ? "]" : "}"
    const items: Array<unknown> = []
    const fields: Record<string, unknown> = {}
    this.at = this.skipSpaces(this.at + 1)
    while (text[this.at] !== close) {
      const key = isList ? "" : matchAt(/(\w[\w-]{0,200}): +/y, text, this.at)?.[1]
      if (key === undefined || Object.hasOwn(fields, key)) return undefined
      if (!isList) this.at = this.skipSpaces(this.at + key.length + 1)
      const value = this.flow(room - 1)
      if (value === undefined) return undefined
      if (isList) items.push(value)
      else setField(fields, key, value)
      this.at = this.skipSpaces(this.at)
      if (text[this.at] === ",") this.at = this.skipSpaces(this.at + 1)
      else if (text[this.at] !== close) return undefined
    }
    this.at++
    return isList ? items : fields
  }
}
