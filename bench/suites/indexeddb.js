// IndexedDB in Chromium, on a profile on disk: 1,000 concurrent writes, and one bulk write.
import { once } from "node:events"
import { createServer } from "node:http"
import { join } from "node:path"
import { build } from "esbuild"
import { chromium } from "playwright-core"
import { launchOptions } from "../../test/support/launch.js"
import { compare, path, race } from "../support/measure.js"

export const run = async ({ rounds, scratch }) => {
  const { outputFiles } = await build({
    entryPoints: [path("contestants/indexeddb.page.js")],
    ...{ bundle: true, minify: true, globalName: "bench", write: false }
  })
  const server = createServer((_, response) => response.end("<!doctype html>")).listen(0, "127.0.0.1")
  await once(server, "listening")
  const context = await chromium.launchPersistentContext(join(scratch, "profile"), launchOptions())
  try {
    const tab = await context.newPage()
    await tab.goto(`http://127.0.0.1:${server.address().port}`)
    await tab.addScriptTag({ content: outputFiles[0].text })
    const turn = (name) => async () => ({ millis: await tab.evaluate((who) => globalThis.bench.time(who, 1000), name) })
    const times = await race(
      rounds * 2 + 1,
      Object.fromEntries((await tab.evaluate("bench.names")).map((name) => [name, turn(name)]))
    )
    compare("IndexedDB, 1,000 concurrent writes", times["rex write"], "idb-keyval set", times["idb-keyval set"])
    compare("IndexedDB, one bulk write of 1,000", times["rex transaction"], "Dexie bulkPut", times["Dexie bulkPut"])
  } finally {
    await context.close()
    server.close()
  }
}
