// Diffs and merges with 1% of the lines changed. The package exports neither by itself, so they are compiled from the source.
import assert from "node:assert/strict"
import { applyPatch } from "diff"
import { build } from "esbuild"
import { path, repeat } from "../support/measure.js"

const { outputFiles } = await build({
  stdin: {
    contents: 'export { between } from "./internal/UnifiedDiff.ts"; export { text } from "./formats/Merge.ts"',
    resolveDir: path("../src")
  },
  bundle: true,
  format: "esm",
  write: false
})
const { between, text } = await import(
  `data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString("base64")}`
)

const kinds = {
  prose: (n) => (n % 2 ? "" : `Paragraph ${n} has some words, as prose does.`),
  "rows that repeat": (n) => `row,${Math.imul(n + 1, n * 2_654_435_761) >>> 28}`
}

/** The text, in which each hundredth line has been changed from each of these offsets on. */
const version = (line, size, ...offsets) =>
  Array.from({ length: size }, (_, n) => (offsets.includes(n % 100) ? `${line(n)} changed\n` : `${line(n)}\n`)).join("")

/** Times about the same number of lines at either size, so that both pay their share of garbage collection. */
const checked = (size, work, check) => {
  check(work())
  return repeat(Math.ceil(500_000 / size), work)
}

export const cases = Object.entries(kinds).flatMap(([kind, line]) => [
  {
    work: `A diff of ${kind} with 1% changed`,
    size: 10_000,
    unit: "lines",
    prepare: (size) => {
      const [before, after] = [version(line, size), version(line, size, 10)]
      return checked(
        size,
        () => between({ label: "a", data: before }, { label: "b", data: after }),
        (patch) => {
          assert.equal(applyPatch(before, patch), after)
          assert.equal(patch.match(/^[-+]/gm).length - 2, size / 50)
        }
      )
    }
  },
  {
    work: `A merge of ${kind} with 1% changed on each side`,
    size: 10_000,
    unit: "lines",
    prepare: (size) => {
      const sides = [version(line, size), version(line, size, 10), version(line, size, 60)]
      return checked(
        size,
        () => text(...sides),
        (merged) => assert.equal(merged, version(line, size, 10, 60))
      )
    }
  }
])
