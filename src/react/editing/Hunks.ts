/**
 * Where two lists of lines or words differ.
 */
import { diffArrays } from "diff"

/** Items that replace those of the first list from `start` up to `end`. */
export interface Hunk {
  readonly start: number
  readonly end: number
  readonly items: ReadonlyArray<string>
}

/** The diff takes quadratic time in the number of edits, and runs between two keys. */
const maxEditLength = 1000

/** The hunks, in order. Past the limit of edits, all between the first and the last is one hunk. */
export const between = (before: ReadonlyArray<string>, after: ReadonlyArray<string>): ReadonlyArray<Hunk> => {
  const most = Math.min(before.length, after.length)
  let head = 0
  let tail = 0
  while (head < most && before[head] === after[head]) head++
  while (head + tail < most && before.at(-1 - tail) === after.at(-1 - tail)) tail++
  const [old, items] = [before.slice(head, before.length - tail), after.slice(head, after.length - tail)]
  const parts = diffArrays(old, items, { maxEditLength })
  if (parts === undefined) return [{ start: head, end: head + old.length, items }]
  const hunks: Array<Hunk> = []
  let at = head
  for (const { added, removed, value } of parts) {
    const start = at
    if (!added) at += value.length
    if (!added && !removed) continue
    const open = hunks.at(-1)?.end === start ? hunks.pop() : undefined
    hunks.push({ start: open?.start ?? start, end: at, items: [...(open?.items ?? []), ...(added ? value : [])] })
  }
  return hunks
}
