import { applyPatch, createTwoFilesPatch } from "diff"
import * as fc from "fast-check"
import { expect, it } from "vitest"
import { between } from "../../src/internal/UnifiedDiff.js"

const diff = (before, after) => between({ label: "a", data: before }, { label: "b", data: after })

it("marks a last line that has no end, and numbers an empty side from zero", () => {
  expect(diff("", "x")).toBe("--- a\n+++ b\n@@ -0,0 +1,1 @@\n+x\n\\ No newline at end of file\n")
})

it("gives one hunk for a stretch in which every line differs", () => {
  const lines = (mark) => Array.from({ length: 1500 }, (_, index) => `${mark}${index}\n`).join("")
  const around = (text) => `1\n2\n3\n4\n${text}5\n6\n7\n8\n`
  expect(diff(around(lines("old")), around(`${lines("new")}more\n`))).toBe(
    `--- a\n+++ b\n@@ -2,1506 +2,1507 @@\n 2\n 3\n 4\n${lines("-old")}${lines("+new")}+more\n 5\n 6\n 7\n`
  )
})

it("gives a patch that another library applies", () => {
  const text = fc.string({
    unit: fc.constantFrom("a\n", "b\n", "\n", "-", "+ c\n", "@@\n"),
    maxLength: 40,
    size: "max"
  })
  fc.assert(
    fc.property(text, text, (before, after) => {
      fc.pre(before !== after)
      expect(applyPatch(before, diff(before, after), { autoConvertLineEndings: false })).toBe(after)
    }),
    { numRuns: 500 }
  )
})

it("has the hunks and the context that another library gives, where only one diff is shortest", () => {
  const fates = fc.array(fc.constantFrom(..."========-+~"), { maxLength: 60, size: "max" })
  fc.assert(
    fc.property(fates, fc.boolean(), (marks, hasEnd) => {
      const before = marks.map((mark, n) => (mark === "+" ? "" : `${n}\n`)).join("")
      const whole = marks.map((mark, n) => (mark === "-" ? "" : mark === "~" ? `new ${n}\n` : `${n}\n`)).join("")
      const after = hasEnd ? whole : whole.trimEnd()
      const theirs = createTwoFilesPatch("a", "b", before, after, undefined, undefined, { context: 3 })
      expect(diff(before, after)).toBe(theirs.slice(theirs.indexOf("--- a")))
    }),
    { numRuns: 500 }
  )
})
