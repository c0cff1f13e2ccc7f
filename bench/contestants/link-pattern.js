// Runs one link pattern over every file, and prints those that link to a URL. Usage: node link-pattern.js FOLDER [URL]
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { globSync } from "tinyglobby"

const [cwd, url] = process.argv.slice(2)
const uris = globSync("**/*.{md,mdx,markdown}", { cwd, dot: true })
const linksIn = (uri) => Array.from(readFileSync(join(cwd, uri), "utf8").matchAll(/\]\(([^)#\s]+)/g), ([, to]) => to)
console.log(JSON.stringify({ checked: uris.length, linking: uris.filter((uri) => linksIn(uri).includes(url)) }))
