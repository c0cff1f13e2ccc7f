// Reads and lower-cases every file, and prints those that have a word. Usage: node lower-case.js FOLDER WORD
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { globSync } from "tinyglobby"

const [cwd, word] = process.argv.slice(2)
const has = (uri) => readFileSync(join(cwd, uri), "utf8").toLowerCase().includes(word)
console.log(
  JSON.stringify(
    globSync("**/*.{md,mdx,markdown}", { cwd, dot: true })
      .filter(has)
      .map((uri) => ({ uri }))
  )
)
