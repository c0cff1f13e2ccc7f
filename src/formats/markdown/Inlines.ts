/**
 * The links, definitions, code spans and HTML in a block of prose, by CommonMark's rules. Offsets count from the block's start.
 */
import * as Blocks from "./Blocks.js"

import type { Span } from "./Link.js"

/** Something that CommonMark has a meaning for. */
export interface Inline {
  readonly kind: "link" | "image" | "definition" | "autolink" | "code" | "html"
  readonly span: Span
  /** Without any angle brackets. A link that uses a definition has none. */
  readonly target?: Span | undefined
  /** As it is spelt, without its quotes. */
  readonly title?: string | undefined
  /** Of a definition, or of the one that is used, in the form in which labels are compared. */
  readonly label?: string | undefined
}

type Resource = Pick<Inline, "target" | "title"> & { readonly end: number }

const space = /[ \t\n]*/y
const plainDestination = /[^\0- ()\\]*/y
const lineEnd = /[ \t]*(?:\n[ \t]*|$)/y
const label = /\[(?:[^[\]\\]|\\.){0,999}\]/sy
const bracketed = /<[^<>\n\\]*(?:\\.[^<>\n\\]*)*>/y
const title = /"[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\]*(?:\\.[^'\\]*)*'|\([^()\\]*(?:\\.[^()\\]*)*\)/sy
const autolink = /<(?:[a-z][a-z\d+.-]{1,31}:[^\0- <>]*|[\w.#$%&'*+/=?^`{|}~-]+@[a-z\d-]+(?:\.[a-z\d-]+)*)>/iy
const tag = new RegExp(Blocks.tag, "iy")

/** Where a sticky pattern ends if it matches here. */
const past = (pattern: RegExp, text: string, at: number): number | undefined => {
  pattern.lastIndex = at
  return pattern.test(text) ? pattern.lastIndex : undefined
}

const pastSpace = (text: string, at: number): number =>
  text.charCodeAt(at) > 0x20 ? at : (past(space, text, at) ?? at)

const pastDestination = (text: string, start: number): number | undefined => {
  if (text[start] === "<") return past(bracketed, text, start)
  let depth = 0
  let at = past(plainDestination, text, start) ?? start
  for (; text.charCodeAt(at) > 0x20 && depth <= 32; at++) {
    if (text[at] === "\\" && /[()\\]/.test(text.charAt(at + 1))) at++
    else if (text[at] === "(") depth++
    else if (text[at] === ")" && depth === 0) break
    else if (text[at] === ")") depth--
  }
  return depth === 0 ? at : undefined
}

/** A destination, perhaps a title, and then whatever `close` passes. */
const resource = (text: string, from: number, close: (at: number) => number | undefined): Resource | undefined => {
  const start = pastSpace(text, from)
  const after = pastDestination(text, start)
  if (after === undefined) return undefined
  const target: Span = text[start] === "<" ? [start + 1, after - 1] : [start, after]
  const opening = pastSpace(text, after)
  const closing = opening > after ? past(title, text, opening) : undefined
  const titled = closing && close(closing)
  if (titled) return { target, title: text.slice(opening + 1, closing - 1), end: titled }
  const end = close(after)
  return end === undefined ? undefined : { target, end }
}

/** A label in the form in which labels are compared. */
export const keyOf = (text: string): string => text.trim().replace(/\s+/g, " ").toLowerCase().toUpperCase()

/** The definitions with which a paragraph starts. A footnote looks like one, and is none. */
export const definitions = (text: string): Array<Inline> => {
  const found: Array<Inline> = []
  if (text[0] !== "[") return found
  for (let start = 0; ; ) {
    const colon = past(label, text, start)
    if (colon === undefined || text[colon] !== ":" || text[start + 1] === "^") return found
    const key = keyOf(text.slice(start + 1, colon - 1))
    const rest = resource(text, colon + 1, (at) => past(lineEnd, text, at))
    if (key === "" || rest === undefined || rest.target?.[0] === text.length) return found
    found.push({ kind: "definition", span: [start, rest.end], target: rest.target, title: rest.title, label: key })
    start = rest.end
  }
}

/** Where a closer ends. What is `missing` once stays missing, which keeps the whole scan linear. */
const pastCloser = (text: string, closer: string, from: number, missing: Set<string>): number | undefined => {
  if (missing.has(closer)) return undefined
  const isTicks = closer[0] === "`"
  let at = text.indexOf(closer, from)
  while (isTicks && at >= 0 && (text[at - 1] === "`" || text[at + closer.length] === "`")) {
    at = text.indexOf(closer, at + closer.length)
  }
  if (at >= 0) return at + closer.length
  missing.add(closer)
  return undefined
}

const pastHtml = (text: string, at: number, missing: Set<string>): number | undefined => {
  if (text[at + 1] === "?") return pastCloser(text, "?>", at + 2, missing)
  if (text[at + 1] !== "!") return past(tag, text, at)
  if (text.startsWith("<!--", at)) return pastCloser(text, "-->", at + 2, missing)
  if (text.startsWith("<![CDATA[", at)) return pastCloser(text, "]]>", at, missing)
  return /[a-z]/i.test(text.charAt(at + 2)) ? pastCloser(text, ">", at, missing) : undefined
}

/** The link whose text is between two brackets, if there is one. */
const link = (
  text: string,
  open: number,
  close: number,
  labels: ReadonlySet<string | undefined>
): (Resource & Pick<Inline, "label">) | undefined => {
  const pastParenthesis = (at: number): number | undefined =>
    text[pastSpace(text, at)] === ")" ? pastSpace(text, at) + 1 : undefined
  const inline = text[close + 1] === "(" ? resource(text, close + 2, pastParenthesis) : undefined
  if (inline !== undefined || labels.size === 0) return inline
  const end = past(label, text, close + 1) ?? close + 1
  const spelt = end > close + 3 ? text.slice(close + 2, end - 1) : text.slice(open + 1, close)
  return spelt.length < 1000 && labels.has(keyOf(spelt)) ? { end, label: keyOf(spelt) } : undefined
}

const marks = /[\\`[\]<]/g

/** What stands in the text from an offset on. `labels` are those of all the body's definitions. */
export const of = (text: string, from: number, labels: ReadonlySet<string | undefined>): Array<Inline> => {
  const found: Array<Inline> = []
  const brackets: Array<{ readonly start: number; readonly isImage: boolean; readonly count: number }> = []
  const missing = new Set<string>()
  // No link is inside another, so a bracket that is open when one ends can only start an image.
  let lastLink = -1
  const add = (kind: Inline["kind"], start: number, end: number, made?: Omit<Inline, "kind" | "span">): number => {
    found.push({ kind, span: [start, end], target: made?.target, title: made?.title, label: made?.label })
    return end
  }

  for (let reached = from, next = past(marks, text, from); next !== undefined; next = past(marks, text, reached)) {
    const at = next - 1
    const mark = text[at]
    const isAfterBang = at > reached && text[at - 1] === "!"
    reached = next
    if (mark === "[") brackets.push({ start: isAfterBang ? at - 1 : at, isImage: isAfterBang, count: found.length })
    else if (mark === "\\") reached += Number(/[^\w\s]/.test(text.charAt(next)))
    else if (mark === "`") {
      while (text[reached] === "`") reached++
      const end = pastCloser(text, text.slice(at, reached), reached, missing)
      if (end !== undefined) reached = add("code", at, end)
    } else if (mark === "<") {
      const address = past(autolink, text, at)
      const end = address ?? pastHtml(text, at, missing)
      if (address !== undefined) reached = add("autolink", at, address, { target: [at + 1, address - 1] })
      else if (end !== undefined) reached = add("html", at, end)
    } else {
      const bracket = brackets.pop()
      if (bracket === undefined || (!bracket.isImage && bracket.start < lastLink)) continue
      const { count, isImage, start } = bracket
      const made = link(text, isImage ? start + 1 : start, at, labels)
      if (made === undefined) continue
      // An image's description is plain text.
      if (isImage) found.length = count
      else lastLink = start
      reached = add(isImage ? "image" : "link", start, made.end, made)
    }
  }
  return found
}
