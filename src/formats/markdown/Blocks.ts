/**
 * CommonMark's block structure, as far as finding links needs it: which stretches are prose and which are HTML. Code is
 * left out. A parser that builds the whole tree takes about a hundred times as long.
 */

/** A paragraph, a heading or a block of HTML. */
export interface Block {
  readonly kind: "paragraph" | "heading" | "html"
  readonly start: number
  /** The source from `start` on, with spaces in place of the marks of the quotes around it. */
  text: string
}

/** The block that the next line may continue. */
type Leaf =
  | { readonly kind: "paragraph" }
  | { readonly kind: "fence"; readonly mark: string }
  | { readonly kind: "html"; readonly closer: RegExp | undefined }

/** An open container is a quote, or a list item, which is known by the indentation of its content. */
const quote = 0
/** Deeper marks are taken for text, which bounds the work for each line. */
const maxDepth = 100

const attribute = /\s+[a-z_:][\w:.-]*(?:\s*=\s*(?:[^\s"'=<>`]+|'[^']*'|"[^"]*"))?/.source

/** The source of a pattern for an opening or a closing tag. */
export const tag: string = `<[a-z][a-z\\d-]*(?:${attribute})*\\s*/?>|</[a-z][a-z\\d-]*\\s*>`

const blockNames = `address article aside base basefont blockquote body caption center col colgroup dd details dialog dir
div dl dt fieldset figcaption figure footer form frame frameset h[1-6] head header hr html iframe legend li link main menu
menuitem nav noframes ol optgroup option p param search section summary table tbody td tfoot th thead title tr track ul`

/** What opens a block of HTML, and what closes it if a blank line does not. The last cannot interrupt a paragraph. */
const htmlBlocks: ReadonlyArray<readonly [opener: RegExp, closer?: RegExp]> = [
  [/^<(?:script|pre|style|textarea)(?:\s|>|$)/i, /<\/(?:script|pre|style|textarea)>/i],
  [/^<!--/, /-->/],
  [/^<\?/, /\?>/],
  [/^<![a-z]/i, />/],
  [/^<!\[CDATA\[/, /\]\]>/],
  [new RegExp(`^</?(?:${blockNames.replace(/\s/g, "|")})(?:\\s|/?>|$)`, "i")],
  [new RegExp(`^(?:${tag})\\s*$`, "i")]
]

const isRule = (rest: string): boolean =>
  /^(?:\*[* \t]*|-[- \t]*|_[_ \t]*)$/.test(rest) && /^.[ \t]*\S[ \t]*\S/.test(rest)

/** A place in a line. Columns count a tab as reaching the next multiple of four. */
class Cursor {
  /** The line from its next character that is no white space. */
  rest: string
  /** The column of that character. */
  column = 0
  /** The column at which the content of the containers so far starts. */
  margin = 0

  constructor(line: string) {
    this.rest = line
    this.skip(0)
  }

  get indent(): number {
    return this.column - this.margin
  }

  skip(length: number): void {
    let at = length
    this.column += length
    for (; this.rest[at] === " " || this.rest[at] === "\t"; at++) {
      this.column += this.rest[at] === " " ? 1 : 4 - (this.column % 4)
    }
    this.rest = this.rest.slice(at)
  }

  enterQuote(): void {
    const after = this.column + 1
    this.skip(1)
    this.margin = Math.min(this.column, after + 1)
  }

  /** Gives the indentation of the item's content. */
  enterItem(marker: string): number {
    const { margin } = this
    const after = this.column + marker.length
    this.skip(marker.length)
    this.margin = this.rest === "" || this.column - after > 4 ? after + 1 : this.column
    return this.margin - margin
  }
}

/** Passes the marks of the containers that the line continues, and gives their number. */
const resume = (line: Cursor, containers: ReadonlyArray<number>, codeIndent: number): number => {
  for (const [depth, width] of containers.entries()) {
    if (width !== quote && (line.rest === "" || line.indent >= width)) line.margin += width
    else if (width === quote && line.indent < codeIndent && line.rest.startsWith(">")) line.enterQuote()
    else return depth
  }
  return containers.length
}

/** Passes the marks of the containers that the line opens, and gives them. */
const enter = (line: Cursor, room: number, interrupts: boolean, codeIndent: number): Array<number> => {
  const opened: Array<number> = []
  while (opened.length < room && line.indent < codeIndent) {
    const [marker] = /^(?:>|(?:[-+*]|\d{1,9}[.)])(?![^ \t]))/.exec(line.rest) ?? []
    if (marker === undefined || isRule(line.rest)) break
    if (marker === ">") {
      line.enterQuote()
      opened.push(quote)
    } else if (interrupts && opened.length === 0 && !/^(?:[-+*]|1[.)])[ \t]+[^ \t]/.test(line.rest)) break
    else opened.push(line.enterItem(marker))
  }
  return opened
}

/** What a line starts. `undefined` if it is plain text. */
const opening = (rest: string, inParagraph: boolean, mdx: boolean): Leaf | "heading" | "rule" | undefined => {
  if (!/^[#`~<*_-]/.test(rest)) return undefined
  if (/^#{1,6}(?![^ \t])/.test(rest)) return "heading"
  if (isRule(rest)) return "rule"
  const [mark] = /^(?:`{3,}(?=[^`]*$)|~{3,})/.exec(rest) ?? []
  if (mark !== undefined) return { kind: "fence", mark }
  const html = mdx ? undefined : htmlBlocks.find(([opener]) => opener.test(rest))
  return html && !(inParagraph && html === htmlBlocks.at(-1)) ? { kind: "html", closer: html[1] } : undefined
}

/** The blocks of a body, in order. In MDX, indented lines are not code, and Markdown goes on inside tags. */
export const of = (text: string, mdx: boolean): Array<Block> => {
  const codeIndent = mdx ? Number.POSITIVE_INFINITY : 4
  const blocks: Array<Block> = []
  const containers: Array<number> = []
  let leaf: Leaf | undefined
  let isItemEmpty = false

  const begin = (kind: Block["kind"], rest: string, end: number): void => {
    blocks.push({ kind, start: end - rest.length, text: rest })
  }
  const extend = (rest: string, end: number): void => {
    const block = blocks.at(-1) as Block
    block.text += "\n".padEnd(end - rest.length - block.start - block.text.length) + rest
  }

  const take = (line: Cursor, end: number): void => {
    // An item may start with one blank line, but not with two.
    if (isItemEmpty && line.rest === "") containers.pop()
    isItemEmpty = false
    const depth = resume(line, containers, codeIndent)
    const isInside = depth === containers.length
    if (isInside && leaf?.kind === "fence") {
      const closes = line.indent < codeIndent && line.rest.startsWith(leaf.mark) && /^(?:`+|~+)[ \t]*$/.test(line.rest)
      if (closes) leaf = undefined
      return
    }
    if (isInside && leaf?.kind === "html") {
      extend(line.rest, end)
      if (leaf.closer?.test(line.rest) ?? line.rest === "") leaf = undefined
      return
    }

    const interrupts = isInside && leaf?.kind === "paragraph"
    const opened = enter(line, maxDepth - depth, interrupts, codeIndent)
    const { indent, rest } = line
    const inParagraph = leaf?.kind === "paragraph" && opened.length === 0
    const isUnderline = interrupts && inParagraph && /^(?:=+|-+)[ \t]*$/.test(rest)
    const started = indent >= codeIndent ? undefined : isUnderline ? "rule" : opening(rest, inParagraph, mdx)
    if (inParagraph && started === undefined && rest !== "") {
      extend(rest, end)
      return
    }

    containers.splice(depth, containers.length, ...opened)
    isItemEmpty = rest === "" && (opened.at(-1) ?? quote) !== quote
    leaf = typeof started === "object" ? started : undefined
    if (started === undefined && rest !== "" && indent < codeIndent) leaf = { kind: "paragraph" }
    if (started === "heading") begin("heading", rest, end)
    else if (leaf !== undefined && leaf.kind !== "fence") begin(leaf.kind, rest, end)
    if (leaf?.kind === "html" && leaf.closer?.test(rest)) leaf = undefined
  }

  for (const { 1: line = "", index } of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    take(new Cursor(line), index + line.length)
  }
  return blocks
}
