import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as Yaml from "yaml"
import * as Scalar from "../../../src/formats/frontmatter/Scalar.js"
import * as SimpleYaml from "../../../src/formats/frontmatter/SimpleYaml.js"
import * as YamlReader from "../../../src/formats/frontmatter/YamlReader.js"
import * as Limits from "../../../src/model/Limits.js"
import { effort, fields, picks, soup, yamlField } from "./arbitraries.js"

const full = (source: string): unknown => YamlReader.outline(source, Limits.defaults).value

/** Checks that the two readers agree, and that the fast one took enough of the cases for that to mean something. */
const agreeOn = (sources: fc.Arbitrary<string>, numRuns: number): void => {
  let taken = 0
  fc.assert(
    fc.property(sources, (source) => {
      const fast = SimpleYaml.read(source, 64)
      if (fast === undefined) return
      taken++
      expect(fast).toEqual(full(source))
    }),
    { numRuns: numRuns * effort }
  )
  expect(taken).toBeGreaterThan((numRuns * effort) / 20)
}

describe("the fast path", () => {
  it.each([
    "",
    "# only a comment\n",
    "title: Soup, hot # why\nurl: https://example.com/a#b\nn: -1.5\nnone:\ndate: 2031-01-01 08:00:00 +0530\n",
    "a:\n  b:\n    c: 1\n\n  # note\n  d: 2\n",
    "l:\n- 1\n- a: 1\n  b:\n    - x\n-\n  c: 2\n",
    "tags: [x, 'y''s', \"z\\n\", [1], { k: v }]\nempty: {}\n",
    "a: |\n  one\n\n    two\nb: >-\n  one\n  two\n\n  three\nc: one\n  two\n",
    "'q k': 1\r\n\"x\": é\r\n"
  ])("takes what sites commonly write: %j", (source) => {
    expect(SimpleYaml.read(source, 64)).toEqual(full(source))
  })

  it("agrees with the full reader on generated documents", () => {
    const documents = fc.tuple(fields("yaml"), picks).map(([metadata, newPick]) =>
      Object.entries(metadata)
        .map(([name, item]) => yamlField(name, item, newPick()))
        .join("")
    )
    agreeOn(documents, 1000)
  })

  it("agrees on random values", () => {
    const pieces = [
      ..."aa1  :#-?,[]{}'\"\\&*!|>%@`~.\t\r\u00a0\u2028\ufeff\u3000",
      ": ",
      " #",
      "\n ",
      "\n",
      "k: ",
      "''"
    ]
    const around = fc.constantFrom("k: $\n", "k: [$]\n", "k: {a: $}\n", "k:\n- $\n", "$: v\n", "k: a$\n", 'k: "$"\n')
    agreeOn(
      fc.tuple(around, soup(pieces, 5)).map(([frame, inner]) => frame.replace("$", () => inner)),
      10_000
    )
  })

  it("agrees on random indentation", () => {
    const line = fc.tuple(
      fc.constantFrom("", "", "", " ", "  ", "  ", "    "),
      fc.constantFrom("", "", "", "- ", "-", "-   "),
      fc.constantFrom("", "", "a: ", "b: ", "c:", "d:", "'e': "),
      fc.constantFrom("", "", "x", "x ", "x # c", "# c", "|", ">", ">-", "[x]", "'q'", "-x")
    )
    agreeOn(
      fc.array(line, { maxLength: 4 }).map((lines) => `k:\n${lines.map((parts) => `${parts.join("")}\n`).join("")}`),
      10_000
    )
  })
})

describe("plain scalars", () => {
  it("mean what the YAML core schema says", () => {
    fc.assert(
      fc.property(soup([..."0179+-.exo_~", "true", "False", "NULL", "nuLL", "no"], 5), (text) => {
        fc.pre(text !== "-")
        const expected: unknown = Yaml.parse(`k: ${text}`).k
        if (typeof expected !== "number") expect(Scalar.resolve(text)).toBe(expected)
        else expect(Scalar.resolve(text)).toBe(Number.isFinite(expected) ? expected + 0 : text)
      }),
      { numRuns: 2000 * effort }
    )
  })
})
