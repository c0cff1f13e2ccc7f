/**
 * Which lines of two texts differ, in time that is near linear for any input. The result is always exact in what it
 * changes. It is the shortest there is for up to 128 edits, and for more it is the shortest or close to it.
 */
import * as ShortestEdit from "./ShortestEdit.js"

/** A list of lines, or what stands for one. */
interface Lines {
  readonly length: number
  readonly at: (index: number) => string | undefined
}

/** The old lines from `start` up to `end` give way to the new ones from `from` up to `to`. */
interface Edit {
  readonly start: number
  readonly end: number
  readonly from: number
  readonly to: number
}

/** The steps that one diff may spend on stretches that differ densely. */
const denseSteps = 8_000_000

/** A line is rare if neither side has it more often than this. */
const rareCount = 4

/** The longest chain of pairs of equal rare lines that ascends on both sides, as `[x, y]`. */
const anchorsOf = (a: Int32Array, b: Int32Array, box: ShortestEdit.Box): Array<readonly [number, number]> => {
  const counts = new Map<number, number>()
  for (const id of a.subarray(box.x)) counts.set(id, (counts.get(id) ?? 0) + 1)
  const places = new Map<number, Array<number>>()
  // Each list descends, so that a chain takes at most one pair for each x.
  for (let y = box.yEnd - 1; y >= box.y; y--) {
    const id = b[y] as number
    if (places.get(id)?.push(y) === undefined) places.set(id, [y])
  }

  type Link = { readonly x: number; readonly y: number; readonly before: Link | undefined }
  const tails: Array<Link> = []
  for (let x = box.x; x < box.xEnd; x++) {
    const id = a[x] as number
    const ys = places.get(id) ?? []
    if (ys.length > rareCount || (counts.get(id) as number) > rareCount) continue
    for (const y of ys) {
      let [low, high] = [0, tails.length]
      while (low < high) {
        const middle = (low + high) >> 1
        if ((tails[middle] as Link).y < y) low = middle + 1
        else high = middle
      }
      if (tails[low]?.y !== y) tails[low] = { x, y, before: tails[low - 1] }
    }
  }
  const chain: Array<readonly [number, number]> = []
  for (let link = tails.at(-1); link !== undefined; link = link.before) chain.push([link.x, link.y])
  return chain.reverse()
}

/** Matches a stretch that differs densely. A line that only one side has can match nothing, so those are left out first. */
const matchDense = (before: Lines, after: Lines, box: ShortestEdit.Box, partners: Int32Array): void => {
  const ids = new Map<string, number>()
  for (let x = box.x; x < box.xEnd; x++) ids.set(before.at(x) as string, x)
  const idsOf = (lines: Lines, start: number, end: number): Int32Array =>
    new Int32Array(end).map((_, index) => (index < start ? -1 : (ids.get(lines.at(index) as string) ?? -1)))
  const [oldIds, newIds] = [idsOf(before, box.x, box.xEnd), idsOf(after, box.y, box.yEnd)]
  const isShared = new Uint8Array(box.xEnd)
  for (const id of newIds) if (id >= 0) isShared[id] = 1
  const placesIn = (all: Int32Array): Int32Array =>
    all.map((id, at) => (id >= 0 && isShared[id] ? at : -1)).filter((at) => at >= 0)
  const [xs, ys] = [placesIn(oldIds), placesIn(newIds)]
  const [a, b] = [xs.map((x) => oldIds[x] as number), ys.map((y) => newIds[y] as number)]
  const match: ShortestEdit.Match = (x, y, length) => {
    for (let n = 0; n < length; n++) partners[xs[x + n] as number] = ys[y + n] as number
  }

  const same: ShortestEdit.Same = (x, y) => a[x] === b[y]
  const whole = { x: 0, y: 0, xEnd: a.length, yEnd: b.length }
  const rest = ShortestEdit.search(same, whole, { steps: denseSteps, force: false }, match)
  if (rest === undefined) return
  // Large blocks have moved. Rare lines show where, and the search fills the gaps between them.
  const effort = { steps: denseSteps, force: true }
  let { x, y } = rest
  for (const [xEnd, yEnd] of [...anchorsOf(a, b, rest), [a.length, b.length] as const]) {
    ShortestEdit.search(same, { x, y, xEnd, yEnd }, effort, match)
    if (xEnd < a.length) match(xEnd, yEnd, 1)
    x = xEnd + 1
    y = yEnd + 1
  }
}

/** For each old line, the new line that it stays as, or -1. */
const partnersOf = (before: Lines, after: Lines): Int32Array => {
  const partners = new Int32Array(before.length).fill(-1)
  const match: ShortestEdit.Match = (x, y, length) => {
    for (let n = 0; n < length; n++) partners[x + n] = y + n
  }
  const same: ShortestEdit.Same = (x, y) => before.at(x) === after.at(y)
  let [x, xEnd, yEnd] = [0, before.length, after.length]
  while (x < xEnd && x < yEnd && same(x, x)) x++
  match(0, 0, x)
  while (x < xEnd && x < yEnd && same(xEnd - 1, yEnd - 1)) match(--xEnd, --yEnd, 1)
  const rest = ShortestEdit.search(same, { x, y: x, xEnd, yEnd }, { steps: 0, force: false }, match)
  if (rest !== undefined) matchDense(before, after, rest, partners)
  return partners
}

/**
 * Where lines repeat, an insertion or a deletion can stand at several places. It joins the edit before it if it can, and
 * otherwise goes as far down as it can. So two texts that have the same change have it at the same place.
 */
const settle = (before: Lines, after: Lines, edits: ReadonlyArray<Edit>): Array<Edit> => {
  const settled: Array<Edit> = []
  /** By how many lines the edit can move up (-1) or down (1), up to `room`. */
  const play = ({ end, from, start, to }: Edit, direction: 1 | -1, room: number): number => {
    if (start < end && from < to) return 0
    const [lines, first, last] = start < end ? [before, start, end] : [after, from, to]
    const offset = Math.min(direction, 0)
    let moved = 0
    while (moved < room && lines.at(first + offset + moved * direction) === lines.at(last + offset + moved * direction))
      moved++
    return moved
  }
  for (const [index, edit] of edits.entries()) {
    let current = edit
    const previous = settled.at(-1)
    const gap = edit.start - (previous?.end ?? 0)
    if (previous !== undefined && play(edit, -1, gap) === gap) {
      settled.pop()
      current = { ...previous, end: edit.end - gap, to: edit.to - gap }
    }
    const by = play(current, 1, (edits[index + 1]?.start ?? before.length) - current.end)
    settled.push({ start: current.start + by, end: current.end + by, from: current.from + by, to: current.to + by })
  }
  return settled
}

/** The edits that make the new lines of the old, in order and with an unchanged line between any two. */
export const between = (before: Lines, after: Lines): ReadonlyArray<Edit> => {
  const partners = partnersOf(before, after)
  const edits: Array<Edit> = []
  let [start, from] = [0, 0]
  for (let end = 0; end <= before.length; end++) {
    const to = end === before.length ? after.length : (partners[end] as number)
    if (to < 0) continue
    if (start < end || from < to) edits.push({ start, end, from, to })
    start = end + 1
    from = to + 1
  }
  return settle(before, after, edits)
}
