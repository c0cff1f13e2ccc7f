// The script that people write today. Usage: node gray-matter.js FOLDER
import { readFileSync } from "node:fs"
import { join } from "node:path"
import matter from "gray-matter"
import { globSync } from "tinyglobby"

const cwd = process.argv[2]
const entries = globSync("**/*.{md,mdx,markdown}", { cwd, dot: true })
  .map((uri) => ({ uri, metadata: matter(readFileSync(join(cwd, uri), "utf8")).data }))
  .filter(({ metadata }) => typeof metadata.title === "string" && metadata.title.startsWith("M"))
console.log(JSON.stringify({ entries }))
