// Serves a folder, or a copy of it in memory, and sends its port to the parent. Usage: rex|unstorage FOLDER files|memory
import { once } from "node:events"
import { readdirSync, readFileSync } from "node:fs"
import { createServer } from "node:http"
import { join } from "node:path"

const [who, folder, from] = process.argv.slice(2)
const copies =
  from === "memory" ? readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]) : []

const rex = async () => {
  const { createContentStore, createFileSystemAdapter, createMemoryAdapter } = await import("../../dist/promise.js")
  const { createNodeHandler } = await import("../../dist/server.js")
  const store = createContentStore({
    adapter: from === "files" ? createFileSystemAdapter({ basePath: folder }) : createMemoryAdapter()
  })
  for (const [name, data] of copies) await store.write(name, { data }, { format: "source" })
  return createNodeHandler(store)
}

const unstorage = async () => {
  const { createStorage } = await import("unstorage")
  const { createStorageServer } = await import("unstorage/server")
  const { default: fsLite } = await import("unstorage/drivers/fs-lite")
  const storage = createStorage(from === "files" ? { driver: fsLite({ base: folder }) } : {})
  for (const [name, data] of copies) await storage.setItem(name, data)
  return createStorageServer(storage).handle
}

const server = createServer(await (who === "rex" ? rex() : unstorage())).listen(0, "127.0.0.1")
await once(server, "listening")
process.send(server.address().port)
