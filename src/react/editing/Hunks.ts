/**
 * Where two lists of lines or words differ.
 */
import * as LineDiff from "../../internal/LineDiff.js"

/** Items that replace those of the first list from `start` up to `end`. */
interface Hunk {
  readonly start: number
  readonly end: number
  readonly items: ReadonlyArray<string>
}

/** The hunks, in order. */
export const between = (before: ReadonlyArray<string>, after: ReadonlyArray<string>): ReadonlyArray<Hunk> =>
  LineDiff.between(before, after).map(({ end, from, start, to }) => ({ start, end, items: after.slice(from, to) }))
