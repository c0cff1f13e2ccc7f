/**
 * A link in a Markdown body, and the two kinds that CommonMark does not read: those in HTML, and wiki links.
 */

/** How a body is read. */
export interface Options {
  /** In MDX, indented lines are not code, and Markdown goes on inside tags. */
  readonly mdx?: boolean | undefined
}

/** A pointer from a body to something else. */
export interface Link {
  /** `<a href>` counts as a link and `<img src>` as an image. A definition is `[label]: target`. */
  readonly kind: "link" | "image" | "definition" | "wiki"
  /** Whether the target is shown in place: an image, a definition that an image uses, or `![[name]]`. */
  readonly embed: boolean
  /** With its anchor and its percent-encoding, but with Markdown's escapes resolved. */
  readonly target: string
  /** The title in quotes after the target, or a wiki link's label. */
  readonly title: string | undefined
  /** `text.slice(start, end)` is the target as it is spelt, without any brackets or quotes around it. */
  readonly start: number
  readonly end: number
}

/** A start and an end in text. */
export type Span = readonly [number, number]

const tag = /<!--[\s\S]*?(?:-->|$)|<(a|img|source|video|audio)\s[^<>]*>/gi
const attribute = /\s([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g

/** The links in a piece of HTML that starts at `offset`. */
export function* inHtml(html: string, offset: number): Generator<Link> {
  for (const { 0: source, 1: name, index: at } of html.matchAll(tag)) {
    if (name === undefined) continue
    const embed = name.toLowerCase() !== "a"
    for (const { 0: pair, 1: key, 2: double, 3: single, index } of source.matchAll(attribute)) {
      const target = double ?? single
      if (!target || key?.toLowerCase() !== (embed ? "src" : "href")) continue
      const end = offset + at + index + pair.length - 1
      yield { kind: embed ? "image" : "link", embed, target, title: undefined, start: end - target.length, end }
    }
  }
}

// In a table the bar before the label is escaped.
const wiki = /(?<!\\)(!?)\[\[([^[\]|\\\r\n]+)(?:\\?\|([^[\]\r\n]*))?\]\]/g

/** CommonMark has no wiki links, so they are found in prose, outside the spans that it has a meaning for. */
export function* inProse(text: string, offset: number, taken: ReadonlyArray<Span>): Generator<Link> {
  const spans = taken.toSorted((self, that) => self[0] - that[0])
  let next = 0
  for (const { 0: source, 1: mark = "", 2: inner = "", 3: title, index } of text.matchAll(wiki)) {
    while ((spans[next]?.[1] ?? Number.POSITIVE_INFINITY) <= index) next++
    const target = inner.trim()
    if (target === "" || (spans[next]?.[0] ?? Number.POSITIVE_INFINITY) < index + source.length) continue
    const start = offset + index + mark.length + 2 + inner.indexOf(target)
    yield { kind: "wiki", embed: mark !== "", target, title, start, end: start + target.length }
  }
}
