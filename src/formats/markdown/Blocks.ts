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
  /** Where the line starts that opens the outermost block around it. From there on, a parser needs no earlier line. */
  readonly section: number
  /** The mark below a paragraph that makes it a heading. */
  underline: string | undefined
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

const TAB = 0x09
const SPACE = 0x20
const QUOTE = 0x3e

/** A place in a line. Columns count a tab as reaching the next multiple of four. */
class Cursor {
  readonly text: string
  /** The offset of the line's end. */
  end = 0
  /** The offset of its next character that is no white space. */
  at = 0
  /** The code of that character, or -1 at the line's end. */
  next = -1
  /** The column of that character. */
  column = 0
  /** The column at which the content of the containers so far starts. */
  margin = 0

  constructor(text: string) {
    this.text = text
  }

  moveTo(start: number, end: number): void {
    this.at = start
    this.end = end
    this.column = this.margin = 0
    this.skip(0)
  }

  get indent(): number {
    return this.column - this.margin
  }

  get rest(): string {
    return this.text.slice(this.at, this.end)
  }

  get isBlank(): boolean {
    return this.next < 0
  }

  skip(length: number): void {
    this.column += length
    for (this.at += length; ; this.at++) {
      this.next = this.at < this.end ? this.text.charCodeAt(this.at) : -1
      if (this.next !== SPACE && this.next !== TAB) return
      this.column += this.next === SPACE ? 1 : 4 - (this.column % 4)
    }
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
    this.margin = this.isBlank || this.column - after > 4 ? after + 1 : this.column
    return this.margin - margin
  }
}

/** A test of a character's code, which spares most lines a regular expression. */
const oneOf = (characters: string): ((code: number) => boolean) => {
  const table = Uint8Array.from({ length: 128 }, (_, code) => Number(characters.includes(String.fromCharCode(code))))
  return (code) => code > 0 && code < 128 && table[code] === 1
}
const mayEnter = /* @__PURE__ */ oneOf(">-+*0123456789")
const mayOpen = /* @__PURE__ */ oneOf("#`~<*_-=")

/** Passes the marks of the containers that the line continues, and gives their number. */
const resume = (line: Cursor, containers: ReadonlyArray<number>, codeIndent: number): number => {
  for (let depth = 0; depth < containers.length; depth++) {
    const width = containers[depth] as number
    if (width !== quote && (line.isBlank || line.indent >= width)) line.margin += width
    else if (width === quote && line.indent < codeIndent && line.next === QUOTE) line.enterQuote()
    else return depth
  }
  return containers.length
}

const none: ReadonlyArray<number> = []

/** Passes the marks of the containers that the line opens, and gives them. */
const enter = (line: Cursor, room: number, interrupts: boolean, codeIndent: number): ReadonlyArray<number> => {
  if (!mayEnter(line.next)) return none
  const opened: Array<number> = []
  while (opened.length < room && line.indent < codeIndent && mayEnter(line.next)) {
    const { rest } = line
    const marker = /^(?:>|(?:[-+*]|\d{1,9}[.)])(?![^ \t]))/.exec(rest)?.[0]
    if (marker === undefined || isRule(rest)) break
    if (marker === ">") {
      line.enterQuote()
      opened.push(quote)
    } else if (interrupts && opened.length === 0 && !/^(?:[-+*]|1[.)])[ \t]+[^ \t]/.test(rest)) break
    else opened.push(line.enterItem(marker))
  }
  return opened
}

const paragraph: Leaf = { kind: "paragraph" }

/** What a line starts. `undefined` if it is plain text. */
const opening = (rest: string, inParagraph: boolean, mdx: boolean): Leaf | "heading" | "rule" | undefined => {
  switch (rest[0]) {
    case "#":
      return /^#{1,6}(?![^ \t])/.test(rest) ? "heading" : undefined
    case "`":
    case "~": {
      const mark = /^(?:`{3,}(?=[^`]*$)|~{3,})/.exec(rest)?.[0]
      return mark === undefined ? undefined : { kind: "fence", mark }
    }
    case "<": {
      const html = mdx ? undefined : htmlBlocks.find(([opener]) => opener.test(rest))
      return html && !(inParagraph && html === htmlBlocks.at(-1)) ? { kind: "html", closer: html[1] } : undefined
    }
    default:
      return isRule(rest) ? "rule" : undefined
  }
}

/** Takes a body line by line. A whole site passes through here, so a line is cut out as a string only where it must be. */
class Splitter {
  readonly blocks: Array<Block> = []
  private readonly line: Cursor
  private readonly mdx: boolean
  private readonly containers: Array<number> = []
  private leaf: Leaf | undefined = undefined
  private isItemEmpty = false
  private section = 0
  /** The stretch of the source that has yet to be added to the last block's text. */
  private from = 0
  private to = 0

  constructor(text: string, mdx: boolean) {
    this.line = new Cursor(text)
    this.mdx = mdx
  }

  flush(): void {
    if (this.to > this.from)
      (this.blocks[this.blocks.length - 1] as Block).text += this.line.text.slice(this.from, this.to)
    this.from = this.to
  }

  private begin(kind: Block["kind"]): void {
    this.flush()
    this.from = this.line.at
    this.to = this.line.end
    this.blocks.push({ kind, start: this.from, text: "", section: this.section, underline: undefined })
  }

  private extend(): void {
    const { at, end, text } = this.line
    let gap = this.to + 1
    while (gap < at && text.charCodeAt(gap) === SPACE) gap++
    if (gap < at || text[this.to] !== "\n") {
      this.flush()
      ;(this.blocks[this.blocks.length - 1] as Block).text += "\n".padEnd(at - this.to)
      this.from = at
    }
    this.to = end
  }

  take(start: number, end: number): void {
    const { containers, leaf, line, mdx } = this
    const codeIndent = mdx ? 2 ** 29 : 4
    line.moveTo(start, end)
    // An item may start with one blank line, but not with two.
    if (this.isItemEmpty && line.isBlank) containers.pop()
    this.isItemEmpty = false
    const depth = resume(line, containers, codeIndent)
    const isInside = depth === containers.length
    if (isInside && leaf?.kind === "fence") {
      const isMarked = line.next === leaf.mark.charCodeAt(0) && line.indent < codeIndent
      if (isMarked && line.rest.startsWith(leaf.mark) && /^(?:`+|~+)[ \t]*$/.test(line.rest)) this.leaf = undefined
      return
    }
    if (isInside && leaf?.kind === "html") {
      this.extend()
      if (leaf.closer?.test(line.rest) ?? line.isBlank) this.leaf = undefined
      return
    }

    const interrupts = isInside && leaf === paragraph
    const opened = enter(line, maxDepth - depth, interrupts, codeIndent)
    const isText = !line.isBlank && line.indent < codeIndent
    const inParagraph = leaf === paragraph && opened.length === 0
    const isMarked = isText && mayOpen(line.next)
    if (isMarked && interrupts && inParagraph && /^(?:=+|-+)[ \t]*$/.test(line.rest)) {
      ;(this.blocks[this.blocks.length - 1] as Block).underline = line.text[line.at]
      this.leaf = undefined
      return
    }
    const started = isMarked ? opening(line.rest, inParagraph, mdx) : undefined
    if (inParagraph && started === undefined && !line.isBlank) {
      this.extend()
      return
    }

    if (depth === 0) this.section = start
    if (!isInside) containers.length = depth
    for (const width of opened) containers.push(width)
    this.isItemEmpty = line.isBlank && opened.length > 0 && opened[opened.length - 1] !== quote
    const next = typeof started === "object" ? started : started === undefined && isText ? paragraph : undefined
    if (started === "heading") this.begin("heading")
    else if (next !== undefined && next.kind !== "fence") this.begin(next.kind)
    this.leaf = next?.kind === "html" && next.closer?.test(line.rest) ? undefined : next
  }
}

/** The blocks of a body, in order. In MDX, indented lines are not code, and Markdown goes on inside tags. */
export const of = (text: string, mdx: boolean): Array<Block> => {
  const splitter = new Splitter(text, mdx)
  // A lone CR ends a line too.
  const lines = text.includes("\r") ? text.replace(/\r(?!\n)/g, "\n") : text
  for (let start = 0; start <= text.length; ) {
    const found = lines.indexOf("\n", start)
    const end = found < 0 ? text.length : found
    splitter.take(start, end > start && lines.charCodeAt(end - 1) === 0x0d ? end - 1 : end)
    start = end + 1
  }
  splitter.flush()
  return splitter.blocks
}
