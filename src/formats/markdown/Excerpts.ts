/**
 * A body in parts that the parser can read alone. The parser takes a second for each megabyte, some hundred bytes of memory
 * for each character, and quadratic time within one long paragraph or list, so it is never given much at once.
 */
import * as Markdown from "../Markdown.js"
import type { Block } from "./Blocks.js"
import * as Inlines from "./Inlines.js"
import { inProse, type Link, type Span } from "./Link.js"
import * as Scan from "./Scan.js"

/** Markdown that reads as a stretch of the body does. */
export interface Excerpt {
  readonly text: string
  /** What to add to an offset in the text to get that in the body. */
  readonly shift: number
  /** The stretch of the body. */
  readonly span: Span
}

/** The size above which a block is divided. */
const size = 4096
/** The size of its parts, and that up to which excerpts are parsed together. */
const partSize = 1024

/** What keeps a part of a paragraph from starting or ending like another kind of block. It is no word. */
const guard = "\u2060"

/** A paragraph or a heading, without the quotes and lists around it. A long one is divided between its links and its code. */
export function* ofBlock(block: Block, body: Scan.Body): Generator<Excerpt> {
  const { start, underline } = block
  const text = block.text
    .replace(/\n /g, (end, at) => (body.source.startsWith("\r\n", start + at) ? "\r\n" : end))
    // A line that lacks the marks of its list or quote underlines nothing, but would without them.
    .replace(/(\n *)(?:=(?==*[ \t]*$)|-(?=-*[ \t]*$))/gm, `$1${guard}`)
  const inlines = text.length > size ? Scan.inlinesOf(block, body) : []
  const spans = inlines.map(({ span }) => span)
  const wikiLinks = Array.from(
    text.length > size ? inProse(text, 0, spans) : [],
    (link): Span => [text.lastIndexOf(link.embed ? "![[" : "[[", link.start), text.indexOf("]]", link.end) + 2]
  )
  const whole = spans.concat(wikiLinks).sort((self, that) => self[0] - that[0])
  const defined = inlines.findLast(({ kind }) => kind === "definition")?.span[1] ?? 0
  let next = 0
  for (let from = 0; from < text.length; ) {
    let to = from + (text.length > size ? partSize : size)
    to += to < text.length ? Math.max(0, text.slice(to, to + partSize).search(/\s/)) : 0
    // Neither an escape, a surrogate pair nor a run of backticks is cut in half.
    if (to < text.length && /(?<!\\)(?:\\\\)*\\$|[\ud800-\udbff]$/.test(text.slice(from, to))) to++
    while (text[to - 1] === "`" && text[to] === "`") to++
    for (; (whole[next]?.[0] ?? to) < to; next++) to = Math.max(to, (whole[next] as Span)[1])
    to = Math.min(to, text.length)
    const before = from <= defined ? "" : guard
    const after = (to <= defined || to === text.length ? "" : guard) + (from === 0 && underline ? `\n${underline}` : "")
    yield {
      text: before + text.slice(from, to) + after,
      shift: start + from - before.length,
      span: [start + from, start + to]
    }
    from = to
  }
}

/** Excerpts as one text, each with its offset there. */
export interface Batch {
  readonly text: string
  readonly parts: ReadonlyArray<readonly [offset: number, Excerpt]>
}

/** Joins excerpts, after a definition for each label that they use. A rule between two closes any list or quote. */
export function* batches(excerpts: Iterable<Excerpt>, { labels }: Scan.Body): Generator<Batch> {
  let [text, parts] = ["", [] as Array<readonly [number, Excerpt]>]
  const batch = (): Batch => {
    const spelt = labels.size === 0 ? [] : Array.from(new Set(text.match(/\[(?:[^[\]\\]|\\.){1,999}\]/gs)))
    const used = spelt.map((label) => Inlines.keyOf(label.slice(1, -1))).filter((key) => labels.has(key))
    const head = used.map((key) => `[${key}]: <>\n\n`).join("")
    return { text: head + text, parts: parts.map(([offset, excerpt]) => [offset + head.length, excerpt]) }
  }
  for (const excerpt of excerpts) {
    parts.push([text.length, excerpt])
    text += `${excerpt.text}\n\n***\n\n`
    if (text.length < partSize) continue
    yield batch()
    ;[text, parts] = ["", []]
  }
  if (parts.length > 0) yield batch()
}

/** The excerpts that hold some offsets, which ascend. Where it is short, each is a whole outermost block, as it is written. */
function* around(offsets: ReadonlyArray<number>, body: Scan.Body): Generator<Excerpt> {
  let next = 0
  const holdsOne = ([start, end]: Span): boolean => {
    while ((offsets[next] ?? end) < start) next++
    return (offsets[next] ?? end) < end
  }
  const { blocks, source } = body
  for (let first = 0, after = 0; first < blocks.length; first = after) {
    const { section } = blocks[first] as Block
    while (blocks[after]?.section === section) after++
    const last = blocks[after - 1] as Block
    const span: Span = [section, last.start + last.text.length]
    if (!holdsOne(span)) continue
    if (span[1] - section <= size) yield { text: source.slice(...span), shift: section, span }
    else {
      // In HTML the parser finds no links, and would only hand the text to the scanner's own pattern.
      for (const block of blocks.slice(first, after).filter(({ kind }) => kind !== "html")) {
        for (const excerpt of ofBlock(block, body)) if (holdsOne(excerpt.span)) yield excerpt
      }
    }
  }
}

/** A body's links. Around those that are wanted they are the parser's, and elsewhere the scanner's. */
export const links = (body: Scan.Body, isWanted: (link: Link) => boolean): Array<Link> => {
  const scanned = Scan.linksOf(body)
  const offsets = scanned.filter(isWanted).map(({ start }) => start)
  if (offsets.length === 0) return scanned
  // The image that uses a definition may stand anywhere.
  const shown = new Set(scanned.filter(({ embed, kind }) => embed && kind === "definition").map(({ start }) => start))
  const found: Array<Link> = []
  let next = 0
  for (const { parts, text } of batches(around(offsets, body), body)) {
    const parsed = Markdown.links(text, body)
    for (const [offset, { shift, span, text: own }] of parts) {
      for (let link = scanned[next]; link !== undefined && link.start < span[1]; link = scanned[++next]) {
        if (link.start < span[0]) found.push(link)
      }
      for (const link of parsed.filter(({ start }) => start >= offset && start < offset + own.length)) {
        const [start, end] = [link.start - offset + shift, link.end - offset + shift]
        found.push({ ...link, start, end, embed: link.embed || shown.has(start) })
      }
    }
  }
  return found.concat(scanned.slice(next))
}
