import { Either } from "effect"
import { describe, expect, it } from "vitest"
import { renameField } from "../../src/formats/RenameField.js"

const options = { formats: { "*.{yml,toml,json}": "data" } } as const
const fileOf = (text) => ({ bytes: Buffer.from(text), contentType: "text/plain" })
const rename = (path, text, from, to) =>
  Buffer.from(Either.getOrThrow(renameField(path, fileOf(text), from, to, options)).bytes).toString()

describe("renameField", () => {
  it.each([
    ["a.md", "\ufeff---\r\n# why\r\nold:   0x10 # note\r\nz: 1\r\n---\r\nBody", "old", "fresh"],
    ["a.md", "---\na:\n  - 'old': >\n      text\n    z: 1\n---\n", "a.0.old", "a.0.fresh"],
    ["a.md", "+++\nold = 'x' # note\nz = 1\n+++\n", "old", "fresh"],
    ["a.md", '{\n  "old" : 1.50,\n  "z": 1\n}\nBody\n', "old", "fresh"],
    ["a.yml", "---\na: { &k old: 1.0, z: 2 }", "a.old", "a.fresh"],
    ["a.toml", "[old]\nx = 1\n[z]\n[ old . sub ]\ny = 2\n[[old.list]]\n", "old", "fresh"],
    ["a.toml", "a.old.x = 1\nz = 1\na.old.y = 2\n", "a.old", "a.fresh"],
    ["a.toml", '[[a]]\nz = 1\n[[a]]\nb = [{ "old".x = 1_000 , z = 1 }]\n', "a.1.b.0.old", "a.1.b.0.fresh"],
    ["a.json", '{"a":{"old":[1,  2],"z":1}}', "a.old", "a.fresh"]
  ])("changes only the key in %s: %j", (path, text, from, to) => {
    expect(rename(path, text, from, to)).toBe(text.replaceAll("old", "fresh"))
  })

  it("quotes a name that needs it, and moves a field to another parent", () => {
    expect(rename("a.yml", "a: 1\n", "a", "no")).toBe('"no": 1\n')
    expect(rename("a.toml", "a = 1\n", "a", "b c")).toBe('"b c" = 1\n')
    expect(rename("a.yml", "a: 1\nb:\n  c: 2 # note\n", "a", "b.a")).toBe("b:\n  c: 2 # note\n  a: 1\n")
  })

  it("leaves a file without the field alone, and refuses a name that is taken", () => {
    const file = fileOf("a: 1\nb: 2\n")
    expect(Either.getOrThrow(renameField("a.yml", file, "x", "b", options))).toBe(file)
    for (const to of ["b", "b.c"]) {
      expect(renameField("a.yml", file, "a", to, options).left).toMatchObject({ _tag: "ContentValidationError" })
    }
  })
})
