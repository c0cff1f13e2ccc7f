// Sends 1 GiB through the Http adapter and the server into a folder, reads it back, and reports the memory that this
// added. Client and server share the process, so the figure covers both. Usage: node bench/stream.js [MiB]
import { createHash, randomBytes } from "node:crypto"
import { once } from "node:events"
import { mkdtemp, rm } from "node:fs/promises"
import { createServer } from "node:http"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { createContentStore, createFileSystemAdapter, createHttpAdapter } from "../dist/promise.js"
import { createNodeHandler } from "../dist/server.js"

const MiB = 1024 * 1024
const size = Number(process.argv[2] ?? 1024) * MiB
const allowed = 200 * MiB

const folder = await mkdtemp(join(tmpdir(), "rex-stream-"))
const store = createContentStore({ adapter: createFileSystemAdapter({ basePath: folder }) })
const handler = createNodeHandler(store, { readOnly: false, maxBodySize: Number.POSITIVE_INFINITY })
const server = createServer(handler).listen(0, "127.0.0.1")
await once(server, "listening")
const client = createContentStore({
  adapter: createHttpAdapter({ baseUrl: `http://127.0.0.1:${server.address().port}` })
})

const timed = async (label, work) => {
  const start = performance.now()
  await work()
  console.log(`${label}: ${size / MiB} MiB in ${((performance.now() - start) / 1000).toFixed(1)} s`)
}

try {
  await client.write("warm.bin", { data: randomBytes(16) })
  const before = process.memoryUsage.rss()
  const [sent, received] = [createHash("sha1"), createHash("sha1")]
  let left = size
  const source = new ReadableStream({
    pull: (controller) => {
      if (left === 0) return controller.close()
      const chunk = randomBytes(Math.min(left, 256 * 1024))
      left -= chunk.length
      sent.update(chunk)
      controller.enqueue(chunk)
    }
  })
  await timed("up", () => client.writeStream("large.bin", source))
  await timed("down", async () => {
    for await (const chunk of await client.readStream("large.bin")) received.update(chunk)
  })

  const added = process.resourceUsage().maxRSS * 1024 - before
  const isIntact = sent.digest("hex") === received.digest("hex")
  console.log(
    `added memory: ${Math.round(added / MiB)} MiB (limit ${allowed / MiB}); the bytes ${isIntact ? "match" : "DIFFER"}`
  )
  process.exitCode = isIntact && added < allowed ? 0 : 1
} finally {
  await client.dispose()
  await handler.dispose()
  server.close()
  await store.dispose()
  await rm(folder, { recursive: true })
}
