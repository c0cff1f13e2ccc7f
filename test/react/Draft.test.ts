import { readFileSync } from "node:fs"
import * as Either from "effect/Either"
import fc from "fast-check"
import { describe, expect, test } from "vitest"
import * as Draft from "../../src/react/editing/Draft.js"
import * as Fields from "../../src/react/editing/Fields.js"
import * as LineEnds from "../../src/react/editing/LineEnds.js"

const version = (data, metadata = {}, revision = "1") => ({
  ...{ data, metadata, revision },
  contentType: "text/markdown",
  isSource: false
})

describe("line ends", () => {
  test.each([
    ["a\r\nb\r\n", "a\nnew\nb\n", "a\r\nnew\r\nb\r\n"],
    ["a\r\nb\nc\rd", "a\nB\nc\nd", "a\r\nB\nc\rd"],
    ["a\rx\nb", "a\n\nb", "a\r\n\nb"],
    ["a\r\nb\nc\nd\r\ne\n", "A\nb\nc\nd\nE\n", "A\r\nb\nc\nd\r\nE\n"],
    ["a\r\nb\nc\nd", "new\na\nb\nc\nd\ne", "new\r\na\r\nb\nc\nd\r\ne"],
    ["a", "a\nb", "a\nb"]
  ])("%j typed into %j is %j", (text, typed, expected) => expect(LineEnds.restore(typed, text)).toBe(expected))

  test("the result always shows as what was typed", () => {
    const text = (...units) => fc.array(fc.constantFrom(...units)).map((all) => all.join(""))
    fc.assert(
      fc.property(text("a", "b", "\r", "\n", "\r\n"), text("a", "b", "\n"), (stored, typed) => {
        expect(LineEnds.shown(LineEnds.restore(typed, stored))).toBe(typed)
        expect(LineEnds.restore(LineEnds.shown(stored), stored)).toBe(stored)
      })
    )
  })
})

describe("fields", () => {
  test("every row reads back as the value that it was made from", () => {
    const date = fc.date({ min: new Date("1000-01-01"), max: new Date("9999-01-01"), noInvalidDate: true })
    const leaf = fc.oneof(fc.string(), fc.integer(), fc.boolean(), fc.constant("1.10"), date)
    const value = fc.oneof(leaf, fc.array(fc.option(leaf)), fc.array(fc.string()), fc.dictionary(fc.string(), leaf))
    fc.assert(
      fc.property(fc.dictionary(fc.string(), value), (metadata) => {
        expect(Fields.apply({}, Fields.of(metadata))).toEqual({ metadata, issues: [] })
      })
    )
  })

  test("a blank field takes text, and stays blank until it is typed in", () => {
    const metadata = { description: null, summary: null }
    const [description] = Fields.of(metadata)
    expect(description).toEqual({ path: ["description"], kind: "text", text: "" })
    const typed = Fields.apply(metadata, [{ ...description, text: "Soup" }])
    expect(typed.metadata).toEqual({ description: "Soup", summary: null })
  })

  test.each([
    ["number", ""],
    ["number", "0x10"],
    ["number", "12345678901234567890"],
    ["date", "2031-02-30"],
    ["json", "{"]
  ])("a %s of %j is a fault, and changes nothing", (kind, text) => {
    const applied = Fields.apply({ a: 1 }, [{ path: ["a"], kind, text }])
    expect(applied).toEqual({ metadata: { a: 1 }, issues: [{ path: "a", message: expect.any(String) }] })
  })

  test("a group goes with its last field, and a dotted name leads into a group only if that is there", () => {
    const metadata = { extra: { low: 1 }, b: 2 }
    const fields = Fields.of(metadata)
    expect(Fields.apply(metadata, [{ ...fields[0], isRemoved: true }]).metadata).toEqual({ b: 2 })
    expect(Fields.pathFor("extra.high", fields)).toEqual(["extra", "high"])
    expect(Fields.pathFor("og.title", fields)).toEqual(["og.title"])
  })

  test("a dotted name leads into the deepest group that is there, also one that holds only groups", () => {
    const fields = Fields.of({ menu: { main: { weight: 1 } } })
    expect(Fields.pathFor("menu.title", fields)).toEqual(["menu", "title"])
    expect(Fields.pathFor("menu.main.og.title", fields)).toEqual(["menu", "main", "og.title"])
  })

  test("__proto__ is a key like any other", () => {
    const { metadata } = Fields.apply({}, [{ path: ["__proto__", "x"], kind: "text", text: "y" }])
    expect(JSON.stringify(metadata)).toBe('{"__proto__":{"x":"y"}}')
    expect({}).not.toHaveProperty("x")
  })
})

describe("a draft", () => {
  const typed = { ...Draft.of(version("a\nb\nc\n", { n: 1 })), data: "A\nb\nc\n" }

  test("moves to a revision with the same content, and stays put under any other", () => {
    expect(Draft.follow(typed, version("a\nb\nc\n", { n: 1 }, "2")).base.revision).toBe("2")
    expect(Draft.follow(typed, version("a\nb\nC\n", { n: 1 }, "2"))).toBe(typed)
  })

  test("merges without undoing their change to a field that was only respelt", () => {
    const respelt = { ...typed, edits: [{ path: ["n"], kind: "number", text: "1.0" }] }
    const merged = Draft.merge(respelt, version("a\nb\nC\n", { n: 2 }, "2"))
    expect(Draft.outcome(merged).content).toMatchObject({ data: "A\nb\nC\n", metadata: { n: 2 } })
  })

  test("keeps JSON valid, unless it was not before", () => {
    const issuesOf = (from, data) =>
      Draft.outcome({ ...Draft.of({ ...version(from), contentType: "application/json" }), data }).issues
    expect(issuesOf("{}", "{")).toMatchObject([{ path: "data" }])
    expect(issuesOf("// note\n{}", "// note\n[]")).toEqual([])
  })

  test("opens from the first stored format, and not from a newer one", () => {
    const text = readFileSync(new URL("../fixtures/react/draft-1.json", import.meta.url), "utf8")
    expect(Draft.outcome(Either.getOrThrow(Draft.decode(text))).content).toEqual({
      data: "One\r\nTwo\r\n",
      contentType: "text/markdown",
      metadata: { title: "B", date: new Date("2031-01-01") }
    })
    expect(Draft.decode(text.replace('"rex":1', '"rex":2')).left.message).toMatch(/format version 2/)
  })
})
