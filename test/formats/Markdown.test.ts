import * as fc from "fast-check"
import { describe, expect, it } from "vitest"
import * as Markdown from "../../src/formats/Markdown.js"
import * as Scan from "../../src/formats/markdown/Scan.js"

const spelling = (links) => (text, options?) =>
  links(text, options).map(({ kind, start, end }) => `${kind} ${text.slice(start, end)}`)

describe.each([
  ["the parser", Markdown.links],
  ["the scanner", Scan.links]
])("%s", (_name, links) => {
  const spelt = spelling(links)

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
    expect(links(text).slice(0, 4)).toMatchObject([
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

  it("resolves escapes and character references", () => {
    expect(links('[a](b&amp;c&eacute;&#x41;\\&amp;&no; "x\\"")')).toMatchObject([
      { target: "b&céA&amp;&no;", title: 'x"' }
    ])
  })

  it("takes no footnote for a definition", () => {
    expect(spelt("[^1]: word\n\n[^2]: [a](a.md)")).toEqual(["link a.md"])
  })

  it("looks inside the components of MDX", () => {
    expect(spelt("<Card>\n    [a](a.md)\n\n    [b](b.md)\n</Card>", { mdx: true })).toEqual(["link a.md", "link b.md"])
  })
})

describe("the scanner", () => {
  const spelt = spelling(Scan.links)

  it("finds what the full parser finds", { timeout: 60_000 }, () => {
    const piece = fc.constantFrom(
      ...[
        "\n",
        "\n",
        "\n\n",
        "\r\n",
        " ",
        "    ",
        "\t",
        "> ",
        "- ",
        "1. ",
        "2. ",
        "# ",
        "---",
        "```",
        "~~~",
        "`",
        "``"
      ],
      ...["[a](b)", "![a](<c d> 't')", "[", "]", "(e)", "[r]: f", "[r]", "\\", "<div>", "<!--", "-->", "<ab:c>", "x"]
    )
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 12 }), fc.boolean(), (pieces, mdx) => {
        const text = pieces.join("")
        const urls = (links) => links(text, { mdx }).flatMap(({ kind, target }) => (kind === "wiki" ? [] : target))
        expect(urls(Scan.links)).toEqual(urls(Markdown.links))
      }),
      { numRuns: 500 }
    )
  })

  it.each(["[", "[a](", "[a](b '", "<!--", "<a b ", "` ``", "> ", "- ", "[r]: a\n"])(
    "copes with a run of %j",
    (run) => {
      expect(spelt(`${run.repeat(30_000)}\n\n<!-- -->\n\n[z](end)`).at(-1)).toBe("link end")
    }
  )
})

it("gives plain text with a line for each block", () => {
  expect(Markdown.plainText(Markdown.parse("# A *b*\n\n- [c](d) `e`\n- ![f](g)"))).toBe("A b\nc e\nf")
})
