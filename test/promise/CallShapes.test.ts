import { spawnSync } from "node:child_process"
import { EventEmitter } from "node:events"
import { chmodSync, statSync } from "node:fs"
import { join } from "node:path"
import { it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { IndexedDBAdapter } from "../../src/browser.js"
import { AutoAdapter, ContentRegistry, ContentStore, Environment, Failure, MemoryAdapter } from "../../src/index.js"
import { FileSystemAdapter, NodeContent } from "../../src/node.js"
import * as InBrowser from "../../src/promise.browser.js"
import * as Rex from "../../src/promise.js"
import { connect, serve } from "../support/http.js"
import { filesIn, folderWith, rejection } from "../support/stores.js"

const closing = (made) => {
  onTestFinished(() => made.dispose())
  return made
}
const storeOver = (adapter, ...middleware) => closing(Rex.createContentStore({ adapter, middleware }))

class Backend {
  entries = new Map()
  constructor(fields = {}) {
    Object.assign(this, fields)
  }
  read(uri) {
    return this.entries.get(uri)
  }
  write(uri, content) {
    this.entries.set(uri, content)
  }
  delete(uri) {
    this.entries.delete(uri)
  }
  list() {
    return this.entries.keys()
  }
}
const { delete: remove, list, read, write } = Backend.prototype
const plain = (fields = {}) => ({ entries: new Map(), read, write, delete: remove, list, ...fields })

test("each call shape compiles, and its mistakes do not", () => {
  const tsc = join(import.meta.dirname, "../../node_modules/typescript/bin/tsc")
  const { status, stdout } = spawnSync(process.execPath, [tsc, "-p", join(import.meta.dirname, "tsconfig.json")])
  expect([String(stdout), status]).toEqual(["", 0])
})

describe("a user's own object as an adapter", () => {
  const state = { basePath: "/srv/content", timeout: "never", id: 7, events: 0, extensions: [".md"] }
  describe.each([
    ["adapter:", (object) => object],
    ["createAdapter", (object) => Rex.createAdapter(object)],
    ["createAdapterFactory", (object) => Rex.createAdapterFactory(() => object)()]
  ])("in %s", (_, adapt) => {
    test.each([
      ["a plain object", () => plain({ colour: "red" })],
      ["an instance, whose fields are no options", () => new Backend(state)]
    ])("may be %s", async (_, make) => {
      const object = make()
      const store = storeOver(adapt(object))
      await store.write("a.md", { data: "A", metadata: { n: 1 } })
      expect([...object.entries]).toEqual([["a.md", { data: "A", contentType: "text/markdown", metadata: { n: 1 } }]])
      expect((await store.query({ metadata: { n: 1 } })).total).toBe(1)
      await store.delete("a.md")
      expect(object.entries.size).toBe(0)
    })

    test("keeps the options of a plain object, and readOnly on any", async () => {
      const object = plain({ basePath: "site" })
      await storeOver(adapt(object)).write("a", { data: "" })
      expect([...object.entries.keys()]).toEqual(["site/a"])
      expect(() => storeOver(adapt(plain({ readOnly: "yes" })))).toThrow('"readOnly"')
      expect(storeOver(adapt(new Backend({ readOnly: true }))).hasCapability("write")).toBe(false)
    })
  })

  test("an instance that has only options is still a definition for createAdapter", async () => {
    const entries = new Map([["site/a", { data: "A" }]])
    const Class = class {
      basePath = "site"
    }
    Object.assign(Class.prototype, plain({ entries }))
    expect([await storeOver(Rex.createAdapter(new Class())).list(), await storeOver(new Class()).list()]).toEqual([
      ["a"],
      ["site/a"]
    ])
  })

  test("stores over one object share its lock, and the last disposes it", async () => {
    const object = new Backend({ exclusive: true, dispose: vi.fn() })
    const stores = [storeOver(object), storeOver(object)]
    await stores[0].write("n", { data: "" })
    const append = (store) => store.update("n", ({ data }) => ({ data: `${data}x` }))
    await Promise.all([...stores, ...stores].map(append))
    await stores[0].dispose()
    expect([(await stores[1].read("n")).data, object.dispose.mock.calls.length]).toEqual(["xxxx", 0])
    await stores[1].dispose()
    expect(object.dispose).toHaveBeenCalledOnce()
  })

  test("is refused if it lacks a function, is a store, or gives Effects that nothing would run", async () => {
    expect(() => storeOver(plain({ list: undefined }))).toThrow("read, write, delete and list")
    expect(() => storeOver(storeOver(plain()))).toThrow('"adapter"')
    const lazy = storeOver(plain({ write: () => Effect.void }))
    expect((await rejection(lazy.write("a", { data: "" }))).message).toContain("gave an Effect")
  })
})

describe("events", () => {
  test("a listener with two or more parameters gets (uri, content, type)", async () => {
    const offline = () =>
      Rex.createOfflineAdapter({ local: Rex.createMemoryAdapter(), remote: Rex.createMemoryAdapter() })
    for (const source of [Rex.createMemoryAdapter(), storeOver(Rex.createMemoryAdapter()), offline()].map(closing)) {
      const [positional, whole] = [[], []]
      source.events.on("change", (uri, content, type) => positional.push([uri, content?.data ?? content, type]))
      source.events.on("change", (change) => whole.push(change.type))
      await source.write("a.txt", { data: "A" })
      await expect.poll(() => positional).toEqual([["a.txt", "A", "create"]])
      await source.delete("a.txt")
      await expect.poll(() => whole).toEqual(["create", "delete"])
      expect(positional[1]).toEqual(["a.txt", null, "delete"])
    }
  })

  test.each([
    ["createEventEmitter", Rex.createEventEmitter],
    ["Node's emitter", () => new EventEmitter()]
  ])("a custom adapter may emit either form, on %s", async (_, make) => {
    const object = new Backend({ events: make() })
    const [store, seen] = [storeOver(object), []]
    await store.onChange(({ type, uri }) => seen.push(`${type} ${uri}`)).ready
    await store.write("own", { data: "" })
    object.events.emit("change", "own", null, "created")
    for (const uri of ["a", "b"]) object.entries.set(uri, { data: "" })
    object.events.emit("change", "a", { data: "" }, "created")
    object.events.emit("change", "../outside")
    object.events.emit("change", { uri: "b", type: "update" })
    await expect.poll(() => seen).toEqual(["create own", "create a", "update b"])
  })
})

describe("compose", () => {
  const recording = () => {
    const order = []
    const mark = (name) => async (context, next) => {
      if (context.operation === "write") order.push(name)
      await next()
    }
    return { order, mark }
  }

  test("wraps a store, the first outermost, and leaves the original as it was", async () => {
    const { mark, order } = recording()
    const store = storeOver(Rex.createMemoryAdapter(), mark("own"))
    const versions = Rex.createVersioningPlugin()
    await closing(Rex.compose(store, mark("a"), mark("b"), Rex.withPlugins(versions))).write("x", { data: "" })
    await store.write("y", { data: "" })
    expect([order.join(" "), (await versions.getVersions("x")).length]).toEqual(["a b own own", 1])
  })

  test("wraps an adapter for its own calls, for stores and for a registry", async () => {
    const { mark, order } = recording()
    const object = plain({ dispose: vi.fn() })
    const adapter = Rex.compose(object, mark("a"), mark("b"))
    await adapter.write("x", { data: "" })
    await storeOver(adapter, mark("store")).write("y", { data: "" })
    await closing(Rex.createContentRegistry({ adapters: { mine: adapter } })).write("mine:z", { data: "" })
    expect([order.join(" "), [...object.entries.keys()]]).toEqual(["a b store a b a b", ["x", "y", "z"]])
    await adapter.dispose()
  })

  test("closes the adapter underneath with the last store", async () => {
    const object = plain({ dispose: vi.fn() })
    const store = storeOver(Rex.compose(object, Rex.withCaching()))
    await store.list()
    await store.dispose()
    expect(object.dispose).toHaveBeenCalledOnce()
  })

  test("refuses what would bypass the middleware", () => {
    const guarded = Rex.compose(Rex.createMemoryAdapter(), Rex.withTimestamps())
    expect(() => Rex.createFallbackAdapter([guarded])).toThrow("bypass")
    expect(() => Rex.withOfflineSupport({ local: Rex.createMemoryAdapter() })(guarded)).toThrow("bypass")
    expect(() => Rex.compose(guarded, Rex.withPlugins())).toThrow("on a store")
  })
})

describe("a middleware's context", () => {
  test("names the middleware up to its own, in every step of a call", async () => {
    const chains = new Set()
    const record = async ({ middlewareChain, next }) => {
      chains.add(middlewareChain.join(" "))
      await next()
    }
    const inner = storeOver(Rex.createMemoryAdapter({ initialContent: { a: "" } }), record, Rex.withCaching(), record)
    await closing(Rex.pipe(inner, Rex.withTimestamps())).move("a", "b")
    await inner.read("b")
    expect([...chains]).toEqual([
      ...["withTimestamps record", "withTimestamps record withCaching record"],
      ...["record", "record withCaching record"]
    ])
  })

  test("has the adapter, whose calls pass no middleware, and next", async () => {
    const [adapter, seen] = [Rex.createMemoryAdapter({ initialContent: { a: "old" } }), []]
    const backUp = async (context) => {
      seen.push(context.adapter === adapter)
      await context.adapter.copy(context.uri, `${context.uri}.bak`, { overwrite: true })
      return context.next()
    }
    await closing(Rex.pipe(storeOver(adapter), backUp)).write("a", { data: "new" })
    const plugins = [{ name: "backUp", middleware: backUp }]
    await closing(Rex.createContentRegistry({ stores: { one: storeOver(adapter) }, plugins })).write("a", { data: "3" })
    expect([seen, (await adapter.read("a.bak")).data]).toEqual([[true, true], "new"])
  })
})

const overHttp = async (store) => connect((await serve(store)).url)
const versioned = (adapter) => closing(Rex.pipe(storeOver(adapter), Rex.withPlugins(Rex.createVersioningPlugin())))
const inMemory = () => versioned(Rex.createMemoryAdapter())

describe.each([
  ["memory", inMemory],
  ["a folder", () => versioned(Rex.createFileSystemAdapter({ basePath: folderWith() }))],
  ["a user's own object", () => versioned(plain({ exclusive: true }))],
  ["Http", () => overHttp(inMemory())],
  [
    "a registry of two stores",
    () => {
      const routing = { rules: [{ pattern: "**/b.md", storeId: "other" }] }
      return closing(Rex.createContentRegistry({ stores: { default: inMemory(), other: inMemory() }, routing }))
    }
  ]
])("over %s", (_, make) => {
  test("list takes a predicate, which applies before the page is cut", async () => {
    const store = await make()
    for (const [uri, n] of Object.entries({ "a.md": 1, "b.md": 4, "c.md": 3, "d/e.md": 2 })) {
      await store.write(uri, { data: "", metadata: { n } })
    }
    const metadataFilter = ({ n }) => n > 1
    expect(await store.list("**", { metadataFilter })).toEqual(["b.md", "c.md", "d/e.md"])
    expect(await store.list("*.md", { metadataFilter, sortBy: "metadata.n", limit: 1 })).toEqual(["c.md"])
    expect(await store.list("**", { metadataFilter: async ({ n }) => n === 4 })).toEqual(["b.md"])
    expect(await store.list("**", { metadataFilter: (metadata) => !Object.assign(metadata, { n: 9 }) })).toEqual([])
    expect(await store.list("**", { metadataFilter: ({ n }) => n === 9 })).toEqual([])
    const error = await rejection(store.list("**", { metadataFilter: ({ tags }) => tags.includes("x") }))
    expect(error).toMatchObject({ reason: "callback", message: expect.stringContaining("metadataFilter") })
  })

  test("a version may be a number", async () => {
    const store = await make()
    for (const data of ["one", "two"]) await store.write("b.md", { data })
    expect((await store.read("b.md", { version: 1 })).data).toBe("one")
    expect(await new Response(store.readStream("b.md", { version: 1 })).text()).toBe("one")
    expect((await rejection(store.read("b.md", { version: 9 })))._tag).toBe("ContentNotFoundError")
    expect((await rejection(store.read("b.md", { version: 1.5 }))).message).toContain('"version"')
  })
})

test("open and the options for files carry a malformed file and its mode to another store", async () => {
  const text = "---\ntitle: Soup: good\n---\n"
  const [source, target] = [folderWith({ "a.md": text }), folderWith()]
  chmodSync(join(source, "a.md"), 0o600)
  const [from, to] = [source, target].map((basePath) => storeOver(Rex.createFileSystemAdapter({ basePath })))
  const { attributes, bytes, stream } = await closing(Rex.createContentRegistry({ stores: { from } })).open("a.md")
  await to.writeStream("a.md", stream(), { attributes, verbatim: true })
  await to.transaction([
    {
      type: "write",
      uri: "b.md",
      content: { data: bytes },
      options: { format: "source", verbatim: true, movedFrom: "a.md" }
    },
    { type: "delete", uri: "a.md", options: { movedTo: "b.md", keepLinked: true } }
  ])
  expect([filesIn(target), statSync(join(target, "b.md")).mode & 0o777]).toEqual([{ "b.md": text }, 0o600])
  expect("withLock" in to).toBe(false)
})

test("an adapter has capabilities, getMetadata, move and copy", async () => {
  const basePath = folderWith({ "a.md": "---\nn: 1 # why\n---\n" })
  const adapter = closing(Rex.createFileSystemAdapter({ basePath }))
  await adapter.copy("a.md", "b.md")
  await adapter.move("a.md", "c.md")
  expect([adapter.capabilities.move, await adapter.getMetadata("c.md")]).toEqual([true, { n: 1 }])
  expect(filesIn(basePath)).toEqual({ "b.md": "---\nn: 1 # why\n---\n", "c.md": "---\nn: 1 # why\n---\n" })
})

test("capabilities and features have aliases", () => {
  const adapter = closing(Rex.createFileSystemAdapter({ basePath: folderWith(), readOnly: true }))
  const names = ["canRead", "canList", "canStream", "canWrite", "canMove", "canFly", "can"]
  for (const subject of [adapter, storeOver(adapter)]) {
    expect(names.filter((name) => subject.hasCapability(name))).toEqual(["canRead", "canList", "canStream"])
  }
  expect(Rex.detectEnvironment().hasFeature("fs")).toBe(true)
  expect(Environment.hasFeature(Environment.make({ kind: "browser" }), "fs")).toBe(false)
})

describe("a registry's environment by name", () => {
  test.each([
    ["node", ["file"]],
    ["auto", ["file"]],
    ["browser", ["indexeddb"]]
  ])("%s serves %j", (environment, served) => {
    const adapters = { indexeddb: () => Rex.createIndexedDBAdapter() }
    const registry = closing(Rex.createContentRegistry({ environment, adapters, autoDiscover: true }))
    const ids = registry.getAvailableFeatures("storage").map(({ id }) => id)
    expect(["file", "indexeddb"].filter((id) => ids.includes(id))).toEqual(served)
  })

  it.scoped("works in Effect, and an unknown name is refused", () =>
    Effect.gen(function* () {
      const hasFiles = (environment) =>
        Effect.map(ContentRegistry.make({ environment, autoDiscover: true }), (registry) =>
          registry.listAdapters().includes("file")
        )
      expect(yield* Effect.forEach(["node", "auto", "browser"], hasFiles)).toEqual([true, true, false])
      expect((yield* Effect.flip(hasFiles("mars"))).message).toContain('"auto"')
    }).pipe(Effect.provide(NodeContent.layer({ basePath: folderWith() })))
  )
})

describe("the Auto adapter", () => {
  const [indexedDB, memory] = [Rex.createIndexedDBAdapter(), Rex.createMemoryAdapter()]

  test("takes the first listed adapter that the environment can serve", () => {
    const later = vi.fn()
    const adapters = [indexedDB, () => InBrowser.createFileSystemAdapter(), memory, later]
    expect(Rex.createAutoAdapter({ adapters, detectEnvironment: true })).toBe(memory)
    expect(later).not.toHaveBeenCalled()
    expect(Rex.createAutoAdapter({ adapters: [indexedDB], fallbackAdapter: memory })).toBe(memory)
    expect(Rex.createAutoAdapter({ adapters: [indexedDB] }).description.name).toBe("Memory")
    const broken = () => Rex.createFileSystemAdapter({ basePath: 1 })
    expect(() => Rex.createAutoAdapter({ adapters: [broken, memory] })).toThrow('"basePath"')
  })

  test("without detection, takes the first, or else the fallback", () => {
    expect(Rex.createAutoAdapter({ adapters: [indexedDB, memory], detectEnvironment: false })).toBe(indexedDB)
    expect(Rex.createAutoAdapter({ fallbackAdapter: memory, detectEnvironment: false })).toBe(memory)
    expect(() => Rex.createAutoAdapter({ adapters: { node: memory }, detectEnvironment: false })).toThrow("as a list")
  })

  it.effect("takes a list of Layers, and steps down only for a missing storage", () =>
    Effect.gen(function* () {
      const chosen = (options) =>
        Effect.map(ContentStore.ContentStore, ({ adapter }) => adapter.description.name).pipe(
          Effect.provide(Layer.provide(ContentStore.layer(), AutoAdapter.layer(options)))
        )
      const adapters = [
        IndexedDBAdapter.layer(),
        FileSystemAdapter.layer({ basePath: folderWith() }),
        MemoryAdapter.layer()
      ]
      expect(yield* chosen({ adapters })).toBe("FileSystem")
      expect(yield* chosen({ adapters, detectEnvironment: () => ({ kind: "edge" }) })).toBe("Memory")
      const failure = Failure.notFound("bucket")
      expect(yield* Effect.flip(chosen({ adapters: [Layer.fail(failure), ...adapters] }))).toBe(failure)
    })
  )
})
