/**
 * Myers' search for the fewest insertions and deletions between two lists. Its time is quadratic in their number, so it
 * runs in windows: once a path has matched long runs for a while, its first half is kept and the search starts again there.
 */

/** The items of the two lists from `x` and `y` up to `xEnd` and `yEnd`. */
export interface Box {
  readonly x: number
  readonly y: number
  readonly xEnd: number
  readonly yEnd: number
}

/** Whether an item of the first list equals one of the second. */
export type Same = (x: number, y: number) => boolean

/** Told, in no particular order, that `length` items from `x` equal those from `y`. */
export type Match = (x: number, y: number, length: number) => void

/** A window that ends within this many edits is exact. */
const windowEdits = 128

/** A path is in step while it passes this many items of the two lists for each edit. */
const itemsPerEdit = 16

/** For each number of edits, the furthest x on each diagonal, or -1. Place `i` of row `d` has `x - y = 2i - d`. */
type Rows = ReadonlyArray<Int32Array>

/** Where a path stands: after `edits` edits, at `place` of that row. */
interface Point {
  readonly edits: number
  readonly place: number
}

/** The x at which a path enters a place: by an insertion from the same place of the last row, or by a deletion from the one before. */
const entryOf = (last: Int32Array, place: number, width: number, height: number): number => {
  const inserted = place < last.length ? (last[place] as number) : -1
  const deleted = place > 0 ? (last[place - 1] as number) : -1
  const down = inserted - (2 * place - last.length) <= height ? inserted : -1
  return Math.max(down, deleted >= 0 && deleted < width ? deleted + 1 : -1)
}

/** Reports the matches of the first `kept` edits of the path to a point, and gives the rest of the box. */
const keep = (rows: Rows, box: Box, point: Point, kept: number, match: Match): Box => {
  const [width, height] = [box.xEnd - box.x, box.yEnd - box.y]
  let rest = box
  for (let { edits, place } = point; edits >= 0; edits--) {
    const [end, last, diagonal] = [rows[edits]?.[place] as number, rows[edits - 1], 2 * place - edits]
    const start = last === undefined ? 0 : entryOf(last, place, width, height)
    if (edits === kept) rest = { ...box, x: box.x + end, y: box.y + end - diagonal }
    if (edits <= kept) match(box.x + start, box.y + start - diagonal, end - start)
    if (last?.[place] !== start) place--
  }
  return rest
}

/** Whether both of the last two quarters of a window went well. One long run may only be a block that has moved. */
const isInStep = (progress: ReadonlyArray<number>): boolean => {
  const quarter = progress.length >> 2
  const back = (quarters: number): number => progress.at(-1 - quarters * quarter) as number
  return Math.min(back(0) - back(1), back(1) - back(2)) >= itemsPerEdit * quarter
}

/** Searches one window, and gives what is left of the box. If it is still out of step after `limit` edits, `force` takes the best path so far. */
const advance = (
  same: Same,
  box: Box,
  limit: number,
  force: boolean,
  match: Match
): { readonly edits: number; readonly rest: Box | undefined } => {
  const { x: left, y: top } = box
  const [width, height] = [box.xEnd - left, box.yEnd - top]
  const rows: Array<Int32Array> = []
  const progress: Array<number> = []
  for (let edits = 0; ; edits++) {
    const [row, last] = [new Int32Array(edits + 1), rows[edits - 1]]
    rows.push(row)
    let [best, furthest] = [0, -1]
    for (let place = 0; place <= edits; place++) {
      let x = last === undefined ? 0 : entryOf(last, place, width, height)
      if (x >= 0) {
        let y = x - 2 * place + edits
        while (x < width && y < height && same(left + x, top + y)) {
          x++
          y++
        }
        if (x + y > furthest) {
          furthest = x + y
          best = place
        }
      }
      row[place] = x
    }
    progress.push(furthest)
    const point = { edits, place: best }
    if (furthest === width + height) return { edits, rest: keep(rows, box, point, edits, match) }
    if (edits >= windowEdits && isInStep(progress)) return { edits, rest: keep(rows, box, point, edits >> 1, match) }
    if (edits >= limit) return { edits, rest: force ? keep(rows, box, point, edits, match) : undefined }
  }
}

/** How hard to search. */
interface Effort {
  /** The steps left for windows of more than `windowEdits`. The search takes what it uses. */
  steps: number
  /** Whether to settle for the best path of a window that does not get in step, and go on. */
  readonly force: boolean
}

/** No window has more edits than this. */
const maxEdits = 2000

/** Matches items from the start of the box. It gives the rest if it loses step, which with `force` it never does. */
export const search = (same: Same, box: Box, effort: Effort, match: Match): Box | undefined => {
  let current = box
  while (current.x < current.xEnd && current.y < current.yEnd) {
    const limit = effort.steps > 0 ? maxEdits : windowEdits
    const { edits, rest } = advance(same, current, limit, effort.force, match)
    if (edits > windowEdits) effort.steps -= (edits * edits) / 2
    if (rest === undefined) return current
    current = rest
  }
  return undefined
}
