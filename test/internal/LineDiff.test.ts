import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as LineDiff from "../../src/internal/LineDiff.js"

/** Applies the edits, and gives how many lines they remove and add. */
const costOf = (before: Array<string>, after: Array<string>): number => {
  const edits = LineDiff.between(before, after)
  const pieces = edits.flatMap(({ from, start, to }, index) => [
    before.slice(edits[index - 1]?.end ?? 0, start),
    after.slice(from, to)
  ])
  expect([...pieces, before.slice(edits.at(-1)?.end ?? 0)].flat().join("\n")).toBe(after.join("\n"))
  const isSound = edits.every(
    ({ end, from, start, to }, index) =>
      start > (edits[index - 1]?.end ?? -1) && start <= end && from <= to && end - start + to - from > 0
  )
  expect(isSound).toBe(true)
  return edits.reduce((sum, { end, from, start, to }) => sum + end - start + to - from, 0)
}

/** The fewest there can be, by the textbook's table of longest common subsequences. */
const least = (a: Array<string>, b: Array<string>): number => {
  let row = new Int32Array(b.length + 1)
  for (const line of a) {
    const next = new Int32Array(b.length + 1)
    for (let y = 0; y < b.length; y++) next[y + 1] = line === b[y] ? row[y] + 1 : Math.max(row[y + 1], next[y])
    row = next
  }
  return a.length + b.length - 2 * row[b.length]
}

const random = (seed: number) => {
  let state = seed
  return (bound: number) => {
    state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0
    return (state >>> 8) % bound
  }
}
const lines = (length: number, line: (index: number) => unknown) => Array.from({ length }, (_, n) => String(line(n)))

it("finds the shortest edits of short texts", () => {
  const text = fc.array(fc.constantFrom("a", "b", "c", ""), { maxLength: 60, size: "max" })
  fc.assert(
    fc.property(text, text, (a, b) => void expect(costOf(a, b)).toBe(least(a, b))),
    { numRuns: 1000 }
  )
})

it("is nearly always the shortest for long texts with scattered edits, blocks and moves", () => {
  const shape = { seed: fc.nat(), kinds: fc.constantFrom(2, 10, 300, 1e6), edits: fc.integer({ min: 60, max: 250 }) }
  const samples = fc.sample(fc.record({ ...shape, block: fc.constantFrom(1, 3, 300) }), 20)
  const shortest = samples.filter(({ block, edits, kinds, seed }) => {
    const next = random(seed)
    const before = lines(2000, () => next(kinds))
    const after = [...before]
    for (let n = 0; n < edits; n++) {
      const size = n < 3 ? block : 1
      const removed = after.splice(next(after.length), next(size + 1))
      after.splice(next(after.length), 0, ...(next(2) ? removed : lines(next(size + 1), () => next(kinds))))
    }
    return costOf(before, after) === least(before, after)
  })
  expect(shortest.length).toBeGreaterThanOrEqual(17)
})

it("keeps the larger of two blocks that swap places, and the lines that repeat in it", () => {
  const block = (name: string, length: number) => lines(length, (n) => (n % 2 ? "" : `${name}${n}`))
  const [small, large] = [block("s", 6000), block("l", 9000)]
  expect(costOf([...small, ...large], [...large, ...small])).toBe(12_000)
})

it("puts an insertion among equal lines at one place, whatever else has changed", () => {
  for (const after of ["xaaaayz", "xaaaayZ", "wxaaaayz"]) {
    expect(LineDiff.between([..."xaaayz"], [...after])).toContainEqual(expect.objectContaining({ start: 4, end: 4 }))
  }
  expect(LineDiff.between([..."wxaaa"], [..."Wxaaaa"]).at(-1)).toMatchObject({ start: 5, end: 5 })
})

describe("reads each line a bounded number of times", () => {
  const size = 40_000
  const next = random(1)
  const distinct = lines(size, (n) => n)
  it.each([
    ["1% changed", distinct, lines(size, (n) => (n % 100 ? n : `new ${n}`)), 20, size / 50],
    ["all changed", distinct, lines(size, (n) => -n - 1), 20, 2 * size],
    ["reversed", distinct, distinct.toReversed(), 20, 2 * size - 2],
    ["two kinds of line at random", lines(size, () => next(2)), lines(size, () => next(2)), 20, 0.45 * size],
    ["long runs", lines(size, (n) => n % 97 === 0), lines(size, (n) => n % 101 === 0), 600, size / 25]
  ])("%s", (_, before, after, readsPerLine, cost) => {
    let reads = 0
    const counted = { length: size, at: (index) => ++reads && before[index] }
    LineDiff.between(counted, after)
    expect(reads / size).toBeLessThan(readsPerLine)
    expect(costOf(before, after)).toBeLessThanOrEqual(cost)
  })
})
