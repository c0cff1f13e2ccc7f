import * as Either from "effect/Either"
import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as ShallowYaml from "../../../src/formats/frontmatter/ShallowYaml.js"
import * as YamlEditor from "../../../src/formats/frontmatter/YamlEditor.js"
import * as YamlReader from "../../../src/formats/frontmatter/YamlReader.js"
import * as Limits from "../../../src/model/Limits.js"
import { effort, type Fields, picks, value, yamlField } from "./arbitraries.js"

/** The edit by the shallow outline, if it takes the case, and by the full one. */
const edits = (source: string, change: (old: Fields) => Fields, eol = "\n") => {
  const full = YamlReader.outline(source, Limits.defaults)
  const fields = change(full.value as Fields)
  const shallow = ShallowYaml.outline(source, full.value as Fields, fields)
  return [shallow, full].map((root) => root && YamlEditor.edit(source, root, fields, eol))
}

describe("the shallow outline", () => {
  const source = "# Note\n\ntitle: 'Soup'\nside:\n  order: 1 # first\ntags:\n- a\nn: 1\n"

  it("serves to set, add and remove one-line values", () => {
    const [shallow] = edits(source, ({ n: _, ...old }) => ({ ...old, title: "Stew", draft: true }))
    expect(shallow).toBe("# Note\n\ntitle: 'Stew'\nside:\n  order: 1 # first\ntags:\n- a\ndraft: true\n")
  })

  it.each([{ side: 1 }, { n: [1] }, { more: "a\nb" }])("leaves %j to the full one", (fields) => {
    expect(edits(source, (old) => ({ ...old, ...fields }))[0]).toBeUndefined()
  })

  it("gives the same edit as the full one", () => {
    const key = fc.constantFrom("a", "b", "c", "d")
    const member = fc.tuple(key, fc.oneof(value("yaml", 0), value("yaml", 0), value("yaml")))
    const members = fc.uniqueArray(member, { minLength: 1, selector: ([name]) => name })
    const numRuns = 300 * effort
    let taken = 0
    const property = fc.property(members, picks, key, value("yaml", 0), (old, newPick, name, item) => {
      const pick = newPick()
      const [eol, removes] = [pick(4) === 0 ? "\r\n" : "\n", pick(4) === 0]
      const text = old.map(([each, given]) => yamlField(each, given, pick)).join("")
      // The other tool does not always write what can be read.
      fc.pre(Either.isRight(Either.try(() => YamlReader.outline(text, Limits.defaults))))
      const change = ({ [name]: _, ...others }: Fields) => (removes ? others : { ...others, [name]: item })
      const [shallow, full] = edits(text.replaceAll("\n", eol), change, eol)
      if (shallow === undefined) return
      taken++
      expect(shallow).toBe(full)
    })
    fc.assert(property, { numRuns })
    expect(taken).toBeGreaterThan(numRuns / 10)
  })
})
