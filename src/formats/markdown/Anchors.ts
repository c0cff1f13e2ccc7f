/**
 * The places in a page that a link's `#anchor` can name. Each tool makes an id from a heading in its own way, so only
 * letters and digits are compared, without their case and accents.
 */
import * as Extensions from "./Extensions.js"
import * as Scan from "./Scan.js"

/** What is compared of an anchor or a heading. */
export const keyOf = (text: string): string =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "")

// A heading of either kind, or a term above its definition.
const heading =
  /^[ \t>]*(?:(?:[-*+]|\d+\.) +)?#{1,6}[ \t]+(.*)|^(.+)(?=\r?\n(?:[ \t>]*(?:=+|-+)[ \t]*$|(?:\r?\n)?: ))/gm
// An attribute, an attribute list, and the id of a block in Obsidian.
const explicit =
  /\b(?:id|name)\s*=\s*["']?([^\s"'<>]+)|\{(?::|\/\*)?[^{}#\r\n]{0,200}#([^\s{}*]+)|(?:^|\s)\^([\w-]+)[ \t]*$/gm
// What brings in text from elsewhere.
const inclusion = /\{\{%|\{%-?\s*include|^[ \t]*-+8<-+|^import\s.*\.mdx?["']/gm

/** A heading's words, with and without what only some tools count. */
const wordings = (source: string): ReadonlyArray<string> => {
  const words = source.replace(/\]\([^()]*\)|\]\[[^[\]]*\]|&#?\w+;|\{[:#.][^{}]*\}\s*$/g, "")
  const untagged = words.replace(/(`+)[^`]*\1|<[^<>]*>|\{\{[^{}]*\}\}/g, (each) => (each.startsWith("`") ? each : ""))
  return [words, untagged, untagged.replace(/[^ -~]/g, "")]
}

/** The test of an anchor, given without its `#`. A page that includes other text may have any anchor. */
export const of = (body: string, mdx: boolean): ((anchor: string) => boolean) => {
  const isCode = Scan.codeOf(Scan.body(Extensions.withContainers(body), { mdx }))
  const outsideCode = (pattern: RegExp): Array<RegExpExecArray> =>
    Array.from(body.matchAll(pattern)).filter(({ 0: { length }, index }) => !isCode(index + length - 1, index + length))
  if (outsideCode(inclusion).length > 0) return () => true

  // The top of a page needs no id, and what follows `:~:` is a search.
  const keys = new Set(["", "top"])
  // Zola spells out an emoji by its name, so only what stands before one is known.
  const starts: Array<string> = []
  const counts = new Map<string, number>()
  const headings = Array.from(body.matchAll(heading)).filter(({ 0: line, 1: marked, index }) => {
    // The line end after a heading's text is outside any code span in it.
    const at = index + (marked === undefined ? line.length : line.indexOf("#"))
    return !isCode(at, at + 1) || (marked === undefined && !isCode(index, index + 1))
  })
  for (const { 1: marked, 2: plain = "" } of headings) {
    const [start = "", emoji] = (marked ?? plain).split(/(\p{Extended_Pictographic})/u, 2)
    if (emoji !== undefined && keyOf(start) !== "") starts.push(keyOf(start))
    for (const key of new Set(wordings(marked ?? plain).map(keyOf))) {
      const count = counts.get(key) ?? 0
      keys.add(count === 0 ? key : key + count)
      counts.set(key, count + 1)
    }
  }
  for (const [, attribute, listed, block] of outsideCode(explicit)) keys.add(keyOf(attribute ?? listed ?? block ?? ""))
  for (const [, label = ""] of outsideCode(/\[\^([^\s\]]+)\]:/g)) keys.add(keyOf(`fn${label}`))
  const has = (key: string): boolean => keys.has(key) || starts.some((start) => key.startsWith(start))
  // Obsidian names a heading below another as `#One#Two`.
  return (anchor) => (anchor.split(":~:")[0] ?? "").split("#").every((part) => has(keyOf(part)))
}
