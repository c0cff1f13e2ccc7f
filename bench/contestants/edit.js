// The script that `rex edit` replaces: `edit.js FOLDER VALUE` sets "reviewed" in each page whose "i18nReady" is true.
import { readFileSync, writeFileSync } from "node:fs"
import matter from "gray-matter"
import { globSync } from "tinyglobby"

const [cwd, reviewed] = process.argv.slice(2)
let changed = 0
for (const path of globSync("**/*.{md,mdx,markdown}", { cwd, absolute: true })) {
  const { content, data } = matter(readFileSync(path, "utf8"), {})
  if (data.i18nReady !== true) continue
  writeFileSync(path, matter.stringify({ content }, { ...data, reviewed }))
  changed++
}
console.log(changed)
