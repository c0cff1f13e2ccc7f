/**
 * Takes out the comments of Obsidian and of MDX before the text is parsed, since one may span blocks.
 */
import * as Extensions from "../formats/markdown/Extensions.js"
import * as Scan from "../formats/markdown/Scan.js"

/** A body as it is parsed. */
interface Stripped {
  readonly text: string
  /** The line of the original on which one of its lines starts. Both count from 1. */
  readonly sourceLine: (line: number) => number
}

/** The number of line ends. */
export const countLines = (text: string): number => text.match(/\n/g)?.length ?? 0

/** The body with `\n` as its line end, and without a BOM or those comments. */
export const strip = (body: string, mdx: boolean): Stripped => {
  const source = body.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n")
  const hasAny = source.includes("%%") || (mdx && source.includes("{/*"))
  const spans = (hasAny ? Extensions.comments(source, Scan.codeOf(Scan.body(source, { mdx }))) : [])
    .filter(([start]) => source[start] === "%" || (mdx && source[start] === "{"))
    .sort(([self], [that]) => self - that)
  const gaps: Array<{ readonly from: number; readonly lines: number }> = []
  let text = ""
  let line = 1
  let taken = 0
  for (const [start, end] of spans) {
    if (start < taken) continue
    // An empty line in its place would end the paragraph, the list or the table around it.
    const isAlone = (source[start - 1] ?? "\n") === "\n" && source[end] === "\n"
    const kept = source.slice(taken, start)
    text += kept
    line += countLines(kept)
    taken = isAlone ? end + 1 : end
    gaps.push({ from: isAlone ? line : line + 1, lines: countLines(source.slice(start, taken)) })
  }
  return {
    text: text + source.slice(taken),
    sourceLine: (at) => gaps.reduce((sum, { from, lines }) => (from <= at ? sum + lines : sum), at)
  }
}
