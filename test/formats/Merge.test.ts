import * as Either from "effect/Either"
import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import * as Merge from "../../src/formats/Merge.js"

const lines = (letters: string) => [...letters].map((letter) => `${letter}\n`).join("")
const doc = (metadata = {}, data: string | Uint8Array = "", contentType = "text/markdown") => ({
  data,
  contentType,
  metadata
})
const merged = (...sides: Parameters<typeof Merge.content>) => Either.merge(Merge.content(...sides))

describe("text", () => {
  test.each([
    ["separate lines", "abc", "Abc", "abC", "AbC"],
    ["neighbouring lines", "abc", "Abc", "aBc", "ABc"],
    ["an insertion beside a change", "abc", "axbc", "aBc", "axBc"],
    ["a deletion beside a change", "abc", "ac", "abC", "aC"],
    ["the same change, once", "abcd", "aBcd", "aBcD", "aBcD"],
    ["one line", "abc", "aXc", "aYc", undefined],
    ["two insertions at one place", "ab", "axb", "ayb", undefined],
    ["a change to a deleted line", "abc", "ac", "aBc", undefined],
    ["an insertion into a deleted block", "abcd", "ad", "abxcd", undefined],
    ["an insertion that the other's change may hold", "abc", "axbc", "axBc", undefined]
  ])("%s", (_, base, ours, theirs, expected) => {
    expect(Merge.text(lines(base), lines(ours), lines(theirs))).toBe(expected && lines(expected))
    expect(Merge.text(lines(base), lines(theirs), lines(ours))).toBe(expected && lines(expected))
  })

  test("keeps line ends, and the lack of a last one", () => {
    expect(Merge.text("a\r\nb\r\nend", "A\r\nb\r\nend", "a\r\nb\r\nEnd")).toBe("A\r\nb\r\nEnd")
  })

  test("takes lines that theirs may have had from ours as one change", () => {
    expect(Merge.text(lines("ab"), lines("axb"), lines("axyb"), { mayFollow: true })).toBe(lines("axyb"))
    expect(Merge.text(lines("ab"), lines("axb"), lines("ayb"), { mayFollow: true })).toBeUndefined()
  })

  test("merges 20,000 lines of which half are blank", () => {
    const base = Array.from({ length: 10_000 }, (_, index) => `line ${index}.\n\n`).join("")
    const change = (text, ...at) => at.reduce((all, index) => all.replace(`line ${index}.`, `new ${index}`), text)
    expect(Merge.text(base, change(base, 1, 9998), change(base, 2, 9999))).toBe(change(base, 1, 2, 9998, 9999))
  })

  test("merges thousands of scattered edits of every kind, and finds the one conflict among them", () => {
    const fates = fc.sample(fc.constantFrom(..."==========oOtTiI"), 20_000)
    const after = (sides: string, last = "end") =>
      fates
        .map((fate, at) => {
          const line = { o: `ours ${at}\n`, t: `theirs ${at}\n`, O: "", T: "", i: `${at}\n+o\n`, I: `${at}\n+t\n` }[
            fate
          ]
          return `${sides.includes(fate) ? line : `${at}\n`}# ${at}\n\n`
        })
        .join("") + last
    expect(Merge.text(after(""), after("oOi"), after("tTI"))).toBe(after("oOitTI"))
    expect(Merge.text(after(""), after("oOi", "ours"), after("tTI", "theirs"))).toBeUndefined()
  })

  test("finds thousands of our changes in one of theirs, in any order, if theirs may follow", () => {
    const all = Array.from({ length: 10_000 }, (_, at) => at)
    const base = all.map((at) => `${at}\nkept ${at}\n`).join("")
    const ours = all.map((at) => `ours ${at}\nkept ${at}\n`).join("")
    const theirs = [...all.slice(5000), ...all.slice(0, 5000)].map((at) => `ours ${at}\ntheirs ${at}\n`).join("")
    expect(Merge.text(base, ours, theirs, { mayFollow: true })).toBe(theirs)
    expect(Merge.text(base, ours, theirs.replace("ours 77\n", ""), { mayFollow: true })).toBeUndefined()
  })

  test("applies any edits to lines that the other side leaves alone", () => {
    fc.assert(
      fc.property(fc.array(fc.constantFrom("keep", "ours", "theirs", "ours-", "theirs-")), (fates) => {
        const after = (...sides) =>
          fates
            .map((fate, at) =>
              sides.includes(fate) ? `${fate}${at}\n` : sides.includes(fate.slice(0, -1)) ? "" : `${at}\n`
            )
            .join("")
        expect(Merge.text(after(), after("ours"), after("theirs"))).toBe(after("ours", "theirs"))
      })
    )
  })
})

describe("content", () => {
  test("merges fields at any depth, with removals and Dates", () => {
    const base = doc({ a: { b: { x: 1, y: 1 } }, gone: 1, on: new Date(0) })
    const ours = doc({ a: { b: { x: 2, y: 1 } }, on: new Date(0), added: { p: 1 } })
    const theirs = doc({ a: { b: { x: 1, y: 2 } }, gone: 1, on: new Date(5), added: { q: null } })
    expect(merged(base, ours, theirs)).toEqual(
      doc({ a: { b: { x: 2, y: 2 } }, on: new Date(5), added: { p: 1, q: null } })
    )
  })

  test("names every place where the sides meet", () => {
    const base = doc({ a: { x: 1 }, tags: ["t"], n: 1 }, "a")
    const ours = doc({ a: { x: 2 }, tags: ["t", "u"] }, "b", "text/plain")
    const theirs = doc({ a: { x: 3 }, tags: ["t", "v"], n: 2 }, "c", "text/html")
    expect(merged(base, ours, theirs)).toEqual(["contentType", "metadata.a.x", "metadata.tags", "metadata.n", "data"])
  })

  test("takes bytes whole, beside the other side's metadata", () => {
    const bytes = (byte, metadata = {}) => doc(metadata, Uint8Array.of(byte), "image/png")
    expect(merged(bytes(1), bytes(2), bytes(1, { alt: "x" }))).toEqual(bytes(2, { alt: "x" }))
    expect(merged(bytes(1), bytes(2), bytes(3))).toEqual(["data"])
  })

  test("merges two creations only if their data is the same", () => {
    expect(merged(null, doc({ a: 1 }, "x"), doc({ b: 1 }, "x"))).toEqual(doc({ a: 1, b: 1 }, "x"))
    expect(merged(null, doc({}, "x"), doc({}, "y"))).toEqual(["data"])
  })

  test("takes a list that has grown from ours as holding it, if theirs may follow", () => {
    const sides = [doc({ tags: ["a"] }), doc({ tags: ["a", "b"] }), doc({ tags: ["a", "b", "c"] })] as const
    expect(merged(...sides, { mayFollow: true })).toEqual(sides[2])
    expect(merged(...sides)).toEqual(["metadata.tags"])
  })

  test("does not make invalid JSON of valid", () => {
    const json = (data) => doc({}, data, "application/json")
    expect(merged(json("[\n1\n,\n2\n]"), json("[\n2\n]"), json("[\n1\n,\n2\n,3]"))).toEqual(json("[\n2\n,3]"))
    expect(merged(json("[\n0\n]"), json("[\n]"), json("[\n0\n,1]"))).toEqual(["data"])
  })

  test("treats __proto__ and constructor as fields", () => {
    const result = merged(doc(), doc(JSON.parse('{"__proto__":{"a":1}}')), doc({ constructor: 2 }))
    expect(JSON.stringify(result)).toContain('"metadata":{"constructor":2,"__proto__":{"a":1}}')
  })
})
