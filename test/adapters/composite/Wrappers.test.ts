import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { gunzipSync, gzipSync } from "node:zlib"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { describe, expect, it } from "vitest"
import * as Envelope from "../../../src/formats/Envelope.js"
import { createAdapterFactory } from "../../../src/promise/CustomAdapter.js"
import * as Rex from "../../../src/promise/composite.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { altered, facade, folder, gate, mapAdapter, plain, storeOver, tagged } from "../../support/backends.js"

const fixture = (name: string) => readFileSync(new URL(`../../fixtures/composite/${name}`, import.meta.url))

describe("Cache", () => {
  const cached = (options = {}) => {
    const [source, cache] = [mapAdapter(), mapAdapter()]
    source.entries.set("a", plain("1"))
    const store = storeOver(Rex.createCacheAdapter(source.adapter, cache.adapter, options))
    return { source, cache, store, read: async (given = {}) => (await store.read("a", given)).data }
  }

  it("serves the same entry again without the source, until told not to", async () => {
    const { read, source, store } = cached()
    const first = await store.read("a")
    source.entries.set("a", plain("2"))
    expect(await store.read("a")).toEqual(first)
    expect(await read({ maxAge: 0 })).toBe("2")
    source.entries.delete("a")
    await expect(read({ noCache: true })).rejects.toMatchObject(tagged("ContentNotFoundError"))
    await expect(read()).rejects.toMatchObject(tagged("ContentNotFoundError"))
  })

  it("trusts a copy for maxAge only", async () => {
    const { read, source } = cached({ maxAge: "1 millis" })
    await read()
    source.entries.set("a", plain("2"))
    await expect.poll(read).toBe("2")
  })

  it("hears of a change that goes straight to the source", async () => {
    const { read, source } = cached()
    await read()
    await source.adapter.write("a", plain("2"))
    expect(await read()).toBe("2")
  })

  it("does not keep what a slow read found before a delete", async () => {
    const [started, slow] = [gate(), gate()]
    const source = altered(
      (inner) => ({
        read: (...all) =>
          Effect.tap(inner.read(...all), () =>
            Effect.zipRight(
              Effect.sync(started.open),
              Effect.promise(() => slow.opened)
            )
          )
      }),
      { enableEvents: false }
    )
    const store = storeOver(Rex.createCacheAdapter(facade(source), createMemoryAdapter()))
    await store.write("a", plain("a"))
    const reading = store.read("a")
    await started.opened
    await store.delete("a")
    slow.open()
    await reading
    await expect(store.read("a")).rejects.toMatchObject(tagged("ContentNotFoundError"))
  })

  it("gives no old copy that a failing cache could not remove", async () => {
    const { cache, read, store } = cached()
    await read()
    cache.state.down = true
    await store.write("a", plain("2"))
    cache.state.down = false
    expect(await read()).toBe("2")
  })

  it("opens a stored copy, and leaves a newer one untouched", async () => {
    const { cache, read, store } = cached({ maxAge: Number.POSITIVE_INFINITY })
    const copy = Either.getOrThrow(Envelope.decode(fixture("cache-v1.json").toString()))
    cache.entries.set("a", copy)
    expect(await store.read("a")).toMatchObject({ data: "cached", revision: "r1", metadata: { title: "A" } })
    copy.metadata.$rexCache.version = 2
    expect(await read()).toBe("1")
    expect(cache.entries.get("a")).toBe(copy)
  })

  it("refuses to be its own cache", async () => {
    const one = createMemoryAdapter()
    await expect(Rex.createCacheAdapter(one, one).list()).rejects.toThrow("other than the source")
  })
})

describe("Transform", () => {
  const compression = { write: Rex.compressContent, read: Rex.decompressContent }
  const zipped = (data: Uint8Array) => ({ data, contentType: "application/gzip", metadata: {} })

  it("keeps gzip in a folder, with its own type and metadata", async () => {
    const basePath = folder()
    writeFileSync(join(basePath, "old.md"), "Not compressed")
    const base = createFileSystemAdapter({ basePath })
    const store = storeOver(Rex.createTransformAdapter(base, compression))
    const post = { data: "# Hello\n", contentType: "text/markdown", metadata: { on: new Date(0) } }
    await store.write("a.md", post)
    expect(gunzipSync(readFileSync(join(basePath, "a.md"))).toString()).toBe("# Hello\n")
    expect((await base.read("a.md")).contentType).toBe("application/gzip")
    expect(await store.read("a.md")).toMatchObject(post)
    expect((await store.read("old.md")).data).toBe("Not compressed")
    expect((await store.query({ contentType: "text/markdown" })).total).toBe(2)
  })

  it("opens stored gzip, refuses a newer or damaged one, and passes anyone else's", async () => {
    const stored = new Uint8Array(fixture("compressed-v1.gz"))
    expect(await Rex.decompressContent(zipped(stored))).toEqual({ ...plain("# Hello\n"), contentType: "text/markdown" })
    await expect(Rex.decompressContent(zipped(stored.with(16, 3)))).rejects.toThrow("format version 3")
    await expect(Rex.decompressContent(zipped(stored.with(16, 2)))).rejects.toThrow("damaged")
    await expect(Rex.decompressContent(zipped(stored.slice(0, -6)))).rejects.toMatchObject(tagged("ContentFormatError"))
    const foreign = zipped(gzipSync("theirs"))
    expect(await Rex.decompressContent(foreign)).toBe(foreign)
  })

  it("stops inflating at the limit", async () => {
    const base = createMemoryAdapter({ limits: { entryBytes: 100_000 } })
    await base.write("bomb", await Rex.compressContent(plain("0".repeat(3_000_000))))
    await expect(Rex.createTransformAdapter(base, compression).read("bomb")).rejects.toMatchObject(
      tagged("ContentLimitError")
    )
  })

  it.each([
    [(uri) => `v1/${uri}`, "v1/a/b.md"],
    [(uri) => uri.replace(/\.md$/, ".md.gz"), "a/b.md.gz"],
    [{ to: btoa, from: atob }, "YS9iLm1k"]
  ])("keeps entries under other names, and lists their own (%#)", async (uri, path) => {
    const { adapter, entries } = mapAdapter()
    const renamed = Rex.createTransformAdapter(adapter, { uri })
    await renamed.write("a/b.md", plain("b"))
    expect([[...entries.keys()], await renamed.list("a/*")]).toEqual([[path], ["a/b.md"]])
  })

  it("refuses a name that it could not list or that leaves the root", async () => {
    const write = (uri) => Rex.createTransformAdapter(createMemoryAdapter(), { uri }).write("a", plain(""))
    await expect(write((uri) => btoa(encodeURI(uri)))).rejects.toThrow("{ to, from }")
    await expect(write((uri) => `../${uri}`)).rejects.toMatchObject(tagged("InvalidUriError"))
  })
})

it("Validation refuses a bad write, and still reads what is there", async () => {
  const base = createMemoryAdapter({ initialContent: { "old.md": "untitled" } })
  const adapter = Rex.createValidationAdapter(base, { type: "object", required: ["title"] })
  await expect(adapter.write("a.md", { data: "" })).rejects.toMatchObject(tagged("ContentValidationError"))
  await adapter.write("old.md", { data: (await adapter.read("old.md")).data, metadata: { title: "Old" } })
  expect(await base.list()).toEqual(["old.md"])
})

it("selects an adapter by its capabilities, and tells what one can do", () => {
  const [bare, memory] = [mapAdapter({}).adapter, createMemoryAdapter()]
  expect(Rex.selectAdapter([bare, memory], ["read", "transactions"])).toBe(memory)
  expect(Rex.selectAdapter([memory, bare], { watch: false })).toBe(bare)
  expect(Rex.selectAdapter([bare, memory], ["persistence"])).toBeUndefined()
  expect(() => Rex.selectAdapter([memory], ["wach" as "watch"])).toThrow('"wach"')
  const guards = (value) =>
    [Rex.isWatchableAdapter, Rex.supportsExists, Rex.hasEvents, Rex.isDisposable].map((is) => is(value))
  expect([memory, bare, { watch() {} }, null].map(guards)).toEqual([
    [true, true, true, true],
    [false, true, true, true],
    [true, false, false, false],
    [false, false, false, false]
  ])
})

it("makes a factory with defaults", async () => {
  const create = createAdapterFactory(
    ({ text }: { text: string }) => ({ read: () => ({ data: text }), write() {}, delete() {}, list: () => [] }),
    { text: "default" }
  )
  expect([(await create().read("a")).data, (await create({ text: "given" }).read("a")).data]).toEqual([
    "default",
    "given"
  ])
})
