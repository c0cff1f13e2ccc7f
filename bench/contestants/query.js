// One query in a new process, timed from after the imports. Usage: node query.js rex|watched|script FOLDER [INDEX]
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { monitorEventLoopDelay } from "node:perf_hooks"
import { setTimeout as sleep } from "node:timers/promises"
import { repeat } from "../support/measure.js"

const [who, folder, indexPath] = process.argv.slice(2)
const pattern = "**/*.{md,mdx,markdown}"

const script = async () => {
  const [{ globSync }, { default: matter }] = await Promise.all([import("tinyglobby"), import("gray-matter")])
  const work = () =>
    globSync(pattern, { cwd: folder, dot: true })
      .map((uri) => ({ uri, metadata: matter(readFileSync(join(folder, uri), "utf8")).data }))
      .filter(({ metadata }) => typeof metadata.title === "string" && metadata.title.startsWith("M"))
  return { work }
}

const rex = async () => {
  const { createContentStore, createFileSystemAdapter } = await import("../../dist/promise.node.js")
  const store = createContentStore({
    adapter: createFileSystemAdapter({ basePath: folder, indexPath, watch: who === "watched" || undefined })
  })
  const work = async () => (await store.query({ pattern, metadata: { title: { $startsWith: "M" } } })).entries
  if (who === "watched") await work()
  return { work, end: store.dispose }
}

const { end, work } = await (who === "script" ? script() : rex())
const delays = monitorEventLoopDelay({ resolution: 1 })
delays.enable()
await sleep(5)
const before = process.memoryUsage.rss()
const { millis, result } = await repeat(who === "watched" ? 20 : 1, work)()
await sleep(5)
const memory = (process.resourceUsage().maxRSS * 1024 - before) / 2 ** 20
console.log(JSON.stringify({ millis, memory, stall: delays.max / 1e6, uris: result.map(({ uri }) => uri) }))
await end?.()
