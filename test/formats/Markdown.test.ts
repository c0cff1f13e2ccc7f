import { describe, expect, it } from "vitest"
import * as Markdown from "../../src/formats/Markdown.js"

const spelt = (text, options?) =>
  Markdown.links(text, options).map(({ kind, start, end }) => `${kind} ${text.slice(start, end)}`)

describe("Markdown.links", () => {
  it("finds each kind, with the offsets of its target", () => {
    const text =
      '\ufeff😀 [a](<b c.md> "T") [![i](i.png)](x\\_y.md#z) [[Page#h|label]] ![[p.png]] <img src="h.png">\n\n[r]: /r.md'
    expect(spelt(text)).toEqual([
      "link b c.md",
      "image i.png",
      "link x\\_y.md#z",
      "wiki Page#h",
      "wiki p.png",
      "image h.png",
      "definition /r.md"
    ])
    expect(Markdown.links(text).slice(0, 4)).toMatchObject([
      { title: "T" },
      { embed: true },
      { target: "x_y.md#z" },
      { title: "label" }
    ])
  })

  it("finds none in code, comments or escapes", () => {
    expect(
      spelt('`[a](a) [[b]]`\n\n```\n[c](c) [[d]]\n```\n\n    [e](e)\n\n<!-- <a href="f"> [[g]] -->\n\n\\[[h]] \\[i](i)')
    ).toEqual([])
  })

  it("takes no footnote for a definition", () => {
    expect(spelt("[^1]: word\n\n[^2]: [a](a.md)")).toEqual(["link a.md"])
  })

  it("looks inside the components of MDX", () => {
    expect(spelt("<Card>\n    [a](a.md)\n\n    [b](b.md)\n</Card>", { mdx: true })).toEqual(["link a.md", "link b.md"])
  })
})

it("gives plain text with a line for each block", () => {
  expect(Markdown.plainText(Markdown.parse("# A *b*\n\n- [c](d) `e`\n- ![f](g)"))).toBe("A b\nc e\nf")
})
