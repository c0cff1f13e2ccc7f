import { expect, it } from "vitest"
import { between } from "../../src/internal/UnifiedDiff.js"

const diff = (before, after) => between({ label: "a", data: before }, { label: "b", data: after })

it("marks a last line that has no end, and numbers an empty side from zero", () => {
  expect(diff("", "x")).toBe("--- a\n+++ b\n@@ -0,0 +1,1 @@\n+x\n\\ No newline at end of file\n")
})

it("gives one hunk for a stretch with too many differences to search", () => {
  const lines = (mark) => Array.from({ length: 1500 }, (_, index) => `${mark}${index}\n`).join("")
  const around = (text) => `1\n2\n3\n4\n${text}5\n6\n7\n8\n`
  expect(diff(around(lines("old")), around(`${lines("new")}more\n`))).toBe(
    `--- a\n+++ b\n@@ -2,1506 +2,1507 @@\n 2\n 3\n 4\n${lines("-old")}${lines("+new")}+more\n 5\n 6\n 7\n`
  )
})
