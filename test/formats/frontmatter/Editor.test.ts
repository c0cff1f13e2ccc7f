import * as Either from "effect/Either"
import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as Yaml from "yaml"
import * as Document from "../../../src/formats/Document.js"
import * as Metadata from "../../../src/model/Metadata.js"
import * as Arbitraries from "./arbitraries.js"
import { metadataOf, right, utf8, withMetadata } from "./support.js"

const { effort, fields, mutate, picks, soup, value } = Arbitraries
const runs = { numRuns: 150 * effort }
const eols = fc.constantFrom("\n", "\r\n")

/** The metadata with one field edited somewhere inside, and that field's name. */
const editOne = (metadata: Arbitraries.Fields, fresh: unknown, pick: Arbitraries.Pick) => {
  const names = [...Object.keys(metadata), "added"]
  const name = names[pick(names.length)] ?? "added"
  const edited = Metadata.clone(metadata)
  if (pick(8) === 0) delete edited[name]
  else Metadata.setField(edited, name, mutate(metadata[name], fresh, pick))
  return { name, edited }
}

describe("generated documents", () => {
  it.each([
    ["yaml", "---\n---\n"],
    ["toml", "+++\n+++\n"],
    ["json", "{\n}\n"]
  ] as const)("%s holds any metadata, and goes from any to any other", (language, empty) => {
    fc.assert(
      fc.property(fields(language), fields(language), (first, second) => {
        withMetadata(withMetadata(empty, first), second)
      }),
      runs
    )
  })

  it("new YAML means the same to another reader", () => {
    fc.assert(
      fc.property(fields("json"), (metadata) => {
        const source = withMetadata("", { first: 1, ...metadata }).slice(4, -4)
        expect(Yaml.parse(source, { customTags: ["timestamp"] })).toEqual({ first: 1, ...metadata })
      }),
      runs
    )
  })

  it("a nested YAML edit leaves every other field's lines alone", () => {
    fc.assert(
      fc.property(fields("yaml"), value("yaml", 1), picks, eols, (generated, fresh, newPick, eol) => {
        const pick = newPick()
        const parts = Object.entries(generated).map(([name, item]) => ({
          name,
          text: `# above\n${Arbitraries.yamlField(name, item, pick)}`.replaceAll("\n", eol)
        }))
        const join = (some: typeof parts): string => some.map(({ text }) => text).join("")
        const file = `---${eol}${join(parts)}---${eol}body`
        fc.pre(Either.isRight(Document.decode(file)))
        const { edited, name } = editOne(metadataOf(file), fresh, pick)
        const found = parts.findIndex((part) => part.name === name)
        const before = `---${eol}${join(found < 0 ? parts : parts.slice(0, found))}`.trimEnd()
        const after = `${found < 0 ? "" : join(parts.slice(found + 1))}---${eol}body`
        const written = withMetadata(file, edited)
        expect(written.slice(0, before.length)).toBe(before)
        expect(written.slice(-after.length)).toBe(after)
        if (eol === "\r\n") expect(written).not.toMatch(/[^\r]\n/)
      }),
      runs
    )
  })

  it("changing scalars and adding members, at every depth at once, loses no comment", () => {
    const grow = (old: unknown, fresh: unknown, pick: Arbitraries.Pick): unknown => {
      if (Array.isArray(old)) return [...old.map((item) => grow(item, fresh, pick)), `last ${pick(1000)}`]
      if (!Metadata.isRecord(old)) return pick(2) === 0 ? old : fresh
      return Object.fromEntries([...Object.entries(old).map(([k, item]) => [k, grow(item, fresh, pick)]), ["z", fresh]])
    }
    // A value that is already in a list would make its edit look like a move and a removal.
    const unseen = fc.constantFrom<unknown>(4711, "fresh", "fresh: one", "fresh\nlines\n", new Date("2040-02-02"))
    const comments = (text: string) => [...new Yaml.Lexer().lex(text)].filter((lexeme) => /^#.*$/.test(lexeme)).sort()
    fc.assert(
      fc.property(value("yaml", 3), unseen, picks, (item, fresh, newPick) => {
        const pick = newPick()
        const file = `---\n${Arbitraries.yamlField("k", item, pick)}---\n`
        fc.pre(Either.isRight(Document.decode(file)))
        const written = withMetadata(file, grow(metadataOf(file), fresh, pick) as Arbitraries.Fields)
        expect(comments(written)).toEqual(comments(file))
      }),
      runs
    )
  })

  it("a nested TOML edit leaves every other field's lines alone", () => {
    fc.assert(
      fc.property(fields("toml"), value("toml", 1), picks, (metadata, fresh, newPick) => {
        const pick = newPick()
        const parts = Object.entries(metadata).map(([name, item]) => ({
          name,
          ...Arbitraries.tomlTable({ [name]: item }, pick)
        }))
        const source = [...parts.map(({ keys }) => keys), ...parts.map(({ sections }) => sections)].join("")
        const { edited, name } = editOne(metadata, fresh, pick)
        const written = withMetadata(`+++\n# top\n${source}+++\n`, edited)
        expect(written).toContain("# top\n")
        for (const other of parts.filter((part) => part.name !== name)) {
          expect(written).toContain(other.keys)
          expect(written).toContain(other.sections)
        }
      }),
      runs
    )
  })

  it("a nested JSON edit leaves every other field's text alone", () => {
    fc.assert(
      fc.property(fields("json"), value("json", 1), picks, (generated, fresh, newPick) => {
        const pick = newPick()
        const parts = Object.entries(generated).map(([name, item]) => ({
          name,
          text: `${JSON.stringify(name)} :${JSON.stringify(item, null, pick(3))}`
        }))
        const file = `{\n\t${parts.map(({ text }) => text).join(",\n\t")}\n}\n`
        const { edited, name } = editOne(metadataOf(file), fresh, pick)
        const written = withMetadata(file, edited)
        for (const other of parts.filter((part) => part.name !== name)) expect(written).toContain(other.text)
      }),
      runs
    )
  })

  it("an edit among anchors and aliases changes no other value", () => {
    const file = [
      "---",
      "a: &a\n  x: &x one\n  y: &y [1, &z { k: *x }]",
      "b: &b\n  <<: *a\n  x: two\n  l:\n    - *z\n    - &i\n      k: *y\n    - *i",
      "c: { <<: [*b, *z], d: *x }",
      "e: &x again\nf: *x",
      "---\n"
    ].join("\n")
    fc.assert(
      fc.property(value("yaml", 1), picks, (fresh, newPick) => {
        const pick = newPick()
        withMetadata(file, editOne(editOne(metadataOf(file), fresh, pick).edited, fresh, pick).edited)
      }),
      runs
    )
  })
})

describe("fuzzing", () => {
  const yaml = [
    ...["\na: ", "\nb: ", "\nc:", "\n  d: ", "\n  e:", "\n- ", "\n  - ", "\n    ", "\n  ", "\n", "\n? ", "\n: "],
    ...["x", "1", " ", " # c", "[", "]", "[x, y]", "{k: v}", ", ", "'q'", "&n ", "*n", "!!str ", "|", ">+", "<<: "]
  ]
  const toml = [
    ...["\na = 1", "\nb.c = 'x'", "\nb.d = [1,\n2]", "\n[t]", "\n[t.u]", "\n[[l]]", "\n[[l.m]]", "\n[l.n]", "\n"],
    ...[" # c", '\n"q k" = """\nx\n"""', "\n  i = {x.y = 1, z = inf}", "\nw = 2031-01-01 08:00:00", "\n[ b . e ]"]
  ]

  it.each([
    ["---", "yaml", yaml],
    ["+++", "toml", toml]
  ] as const)("an edit of anything readable between %s fences reads back, or is refused", (fence, language, pieces) => {
    let readable = 0
    let refused = 0
    fc.assert(
      fc.property(soup(pieces, 9), value(language, 1), picks, (source, fresh, newPick) => {
        const file = `${fence}\n${source}\n${fence}\nbody`
        const content = Either.getOrUndefined(Document.decode(file))
        if (content === undefined) return
        readable++
        expect(right(Document.encode(content, file))).toEqual(utf8(file))
        const edited = { data: "body", metadata: editOne(content.metadata, fresh, newPick()).edited }
        const written = Document.encode(edited, file)
        if (Either.isRight(written)) expect(right(Document.decode(written.right))).toEqual(edited)
        else refused++
      }),
      { numRuns: 1200 * effort }
    )
    expect(readable).toBeGreaterThan(120 * effort)
    expect(refused).toBeLessThan(readable / 100)
  })
})
