import * as Either from "effect/Either"
import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as Document from "../../src/formats/Document.js"
import * as Limits from "../../src/model/Limits.js"
import { effort, soup } from "./frontmatter/arbitraries.js"
import { latin1, left, metadataOf, right, utf8, utf16be, utf16le, withMetadata } from "./frontmatter/support.js"

const yaml = (source: string): string => `---\n${source}\n---\n`
const toml = (source: string): string => `+++\n${source}\n+++\n`
const windows = { encoding: "windows-1252" }

describe("fences", () => {
  it.each([
    "---\na: 1\n---\n",
    "---\na: 1\n...\n",
    "--- \t\na: 1\n---  \n",
    "--- # é\na: 1\n--- # end\n",
    "\n \n---\na: 1\n---\n",
    "---\r\na: 1\r\n---\r\n",
    "---yaml\na: 1\n---\n",
    "---toml\na = 1\n---\n",
    '--- json\n{"a": 1}\n---\n',
    "+++\na = 1\n+++\n",
    ';;;\n{"a": 1}\n;;;\n',
    '{\n  "a": 1\n}\n'
  ])("%j is frontmatter, and stays as it is", (header) => {
    expect(right(Document.decode(`${header}\n---\nend`))).toEqual({ data: "\n---\nend", metadata: { a: 1 } })
    expect(right(Document.decodeHead(utf8(`${header}\nbody\n---\nen`), false))).toEqual({ a: 1 })
    expect(right(Document.decode(header.trimEnd()))).toEqual({ data: "", metadata: { a: 1 } })
    expect(withMetadata(`${header}end`, { a: 2 })).toBe(`${header.replace("1", "2")}end`)
  })

  it.each([
    "",
    "---\nJust prose",
    "----\na: 1\n----\n",
    " ---\na: 1\n---\n",
    "--- Chapter one\n\n---\n",
    "{/* MDX */}\n",
    "{props.name}\n",
    '{"text"}\n',
    "{}\n",
    "{{< note >}}\n",
    '{"a": 1} is an object\n'
  ])("%j is all body", (text) => {
    expect(right(Document.decode(text))).toEqual({ data: text, metadata: {} })
    expect(withMetadata(text, { a: 1 })).toBe(yaml("a: 1") + text)
  })

  it("an empty block is frontmatter", () => {
    expect(right(Document.decode("---\n---\nhi"))).toEqual({ data: "hi", metadata: {} })
  })
})

describe("values", () => {
  it.each<readonly [string, unknown]>([
    ["2031-01-01", new Date("2031-01-01T00:00:00Z")],
    ["2031-01-01 08:00:00 +0530", new Date("2031-01-01T02:30:00Z")],
    ["2031-01-01T08:00:00Z", new Date("2031-01-01T08:00:00Z")],
    ['"2031-01-01"', "2031-01-01"],
    ["!!str 2031-01-01", "2031-01-01"],
    ['!!int "3"', 3],
    ["!!binary QQ==", "QQ=="],
    ["-0", 0],
    ...["no", "12:30", "2031-02-30", ".inf", ".nan", "1e999", "9007199254740993"].map((text) => [text, text] as const)
  ])("YAML %s", (text, value) => {
    expect(metadataOf(yaml(`k: ${text}`))).toStrictEqual({ k: value })
  })

  it.each<readonly [string, unknown]>([
    ["2031-01-01", new Date("2031-01-01T00:00:00Z")],
    ["2031-01-01 08:00:00", new Date("2031-01-01T08:00:00Z")],
    ["2031-01-01T08:00:00+05:30", new Date("2031-01-01T02:30:00Z")],
    ["[0xff, 1e100, 'inf', -inf] # nan", [255, 1e100, "inf", "-inf"]],
    ...["08:00:00", "2031-02-30", "+inf", "nan", "9_007_199_254_740_993", "0x7fffffffffffffff"].map(
      (text) => [text, text] as const
    )
  ])("TOML %s", (text, value) => {
    expect(metadataOf(toml(`k = ${text}`))).toStrictEqual({ k: value })
  })

  it.each([
    yaml("__proto__:\n  bad: 1\nconstructor: 2"),
    yaml("__proto__: &a {bad: 1}\nconstructor: 2"),
    toml("constructor = 2\n[__proto__]\nbad = 1"),
    '{"__proto__": {"bad": 1}, "constructor": 2}'
  ])("__proto__ is a key like any other in %j", (file) => {
    const metadata = metadataOf(file)
    expect(Object.getPrototypeOf(metadata)).toBe(Object.prototype)
    expect(Object.entries(metadata).sort()).toEqual([
      ["__proto__", { bad: 1 }],
      ["constructor", 2]
    ])
    expect({}).not.toHaveProperty("bad")
  })

  it("aliases share nothing", () => {
    const { a, b } = metadataOf(yaml("a: &x [1]\nb: *x"))
    expect(b).toEqual(a)
    expect(b).not.toBe(a)
  })
})

describe("mistakes", () => {
  it.each([
    [`\n${yaml("a: 1\ntitle: Soup: a guide")}`, 4, 8, "quotes"],
    [yaml("a: 1\na: 2"), 3, 1, "twice"],
    [yaml("a:\n\tb: 1"), 3, 1, "spaces"],
    [yaml("a: &x [*x]"), 2, 8, "*x"],
    [yaml("a: {[name]: 1}"), 2, 5, "quotes"],
    [yaml("\ufeffa: 1"), 2, 1, "U+FEFF"],
    [yaml("<<: 1"), 2, 1, "merges maps"],
    [yaml("Just prose"), 2, 1, "key: value"],
    [toml("a = 1\r\nb = soup"), 3, 5, "quotes"],
    ['{\n  "a": 1,\n}\n', 3, 1, "key"],
    ['{"a": 1, "a": 2}\n', 1, 10, "twice"],
    ["---js\n({ n: 1 })\n---", 1, 6, "never evaluated"]
  ])("%j has a place and a remedy", (file, line, column, hint) => {
    const message = expect.stringContaining(hint)
    expect(left(Document.decode(file))).toMatchObject({ _tag: "ContentFormatError", line, column, message })
  })

  it("a malformed file is replaced whole, in its own form", () => {
    const written = Document.encode({ data: "new", metadata: { a: 1 } }, utf16le("\ufeff---\r\na: b: c\r\n---\r\nold"))
    expect(right(written)).toEqual(utf16le("\ufeff---\r\na: 1\r\n---\r\nnew"))
  })

  it("metadata that cannot be stored is refused, with its path", () => {
    for (const value of ["\0", "\ud800", new Date("+010000-01-01"), () => 1]) {
      const error = left(Document.encode({ data: "", metadata: { l: [value] } }, undefined))
      expect(error).toMatchObject({ _tag: "ContentValidationError", errors: [{ path: "l.0" }] })
    }
  })
})

describe("limits", () => {
  const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`)
  const keys = (count: number): string => Array.from({ length: count }, (_, n) => `k${n}: 1`).join(", ")

  it.each([
    ["size", yaml(`a: ${"é".repeat(600_000)}`)],
    ["an alias bomb", yaml(["a0: &a0 x", ...levels].join("\n"))],
    ["a merge bomb", yaml(`a: &a {${keys(2000)}}\nb: [${"{<<: *a},".repeat(2000)}]`)],
    ["one long JSON string", `{"a": "${"x".repeat(30_000_000)}"}`],
    ["YAML brackets", yaml(`a: ${"[".repeat(200_000)}`)],
    ["YAML dashes", yaml(`a:\n${"- ".repeat(200_000)}x`)],
    ["TOML brackets", toml(`a = ${"[".repeat(200_000)}`)],
    ["TOML dots", toml(`${"a.".repeat(100_000)}a = 1`)],
    ["JSON brackets", `{"a": ${"[".repeat(200_000)}}`]
  ])("refuses %s", (_, file) => {
    expect(left(Document.decode(file))._tag).toBe("ContentLimitError")
  })

  it.each([
    (depth: number) => yaml(`a: ${"[".repeat(depth - 1)}1${"]".repeat(depth - 1)}`),
    (depth: number) => yaml(`a:\n${"- ".repeat(depth - 1)}1`),
    (depth: number) => toml(`a = ${"[".repeat(depth - 1)}1${"]".repeat(depth - 1)}`),
    (depth: number) => `{"a": ${"[".repeat(depth - 1)}1${"]".repeat(depth - 1)}}`
  ])("allows 64 levels, and more once the limit is raised (%#)", (nested) => {
    expect(Either.isRight(Document.decode(nested(64)))).toBe(true)
    expect(left(Document.decode(nested(65)))._tag).toBe("ContentLimitError")
    expect(Either.isRight(Document.decode(nested(65), { limits: { ...Limits.defaults, metadataDepth: 65 } }))).toBe(
      true
    )
  })

  it("does not write what it would refuse to read", () => {
    const limits = { ...Limits.defaults, metadataBytes: 20 }
    const written = Document.encode({ data: "", metadata: { a: 1 } }, yaml("# a long comment"), { limits })
    expect(left(written)._tag).toBe("ContentLimitError")
  })
})

describe("forms", () => {
  const file = "---\r\n# é\r\nt: café\r\n---\r\nthé"

  it.each([
    ["UTF-8", utf8, {}],
    ["UTF-8 with a mark", (text: string) => utf8(`\ufeff${text}`), {}],
    ["UTF-16LE", (text: string) => utf16le(`\ufeff${text}`), {}],
    ["UTF-16BE", (text: string) => utf16be(`\ufeff${text}`), {}],
    ["unmarked UTF-16", utf16le, { encoding: "utf-16le" }],
    ["Windows-1252", latin1, windows]
  ])("%s reads as the plain file does, and a write keeps it", (_, save, options) => {
    const bytes = save(file)
    expect(right(Document.decode(bytes, options))).toEqual({ data: "thé", metadata: { t: "café" } })
    expect(right(Document.decodeHead(bytes, true, options))).toEqual({ t: "café" })
    const raw = right(Document.decodeBytes(bytes, options))
    expect(raw.data).toEqual(bytes.subarray(save(file.slice(0, -3)).length))
    expect(right(Document.encode(raw, bytes, options))).toEqual(bytes)
    for (const data of ["thé", raw.data]) {
      const written = Document.encode({ data, metadata: { t: "crème" } }, bytes, options)
      expect(right(written)).toEqual(save(file.replace("café", "crème")))
    }
  })

  it("a code page needs the option for text, but not for bytes", () => {
    expect(left(Document.decode(latin1(file))).message).toContain('"encoding"')
    expect(left(Document.decodeHead(latin1(file), true)).message).toContain('"encoding"')
    const raw = right(Document.decodeBytes(latin1(file)))
    expect(raw).toEqual({ data: latin1(file), metadata: {} })
    expect(right(Document.encode(raw, latin1(file)))).toEqual(latin1(file))
    expect(left(Document.encode({ ...raw, metadata: { a: 1 } }, latin1(file))).message).toContain('"encoding"')
  })

  it("a body that is not text stays as it is under an edit", () => {
    const bytes = latin1("---\na: 1 # why\n---\n\0\xc3(\xff")
    const { data } = right(Document.decodeBytes(bytes))
    expect(right(Document.encode({ data, metadata: { a: 2 } }, bytes))).toEqual(
      latin1("---\na: 2 # why\n---\n\0\xc3(\xff")
    )
  })

  it("a body keeps its own spelling of a character that its code page has twice", () => {
    const options = { encoding: "shift_jis" }
    const bytes = latin1("---\na: 1\n---\n\x81\xe0\x87\x90")
    const written = Document.encode({ data: "≒≒", metadata: { a: 2 } }, bytes, options)
    expect(right(written)).toEqual(latin1("---\na: 2\n---\n\x81\xe0\x87\x90"))
  })

  it("a new file takes the form of the bytes that it is given", () => {
    const written = Document.encode({ data: latin1("thé"), metadata: { t: "é" } }, undefined, windows)
    expect(right(written)).toEqual(latin1("---\nt: é\n---\nthé"))
  })

  it("the head waits for the body when that decides the encoding", () => {
    const bytes = latin1("---\nt: Ã©\n---\né")
    expect(right(Document.decodeHead(bytes.subarray(0, -1), false, windows))).toBeUndefined()
    expect(right(Document.decodeHead(bytes, true, windows))).toEqual({ t: "Ã©" })
  })

  it("the head is enough once the closing fence is in it", () => {
    const bytes = utf8("+++\na = 'é'\n+++\né")
    expect(right(Document.decodeHead(bytes.subarray(0, -1), false))).toEqual({ a: "é" })
    expect(right(Document.decodeHead(bytes.subarray(0, -3), false))).toBeUndefined()
    expect(right(Document.decodeHead(utf8("# Title"), false))).toEqual({})
  })
})

describe("writing", () => {
  it.each([
    ["end", { a: 1 }, undefined, "---\na: 1\n---\nend"],
    ["end", {}, undefined, "end"],
    ["a\r\nb", { a: 1 }, undefined, "---\r\na: 1\r\n---\r\na\r\nb"],
    ["---\nx: 1\n---\nhi", {}, undefined, "---\n---\n---\nx: 1\n---\nhi"],
    ["new", { a: 1 }, "---\na:   1\n---", "---\na:   1\n---\nnew"],
    ["end", { b: 2, a: 1 }, "---\na: 1\nb: 2\n---\nend", "---\na: 1\nb: 2\n---\nend"]
  ])("%j with %j over %j", (data, metadata, base, expected) => {
    expect(right(Document.encode({ data, metadata }, base))).toEqual(utf8(expected))
  })
})

describe("locate", () => {
  it.each([
    [`\n${yaml("a: 1\nm:\n  l:\n    - x\n    - k: 1")}`, "m.l.1.k", 7, 7],
    [yaml("a: 1\nm:\n  k: 1"), "m.missing.deeper", 3, 1],
    [yaml("a: 1\na.b: 2"), "a.b", 3, 1],
    [toml("a = 1\n[[l]]\n[[l]]\n  k = [1, 2]"), "l.1.k.1", 5, 11],
    ['{\n  "m": { "k": 1 }\n}', "m.k", 2, 10]
  ])("finds in %j the path %s", (file, path, line, column) => {
    expect(Document.locate(file, path)).toEqual({ line, column })
  })

  it("finds nothing where there is no such field, or no sound frontmatter", () => {
    for (const file of [yaml("b: 1"), "a: 1", yaml("a: [")]) expect(Document.locate(file, "a")).toBeUndefined()
  })
})

describe("fuzzing", () => {
  const pieces = ["---\n", "---\n", "---", "+++\n", ";;;\n", "...", "\n", "\r\n", "\r", " ", "a: é\n", "a = 1\n"]
  const texts = soup([...pieces, "{", "}", '"a": 1', '{"a": "}"}', "toml", "\ufeff", "x", "\0"], 8)
  const runs = { numRuns: 800 * effort }

  it("every head of a file agrees with the whole, or asks for more", () => {
    fc.assert(
      fc.property(texts, (text) => {
        const bytes = utf8(text)
        const whole = Document.decode(bytes)
        // Text that passes for UTF-16 is refused by its body, which the head does not look at.
        fc.pre(Either.isRight(whole) || !whole.left.message.includes("looks like"))
        const outcome = Either.match({ onLeft: (error: Error) => error.message, onRight: (value: unknown) => value })
        const expected = outcome(Either.map(whole, ({ metadata }) => metadata))
        expect(outcome(Document.decodeHead(bytes, true))).toEqual(expected)
        for (let size = 0; size <= bytes.length; size++) {
          expect(outcome(Document.decodeHead(bytes.subarray(0, size), false)) ?? expected).toEqual(expected)
        }
      }),
      runs
    )
  })

  it("any data reads back over any base, and what was read writes back as it was", () => {
    fc.assert(
      fc.property(texts, texts, fc.constantFrom({}, { a: 2 }), (data, text, metadata) => {
        const base = utf8(text)
        expect(right(Document.decode(right(Document.encode({ data, metadata }, base))))).toEqual({ data, metadata })
        for (const read of [Document.decode(base), Document.decodeBytes(base)]) {
          if (read._tag === "Right") expect(right(Document.encode(read.right, base))).toEqual(base)
        }
      }),
      runs
    )
  })
})
