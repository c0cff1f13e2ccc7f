// Runs ReX and each peer in turn on the same work, checks that their results agree, and prints Markdown tables.
// Usage: npm run bench -- [suite...] [--corpus DIR] [--files N] [--rounds N] [--keep DIR]
import { execSync } from "node:child_process"
import { createHash } from "node:crypto"
import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs"
import { cpus, tmpdir, totalmem } from "node:os"
import { basename, join, resolve } from "node:path"
import { parseArgs } from "node:util"
import { path, time } from "./support/measure.js"
import { makeSite } from "./support/site.js"

const all = readdirSync(path("suites")).map((name) => basename(name, ".js"))
const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: {
    corpus: { type: "string" },
    files: { type: "string", default: "11000" },
    keep: { type: "string" },
    rounds: { type: "string", default: "5" }
  }
})
const unknown = positionals.find((name) => !all.includes(name))
if (unknown !== undefined) throw new Error(`There is no suite "${unknown}". Choose from ${all.join(", ")}.`)

const modified = (name) => statSync(path(name), { throwIfNoEntry: false })?.mtimeMs ?? 0
if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
  execSync("npm ci --include=dev --ignore-scripts", { cwd: path(""), stdio: ["ignore", 2, 2] })
}

const scratch = mkdtempSync(join(tmpdir(), "rex-bench-"))
const [corpus, keep] = [values.corpus, values.keep].map((each) => each && resolve(process.env.INIT_CWD ?? ".", each))
const source = corpus ? createHash("sha256").update(corpus).digest("hex").slice(0, 8) : "generated"

/** What each suite's `run` is given. */
const setting = {
  /** The folder of real sites, if there is one. */
  corpus,
  scratch,
  files: Number(values.files),
  rounds: Number(values.rounds),
  /** A folder with this many Markdown files. It is made once, so a suite that changes files must copy it. */
  site: (files) => makeSite(join(keep ?? scratch, `site-${source}-${files}`), files, corpus)
}

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`)
console.log(`${corpus ? "Copies of the corpus" : "A generated site"}, medians of ${setting.rounds} rounds`)
try {
  for (const name of positionals.length > 0 ? positionals : all) {
    const start = performance.now()
    await (await import(`./suites/${name}.js`)).run(setting)
    console.error(`${name} took ${time(performance.now() - start)}`)
  }
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
