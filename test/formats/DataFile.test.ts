import { Either } from "effect"
import * as fc from "fast-check"
import * as Toml from "smol-toml"
import { describe, expect, it } from "vitest"
import * as Yaml from "yaml"
import * as DataFile from "../../src/formats/DataFile.js"
import * as Arbitraries from "./frontmatter/arbitraries.js"

const read = (text, language) => DataFile.decode(Buffer.from(text), language, {})
const fieldsOf = (text, language) => Either.getOrThrow(read(text, language)).metadata
const write = (text, language, metadata) =>
  Buffer.from(Either.getOrThrow(DataFile.encode({ data: "", metadata }, Buffer.from(text), language, {}))).toString()
const set = (text, language, fields) => write(text, language, { ...fieldsOf(text, language), ...fields })

const field = {
  yaml: (name, value, pick) => Arbitraries.yamlField(name, value, pick),
  toml: (name, value) => `# About ${name}\n${Toml.stringify({ [name]: value })}\n`,
  json: (name, value, pick) => `  "${name}"${pick(2) ? " : " : ":"}${JSON.stringify(value, null, pick(3))},\n`
}
const independent = { yaml: Yaml.parse, toml: Toml.parse, json: JSON.parse }

describe.each(["yaml", "toml", "json"] as const)("a generated %s file", (language) => {
  it("is written back byte for byte, and one field's edit changes only its lines", () => {
    const value = Arbitraries.value(language)
    const form = fc.record({
      eol: fc.constantFrom("\n", "\r\n"),
      bom: fc.constantFrom("", "\ufeff"),
      odd: fc.boolean()
    })
    fc.assert(
      fc.property(value, value, value, value, Arbitraries.picks, form, (a, b, c, fresh, picks, { bom, eol, odd }) => {
        const pick = picks()
        // In TOML a table takes the keys after it, so each field has a table of its own.
        const wrap = (item) =>
          language === "toml" ? { item: "x", ...(typeof item === "object" ? { list: [[item]] } : { item }) } : item
        const parts = Object.entries({ a, b, c }).map(([name, item]) => field[language](name, wrap(item), pick))
        const top = language === "json" ? "{\n" : language === "yaml" && odd ? "# Top\n---\n" : "# Top\n"
        const end = { json: '  "z": 1\n}', yaml: "z: 1", toml: "[z]\nn = 1" }[language] + (odd ? "" : "\n")
        const [before, own, after] = [bom + top + parts[0], parts[1], parts[2] + end].map((part) =>
          part.replaceAll("\n", eol)
        )
        const text = before + own + after
        // With some comments, the other tool writes what it cannot read itself.
        fc.pre(Either.isRight(Either.try(() => independent[language](text.slice(bom.length)))))
        const metadata = fieldsOf(text, language)
        expect(write(text, language, metadata)).toBe(text)

        const wanted = { ...metadata, b: wrap(Arbitraries.mutate(b, fresh, pick)) }
        const edited = write(text, language, wanted)
        expect([edited.slice(0, before?.length), edited.slice(-(after?.length ?? 0))]).toEqual([before, after])
        expect(fieldsOf(edited, language)).toEqual(wanted)
        expect(Object.keys(independent[language](edited.slice(bom.length)))).toEqual(["a", "b", "c", "z"])
      }),
      { seed: 15, numRuns: 150 * Arbitraries.effort }
    )
  })
})

describe("a data file", () => {
  it.each([
    ["json", "[1]"],
    ["json", '"text"'],
    ["yaml", "# List\n---\n- a: 1\n"],
    ["yaml", "Just text\n"],
    ["yaml", "a: 1\n---\nb: 2\n"]
  ])("in %s that is no map is all data: %j", (language, text) => {
    expect(Either.getOrThrow(read(text, language))).toEqual({ data: text, metadata: {} })
  })

  it.each([
    ["yaml", "", "n: 2\n"],
    ["json", "", '{\n  "n": 2\n}\n'],
    ["yaml", "---\nn: 1\n---\n", "---\nn: 2\n---\n"],
    ["yaml", "%YAML 1.2\n---\nn: 1\n...\n", "%YAML 1.2\n---\nn: 2\n...\n"],
    ["yaml", "a: 1\rb: 1", "a: 1\rb: 1\rn: 2"],
    ["yaml", "&k a: 1\nb: *k\n", "&k a: 1\nb: *k\nn: 2\n"],
    ["toml", 'n = 1\ntags = ["x" , "y"\n, { a = 1 , b = 2 }]\n', 'n = 2\ntags = ["x" , "y"\n, { a = 1 , b = 2 }]\n']
  ])("in %s takes a field: %j", (language, before, after) => {
    expect(set(before, language, { n: 2 })).toBe(after)
  })

  it("reads a template's placeholders as text, and leaves them alone", () => {
    const text = 'created: {{date}}\nat: {{date:YYYY-MM-DD}} {{time}} # now\nl: [{{a, b}}]\nq: "{{x}}"\nn: 1\n'
    const expected = { created: "{{date}}", at: "{{date:YYYY-MM-DD}} {{time}}", l: ["{{a, b}}"], q: "{{x}}", n: 1 }
    expect(fieldsOf(text, "yaml")).toEqual(expected)
    expect(set(text, "yaml", { n: 2 })).toBe(text.replace("n: 1", "n: 2"))
  })

  it.each(["1,000", "1,000.5", "0x1,F", "tRuE", "nULL", "2031-02-30", "1_000", "12:30", "off", "y", "N"])(
    "quotes %s, which YAML 1.1 would retype",
    (seats) => expect(set("", "yaml", { seats })).toBe(`seats: "${seats}"\n`)
  )

  it("quotes y and n as items, and leaves them plain as keys", () => {
    expect(set("a: [b]\n", "yaml", { a: ["b", "y"], n: { y: ["n"] } })).toBe('a: [b, "y"]\nn:\n  y:\n    - "n"\n')
  })

  it.each([
    ["json", '{"a":1,\n}', 2, "JSON file"],
    ["json", "\na: 1", 2, "expected a value"],
    ["json", '{"a":[1,\n]}', 2, "Remove that comma"],
    ["json", "// Staff\n{}", 1, "no comments"],
    ["json", '{\n"a": NaN}', 2, "no NaN"],
    ["yaml", "```yaml\na: 1\n```\n", 1, "code fence"],
    ["toml", "a = 1\nb = soup\n", 2, "quotes"],
    ["yaml", "a: 1\n<<<<<<< HEAD\nb: 1\n=======\nb: 2\n>>>>>>> x\n", 2, "conflict markers"],
    ["toml", "a = 1\n<<<<<<< HEAD\nb = 1\n=======\n>>>>>>> x\n", 2, "conflict markers"],
    ["yaml", "title:\u00a0Soup\n", 1, "no-break space"],
    ["yaml", "a: 1\ntitle:\u00a0Soup\nb: 2\n", 2, "no-break space"],
    ["json", '{\n"a":\u00a01}', 2, "no-break space"]
  ])("in %s that is malformed names the line and the cause: %j", (language, text, line, cause) => {
    expect(read(text, language).left).toMatchObject({ line, message: expect.stringContaining(cause) })
  })
})
