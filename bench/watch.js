// Measures the time from another process's write to the listener's call.
//
//     node bench/watch.js --corpus DIR [--changes 100]
//
// It works on a temporary copy of the folder.
import { fork } from "node:child_process"
import { once } from "node:events"
import { appendFileSync, cpSync, mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { parseArgs } from "node:util"
import { createContentStore, createFileSystemAdapter } from "../dist/promise.js"

const options = { corpus: { type: "string" }, changes: { type: "string", default: "100" }, editor: { type: "boolean" } }
const { changes, corpus, editor } = parseArgs({ options }).values

// This clock is the same in both processes.
const now = () => Number(process.hrtime.bigint()) / 1e6

const measure = async (folder) => {
  const started = now()
  const store = createContentStore({ adapter: createFileSystemAdapter({ basePath: folder, watch: true }) })
  const uris = await store.list("**/*.{md,mdx,markdown}")
  if (uris.length === 0) throw new Error("The folder has no Markdown files.")
  console.log(`Watching ${uris.length} files after ${(now() - started).toFixed(0)} ms`)
  let awaited
  store.watch("**", (uri, content) => {
    if (uri === awaited?.uri && content?.data.endsWith(awaited.text)) awaited.heard(now())
  })
  const child = fork(process.argv[1], ["--editor"])
  await once(child, "message")
  const latencies = []
  try {
    for (let change = 0; change < Number(changes); change++) {
      const uri = uris[(change * 7919) % uris.length]
      const text = `\nChange ${change}\n`
      const heard = new Promise((resolve) => {
        awaited = { uri, text, heard: resolve }
      })
      child.send({ path: join(folder, uri), text })
      const [writtenAt] = await once(child, "message")
      const heardAt = await Promise.race([heard, sleep(10_000, undefined, { ref: false })])
      if (heardAt === undefined) throw new Error(`The change to ${uri} was never reported.`)
      latencies.push(heardAt - writtenAt)
      await sleep(20)
    }
  } finally {
    child.disconnect()
    await store.dispose()
  }
  latencies.sort((self, that) => self - that)
  const at = (share) => `${latencies[Math.floor((latencies.length - 1) * share)].toFixed(1)} ms`
  console.log(`${latencies.length} changes: median ${at(0.5)}, 95th percentile ${at(0.95)}, slowest ${at(1)}`)
}

if (editor) {
  process.on("message", ({ path, text }) => {
    const writtenAt = now()
    appendFileSync(path, text)
    process.send(writtenAt)
  })
  process.send("ready")
} else if (corpus === undefined) {
  console.error("Usage: node bench/watch.js --corpus DIR [--changes 100]")
  process.exitCode = 2
} else {
  const folder = mkdtempSync(join(tmpdir(), "rex-watch-"))
  try {
    cpSync(corpus, folder, { recursive: true, dereference: true })
    await measure(folder)
  } finally {
    rmSync(folder, { recursive: true })
  }
}
