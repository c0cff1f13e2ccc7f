// GET throughput on loopback with 32 connections, beside unstorage's h3 server. Each server runs in its own process and
// serves the same Markdown files. Usage: node bench/http.js [folder|memory] [requests]
import { deepStrictEqual } from "node:assert"
import { fork } from "node:child_process"
import { once } from "node:events"
import { mkdtemp, rm, writeFile } from "node:fs/promises"
import { createServer } from "node:http"
import { connect } from "node:net"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"

const files = Array.from({ length: 100 }, (_, index) => [
  `post-${index}.md`,
  `---\ntitle: Post ${index}\ndate: 2031-01-01\ntags: [a, b]\n---\n${"A line of an ordinary post.\n".repeat(100)}`
])

const listeners = {
  rex: async (folder) => {
    const rex = await import("../dist/promise.js")
    const { createNodeHandler } = await import("../dist/server.js")
    const adapter = folder ? rex.createFileSystemAdapter({ basePath: folder }) : rex.createMemoryAdapter()
    const store = rex.createContentStore({ adapter })
    if (!folder) for (const [name, data] of files) await store.write(name, { data }, { format: "source" })
    return createNodeHandler(store)
  },
  unstorage: async (folder) => {
    const { createStorage } = await import("unstorage")
    const { createStorageServer } = await import("unstorage/server")
    const { default: fsLite } = await import("unstorage/drivers/fs-lite")
    const storage = createStorage(folder ? { driver: fsLite({ base: folder }) } : {})
    if (!folder) for (const [name, data] of files) await storage.setItem(name, data)
    return createStorageServer(storage).handle
  }
}

/** Requests per second. The client is a bare socket, so that it costs far less than either server. */
const load = async (port, requests) => {
  let left = requests
  const worker = () =>
    new Promise((resolve, reject) => {
      const socket = connect(port, "127.0.0.1").setEncoding("latin1").on("error", reject)
      let reply = ""
      const ask = () => {
        reply = ""
        if (left-- > 0) socket.write(`GET /${files[left % files.length][0]} HTTP/1.1\r\nHost: localhost\r\n\r\n`)
        else socket.end(resolve)
      }
      socket.on("connect", ask).on("data", (text) => {
        reply += text
        const start = reply.indexOf("\r\n\r\n") + 4
        if (start < 4) return
        if (!reply.startsWith("HTTP/1.1 200")) return reject(new Error(reply))
        if (reply.length >= start + Number(/content-length: (\d+)/i.exec(reply)[1])) ask()
      })
    })
  const start = performance.now()
  await Promise.all(Array.from({ length: 32 }, worker))
  return requests / ((performance.now() - start) / 1000)
}

const compare = async (kind, requests) => {
  const folder = kind === "folder" ? await mkdtemp(join(tmpdir(), "rex-http-")) : ""
  if (folder) for (const [name, data] of files) await writeFile(join(folder, name), data)
  const servers = Object.keys(listeners).map((name) => {
    const child = fork(fileURLToPath(import.meta.url), ["--serve", name, folder])
    const ended = once(child, "exit").then(() => Promise.reject(new Error(`The ${name} server did not start.`)))
    return { child, started: Promise.race([once(child, "message"), ended]), rates: [] }
  })
  try {
    await Promise.all(servers.map(({ started }) => started))
    for (let round = 0; round < 6; round++) {
      for (const { rates, started } of servers) {
        const [port] = await started
        const body = (text) => text.slice(text.lastIndexOf("---"))
        deepStrictEqual(body(await (await fetch(`http://127.0.0.1:${port}/${files[0][0]}`)).text()), body(files[0][1]))
        rates.push(await load(port, requests))
      }
    }
    // The first round only warms up.
    const [ours, theirs] = servers.map(({ rates }) => rates.slice(1).sort((a, b) => a - b)[2])
    console.log(
      `${kind}: rex ${Math.round(ours)}/s, unstorage ${Math.round(theirs)}/s, ratio ${(ours / theirs).toFixed(2)}`
    )
  } finally {
    for (const { child } of servers) child.kill()
    if (folder) await rm(folder, { recursive: true })
  }
}

const [first = "folder", second = 10_000, third] = process.argv.slice(2)
if (first === "--serve") {
  const server = createServer(await listeners[second](third)).listen(0, "127.0.0.1")
  await once(server, "listening")
  process.send(server.address().port)
} else await compare(first, Number(second))
