/**
 * The words of Markdown and HTML without their markup, and the snippet that shows a match. A search index can afford a
 * stray mark, so this takes a few passes in linear time where a parser would take most of the build.
 */
import * as Tokenizer from "./Tokenizer.js"

const entities: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " }

const entity = (source: string, name: string): string => {
  const code = name.startsWith("#") ? Number(`0${name.slice(1)}`) : Number.NaN
  if (code > 0 && code <= 0x10ffff) return String.fromCodePoint(code)
  return Object.hasOwn(entities, name) ? (entities[name] ?? source) : source
}

const withoutTags = (text: string): string =>
  text
    .replace(/<!--[\s\S]*?(?:-->|$)|<(script|style)\b[\s\S]*?(?:<\/\1>|$)/gi, " ")
    .replace(/<\/?[a-z][\w.-]*(?:\s[^<>]*)?\/?>/gi, " ")
    .replace(/&(#?\w{1,8});/g, entity)

const withoutMarks = (text: string): string =>
  withoutTags(text)
    .replace(/^import [^\n]{1,300} from ["'][^\n]*|^[ \t]*\[[^^\]\n][^\]\n]{0,200}\]: [^\n]*/gm, "")
    .replace(/^[ \t>]*(?:#{1,6} |[-*+] |:::\w*|[-=:| ]{3,200}$)|^[ \t]*>+/gm, "")
    .replace(/!?\[\[(?:[^[\]|\n]*\|)?([^[\]\n]*)\]\]/g, "$1")
    .replace(
      /\]\((?:[^()\n]|\([^()\n]*\))*\)|\]\[[^[\]\n]*\]|!\[|[[\]*]|~~|(?<![\p{L}\p{N}])_+|(?<!_)_+(?![\p{L}\p{N}_])/gu,
      ""
    )
    .replace(/\\([^\w\s])/g, "$1")
    .replaceAll("|", " ")

// A fenced block, which may run to the end, or a span within one line.
const code = /^[ \t]*(`{3}|~{3})[^\n]*\n([\s\S]*?)(?:^[ \t]*\1[`~]*|$(?![\s\S]))|`([^`\n]+)`/gm

/** Code keeps every character. It is set aside while the marks around it go. */
const ofMarkdown = (text: string): string => {
  const kept: Array<string> = []
  const marked = text
    .replaceAll("\0", " ")
    .replace(code, (_, _fence, block, span) => `\0${kept.push(block ?? span) - 1}\0`)
  return withoutMarks(marked).replace(/\0(\d+)\0/g, (_, index) => kept[Number(index)] ?? "")
}

/** The text on one line. */
export const plain = (text: string, markup: "markdown" | "html" | "none"): string =>
  (markup === "markdown" ? ofMarkdown(text) : markup === "html" ? withoutTags(text) : text)
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()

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
