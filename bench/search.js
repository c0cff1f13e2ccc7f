// The time and memory that the indexes take to build on a folder, and the time that a search takes afterwards.
// CPU time counts all of the process's threads, and changes less than the clock does on a busy machine.
// Usage: node bench/search.js --corpus DIR
import { monitorEventLoopDelay } from "node:perf_hooks"
import { parseArgs } from "node:util"
import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"
import * as Rex from "../dist/promise.js"

const { corpus } = parseArgs({ options: { corpus: { type: "string" } } }).values
if (corpus === undefined) {
  console.error("Usage: node bench/search.js --corpus DIR")
  process.exit(2)
}

setFlagsFromString("--expose-gc")
const collect = runInNewContext("gc")
const heap = () => {
  collect()
  return process.memoryUsage().heapUsed
}

const cpu = () => {
  const { system, user } = process.cpuUsage()
  return (system + user) / 1000
}
const timed = async (work) => {
  const before = { clock: performance.now(), cpu: cpu() }
  const result = await work()
  return { result, clock: performance.now() - before.clock, cpu: cpu() - before.cpu }
}

const [indexing, search, references] = [
  Rex.createIndexingPlugin(),
  Rex.createSearchPlugin(),
  Rex.createReferencesPlugin()
]
const adapter = Rex.createFileSystemAdapter({ basePath: corpus, readOnly: true })
const store = Rex.pipe(Rex.createContentStore({ adapter }), Rex.withPlugins(indexing, search, references))
const { entries } = await store.query()
console.log(`${entries.length} entries, ${(entries.reduce((sum, { size }) => sum + size, 0) / 1e6).toFixed(1)} MB`)

const build = async (name, firstUse) => {
  const before = heap()
  const delay = monitorEventLoopDelay()
  delay.enable()
  const took = await timed(firstUse)
  const seconds = (key) => (took[key] / 1000).toFixed(1)
  delay.disable()
  const megabytes = (heap() - before) / 1e6
  console.log(
    `${name}: built in ${seconds("clock")} s (${seconds("cpu")} s of CPU), holds ${megabytes.toFixed(0)} MB, longest pause ${(delay.max / 1e6).toFixed(0)} ms`
  )
}

await build("indexing", () => indexing.facets("title"))
await build("the first search, which scans", () => search.search("first"))
await build("search", () => search.search("second"))

const queries = [
  ...["routing", "borrow checker", "template", "install plugin", "content collections", "the", "conf", "serv"],
  ...["templtae", "compnent", "déploiement", "deploiement", "configuración", "コンポーネント", "画像", "路由", "라우팅"]
]
const median = (times) => times.toSorted((self, that) => self - that)[times.length >> 1]
const rows = []
for (const text of queries) {
  const runs = []
  for (let round = 0; round < 9; round++) runs.push(await timed(() => search.search(text)))
  const middle = (key) => Number(median(runs.map((run) => run[key])).toFixed(1))
  const hits = runs[0].result
  rows.push({ text, ms: middle("clock"), cpu: middle("cpu"), hits: hits.length, best: hits[0]?.uri })
}
console.table(rows)
console.log(`median search: ${median(rows.map(({ ms }) => ms))} ms (${median(rows.map((row) => row.cpu))} ms of CPU)`)

await build("references", () => references.getBacklinks(entries[0].uri))
await build("broken links", () => references.getBrokenReferences())
await store.dispose()
