// IndexedDB in Chromium, on a profile on disk: 1,000 concurrent writes beside idb-keyval, and one bulk write beside Dexie.
// Usage: node bench/indexeddb.js [rounds]. Set CHROMIUM_PATH if the browser is not /usr/bin/chromium.
import { once } from "node:events"
import { mkdtempSync, rmSync } from "node:fs"
import { createServer } from "node:http"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"
import { chromium } from "playwright-core"

const rounds = Number(process.argv[2] ?? 15)
const warmUps = 2
const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL("indexeddb.page.js", import.meta.url))],
  ...{ bundle: true, minify: true, globalName: "bench", write: false },
  nodePaths: process.env.NODE_PATH?.split(":") ?? []
})
const server = createServer((_, response) => response.end("<!doctype html>")).listen(0, "127.0.0.1")
await once(server, "listening")
const profile = mkdtempSync(join(tmpdir(), "rex-bench-"))
const context = await chromium.launchPersistentContext(profile, {
  executablePath: process.env.CHROMIUM_PATH ?? "/usr/bin/chromium",
  args: ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
})
try {
  const tab = await context.newPage()
  await tab.goto(`http://127.0.0.1:${server.address().port}`)
  await tab.addScriptTag({ content: outputFiles[0].text })
  const times = Object.fromEntries((await tab.evaluate("bench.names")).map((name) => [name, []]))
  for (let round = -warmUps; round < rounds; round++) {
    for (const name of Object.keys(times)) {
      const millis = await tab.evaluate((name) => globalThis.bench.time(name, 1000), name)
      if (round >= 0) times[name].push(millis)
    }
  }
  const median = (name) => times[name].sort((a, b) => a - b)[rounds >> 1]
  for (const [ours, peer, target] of [
    ["rex write", "idb-keyval set", 3],
    ["rex transaction", "Dexie bulkPut", 0.7]
  ]) {
    const figures = [ours, peer].map((name) => `${name} ${median(name).toFixed(1)} ms`).join(", ")
    console.log(`${figures}: ${(median(peer) / median(ours)).toFixed(2)} times as fast (target ${target})`)
  }
} finally {
  await context.close()
  server.close()
  rmSync(profile, { recursive: true })
}
