import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import * as Buffering from "../../../src/formats/Buffering.js"
import { ContentAdapterError } from "../../../src/model/ContentError.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createHttpAdapter } from "../../../src/promise/http.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { filesIn, folderWith, plainAdapter, rejection, storeOver, storeWith } from "../../support/stores.js"
import { clean, clientOf, clientOver, serverOver, serverWith, synced } from "./support.js"

const retryable = { _tag: "ContentAdapterError", retryable: true }
const files = (basePath) => createFileSystemAdapter({ basePath, durable: false })

test("fetches in batches, and then only what has changed", async () => {
  const server = await serverWith(Object.fromEntries(Array.from({ length: 260 }, (_, at) => [`${at}.md`, `${at}`])))
  const { adapter, store } = clientOf(server)
  await adapter.sync()
  expect(server.calls).not.toContain("read")
  expect(server.calls.length).toBeLessThan(8)
  await server.store.write("1.md", { data: "new" })
  await server.store.delete("2.md")
  server.calls.length = 0
  await adapter.sync()
  await adapter.sync()
  expect(server.calls).toEqual(["scan", "read", "scan"])
  server.down()
  expect([(await store.read("1.md")).data, await store.exists("2.md"), (await store.list()).length]).toEqual([
    "new",
    false,
    259
  ])
})

test("a fault while one entry is fetched leaves its copy, and stops no other", async () => {
  const { adapter, local, server } = await synced({ "a.md": "old" })
  await server.store.write("a.md", { data: "new" })
  await server.store.write("b.md", { data: "b" })
  server.fault = (call) => ["read", "batch"].includes(call) && 400
  await adapter.sync()
  expect([(await local.read("a.md")).data, await adapter.list()]).toEqual(["old", ["a.md", "b.md"]])
  server.up()
  await adapter.sync()
  expect([(await local.read("a.md")).data, (await local.read("b.md")).data]).toEqual(["new", "b"])
})

test("an entry whose read always gets a retryable error stops no other, and is never reported as absent", async () => {
  const failing = (context, next) => {
    if (context.uri === "stuck.md") throw new ContentAdapterError({ retryable: true, message: "Down." })
    return next()
  }
  const { adapter, local, store } = clientOf(await serverOver(storeWith({ "a.md": "a", "stuck.md": "s" }, failing)))
  expect(await rejection(adapter.sync())).toMatchObject(retryable)
  expect([await local.list(), await store.list()]).toEqual([["a.md"], ["a.md", "stuck.md"]])
  expect(await rejection(store.read("stuck.md"))).toMatchObject(retryable)
})

test("copies what the remote adapter's hooks give", async () => {
  const { url } = await serverWith({ "a.md": "a", "b.md": "b" })
  const afterRead = (_, content) => ({ ...content, data: content.data.toUpperCase() })
  const { adapter, local } = clientOver(createHttpAdapter({ baseUrl: url, afterRead }))
  await adapter.sync()
  expect((await local.read("b.md")).data).toBe("B")
})

describe("before the first pull has ended", () => {
  test("the remote answers, with local edits laid over it", async () => {
    const server = await serverWith({ "a.md": "a", "b.md": "b", "c.md": "c" })
    const { adapter, store } = clientOf(server)
    expect(await store.query({ limit: 1 })).toMatchObject({ total: 3, entries: [{ uri: "a.md" }] })
    await store.write("a.md", { data: "ours" }, { ifRevision: (await store.read("a.md")).revision })
    await store.delete("b.md")
    await store.write("d.md", { data: "d" })
    expect(await store.list()).toEqual(["a.md", "c.md", "d.md"])
    expect((await store.query({})).entries.map(({ size }) => size)).toEqual([4, 1, 1])
    expect(await adapter.status()).toMatchObject({ ready: false, pending: 3 })
    expect(await adapter.sync()).toMatchObject({ ready: true, ...clean })
    expect(await server.store.list()).toEqual(["a.md", "c.md", "d.md"])
  })

  test("a remote that is down is an error, never absence", async () => {
    const server = await serverWith({ "a.md": "a" })
    server.down()
    const { store } = clientOf(server)
    const calls = [
      store.read("a.md"),
      store.exists("a.md"),
      store.stat("a.md"),
      store.list(),
      store.query({}),
      store.delete("a.md")
    ]
    for (const error of await Promise.all(calls.map(rejection))) expect(error).toMatchObject(retryable)
  })
})

describe("lost local data", () => {
  const damages = {
    "all is wiped": (map) => map.clear(),
    "the entries are wiped": (map) => ["a.md", "b.md", "gone.md"].map((uri) => map.delete(uri)),
    "the index is cut short": (map) => {
      for (const [uri, content] of map)
        if (uri.includes("/index/")) map.set(uri, { ...content, data: content.data.slice(0, 40) })
    },
    "the index is removed": (map) => [...map.keys()].map((uri) => uri.includes("/index/") && map.delete(uri))
  }

  test.each(Object.entries(damages))("is rebuilt in full when %s", async (_, damage) => {
    const map = new Map()
    const { adapter, server } = await synced(
      { "a.md": "a", "b.md": "b", "gone.md": "x" },
      { local: plainAdapter({}, map) }
    )
    await adapter.dispose()
    damage(map)
    await server.store.delete("gone.md")
    await server.store.write("b.md", { data: "new" })
    const next = clientOf(server, { local: plainAdapter({}, map) })
    server.down()
    expect(await rejection(next.store.list())).toMatchObject(retryable)
    server.up()
    expect(await next.adapter.sync()).toMatchObject({ ready: true, ...clean })
    server.down()
    expect([await next.store.list(), await server.store.list()]).toEqual([
      ["a.md", "b.md"],
      ["a.md", "b.md"]
    ])
    expect((await next.store.read("b.md")).data).toBe("new")
  })

  test.each(Object.entries(damages).slice(0, 2))("is noticed while it runs when %s", async (_, damage) => {
    const map = new Map()
    const { store } = await synced({ "a.md": "a", "b.md": "b" }, { local: plainAdapter({}, map), autoSync: true })
    damage(map)
    expect(await store.list()).toEqual(["a.md", "b.md"])
    await expect.poll(() => map.has("a.md") && map.has("b.md")).toBe(true)
  })

  test("is not taken for a delete", async () => {
    const { adapter, local, server, store } = await synced({ "a.md": "a" })
    await store.write("a.md", { data: "edited" })
    await local.delete("a.md")
    await adapter.sync()
    expect([(await server.store.read("a.md")).data, (await local.read("a.md")).data]).toEqual(["a", "a"])
  })
})

test("a file that cannot be decoded shows as an error, and can be repaired", async () => {
  const broken = "---\ntitle: Soup: a guide\n---\nbody\n"
  const folder = folderWith({ "bad.md": broken, "good.md": "good", "more.md": "more" })
  const server = await serverOver(storeOver(files(folder)))
  const { adapter, store } = clientOf(server)
  await adapter.sync()
  expect((await store.read("bad.md", { format: "source" })).data).toBe(broken)
  server.down()
  const error = { _tag: "ContentFormatError", uri: "bad.md", line: 2 }
  expect(await store.query({})).toMatchObject({ total: 2, errors: [error] })
  expect(await rejection(store.read("bad.md"))).toMatchObject(error)
  expect([await store.exists("bad.md"), await store.list()]).toEqual([true, ["bad.md", "good.md", "more.md"]])
  const repaired = broken.replace("Soup: a guide", "'Soup: a guide'")
  await store.write("bad.md", { data: repaired }, { format: "source" })
  server.up()
  expect(await adapter.sync()).toMatchObject(clean)
  expect([filesIn(folder)["bad.md"], (await store.query({})).errors]).toEqual([repaired, []])
})

test("an entry over maxPullSize is listed, read from the remote, and never copied", async () => {
  const data = new Uint8Array(2000).fill(7)
  const server = await serverWith({ "big.bin": data, "huge.bin": data })
  const { adapter, local, store } = clientOf(server, { maxPullSize: 1000 })
  await adapter.sync()
  expect(server.calls).toEqual(["server", "scan"])
  expect(await store.query({ pattern: "b*" })).toMatchObject({ entries: [{ uri: "big.bin", size: 2000 }] })
  const read = await store.read("big.bin")
  expect([read.data, await local.list()]).toEqual([data, []])
  server.down()
  expect(await rejection(store.read("big.bin"))).toMatchObject(retryable)
  await store.write("big.bin", { data: Uint8Array.of(1) }, { ifRevision: read.revision })
  await store.delete("huge.bin")
  expect(await store.list()).toEqual(["big.bin"])
  server.up()
  expect(await adapter.sync()).toMatchObject(clean)
  expect(await server.store.query({})).toMatchObject({ entries: [{ uri: "big.bin", size: 1 }] })
})

test("the note of a large entry holds none of its data, even if the remote's listing does", async () => {
  const map = new Map()
  const remote = createMemoryAdapter({ initialContent: { "big.txt": "x".repeat(10_000) } })
  await clientOver(remote, { local: plainAdapter({}, map), maxPullSize: 1000 }).adapter.sync()
  expect(JSON.stringify([...map]).length).toBeLessThan(2000)
})

test("a large entry is streamed from the remote, and a watcher hears of it without its data", async () => {
  const { adapter, server, store } = await synced({}, { maxPullSize: 1000 })
  const heard: Array<unknown> = []
  await store.onChange(({ content, type }) => heard.push([type, content])).ready
  await server.store.write("big.bin", { data: new Uint8Array(Buffering.threshold + 1).fill(7) })
  await adapter.sync()
  await expect.poll(() => heard).toEqual([["create", undefined]])
  expect(server.calls).toEqual(["scan"])
  const part = new Response(await store.readStream("big.bin", { range: { start: 5, end: 7 } }))
  expect(new Uint8Array(await part.arrayBuffer())).toEqual(Uint8Array.of(7, 7))
  expect(server.calls).toEqual(["scan", "stat", "file"])
})

test("an entry that the local adapter refuses is read from the remote, and the rest are copied", async () => {
  const { local, store } = await synced(
    { "a.md": "a", "b.md": "too long" },
    { local: createMemoryAdapter({ maxSize: 4 }) }
  )
  expect([await local.list(), await store.list(), (await store.read("b.md")).data]).toEqual([
    ["a.md"],
    ["a.md", "b.md"],
    "too long"
  ])
})

test("a copy that has outgrown the local adapter makes way for the remote's entry", async () => {
  const { adapter, local, server, store } = await synced(
    { "a.md": "a" },
    { local: createMemoryAdapter({ maxSize: 4 }) }
  )
  await server.store.write("a.md", { data: "too long" })
  expect(await adapter.sync()).toMatchObject({ ...clean, error: undefined })
  expect([await local.list(), await store.list(), (await store.read("a.md")).data]).toEqual([[], ["a.md"], "too long"])
})

describe("an edit that has landed", () => {
  test("is copied back if the remote has stored something else", async () => {
    let ids = 0
    const beforeWrite = (_, content) => ({ ...content, metadata: { id: String(++ids), ...content.metadata } })
    const remote = createMemoryAdapter({ beforeWrite })
    const { adapter, store } = clientOver(remote)
    for (const data of ["first", "second"]) {
      await store.write("a.md", { data })
      await adapter.sync()
    }
    for (const side of [store, remote]) expect((await side.read("a.md")).metadata).toEqual({ id: "1" })
  })

  test("is copied back if the remote has changed its data and not its size", async () => {
    const beforeWrite = (_, content) => ({ ...content, data: content.data.toUpperCase() })
    const { adapter, store } = clientOver(createMemoryAdapter({ beforeWrite }))
    await store.write("a.md", { data: "quiet" })
    await adapter.sync()
    expect((await store.read("a.md")).data).toBe("QUIET")
  })

  test("keeps its revision, and is fetched at most once, if the remote only counts its size otherwise", async () => {
    const server = await serverOver(storeOver(files(folderWith())))
    const { adapter, store } = clientOf(server)
    const { revision } = await store.write("a.md", { data: "a", metadata: { title: "T" } })
    await adapter.sync()
    server.calls.length = 0
    await adapter.sync()
    expect([server.calls, (await store.stat("a.md")).revision]).toEqual([["scan"], revision])
  })
})

test("files that were in a local folder, or are edited there by hand, are sent and never replaced", async () => {
  const folder = folderWith({ "mine.md": "mine", "same.md": "same" })
  const { adapter, server } = await synced({ "same.md": "same", "a.md": "a", "b.md": "b" }, { local: files(folder) })
  expect(await server.store.list()).toEqual(["a.md", "b.md", "mine.md", "same.md"])
  for (const name of ["a.md", "b.md"]) writeFileSync(join(folder, name), "by hand")
  await server.store.write("b.md", { data: "theirs" })
  await expect.poll(() => adapter.sync()).toMatchObject({ pending: 0, conflicts: [{ uri: "b.md" }] })
  expect([(await server.store.read("a.md")).data, filesIn(folder)["b.md"]]).toEqual(["by hand", "by hand"])
})

describe("the stored format", () => {
  const fixture = readFileSync(new URL("../../fixtures/offline/replica-v1.json", import.meta.url), "utf8")

  test("opens in version 1", async () => {
    const remote = createMemoryAdapter()
    const { adapter } = clientOver(remote, { local: plainAdapter({}, new Map(Object.entries(JSON.parse(fixture)))) })
    const conflicts = [{ uri: "clash.md", local: { data: "ours" }, remote: { data: "theirs" }, base: { data: "base" } }]
    expect(await adapter.status()).toMatchObject({ ready: true, pending: 1, conflicts })
    await adapter.sync()
    expect(await remote.list()).toEqual(["new.md"])
  })

  test("is refused, untouched, in a newer version", async () => {
    const newer = () => new Map(Object.entries(JSON.parse(fixture.replaceAll('\\"format\\":1', '\\"format\\":3'))))
    const map = newer()
    const { store } = clientOver(createMemoryAdapter(), { local: plainAdapter({}, map) })
    expect((await rejection(store.list())).message).toMatch(/format version 3.*Upgrade/)
    expect(map).toEqual(newer())
  })
})
