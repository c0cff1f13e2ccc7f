import * as fc from "fast-check"
import { expect, it } from "vitest"
import { extractDocumentMetadata } from "../../src/formats/DocumentMetadata.js"
import * as Markdown from "../../src/formats/Markdown.js"
import * as Excerpts from "../../src/formats/markdown/Excerpts.js"
import * as Scan from "../../src/formats/markdown/Scan.js"
import { closing, indexed, inMemory } from "../plugins/support.js"

const pieces = [
  ...[
    "\n",
    "\n",
    "\n\n",
    "\r\n",
    " ",
    "    ",
    "> ",
    "- ",
    "1. ",
    "# ",
    "\n===\n\n",
    "\n```\n",
    "`",
    "*a b*",
    "one two"
  ],
  ...["[a](b)", "![a b](<c d> 't')", "[", "]", "\n\n[r]: f\n\n", "[r]", "![x y][r]", "[[w|l]]", "\\", "<div>", "&amp;"]
]
const bodies = fc.array(fc.constantFrom(...pieces), { maxLength: 16, size: "max" }).map((each) => each.join(""))
const numRuns = Number(process.env.RUNS ?? 200)

it("finds in excerpts the links that the parser finds in the whole", () => {
  fc.assert(
    fc.property(bodies, fc.boolean(), fc.nat(), (text, mdx, choice) => {
      const found = Excerpts.links(Scan.body(text, { mdx }), ({ start }) => (start + choice) % 3 > 0)
      expect(found).toEqual(Markdown.links(text, { mdx }))
    }),
    { numRuns }
  )
})

it("takes the parser's word where the scanner is wrong", () => {
  // The scanner takes marks below a depth of 100 for text.
  const body = Scan.body(`[a](a)\n\n${">".repeat(101)}     [code](b)\n\n[c](c)`)
  const targets = (isWanted) => Excerpts.links(body, isWanted).map(({ target }) => target)
  expect(targets(() => false)).toEqual(["a", "b", "c"])
  expect(targets(({ target }) => target === "b")).toEqual(["a", "c"])
})

it("gives the same metadata for a body that is too long to parse whole", async () => {
  const padding = `~~~\n${"x".repeat(17_000)}\n~~~\n\n`
  await fc.assert(
    fc.asyncProperty(bodies, async (data) => {
      expect(await extractDocumentMetadata({ data: padding + data })).toEqual(await extractDocumentMetadata({ data }))
    }),
    { numRuns }
  )
})

// Each part has one link, and this many words.
const shapes = {
  blocks: [(link) => `## Two words\n\nSee *the* ${link}.\n\n`, 5],
  paragraph: [(link) => `See \`a b\` ${link} `, 4],
  list: [(link) => `- See\n  - ${link}\n`, 2],
  table: [(link) => `| See | ${link} |\n`, 2],
  quote: [(link) => `> See ${link}\n>\n`, 2]
}
const count = 600

it.each(Object.entries(shapes))("reads and renames in a long body: %s", async (_, [part, words]) => {
  const body = (name) =>
    Array.from({ length: count }, (_, at) => part(at % 2 ? `[[${name}#${at}]]` : `[it](${name}.md#${at})`)).join("")
  const { references, wordCount } = await extractDocumentMetadata(body("leek-and-potato"))
  expect([references.length, wordCount]).toEqual([count, count * words])

  const { rename, store } = indexed(inMemory({ "leek-and-potato.md": "", "long.md": body("leek-and-potato") }))
  closing(store)
  await rename("leek-and-potato.md", "soup.md")
  expect((await store.read("long.md")).data).toBe(body("soup"))
})

it.each(["[[a]] ", "[[a]]", "[a](b)", "[r]: a\n", "*a ", "[", "\\", "\\ ", "語", "😀", "> a\n", "- a\n"])(
  "gives the parser little at a time of a run of %j",
  (run) => {
    const body = Scan.body(`a${run.includes("\n") ? "\n\n" : ""}${run.repeat(22_000)}`)
    const excerpts = body.blocks.flatMap((block) => Array.from(Excerpts.ofBlock(block, body)))
    const lengths = Array.from(Excerpts.batches(excerpts, body), ({ text }) => text.length)
    expect(Math.max(...lengths)).toBeLessThan(13_000)
  }
)
