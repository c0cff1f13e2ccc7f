import * as Either from "effect/Either"
import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import * as Bytes from "../../src/model/Bytes.js"
import * as Errors from "../../src/model/ContentError.js"
import * as ContentType from "../../src/model/ContentType.js"
import * as ContentUri from "../../src/model/ContentUri.js"
import * as Failure from "../../src/model/Failure.js"
import * as Metadata from "../../src/model/Metadata.js"
import * as Timestamp from "../../src/model/Timestamp.js"

const left = (either) => Either.getOrThrow(Either.flip(either))

describe("ContentUri", () => {
  test.each([
    ["content:a/b.md", "a/b.md"],
    ["content://a.md", "a.md"],
    ["./content:a", "content:a"],
    ["/a//./b/", "a/b"],
    ["a%20b#1?x:[y].md", "a%20b#1?x:[y].md"],
    ["e\u0301.md", "\u00e9.md"]
  ])("%s is %s", (uri, path) => expect(Either.getOrThrow(ContentUri.parse(uri))).toBe(path))

  test.each(["", "/", ".", "a/..", "../x", "a\u0000b", "a\nb", "\ud800", "é".repeat(513), 7])(
    "%j is refused",
    (uri) => {
      expect(left(ContentUri.parse(uri as string))._tag).toBe("InvalidUriError")
    }
  )

  test("every formatted path reads back", () => {
    const uri = fc
      .array(fc.oneof(fc.constantFrom("content:", "/", ".", "e\u0301"), fc.fullUnicodeString()))
      .map((parts) => parts.join(""))
    fc.assert(
      fc.property(uri, (given) => {
        const path = ContentUri.parse(given)
        fc.pre(Either.isRight(path))
        expect(Either.getOrThrow(ContentUri.parse(ContentUri.format(path.right)))).toBe(path.right)
      })
    )
  })

  test("any text gives a canonical path inside the root, or an InvalidUriError", () => {
    const piece = fc.constantFrom("content:", "/", ".", "..", "\\", " ", "\n", "a", "\u0301", "\u2024", "%2e")
    const uri = fc.array(fc.oneof(piece, piece, fc.string16bits({ maxLength: 3 }))).map((parts) => parts.join(""))
    fc.assert(
      fc.property(uri, (given) =>
        Either.match(ContentUri.parse(given), {
          onLeft: ({ _tag }) => _tag === "InvalidUriError",
          onRight: (path) => path === path.normalize("NFC") && !/(?:^|\/)\.{0,2}(?:\/|$)|\p{Cc}/u.test(path)
        })
      ),
      { numRuns: 5000 }
    )
  })

  test("order is by code point", () => {
    expect(["😀", "Ｚ", "é", "a", "B"].sort(ContentUri.compare)).toEqual(["B", "a", "é", "Ｚ", "😀"])
  })
})

describe("Metadata", () => {
  test("names the path of each value that it cannot hold", () => {
    const cycle = { self: {} }
    cycle.self = cycle
    const error = left(
      Metadata.parse({ a: { f: () => 1 }, list: [1, undefined], cycle, n: Number.NaN, m: new Map(), t: "\0" })
    )
    expect(error.errors.map(({ path }) => path)).toEqual(["a.f", "list.1", "cycle.self", "n", "m", "t"])
  })

  test("keeps __proto__ as an own key through parse and clone", () => {
    const copy = Metadata.clone(Either.getOrThrow(Metadata.parse(JSON.parse('{"__proto__":{"x":1},"constructor":2}'))))
    expect(JSON.stringify(copy)).toBe('{"__proto__":{"x":1},"constructor":2}')
    expect(Object.getPrototypeOf(copy)).toBe(Object.prototype)
  })

  test("holds 64 levels, and refuses more, and a small graph that unfolds into a huge tree", () => {
    const nest = (levels, wrap = (inner) => ({ inner })) => Array.from({ length: levels }).reduce(wrap, 1)
    expect(Either.isRight(Metadata.parse(nest(64)))).toBe(true)
    expect(left(Metadata.parse(nest(65))).message).toContain("limits.metadataDepth")
    expect(left(Metadata.parse(nest(60, (inner) => ({ a: inner, b: inner })))).message).toContain(
      "limits.metadataBytes"
    )
  })
})

test.each([
  ["2031-01-01", "2031-01-01T00:00:00.000Z"],
  ["2031-01-01 08:00:00 +0530", "2031-01-01T02:30:00.000Z"],
  ["2031-1-2t3:04:05.67-5", "2031-01-02T08:04:05.670Z"],
  ["0050-01-01", "0050-01-01T00:00:00.000Z"],
  ["2031-02-30", undefined],
  ["2031-01-01 25:00", undefined],
  ["12:30", undefined]
])("the timestamp %s is %s", (text, iso) => {
  const time = Timestamp.parse(text)
  expect(time === undefined ? undefined : new Date(time).toISOString()).toBe(iso)
})

test("sizeOf counts UTF-8", () => {
  fc.assert(fc.property(fc.fullUnicodeString(), (text) => Bytes.sizeOf(text) === Buffer.byteLength(text)))
})

test("types come from extensions in any case, and never from the table's prototype", () => {
  expect(["A.MD", "a.json", "a.constructor", ".md", "a"].map(ContentType.fromUri)).toEqual([
    "text/markdown",
    "application/json",
    undefined,
    undefined,
    undefined
  ])
})

describe("ContentError", () => {
  test("every member is a ContentError and an Error, and extends no other", () => {
    const classes = Object.entries(Errors).filter(([name, value]) => /^[A-Z]/.test(name) && typeof value === "function")
    expect(classes).toHaveLength(13)
    for (const [name, Member] of classes) {
      const error = new Member({ message: "m" })
      expect([error._tag, error.name, error instanceof Errors.ContentError, error instanceof Error]).toEqual([
        name,
        name,
        true,
        true
      ])
      expect(classes.filter(([, Other]) => error instanceof Other)).toHaveLength(1)
    }
    expect(new Error("m") instanceof Errors.ContentError).toBe(false)
  })

  test("survives JSON without its cause", () => {
    const error = Errors.amend(Failure.invalid([{ path: "a", message: "b" }], "x.md"), { cause: new Error("secret") })
    const text = JSON.stringify(error)
    expect(text).not.toContain("secret")
    expect(Errors.fromJson(JSON.parse(text))).toMatchObject({
      code: "VALIDATION_ERROR",
      uri: "x.md",
      errors: error.errors,
      message: error.message
    })
    expect(Errors.fromJson({ _tag: "constructor", message: "m" })).toBeUndefined()
  })
})
