import { once } from "node:events"
import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { join } from "node:path"
import { describe, expect, onTestFinished, test } from "vitest"
import { contentOf, contentsOf, entriesLast, handWritten, queueLasts, samples, writeSamples } from "./scenarios.js"
import { newFolder, releases, today } from "./versions.js"

const pairs = releases.flatMap((release) => [
  { client: release, server: today },
  { client: today, server: release }
])

describe.each(pairs)("the client of $client.name with the server of $server.name", ({ client, server }) => {
  const start = async (files = {}) => {
    const folder = newFolder(files)
    const [Rex, Server] = [await client.load("promise"), await server.load("promise")]
    const served = Server.pipe(
      Server.createContentStore({ adapter: Server.createFileSystemAdapter({ basePath: folder, durable: false }) }),
      Server.withPlugins(
        Server.createVersioningPlugin(),
        Server.createIndexingPlugin(),
        Server.createSearchPlugin(),
        Server.createReferencesPlugin()
      )
    )
    const handler = (await server.load("server")).createNodeHandler(served, { token: "s3cret" })
    const listener = createServer(handler).listen(0, "127.0.0.1")
    await once(listener, "listening")
    onTestFinished(async () => {
      await handler.dispose()
      listener.close().closeAllConnections()
      await served.dispose()
    })
    const baseUrl = `http://127.0.0.1:${(listener.address() as AddressInfo).port}`
    const http = (token = "s3cret") => Rex.createHttpAdapter({ baseUrl, authentication: { type: "bearer", token } })
    const over = (adapter) => {
      const store = Rex.createContentStore({ adapter })
      onTestFinished(() => store.dispose())
      return store
    }
    const onDisk = (path) => (existsSync(join(folder, path)) ? readFileSync(join(folder, path), "utf8") : undefined)
    return { Rex, folder, http, onDisk, over, served, store: over(http()) }
  }
  const tagOf = (promise) =>
    promise.then(
      () => "no failure",
      ({ _tag }) => _tag
    )

  test("writes, reads, queries and edits every kind of entry", async () => {
    const { http, over } = await start()
    const open = () => ({ store: over(http()) })
    await entriesLast(open, open)
  })

  test("agrees with the server's own store", async () => {
    const { served, store } = await start()
    await writeSamples(store)
    expect(await contentsOf(served)).toEqual(samples)
    const { date } = samples["posts/soup.md"].metadata
    const { entries, total } = await store.query({ pattern: "posts/**", metadata: { date: { $gte: date } }, limit: 1 })
    expect([entries.map(({ metadata }) => metadata), total]).toEqual([[samples["posts/soup.md"].metadata], 1])
    expect((await store.stat("empty.txt")).revision).toBe((await served.stat("empty.txt")).revision)
    expect([await store.exists("empty.txt"), await store.exists("none.txt")]).toEqual([true, false])
  })

  test("keeps a hand-written file through an edit, a copy, a move and a write of its source", async () => {
    const { onDisk, store } = await start({ "a.md": handWritten })
    expect((await store.read("a.md", { format: "source" })).data).toBe(handWritten)
    await store.update("a.md", ({ metadata }) => ({ metadata: { ...metadata, title: "Toast" } }))
    await store.copy("a.md", "b.md")
    await store.move("a.md", "c/d.md")
    await store.write("e.md", { data: handWritten }, { format: "source" })
    const edited = handWritten.replace("Bread", "Toast")
    expect(["a.md", "b.md", "c/d.md", "e.md"].map(onDisk)).toEqual([undefined, edited, edited, handWritten])
  })

  if (!server.keepsFiles)
    test("sends a file whole or not at all, and does not claim to keep files", async () => {
      const kept = {
        "bom.md": Buffer.from(`\ufeff${handWritten}`),
        "wide.csv": Buffer.from("\ufeffa,é\n", "utf16le"),
        "latin.txt": Buffer.from("Café\n", "latin1")
      }
      const refused = {
        "latin.md": Buffer.from("---\n# Café\na: 1\n---\n", "latin1"),
        "malformed.md": "---\na: [\n---\n",
        "private.md": "A\n"
      }
      const { Rex, folder, onDisk, over, store } = await start()
      const basePath = newFolder({ ...kept, ...refused })
      for (const name of Object.keys(kept)) chmodSync(join(basePath, name), 0o644)
      chmodSync(join(basePath, "private.md"), 0o600)
      const source = over(Rex.createFileSystemAdapter({ basePath, encoding: "windows-1252" }))
      const { failed } = await Rex.syncStores(source, store)
      expect(failed.map(({ uri }) => uri)).toEqual(Object.keys(refused))
      expect(await tagOf(store.move("bom.md", "bom.txt"))).toBe("UnsupportedOperationError")
      expect([await store.list(), store.capabilities.files]).toEqual([Object.keys(kept).sort(), false])
      expect(Object.keys(kept).map((name) => readFileSync(join(folder, name)))).toEqual(Object.values(kept))

      await store.write("plain.md", { data: "A\n", metadata: { title: "A" } })
      await store.move("plain.md", "plain.txt")
      expect([onDisk("plain.txt"), await store.getMetadata("plain.txt")]).toEqual(["A\n", { title: "A" }])
    })

  test("gets each refusal with its tag, and changes nothing", async () => {
    const files = { "a.md": "A\n", "b.md": "B\n", "bad.md": "---\na: [\n---\n" }
    const { folder, http, onDisk, over, store } = await start({ ...files, "a.md": "older\n" })
    const { revision } = await store.stat("a.md")
    writeFileSync(join(folder, "a.md"), "A\n")
    const conflicts = [
      await tagOf(store.write("a.md", { data: "x" }, { ifRevision: revision })),
      await tagOf(store.write("a.md", { data: "x" }, { failIfExists: true })),
      await tagOf(store.delete("a.md", { ifRevision: revision })),
      await tagOf(store.move("a.md", "b.md")),
      await tagOf(store.copy("a.md", "b.md"))
    ]
    expect(conflicts).toEqual(Array(5).fill("ContentConflictError"))
    expect(await tagOf(store.read("none.md"))).toBe("ContentNotFoundError")
    expect(await tagOf(store.read("bad.md"))).toBe("ContentFormatError")
    expect(await tagOf(over(http("wrong")).read("a.md"))).toBe("ContentAccessError")
    expect((await store.query()).errors).toMatchObject([{ _tag: "ContentFormatError", uri: "bad.md" }])
    expect(Object.keys(files).map(onDisk)).toEqual(Object.values(files))
  })

  test("commits a transaction whole, or not at all", async () => {
    const { onDisk, store } = await start({ "a.md": "A\n", "b.md": "B\n" })
    const steps = [
      { type: "read", uri: "a.md" },
      { type: "write", uri: "c.md", content: { data: "C\n", metadata: { title: "C" } } },
      { type: "delete", uri: "a.md" }
    ]
    const refused = { type: "write", uri: "b.md", content: { data: "x" }, options: { failIfExists: true } }
    expect(await tagOf(store.transaction([...steps, refused]))).toBe("ContentConflictError")
    expect(["a.md", "b.md", "c.md"].map(onDisk)).toEqual(["A\n", "B\n", undefined])
    const [read, written] = await store.transaction(steps)
    expect([read.data, written.revision]).toEqual(["A\n", (await store.stat("c.md")).revision])
    expect(["a.md", "c.md"].map(onDisk)).toEqual([undefined, "---\ntitle: C\n---\nC\n"])
  })

  test("streams both ways, and reads a range", async () => {
    const { folder, store } = await start()
    const data = Buffer.alloc(5 * 1024 * 1024, "\xff\x00stream", "latin1")
    await store.writeStream("film.bin", new Blob([data]).stream(), { metadata: { title: "Film" } })
    const read = async (options?) =>
      Buffer.from(await new Response(store.readStream("film.bin", options)).arrayBuffer())
    expect([readFileSync(join(folder, "film.bin")).equals(data), (await read()).equals(data)]).toEqual([true, true])
    expect(await read({ range: { start: data.length - 10 } })).toEqual(data.subarray(-10))
    expect(await store.getMetadata("film.bin")).toEqual({ title: "Film" })
  })

  test("hears of the server's changes", async () => {
    const { served, store } = await start()
    const changes = []
    store.onChange((change) => changes.push(change))
    // A change is heard only once the connection stands.
    let count = 0
    await expect
      .poll(() => served.write("ready.txt", { data: `${count++}` }).then(() => changes.length))
      .toBeGreaterThan(0)
    const last = () => expect.poll(() => changes.findLast(({ uri }) => uri !== "ready.txt"))
    await served.write("a.md", { data: "A\n" })
    await last().toMatchObject({ type: "create", uri: "a.md", content: { data: "A\n" } })
    await served.write("a.md", { data: "B\n" })
    await last().toMatchObject({ type: "update", uri: "a.md", content: { data: "B\n" } })
    await served.move("a.md", "b.md")
    await last().toMatchObject({ type: "move", uri: "b.md", from: "a.md" })
    await served.delete("b.md")
    await last().toMatchObject({ type: "delete", uri: "b.md" })
  })

  test("calls the server's own operations", async () => {
    const { http, onDisk, over } = await start({ "a.md": handWritten, "menu.md": "See [it](a.md).\n" })
    const adapter = http()
    const [store, { remote }] = [over(adapter), adapter]
    await store.write("a.md", { data: "Bake.\n" })
    expect(await remote.describe()).toMatchObject({ writable: true, capabilities: { transactions: true } })
    expect((await remote.revisions()).map(({ uri }) => uri).sort()).toEqual(["a.md", "menu.md"])
    expect(await remote.readMany(["a.md", "none.md"])).toMatchObject([
      { data: "Bake.\n" },
      { _tag: "ContentNotFoundError" }
    ])
    expect(await remote.search("bake")).toMatchObject([{ uri: "a.md" }])
    expect(await remote.getBacklinks("a.md")).toEqual(["menu.md"])
    expect(await remote.getVersions("a.md")).toMatchObject([{ id: "2" }, { id: "1" }])
    expect(contentOf(await remote.getVersion("a.md", "1")).data).toBe("Knead.\r\n")
    expect((await remote.diff("a.md", "1")).patch).toContain("+Bake.")
    await remote.restore("a.md", "1")
    expect(onDisk("a.md")).toBe(handWritten)
  })

  test("works offline, and sends writes, moves, deletes, merges and resolutions", async () => {
    const { Rex, http, over } = await start()
    const basePath = newFolder()
    const open = () => {
      const local = Rex.createFileSystemAdapter({ basePath, durable: false })
      const offline = Rex.createOfflineAdapter({ local, remote: http(), autoSync: false })
      return { offline, store: over(offline), remote: over(http()) }
    }
    await queueLasts(open, open)
  })
})
