/**
 * Unified diffs, as `patch` and `git apply` read them.
 */
import * as LineDiff from "./LineDiff.js"
import * as TextLines from "./TextLines.js"

/** One side of a diff, and what the header calls it. */
interface Side {
  readonly label: string
  readonly data: string | Uint8Array
}

type Lines = Pick<TextLines.TextLines, "at" | "length">

const context = 3

/** The lines without their ends. A last line that has none carries the patch's note of that, and so equals no other. */
const linesOf = (text: string): Lines => {
  const { at, length } = TextLines.make(text)
  if (at(length - 1) === "") return { at, length: length - 1 }
  return { length, at: (index) => (index === length - 1 ? `${at(index)}\n\\ No newline at end of file` : at(index)) }
}

const marked = (mark: string, lines: Lines, start: number, end: number): string => {
  let text = ""
  for (let index = start; index < end; index++) text += `${mark}${lines.at(index)}\n`
  return text
}

const range = (start: number, end: number): string => `${start === end ? start : start + 1},${end - start}`

/** The hunks. Edits whose contexts touch share one. */
const hunks = (before: Lines, after: Lines): string => {
  const edits = LineDiff.between(before, after)
  const parts: Array<string> = []
  let open: { readonly header: number; readonly start: number; readonly from: number } | undefined
  for (const [index, { end, from, start, to }] of edits.entries()) {
    if (open === undefined) {
      const lead = Math.min(context, start)
      open = { header: parts.length, start: start - lead, from: from - lead }
      parts.push("", marked(" ", before, open.start, start))
    }
    const next = edits[index + 1]
    const goesOn = next !== undefined && next.start - end <= 2 * context
    const trail = goesOn ? next.start - end : Math.min(context, before.length - end)
    parts.push(marked("-", before, start, end), marked("+", after, from, to), marked(" ", before, end, end + trail))
    if (goesOn) continue
    parts[open.header] = `@@ -${range(open.start, end + trail)} +${range(open.from, to + trail)} @@\n`
    open = undefined
  }
  return parts.join("")
}

/** The diff of two sides that differ. Bytes are only said to differ. */
export const between = (before: Side, after: Side): string => {
  if (typeof before.data !== "string" || typeof after.data !== "string") {
    return `Binary files ${before.label} and ${after.label} differ\n`
  }
  return `--- ${before.label}\n+++ ${after.label}\n${hunks(linesOf(before.data), linesOf(after.data))}`
}
