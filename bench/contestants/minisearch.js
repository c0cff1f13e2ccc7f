// Indexes every file with MiniSearch, and prints the hits for a word. Usage: node minisearch.js FOLDER WORD
import { readFileSync } from "node:fs"
import { join } from "node:path"
import matter from "gray-matter"
import MiniSearch from "minisearch"
import { globSync } from "tinyglobby"

const [cwd, word] = process.argv.slice(2)
// By default a backtick or an angle bracket is part of a word.
const index = new MiniSearch({
  fields: ["title", "description", "body"],
  tokenize: (text) => text.split(/[^\p{L}\p{N}]+/u)
})
for (const id of globSync("**/*.{md,mdx,markdown}", { cwd, dot: true })) {
  const { content, data } = matter(readFileSync(join(cwd, id), "utf8"))
  index.add({ id, title: data.title, description: data.description, body: content })
}
const hits = index.search(word, { prefix: true, boost: { title: 4, description: 2 } })
console.log(JSON.stringify(hits.map(({ id }) => ({ uri: id }))))
