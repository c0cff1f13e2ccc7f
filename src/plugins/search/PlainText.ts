/**
 * The words of Markdown and HTML without their markup, and the snippet that shows a match. A search index can afford a
 * stray mark, so this takes a few passes in linear time where a parser would take most of the build. Ranking needs the
 * length of every entry's plain text, so even one search runs them on all of a site. That is why they work on bytes.
 * The tests have the same rules as regular expressions.
 */
import * as Tokenizer from "./Tokenizer.js"
import * as Utf8 from "./Utf8.js"

const { find, hasAt, setOf, skip } = Utf8

type Rule = (editor: Utf8.Editor, at: number) => number

const LF = 0x0a
const CR = 0x0d
const SPACE = 0x20

const sets = {
  lineFeed: setOf(/\n/),
  lineEnd: setOf(/[\r\n]/),
  blank: setOf(/[ \t]/),
  margin: setOf(/[ \t>]/),
  word: setOf(/\w/),
  letter: setOf(/[a-z]/i),
  fence: setOf(/[`~]/),
  spanEnd: setOf(/[`\n]/),
  opening: setOf(/</),
  angle: setOf(/[<>]/),
  tagName: setOf(/[\w.-]/),
  ampersand: setOf(/&/),
  entityName: setOf(/[#\w]/),
  hash: setOf(/#/),
  quote: setOf(/>/),
  bullet: setOf(/[-*+]/),
  rule: setOf(/[-=:| ]/),
  bracket: setOf(/\[/),
  labelEnd: setOf(/[\]\n]/),
  nameEnd: setOf(/[[\]\n]/),
  parenthesis: setOf(/[()\n]/),
  underscore: setOf(/_/),
  mark: setOf(/[[\]*~_]/),
  hiddenName: setOf(/[!s]/i),
  /** What is copied as it is, whatever the markup: the space, most of ASCII, and the bytes of letters that no space starts with. */
  ordinary: setOf(/[ -[\]-{}~\x80-\xc1\xc3-\xe0\xe4-\xee\xf0-\xff]/)
}

/** What each byte adds to the length of a string. */
const units = Uint8Array.from({ length: 256 }, (_, byte) => (byte < 0x80 ? 1 : byte < 0xc0 ? 0 : byte < 0xf0 ? 1 : 2))

const isWideSpace = (code: number): boolean =>
  code < 0x2000
    ? code === 0xa0 || code === 0x1680
    : code <= 0x3000
      ? code <= 0x200a || code === 0x2028 || code === 0x2029 || code === 0x202f || code === 0x205f || code === 0x3000
      : code === 0xfeff

const isSpace = (code: number): boolean => code === SPACE || (code >= 0x09 && code <= CR) || isWideSpace(code)

const isAlphanumeric = (code: number): boolean =>
  code < 0x80 ? code !== 0x5f && sets.word[code] === 1 : /[\p{L}\p{N}]/u.test(String.fromCodePoint(code))

/** Where the line starts if a fence of this mark stands first on it, or else -1. */
const fenceAt = (text: Uint8Array, at: number, mark: number): number => {
  if (text[at] !== mark || text[at + 1] !== mark || text[at + 2] !== mark) return -1
  let start = at
  while (start > 0 && sets.blank[text[start - 1] as number] === 1) start--
  return start === 0 || sets.lineEnd[text[start - 1] as number] === 1 ? start : -1
}

/** Code keeps every character, so a number stands in for it while the marks around it go. `kept` gets its offsets. */
const code = (source: Uint8Array, kept: Array<number>): Rule => {
  const lastLine = source.lastIndexOf(LF)
  const setAside = (from: number, to: number): string => `\0${(kept.push(from, to) >> 1) - 1}\0`
  return (editor, at) => {
    const { text } = editor
    const mark = text[at] as number
    const start = at < lastLine ? fenceAt(text, at, mark) : -1
    if (start >= 0) {
      // A fenced block may run to the end.
      const body = find(text, sets.lineFeed, at) + 1
      let closer = find(text, sets.fence, body)
      while (closer < text.length && fenceAt(text, closer, mark) < 0) closer = find(text, sets.fence, closer + 1)
      const end = closer < text.length ? fenceAt(text, closer, mark) : closer
      return editor.replace(start, skip(text, sets.fence, closer), setAside(body, end))
    }
    const end = mark === 0x60 ? find(text, sets.spanEnd, at + 1) : at + 1
    return end > at + 1 && text[end] === 0x60 ? editor.replace(at, end + 1, setAside(at + 1, end)) : at + 1
  }
}

/** Comments, scripts and styles. One that is not closed runs to the end. */
const hidden: Rule = (editor, at) => {
  const { text } = editor
  const name = hasAt(text, at, "<script", true) ? "script" : hasAt(text, at, "<style", true) ? "style" : undefined
  if (name === undefined ? !hasAt(text, at, "<!--") : sets.word[text[at + name.length + 1] ?? 0] === 1) return at + 1
  const closer = name === undefined ? "-->" : `</${name}>`
  let end = at + 4
  while (end < text.length && !hasAt(text, end, closer, true)) end++
  return editor.replace(at, Math.min(text.length, end + closer.length), " ")
}

const tag: Rule = (editor, at) => {
  const { text } = editor
  const name = text[at + 1] === 0x2f ? at + 2 : at + 1
  if (sets.letter[text[name] ?? 0] === 0) return at + 1
  let end = skip(text, sets.tagName, name)
  if (isSpace(Utf8.codePointAt(text, end))) end = find(text, sets.angle, end)
  else if (text[end] === 0x2f) end++
  return text[end] === 0x3e ? editor.replace(at, end + 1, " ") : at + 1
}

const entities = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " }))

const entity: Rule = (editor, at) => {
  const { text } = editor
  const start = text[at + 1] === 0x23 ? at + 2 : at + 1
  const end = skip(text, sets.word, start)
  if (end === start || end > start + 8 || text[end] !== 0x3b) return at + 1
  const name = String.fromCharCode(...text.subarray(start, end))
  if (start === at + 1) return entities.has(name) ? editor.replace(at, end + 1, entities.get(name)) : end
  const number = Number(`0${name}`)
  if (!(number > 0 && number <= 0x10ffff)) return end
  editor.replace(at, end + 1)
  editor.append(Utf8.encode(String.fromCodePoint(number)))
  return end + 1
}

/** The offset of the next byte in a set, unless it is far away. A character has at most three bytes for each unit. */
const findNear = (text: Uint8Array, set: Uint8Array, from: number, most: number): number =>
  from + find(text.subarray(from, from + most * 3 + 1), set, 0)

/** Whether a line is an import, or the definition of a link. */
const isDeclaration = (text: Uint8Array, start: number): boolean => {
  if (text[start] === 0x69 && hasAt(text, start, "import ")) {
    for (let at = start + 8; at <= start + 907 && at < text.length && text[at - 1] !== LF; at++) {
      const isSource = text[at] === SPACE && (hasAt(text, at, ' from "') || hasAt(text, at, " from '"))
      if (isSource) return Utf8.lengthOf(text, start + 7, at) <= 300
    }
    return false
  }
  const label = skip(text, sets.blank, start) + 1
  if (text[label - 1] !== 0x5b || text[label] === 0x5e) return false
  const end = findNear(text, sets.labelEnd, label, 201)
  return end > label && hasAt(text, end, "]: ") && Utf8.lengthOf(text, label, end) <= 201
}

/** What starts the line after an offset: the marks of a heading, an item, a directive or a quote, or a whole rule. */
const lineStart: Rule = (editor, before) => {
  const { text } = editor
  const start = before + 1
  if (start === text.length) return start
  if (isDeclaration(text, start)) return editor.replace(start, find(text, sets.lineFeed, start))
  const at = skip(text, sets.margin, start)
  const hashes = skip(text, sets.hash, at) - at
  if (hashes > 0 && hashes <= 6 && text[at + hashes] === SPACE) return editor.replace(start, at + hashes + 1)
  if (sets.bullet[text[at] ?? 0] === 1 && text[at + 1] === SPACE) return editor.replace(start, at + 2)
  if (hasAt(text, at, ":::")) return editor.replace(start, skip(text, sets.word, at + 3))
  const end = skip(text, sets.rule, at)
  if (end - at <= 200 && sets.lineEnd[text[end] ?? LF] === 1) {
    let from = at
    while (from > start && text[from - 1] === SPACE) from--
    if (end - from >= 3) return editor.replace(start, end)
  }
  const quote = skip(text, sets.blank, start)
  return quote < at ? editor.replace(start, skip(text, sets.quote, quote)) : at
}

/** A wiki link leaves its label, or else its name. */
const wikiLink: Rule = (editor, at) => {
  const { text } = editor
  if (text[at + 1] !== 0x5b) return at + 1
  const end = find(text, sets.nameEnd, at + 2)
  if (!hasAt(text, end, "]]")) return at + 1
  editor.replace(text[at - 1] === 0x21 ? at - 1 : at, at + 3 + text.subarray(at + 2, end).indexOf(0x7c))
  return editor.replace(end, end + 2)
}

/** Where a link's target or label ends that starts at an offset, or else that offset. */
const pastTarget = (text: Uint8Array, start: number): number => {
  if (text[start] === 0x5b) {
    const end = find(text, sets.nameEnd, start + 1)
    return text[end] === 0x5d ? end + 1 : start
  }
  if (text[start] !== 0x28) return start
  for (let at = start, depth = 1; depth <= 2; depth += text[at] === 0x28 ? 1 : -1) {
    if (depth === 0) return at + 1
    at = find(text, sets.parenthesis, at + 1)
    if (at === text.length || text[at] === LF) break
  }
  return start
}

/** The marks of links and of emphasis. An underscore within a word stays. */
const inlineMark: Rule = (editor, at) => {
  const { text } = editor
  switch (text[at]) {
    case 0x5d:
      return editor.replace(at, pastTarget(text, at + 1))
    case 0x5b:
      return editor.replace(text[at - 1] === 0x21 ? at - 1 : at, at + 1)
    case 0x7e:
      return text[at + 1] === 0x7e ? editor.replace(at, at + 2) : at + 1
    case 0x5f: {
      const end = skip(text, sets.underscore, at)
      const isInWord = isAlphanumeric(Utf8.codePointBefore(text, at)) && isAlphanumeric(Utf8.codePointAt(text, end))
      return isInWord ? at + 1 : editor.replace(at, end)
    }
    default:
      return editor.replace(at, at + 1)
  }
}

/** Plain text as it is written out: on one line, with single spaces. */
class Line {
  size = 0
  /** As a string. */
  length = 0
  readonly bytes: Uint8Array

  constructor(bytes: Uint8Array) {
    this.bytes = bytes
  }

  /** Adds text up to `end`. In Markdown, escapes and bars go, and it stops at a stand-in for code. Gives where it stopped. */
  add(text: Uint8Array, start: number, end: number, isMarkdown: boolean): number {
    const { bytes } = this
    const { ordinary } = sets
    let { length, size } = this
    let last = size === 0 ? SPACE : (bytes[size - 1] as number)
    let at = start
    for (; at < end; at++) {
      let byte = text[at] as number
      if (ordinary[byte] === 0) {
        if (byte >= 0x80) {
          const point = Utf8.codePointAt(text, at)
          if (point < 0xa0 || isWideSpace(point)) {
            at += Utf8.widthOf(byte) - 1
            byte = SPACE
          }
        } else if (byte === 0x5c) {
          const next = Utf8.codePointAt(text, at + 1)
          const isEscape = isMarkdown && at + 1 < end && !isSpace(next) && !(next < 0x80 && sets.word[next] === 1)
          if (isEscape && next !== 0x5c) continue
          if (isEscape) at++
        } else if (byte === 0 && isMarkdown) break
        else if (byte !== 0x7c || isMarkdown) byte = SPACE
      }
      // One test for a second space, which is seldom true, is quicker than one for any space.
      if (((byte ^ SPACE) | (last ^ SPACE)) === 0) continue
      bytes[size++] = last = byte
      length += units[byte] as number
    }
    this.size = size
    this.length = length
    return at
  }
}

/** Whether a text has a byte with one of a set after it. A `Buffer` finds a byte much faster than a loop does. */
const hasPair = (text: Uint8Array, first: number, second: Uint8Array): boolean => {
  let at = text.indexOf(first)
  while (at >= 0 && second[text[at + 1] ?? 0] === 0) at = text.indexOf(first, at + 1)
  return at >= 0
}

/** How a text is marked up. */
export type Markup = "markdown" | "html" | "none"

const roomFor = (size: number): readonly [Uint8Array, Uint8Array] => [new Uint8Array(size), new Uint8Array(size)]
const reused = roomFor(256 * 1024)

/** Text on one line as UTF-8, and its length as a string. The bytes are valid only until the next call. */
export const plain = (given: Uint8Array, markup: Markup): { readonly bytes: Uint8Array; readonly length: number } => {
  // With one kind of array throughout, the engine compiles the loops for that kind alone.
  const view = new Uint8Array(given.buffer, given.byteOffset, given.length)
  const isMarkdown = markup === "markdown"
  const source = isMarkdown && given.includes(0) ? view.map((byte) => byte || SPACE) : view
  // A stand-in is at most four times as long as the shortest span of code.
  const buffers = source.length * 4 <= reused[0].length ? reused : roomFor(source.length * 4)
  const editor = new Utf8.Editor(source, buffers)
  const kept: Array<number> = []
  if (isMarkdown) editor.pass(sets.fence, code(source, kept))
  if (markup !== "none" && hasPair(given, 0x3c, sets.hiddenName)) editor.pass(sets.opening, hidden)
  if (markup !== "none" && given.includes(0x3c)) editor.pass(sets.opening, tag)
  const untagged = editor.text
  if (markup !== "none" && hasPair(given, 0x26, sets.entityName)) editor.pass(sets.ampersand, entity)
  if (isMarkdown) {
    const mayHaveWikiLinks = editor.text !== untagged || hasPair(given, 0x5b, sets.bracket)
    editor.pass(sets.lineEnd, lineStart, true)
    if (mayHaveWikiLinks) editor.pass(sets.bracket, wikiLink)
    editor.pass(sets.mark, inlineMark)
  }

  const { text } = editor
  const line = new Line(buffers[text.buffer === buffers[0].buffer ? 1 : 0])
  for (let at = line.add(text, 0, text.length, isMarkdown); at < text.length; ) {
    let index = 0
    while (text[++at] !== 0) index = index * 10 + (text[at] as number) - 0x30
    line.add(source, kept[index * 2] as number, kept[index * 2 + 1] as number, false)
    at = line.add(text, at + 1, text.length, true)
  }
  const size = line.bytes[line.size - 1] === SPACE ? line.size - 1 : line.size
  return { bytes: line.bytes.subarray(0, size), length: line.length - (line.size - size) }
}

const lead = 50
const length = 180

/** The words around the first of the terms, or else the text's first words. */
export const snippet = (text: string, terms: ReadonlyArray<string>): string => {
  const at = Math.max(0, Tokenizer.locate(text, terms))
  const start = Math.max(0, at - lead)
  let shown = text.slice(start, start + length)
  // Neither a word nor a surrogate pair is cut in half.
  if (start > 0) shown = `…${shown.replace(/^\S{0,20} |^\p{Surrogate}/u, "")}`
  return start + length < text.length ? `${shown.replace(/ \S{0,20}$|\p{Surrogate}$/u, "")}…` : shown
}
