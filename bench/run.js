// Runs ReX and each peer in turn on the same work, checks that their results agree, and prints medians and ratios.
// Usage: npm run bench -- [suite...] [--corpus DIR] [--files N] [--rounds N]
import { execSync } from "node:child_process"
import { existsSync, mkdtempSync, rmSync } from "node:fs"
import { cpus, tmpdir, totalmem } from "node:os"
import { join, resolve } from "node:path"
import { parseArgs } from "node:util"
import { makeSite } from "./support/site.js"

const all = ["query", "cli", "files", "memory", "indexeddb", "http", "startup", "scale"]
const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: {
    corpus: { type: "string" },
    files: { type: "string", default: "10000" },
    rounds: { type: "string", default: "7" }
  }
})
const unknown = positionals.find((name) => !all.includes(name))
if (unknown !== undefined) throw new Error(`There is no suite "${unknown}". Choose from ${all.join(", ")}.`)
if (!existsSync(new URL("node_modules", import.meta.url))) {
  execSync("npm ci --include=dev", { cwd: new URL(".", import.meta.url), stdio: "inherit" })
}

const scratch = mkdtempSync(join(tmpdir(), "rex-bench-"))
const corpus = values.corpus && resolve(process.env.INIT_CWD ?? ".", values.corpus)
const sites = new Map()
const setting = {
  scratch,
  files: Number(values.files),
  rounds: Number(values.rounds),
  /** A folder with this many Markdown files, made once. */
  site: (files) =>
    sites.get(files) ?? sites.set(files, makeSite(join(scratch, `site-${files}`), files, corpus)).get(files)
}

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`)
console.log(`${corpus ? "Copies of the corpus" : "A generated site"}, medians of ${setting.rounds} rounds\n`)
try {
  for (const name of positionals.length > 0 ? positionals : all)
    await (await import(`./suites/${name}.js`)).run(setting)
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
