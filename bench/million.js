// The peak memory of a query over a million files, in whole processes. It exits with 1 above 2 GiB, or if a count is wrong.
// Usage: node bench/million.js [--corpus DIR] [--files 1000000]
import { strictEqual } from "node:assert"
import { mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { parseArgs } from "node:util"
import { node, path, report, time } from "./support/measure.js"
import { rex, script } from "./support/processes.js"
import { makeSite } from "./support/site.js"

const { values } = parseArgs({ options: { corpus: { type: "string" }, files: { type: "string", default: "1000000" } } })
const scratch = mkdtempSync(join(tmpdir(), "rex-million-"))
try {
  const cwd = await makeSite(join(scratch, "site"), Number(values.files), values.corpus)
  const env = { ...process.env, XDG_CACHE_HOME: join(scratch, "cache"), PEAK_FILE: join(scratch, "peak") }
  const measure = (work, args) => {
    const { millis, output } = node(["--require", path("support/peak.cjs"), ...args], { cwd, env })
    const mebibytes = Math.round(Number(readFileSync(env.PEAK_FILE, "utf8")) / 1024)
    report(`${work}, ${Number(values.files).toLocaleString("en")} files`, `${mebibytes} MiB, ${time(millis)}`)
    if (mebibytes > 2048) process.exitCode = 1
    return JSON.parse(output)
  }
  const query = rex("query", "**/*.{md,mdx,markdown}", "--where", "title^=M", "--count")
  const { entries } = measure("A Promise program", script("program", cwd))
  strictEqual(measure("`rex query`, first run", query), entries.length)
  strictEqual(measure("`rex query` with its saved index", query), entries.length)
  const newest = rex("query", "--sort", "date", "--desc", "--limit", "10", "--json")
  strictEqual(measure("`rex query` that sorts every entry", newest).total, Number(values.files))
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
