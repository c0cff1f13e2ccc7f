import { describe, expect, it } from "vitest"
import * as Document from "../../../src/formats/Document.js"
import { checkEdit, type Edit, left, withMetadata } from "./support.js"

const check = checkEdit("---\n", "---\n")

describe("values", () => {
  it.each<Edit>([
    [
      "one line differs",
      "# check\nrev: 2.50 # why\nl:\n- 1\nd: one\n  two\nn: 1",
      { n: 2 },
      "# check\nrev: 2.50 # why\nl:\n- 1\nd: one\n  two\nn: 2"
    ],
    ["spacing and comment stay", "a:    1   # why", { a: 2 }, "a:    2   # why"],
    ["quotes stay", "a: 'x'\nb: \"x\"\nc: x", { a: "it's", b: "z", c: "z" }, "a: 'it''s'\nb: \"z\"\nc: z"],
    [
      "text that looks like something else is quoted",
      "",
      { a: "2031-01-01", b: "true", c: "1.10", d: "no", e: "12:30", f: "x: y" },
      'a: "2031-01-01"\nb: "true"\nc: "1.10"\nd: "no"\ne: "12:30"\nf: "x: y"'
    ],
    [
      "odd numbers stay",
      "a: .inf\nb: 12345678901234567890\nc: 0x1F",
      { d: 1e20 },
      "a: .inf\nb: 12345678901234567890\nc: 0x1F\nd: 1.0e+20"
    ],
    [
      "a date keeps its spelling and zone",
      "a: 2031-01-01\nb: 2031-01-01 08:00:00 +0530\nc: 2031-01-01T08:00:00.000Z\nd: 2031-01-01 08:00",
      { a: new Date("2032-02-02"), b: new Date("2032-02-02"), c: new Date("2032-02-02"), d: new Date("2032-02-02") },
      "a: 2032-02-02\nb: 2032-02-02 05:30:00 +0530\nc: 2032-02-02T00:00:00.000Z\nd: 2032-02-02 00:00"
    ],
    ["a date gains a time", "a: 2031-01-01", { a: new Date("2031-01-01T08:00:00Z") }, "a: 2031-01-01T08:00:00Z"],
    ["an empty value is filled", "a: # why\nb:", { a: 1, b: ["x"] }, "a: 1 # why\nb:\n  - x"],
    ["a tag goes with its value", "a: !!str 1\nb: !mine x", { a: 2 }, "a: 2\nb: !mine x"],
    ["a scalar becomes a map", "a: 1 # why\nb: 2", { a: { k: 1 } }, "a: # why\n  k: 1\nb: 2"],
    [
      "comments between key and value move up",
      "a: # one\n  # two\n  x # three",
      { a: [1] },
      "# two\n# three\na: # one\n  - 1"
    ],
    ["a map becomes a scalar", "a: # why\n  k: 1\nb: 2", { a: 1 }, "a: 1 # why\nb: 2"],
    ["a literal block stays one", "a: | # why\n    x\n\nb: 1", { a: "y\n\nz\n" }, "a: | # why\n    y\n\n    z\n\nb: 1"],
    [
      "a folded block keeps its width",
      "a: >-\n  one two\n  three",
      { a: "uno dos tres\nx" },
      "a: >-\n  uno dos\n  tres\n\n  x"
    ],
    ["text with lines becomes a block", "a: x # why", { a: "y\nz" }, "a: |- # why\n  y\n  z"],
    ["but not where it would swallow a comment", "a: x\n  # note", { a: "y\nz" }, 'a: "y\\nz"\n  # note']
  ])("%s", check)
})

describe("maps", () => {
  it.each<Edit>([
    ["a new field goes last", "b: 1\n\n# end", { a: 2 }, "b: 1\na: 2\n\n# end"],
    ["and after the comments under the last", "l:\n  - x\n  # - y", { a: 2 }, "l:\n  - x\n  # - y\na: 2"],
    [
      "new blocks follow the file's indentation",
      "m:\n    k: 1\nl:\n- x",
      { n: { l: ["z"] } },
      "m:\n    k: 1\nl:\n- x\nn:\n    l:\n    - z"
    ],
    [
      "a nested edit",
      "m:\n  # note\n  a: 1 # why\n  b: 2",
      { m: { a: 3, c: 4 } },
      "m:\n  # note\n  a: 3 # why\n  c: 4"
    ],
    ["a removed field leaves the comment above", "# top\na: 1 # mine\nb: 2", { a: undefined }, "# top\nb: 2"],
    ["the last field leaves the fences", "a: 1", { a: undefined }, ""],
    ["a block of comments gains a field", "# top", { a: 1 }, "# top\na: 1"],
    ["an emptied map stays a map", "m: # why\n  # note\n  a: 1", { m: {} }, "m: {} # why\n  # note"],
    ["a flow map", "m: { a: 1, b: 'x' }", { m: { b: "x", c: "y" } }, "m: { b: 'x', c: 'y' }"],
    ["JSON between dashes stays JSON", '{\n  "a": 1\n}', { b: "x" }, '{\n  "a": 1,\n  "b": "x"\n}'],
    ["the field on a dash's line", "l:\n  - a: 1\n    b: 2 # why", { l: [{ b: 2 }] }, "l:\n  - b: 2 # why"]
  ])("%s", check)

  it("holds a key too long for a line", () => {
    expect(withMetadata("", { ["k".repeat(2000)]: 1 })).toBe(`---\n? ${"k".repeat(2000)}\n: 1\n---\n`)
  })
})

describe("lists", () => {
  it.each<Edit>([
    ["append in brackets", "tags: [x, y]", { tags: ["x", "y", "z"] }, "tags: [x, y, z]"],
    ["prepend with the same quotes", 'tags: [ "x","y" ]', { tags: ["w", "x", "y"] }, 'tags: [ "w","x","y" ]'],
    ["remove from brackets", "a: [x, y, z]\nb: [ x ]", { a: ["y"], b: [] }, "a: [y]\nb: []"],
    ["fill empty brackets", "tags: [] # why", { tags: ["a, b"] }, 'tags: ["a, b"] # why'],
    [
      "brackets over several lines",
      "l: [\n  x, # one, two\n  # note\n  y # last\n]",
      { l: ["x", "y", "z"] },
      "l: [\n  x, # one, two\n  # note\n  y, # last\n  z\n]"
    ],
    [
      "insert in a block",
      "l:\n- 'x' # one\n# note\n- z",
      { l: ["x", "y", "z"] },
      "l:\n- 'x' # one\n- 'y'\n# note\n- z"
    ],
    ["remove from a block", "l:\n  - x # one\n  - y # two\n  - z # three", { l: ["y"] }, "l:\n  - y # two"],
    ["an emptied block stays a list", "l:\n  - x\nb: 1", { l: [] }, "l: []\nb: 1"],
    [
      "a moved item takes its comments",
      "l:\n  - 'x' # one\n  # about y\n  - y\n  - z # three",
      { l: ["z", "y", "x"] },
      "l:\n  - z # three\n  # about y\n  - y\n  - 'x' # one"
    ],
    [
      "an edited item is told from a removed one",
      "l:\n  - id: 1 # one\n    n: 1\n  - id: 2 # two\n    n: 2",
      { l: [{ id: 2, n: 3 }] },
      "l:\n  - id: 2 # two\n    n: 3"
    ]
  ])("%s", check)
})

describe("anchors", () => {
  it.each<Edit>([
    ["an alias follows its anchor", "a: &x 1\nb: *x", { a: 2, b: 2 }, "a: &x 2\nb: *x"],
    ["an alias that should not follow is spelled out", "a: &x 1\nb: *x # why", { a: 2 }, "a: &x 2\nb: 1 # why"],
    ["an alias changes alone", "a: &x 1\nb: *x\nc: *x", { b: 2 }, "a: &x 1\nb: 2\nc: *x"],
    ["an alias outlives its anchor", "a: &x\n  k: 1\nb: *x", { a: undefined }, "b:\n  k: 1"],
    [
      "a merged field is overridden",
      "a: &x {k: 1, j: 1}\nb:\n  <<: *x",
      { b: { k: 2, j: 1 } },
      "a: &x {k: 1, j: 1}\nb:\n  <<: *x\n  k: 2"
    ],
    ["a merged field is removed", "a: &x {k: 1, j: 1}\nb:\n  <<: *x", { b: { j: 1 } }, "a: &x {k: 1, j: 1}\nb:\n  j: 1"]
  ])("%s", check)
})

describe("an edit that cannot be confirmed", () => {
  it("is widened to its own field, and no other", () => {
    check("", "a:\n  &x\n  - 1\nb: # why\n  - 1 # one", { a: [], b: [1, 2] }, "a: &x []\nb: # why\n  - 1 # one\n  - 2")
  })

  it("is refused if another field would change", () => {
    // Without `b`, the blank line would become part of `a`.
    const error = left(
      Document.encode({ data: "", metadata: { a: "x\n", c: 1 } }, "---\na: |+\n  x\nb: 1\n\nc: 1\n---\n")
    )
    expect(error).toMatchObject({ _tag: "ContentFormatError", message: expect.stringContaining('The field "b"') })
  })
})
