// Times one call on a long body, checks its result, and prints the milliseconds.
// Usage: node --max-old-space-size=1024 long-body.js metadata|rename KILOBYTES [blocks|paragraph|list|table|quote...]
import assert from "node:assert/strict"
import * as Rex from "../../dist/promise.node.js"

// Each line has one link, and a tenth of those lead to the page that is renamed.
const words = "Sweat the *leeks* in butter for ten minutes, add the potatoes and the stock, and"
const shapes = {
  blocks: (link) => `${words} ${link}\n\n`,
  paragraph: (link) => `${words} ${link} `,
  list: (link) => `- ${words} ${link}\n`,
  table: (link) => `| ${words} | ${link} |\n`,
  quote: (link) => `> ${words} ${link}\n`
}

const [work, kilobytes, ...chosen] = process.argv.slice(2)
const parts = (chosen.length > 0 ? chosen : Object.keys(shapes)).map((name) => shapes[name])
const lines = Math.round((Number(kilobytes) * 10) / parts.length)
const body = (name) => {
  const link = (at) =>
    (at % 20 < 10 ? (to) => `[[${to}#${at}]]` : (to) => `[a](${to}.md#${at})`)(at % 10 ? "pot" : name)
  return parts.map((part) => Array.from({ length: lines }, (_, at) => part(link(at))).join("")).join("\n\n")
}

const timed = async (call) => {
  const start = performance.now()
  const result = await call()
  console.log(performance.now() - start)
  return result
}

const data = body("leek")
if (work === "metadata") {
  const { references, wordCount } = await timed(() => Rex.extractDocumentMetadata(data))
  assert.deepEqual([references.length, wordCount], [lines, 16 * lines * parts.length])
} else {
  const links = Rex.createReferencesPlugin()
  const adapter = Rex.createMemoryAdapter({ initialContent: { "leek.md": "", "pot.md": "", "long.md": data } })
  const store = Rex.pipe(Rex.createContentStore({ adapter }), Rex.withPlugins(links))
  await timed(() => links.rename("leek.md", "soup.md"))
  assert.ok((await store.read("long.md")).data === body("soup"))
  await store.dispose()
}
