/**
 * Tests on stretches of text.
 */
import type { Span } from "./Link.js"

/** Whether a stretch shares a character with any of some others. */
export type Overlaps = (start: number, end: number) => boolean

const never: Overlaps = () => false

/** The test for some spans, which may come in any order and overlap each other. */
export const overlaps = (spans: ReadonlyArray<Span>): Overlaps => {
  if (spans.length === 0) return never
  let reach = 0
  const sorted = spans
    .toSorted((self, that) => self[0] - that[0])
    .map(([start, end]): Span => {
      reach = Math.max(reach, end)
      return [start, reach]
    })
  return (start, end) => {
    let [low, high] = [0, sorted.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((sorted[middle] as Span)[0] < end) low = middle + 1
      else high = middle
    }
    return (sorted[low - 1]?.[1] ?? 0) > start
  }
}
