import fc from "fast-check"
import rehypeStringify from "rehype-stringify"
import { unified } from "unified"
import { expect, test } from "vitest"
import * as Chunks from "../../src/markdown/Chunks.js"
import * as Pipeline from "../../src/markdown/Pipeline.js"
import { sanitizeSchema as schema } from "../../src/markdown/Sanitize.js"

const parse = (text) => Pipeline.runSync(text, { path: "a.md", mdx: false, schema, showsUnknown: true })
const printer = unified().use(rehypeStringify)
const blocks = ({ lineOffset, tree }) =>
  tree.children.flatMap((node) => {
    const html = printer.stringify(node).replaceAll('=""', "").trim()
    if (node.type !== "element") return html.match(/.+/g) ?? []
    return `${node.position ? node.position.start.line + lineOffset : ""} ${html}`
  })

const parts = [
  ...["# A", "text", "text\n===", "- a", "1. b", "  more", "    code", "> q", "> [!tip] t", "```", "~~~", "---"],
  ...[
    "| a |\n| - |\n| 1 |",
    "[r] [x][R]",
    "[r]: /one",
    '> [r]: /two "T"',
    "note[^1]",
    "other[^2]",
    "[^1]: One",
    "[^2]: Two [r]"
  ],
  ...[
    "<details>",
    "</details>",
    "a <b>bold",
    "</b>",
    "<!--",
    "-->",
    "<pre>",
    "</pre>",
    "<script>",
    "`<div>`",
    "[[w]] ![[e]]",
    "x ^id",
    "- l\n\n^id"
  ]
]

test("the pieces of a text are the blocks of the whole, on the same lines", () => {
  const text = fc.array(fc.tuple(fc.constantFrom(...parts), fc.constantFrom("\n", "\n\n", "\n\n")), {
    maxLength: 10,
    size: "max"
  })
  const piecesOf = Chunks.parser(parse, false)
  fc.assert(
    fc.property(
      text.map((all) => all.flat().join("")),
      (text) => {
        expect(piecesOf(text).flatMap(blocks)).toEqual(blocks({ tree: parse(text), lineOffset: 0 }))
      }
    ),
    { numRuns: 150 }
  )
})

test("an edit parses only its own block", () => {
  const parsed = []
  const piecesOf = Chunks.parser((text) => parsed.push(text) && parse(text), false)
  const text = "# A\n\nOne[^1]\n\nTwo [r]\n\n| a |\n| - |\n\n[r]: /r\n\n[^1]: Note"
  piecesOf(text)
  parsed.length = 0
  piecesOf(text.replace("Two", "Two\nmore"))
  expect(parsed).toEqual(["[r]: /r\n\nTwo\nmore [r]\n\n"])
})

test("a long table is the same when it is parsed by rows, and an edit parses only a few of them", () => {
  const rows = Array.from({ length: 60 }, (_, n) => `| *${n}* | [r] [[Page\\|${n}]] \`a\` |${n % 7 ? "" : " more |"}\n`)
  const table = (head) => `Before\n\n${head}\n${rows.join("")}\n# After\n\n[r]: /r\n`
  const parsed = []
  const piecesOf = Chunks.parser((text) => parsed.push(text) && parse(text), false)
  // The first is no table, since its head has too few cells.
  for (const text of [table("| a |\n| - | - |"), table("| a | b |\n| :- | -: |")]) {
    for (const each of [text, text.replace("*30*", "edited")]) {
      parsed.length = 0
      expect(piecesOf(each).flatMap(blocks)).toEqual(blocks({ tree: parse(each), lineOffset: 0 }))
    }
  }
  expect(parsed.map((text) => text.match(/Page/g).length)).toEqual([12])
})
