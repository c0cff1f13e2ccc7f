/**
 * Unified diffs, as `patch` and `git apply` read them.
 */
import { type StructuredPatchHunk, structuredPatch } from "diff"

/** One side of a diff, and what the header calls it. */
export interface Side {
  readonly label: string
  readonly data: string | Uint8Array
}

const context = 3

/** The search takes quadratic time in the lines that differ. Past this many, the whole stretch counts as replaced. */
const maxEditLength = 2000

const linesOf = (text: string): Array<string> => text.match(/[^\n]*\n|[^\n]+/g) ?? []

const marked = (mark: string, lines: ReadonlyArray<string>): Array<string> =>
  lines.flatMap((line) =>
    line.endsWith("\n") ? mark + line.slice(0, -1) : [mark + line, "\\ No newline at end of file"]
  )

/** One hunk that replaces all between the common start and the common end. */
const replacement = (before: ReadonlyArray<string>, after: ReadonlyArray<string>): StructuredPatchHunk => {
  const shorter = Math.min(before.length, after.length)
  let head = 0
  let tail = 0
  while (head < shorter && before[head] === after[head]) head++
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++
  const [start, end] = [Math.max(0, head - context), before.length - tail]
  const oldLines = Math.min(before.length, end + context) - start
  const lines = [
    ...marked(" ", before.slice(start, head)),
    ...marked("-", before.slice(head, end)),
    ...marked("+", after.slice(head, after.length - tail)),
    ...marked(" ", before.slice(end, end + context))
  ]
  return {
    oldStart: start + 1,
    oldLines,
    newStart: start + 1,
    newLines: oldLines + after.length - before.length,
    lines
  }
}

const range = (start: number, length: number): string => `${length === 0 ? start - 1 : start},${length}`

const format = ({ lines, newLines, newStart, oldLines, oldStart }: StructuredPatchHunk): string =>
  `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@\n${lines.join("\n")}\n`

/** The diff of two sides that differ. Bytes are only said to differ. */
export const between = (before: Side, after: Side): string => {
  if (typeof before.data !== "string" || typeof after.data !== "string") {
    return `Binary files ${before.label} and ${after.label} differ\n`
  }
  const found = structuredPatch("", "", before.data, after.data, undefined, undefined, { context, maxEditLength })
  const hunks = found?.hunks ?? [replacement(linesOf(before.data), linesOf(after.data))]
  return `--- ${before.label}\n+++ ${after.label}\n${hunks.map(format).join("")}`
}
