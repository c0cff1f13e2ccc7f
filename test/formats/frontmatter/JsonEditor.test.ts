import { expect, it } from "vitest"
import * as Document from "../../../src/formats/Document.js"
import { checkEdit, type Edit, left } from "./support.js"

const edits: ReadonlyArray<Edit> = [
  [
    "spellings stay",
    '{\n\t"a" : 2.50,\n\t"b": "\\u00e9",\n\t"n": 1\n}',
    { n: 2 },
    '{\n\t"a" : 2.50,\n\t"b": "\\u00e9",\n\t"n": 2\n}'
  ],
  [
    "a new field follows the indentation",
    '{\n    "a": 1\n}',
    { m: { l: [1, 2] } },
    '{\n    "a": 1,\n    "m": {\n        "l": [1, 2]\n    }\n}'
  ],
  ["one line stays one line", '{ "l": ["x"], "b": 1 }', { l: ["x", "y"], b: undefined }, '{ "l": ["x", "y"] }'],
  ["a large integer stays", '{"id": 12345678901234567890}', { n: null }, '{"id": 12345678901234567890, "n": null}'],
  ["the last field leaves an object", '{"a": 1}', { a: undefined }, "{\n}"],
  ["which can be filled again", "{\n}", { a: 1 }, '{\n  "a": 1\n}']
]

it.each(edits)("bare: %s", checkEdit("", ""))
it.each(edits)("tagged: %s", checkEdit("---json\n", "---\n"))
it.each<Edit>([
  ["with no braces", '"a": 1', { b: 2 }, '"a": 1,\n"b": 2'],
  ["emptied", '"a": 1', { a: undefined }, ""],
  ["empty", "", { a: 1 }, '{\n  "a": 1\n}']
])("between semicolons, %s", checkEdit(";;;\n", ";;;\n"))

it("refuses a Date, which would read back as text", () => {
  const error = left(Document.encode({ data: "", metadata: { m: { at: new Date(0) } } }, '{"a": 1}\n'))
  expect(error).toMatchObject({ _tag: "ContentValidationError", errors: [{ path: "m.at" }] })
})
