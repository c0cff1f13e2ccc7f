import { expect, it } from "vitest"
import * as Document from "../../../src/formats/Document.js"
import { checkEdit, type Edit, left } from "./support.js"

it.each<Edit>([
  [
    "a top-level key goes above the tables",
    '# top\ntitle = "x" # why\n\n# more\n[extra]\nk = 1',
    { draft: true },
    '# top\ntitle = "x" # why\ndraft = true\n\n# more\n[extra]\nk = 1'
  ],
  ["also when it is the first", "# more\n[extra]\nk = 1", { a: 1 }, "a = 1\n# more\n[extra]\nk = 1"],
  ["a table's key", "[t]\n  a = 1 # why\n\n[u]", { t: { a: 2, "b c": [] } }, '[t]\n  a = 2 # why\n  "b c" = []\n\n[u]'],
  ["a new table goes last", "a = 1", { t: { k: { j: 1 } }, b: 2 }, "a = 1\nb = 2\n\n[t]\nk = { j = 1 }"],
  ["a table is removed with its children", "a = 1\n\n[t]\nk = 1\n\n[u]\n\n[t.v]", { t: undefined }, "a = 1\n\n[u]"],
  ["dotted keys stay dotted", "t.a = 1\nz = 1", { t: { a: 1, b: 2 } }, "t.a = 1\nt.b = 2\nz = 1"],
  ["an emptied dotted table stays", "t.a = 1", { t: {} }, "t = {}"],
  ["an implied table gains a header", "[t.u]\na = 1", { t: { u: { a: 1 }, b: 2 } }, "[t.u]\na = 1\n\n[t]\nb = 2"],
  ["an inline table", "t = { a = 1, b = 'x' }", { t: { b: "y", c: 3 } }, "t = { b = 'y', c = 3 }"],
  [
    "a list on several lines",
    "l = [\n    'x', # one\n    'y',\n]",
    { l: ["x", "z", "y"] },
    "l = [\n    'x', # one\n    'z',\n    'y',\n]"
  ],
  [
    "a list of tables",
    "[[l]]\na = 1\n\n[[l]]\na = 2 # two",
    { l: [{ a: 0, b: 0 }, { a: 1 }, { a: 2 }, { a: 3 }] },
    "[[l]]\na = 0\nb = 0\n\n[[l]]\na = 1\n\n[[l]]\na = 2 # two\n\n[[l]]\na = 3"
  ],
  [
    "a moved table keeps its text",
    "x = 1\n\n[[l]]\na = 1 # one\n\n[[l]]\na = 2",
    { l: [{ a: 2 }, { a: 1 }] },
    "x = 1\n\n[[l]]\na = 2\n\n[[l]]\na = 1 # one"
  ],
  [
    "strings keep their form",
    'a = """\nx\n"""\nb = \'x\'',
    { a: "y\nz\n", b: "it's" },
    'a = """\ny\nz\n"""\nb = "it\'s"'
  ],
  ["a float stays a float", "a = 1.5\nb = 1_000\nc = +inf", { a: 2 }, "a = 2.0\nb = 1_000\nc = +inf"],
  [
    "a date keeps its zone",
    "a = 2031-01-01 08:00:00-05:00",
    { a: new Date("2032-01-01T12:00Z") },
    "a = 2032-01-01 07:00:00-05:00"
  ],
  ["the last key leaves the fences", "a = 1", { a: undefined }, ""]
])("%s", checkEdit("+++\n", "+++\n"))

it("refuses null, with its path", () => {
  const error = left(Document.encode({ data: "", metadata: { t: { l: [1, null] } } }, "+++\n+++\n"))
  expect(error).toMatchObject({ _tag: "ContentValidationError", errors: [{ path: "t.l.1" }] })
})
