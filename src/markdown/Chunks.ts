/**
 * A long text in pieces that are parsed apart, so that an edit costs only its own piece. Together they give the same
 * tree as the whole text does.
 */
import type { Root } from "hast"
import * as Blocks from "../formats/markdown/Blocks.js"
import * as Inlines from "../formats/markdown/Inlines.js"
import * as Lru from "../internal/Lru.js"
import { countLines } from "./Comments.js"
import * as LongTables from "./LongTables.js"
import * as Sanitize from "./Sanitize.js"
import * as Tree from "./Tree.js"

interface Chunk {
  readonly text: string
  /** The number of lines before it. */
  readonly line: number
}

interface Split {
  readonly chunks: ReadonlyArray<Chunk>
  /** The source of each link's definition, by its label. */
  readonly definitions: ReadonlyMap<string, string>
  /** False if the last chunk leaves an element open, which the footnotes then go into. */
  readonly isClosed: boolean
}

const isVoid = /^(?:area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr)$/

/** Follows which elements a block leaves open. */
const trackTags = ({ kind, text }: Blocks.Block, open: Array<string>): void => {
  const pieces =
    kind === "html"
      ? [text]
      : Inlines.of(text, 0, new Set()).flatMap((inline) => (inline.kind === "html" ? text.slice(...inline.span) : []))
  for (const [tag, slash, written] of pieces.flatMap((piece) => Array.from(piece.matchAll(Sanitize.tagPattern)))) {
    if (written !== undefined && !Sanitize.isKnownTag(written)) continue
    const name = written?.toLowerCase()
    // A comment or a tag that does not end may take in all the rest.
    if (name === undefined ? !tag.endsWith("-->") : !/^(?:[^"']|"[^"]*"|'[^']*')*>$/.test(tag.slice(0, 9999)))
      open.push("")
    else if (name === undefined || isVoid.test(name)) continue
    else if (slash === "") open.push(name)
    else if (open.at(-1) === name) open.pop()
  }
}

const labelOf = (text: string): string => text.trim().replace(/\s+/g, " ").toLowerCase().toUpperCase()

/** Cuts before each block that follows an empty line and is in no list, quote or element. */
const split = (text: string, mdx: boolean): Split => {
  const chunks: Array<Chunk> = []
  const definitions = new Map<string, string>()
  const open: Array<string> = []
  let [from, line] = [0, 0]
  const cut = (at: number): void => {
    const own = text.slice(from, at)
    chunks.push({ text: own, line })
    line += countLines(own)
    from = at
  }
  for (const block of Blocks.of(text, mdx)) {
    // A block's `^id` may stand below it.
    const isFree = open.length === 0 && !block.text.startsWith("^")
    if (isFree && block.start > 2 && text.startsWith("\n\n", block.start - 2)) cut(block.start)
    if (block.text.includes("<")) trackTags(block, open)
    for (const { label = "", span } of block.kind === "paragraph" ? Inlines.definitions(block.text) : [])
      if (!definitions.has(label)) definitions.set(label, block.text.slice(...span).trim())
  }
  cut(text.length)
  return { chunks, definitions, isClosed: open.length === 0 }
}

/** The definitions that a text may use, to be put in front of it. */
const preludeOf = (text: string, definitions: ReadonlyMap<string, string>): string => {
  const labels = definitions.size === 0 ? [] : Array.from(text.matchAll(/\[((?:[^[\]\\]|\\.){1,999})\]/gs))
  const used = new Set(
    labels.flatMap(([, label = ""]) => definitions.get(labelOf(label.replace(/\n[ >]*/g, " "))) ?? [])
  )
  return Array.from(used, (definition) => `${definition}\n\n`).join("")
}

/** A part of the page. Its tree is the same object for as long as its text is the same. */
export interface Piece {
  readonly tree: Root
  /** What to add to a line in the tree, to get that in the text. */
  readonly lineOffset: number
}

/** Divides a tree before each of some lines. The footnotes are one more part. */
const divide = (tree: Root, lines: ReadonlyArray<number>): Array<Root> => {
  const parts = [...lines, 0].map((): Root => ({ type: "root", children: [] }))
  let index = 0
  for (const node of tree.children) {
    if (Tree.isElement(node) && "dataFootnotes" in node.properties) index = lines.length
    while ((lines[index + 1] ?? Number.POSITIVE_INFINITY) < (node.position?.start.line ?? 0)) index++
    parts[index]?.children.push(node)
  }
  return parts
}

/** A function from a text to its pieces, which parses only what its last text did not have. */
export const parser = (parse: (text: string) => Root, mdx: boolean): ((text: string) => Array<Piece>) => {
  let known = new Map<string, ReadonlyArray<Root>>()
  const rows = Lru.make<Root>({ maxItems: 200 })
  const parseRows = (text: string): Root => {
    const tree = rows.get(text) ?? parse(text)
    rows.set(text, tree)
    return tree
  }
  return (text) => {
    const { chunks, definitions, isClosed } = split(text, mdx)
    const used = new Map<string, ReadonlyArray<Root>>()
    const together = (members: ReadonlyArray<Chunk>): Array<Piece> => {
      const body = members.map((chunk) => chunk.text).join("")
      const prelude = preludeOf(body, definitions)
      const lines = [countLines(prelude)]
      for (const chunk of members.slice(0, -1)) lines.push((lines.at(-1) as number) + countLines(chunk.text))
      const key = `${lines}\n${prelude}${body}`
      const parseAll = (): Root => LongTables.parse(body, (part) => parseRows(prelude + part)) ?? parse(prelude + body)
      const trees = used.get(key) ?? known.get(key) ?? divide(parseAll(), lines)
      used.set(key, trees)
      return trees.map((tree, index) => ({ tree, lineOffset: (members[index]?.line ?? 0) - (lines[index] ?? 0) }))
    }
    // Footnotes are numbered in order and listed at the end, so all the chunks that have any are parsed as one text.
    const isNoted = (chunk: Chunk): boolean => chunk.text.includes("[^") || (!isClosed && chunk === chunks.at(-1))
    const noted = /\[\^[^\s\]]+\]:/.test(text) ? chunks.filter(isNoted) : []
    const notedPieces = noted.length === 0 ? [] : together(noted)
    const byChunk = new Map(noted.map((chunk, index) => [chunk, notedPieces[index]]))
    const pieces = chunks.map((chunk) => byChunk.get(chunk) ?? (together([chunk])[0] as Piece))
    known = used
    return [...pieces, ...notedPieces.slice(-1)].filter(({ tree }) => !tree.children.every(Tree.isBlank))
  }
}
