// The script that `rex edit` replaces: `edit.js FOLDER [FIELD]` sets "reviewed" in each page, or in those whose FIELD is true.
import { readFileSync, writeFileSync } from "node:fs"
import matter from "gray-matter"
import { globSync } from "tinyglobby"

const [cwd, field] = process.argv.slice(2)
let changed = 0
for (const path of globSync("**/*.{md,mdx,markdown}", { cwd, absolute: true })) {
  const { content, data } = matter(readFileSync(path, "utf8"), {})
  if (field !== undefined && data[field] !== true) continue
  writeFileSync(path, matter.stringify({ content }, { ...data, reviewed: "today" }))
  changed++
}
console.log(changed)
