/**
 * The smallest changes that turn one text into another. The cursor and the undo history are mapped through them.
 */
import * as Hunks from "../Hunks.js"

/** One replacement, by offsets in the old text. */
interface Change {
  readonly from: number
  readonly to: number
  readonly insert: string
}

const lines = /[^\n]*\n|[^\n]+/g
const words = /[\p{L}\p{N}\p{M}]+|./gsu

const byUnit = (unit: RegExp, before: string, after: string, offset: number): Array<Change> => {
  const units: ReadonlyArray<string> = before.match(unit) ?? []
  const offsets = [offset]
  for (const each of units) offsets.push((offsets.at(-1) as number) + each.length)
  return Hunks.between(units, after.match(unit) ?? []).map(({ end, items, start }) => ({
    from: offsets[start] as number,
    to: offsets[end] as number,
    insert: items.join("")
  }))
}

/** The changes, found by line and then by word. */
export const between = (before: string, after: string): Array<Change> =>
  byUnit(lines, before, after, 0).flatMap(({ from, insert, to }) => byUnit(words, before.slice(from, to), insert, from))
