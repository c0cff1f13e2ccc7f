import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as Text from "../../src/formats/Text.js"
import { soup } from "./frontmatter/arbitraries.js"
import { latin1, left, right, utf8, utf16be, utf16le } from "./frontmatter/support.js"

const windows: Text.Form = { encoding: "windows-1252", bom: false }

describe("decode", () => {
  it.each([
    ["utf-8", false, utf8("é😀"), "é😀", "windows-1252"],
    ["utf-8", true, utf8("\ufeffé"), "é", undefined],
    ["utf-16le", true, utf16le("\ufeffé😀"), "é😀", "windows-1252"],
    ["utf-16be", true, utf16be("\ufeffé😀"), "é😀", undefined],
    ["utf-16le", false, utf16le("# Title"), "# Title", "utf-16le"],
    ["windows-1252", false, latin1("\x93\xe9\x80"), "“é€", "latin1"],
    ["shift_jis", false, latin1("\x93\xfa\x96\x7b"), "日本", "Shift_JIS"]
  ])("reads %s (mark: %s) and writes it back", (encoding, bom, bytes, text, option) => {
    expect(right(Text.decode(bytes, option))).toEqual({ text, form: { encoding, bom } })
    expect(right(Text.encode(text, { encoding, bom }))).toEqual(bytes)
  })

  it("names the option, and the place of the first bad byte", () => {
    const error = left(Text.decode(Uint8Array.from([...utf8("a\r\n\ufffd caf"), 0xe9, 0x0a])))
    expect(error).toMatchObject({ _tag: "ContentFormatError", line: 2, column: 6 })
    expect(error.message).toContain('"encoding"')
  })

  it.each([
    ["utf-16le", utf16le("---\na: 1\n---\n")],
    ["utf-16be", utf16be("---\na: 1\n---\n")],
    ["utf-16le", utf16le("你好\n")],
    ["utf-16be", utf16be("Привет\nмир")],
    ["UTF-32", latin1("\xff\xfe\0\0a\0\0\0")],
    ["UTF-32", latin1("\0\0\xfe\xff\0\0\0a")],
    ["UTF-32", latin1("#\0\0\0 \0\0\0a\0\0\0")]
  ])("does not misread %s", (name, bytes) => {
    expect(left(Text.decode(bytes)).message).toContain(name)
    expect(left(Text.decode(bytes, "windows-1252")).message).toContain(name)
  })

  it.each(["\0", "a\0b\0", "one\0two\0six\0ten\0", "\0\0\0\0\0\0\0\0"])("takes %j for plain text", (text) => {
    expect(right(Text.decode(utf8(text))).text).toBe(text)
  })
})

describe("encode", () => {
  it("is undone by decode, in every form", () => {
    const forms = fc.record({ encoding: fc.constantFrom("utf-8", "utf-16le", "utf-16be"), bom: fc.boolean() })
    fc.assert(
      fc.property(soup(["\0", "a\0", "\n", "\ufeff", "\ufffe", "a", "é", "你", "😀"], 8), forms, (text, form) => {
        expect(right(Text.decode(right(Text.encode(text, form)), form.encoding)).text).toBe(text)
      }),
      { numRuns: 2000 }
    )
  })

  it("does not write code-page bytes that would pass for UTF-8", () => {
    expect(right(Text.decode(right(Text.encode("Ã©", windows)), "windows-1252")).text).toBe("Ã©")
  })

  it("refuses a character that the encoding lacks", () => {
    expect(left(Text.encode("é\na🍮", windows))).toMatchObject({ line: 2, column: 2 })
    expect(left(Text.encode("\ud800", Text.utf8)).message).toContain("U+D800")
  })
})

it("knows encodings by their labels", () => {
  expect(["UTF-8", "cp1252", "gbk", "klingon", "utf-32", ""].filter(Text.isEncoding)).toEqual([
    "UTF-8",
    "cp1252",
    "gbk"
  ])
  expect(left(Text.decode(utf8("a"), "klingon")).message).toContain("klingon")
})
