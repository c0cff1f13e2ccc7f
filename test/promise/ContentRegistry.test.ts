import * as fc from "fast-check"
import { describe, expect, it, vi } from "vitest"
import * as Rex from "../../src/promise.js"
import { closing, folder, inMemory, onDisk } from "../plugins/support.js"

const create = (options?) => closing(Rex.createContentRegistry(options))
const text = (data) => ({ data })
const thrown = (call) => {
  try {
    call()
  } catch (error) {
    return error
  }
}

describe("resolving", () => {
  it("goes by store id, then scheme, then rule, then default", async () => {
    const [main, docs, memory] = [inMemory(), inMemory(), inMemory()]
    const factory = vi.fn(() => Rex.createMemoryAdapter())
    const registry = create({
      stores: { main, docs, memory },
      adapters: { memory: factory, db: factory },
      routing: { rules: [{ pattern: "docs/**", storeId: "docs" }] }
    })
    for (const uri of [
      "memory:docs/a.md",
      "db://one/docs/b%3F.md?q#f",
      "DB://two/c.md",
      "docs/d.md",
      "./x:y",
      "main:q?1"
    ])
      await registry.write(uri, text(uri))
    expect(await Promise.all([memory, docs, main].map((store) => store.list()))).toEqual([
      ["docs/a.md"],
      ["docs/d.md"],
      ["q?1", "x:y"]
    ])
    expect(factory.mock.calls.map(([{ scheme, authority }]) => `${scheme} ${authority}`)).toEqual(["db one", "db two"])
    const listed = [
      ...(await registry.list()),
      ...(await registry.list("db://one/**")),
      ...(await registry.list("memory:"))
    ]
    expect(listed).toEqual(["docs/d.md", "q?1", "./x:y", "db://one/docs/b%3F.md", "memory:docs/a.md"])
    for (const uri of listed) expect((await registry.read(uri)).uri).toBe(uri)
    await expect(registry.read("docs:none")).rejects.toMatchObject({ _tag: "ContentNotFoundError", uri: "docs:none" })
  })

  it("names an unknown scheme and a missing store", async () => {
    const registry = create({
      routing: { rules: [{ matcher: (uri) => uri === "a", storeId: "lost" }], defaultStoreId: "rest" }
    })
    await expect(registry.read("ftp://host/a")).rejects.toMatchObject({ _tag: "UnsupportedSchemeError", scheme: "ftp" })
    await expect(registry.read("a")).rejects.toMatchObject({ _tag: "StoreNotFoundError", storeId: "lost" })
    await expect(registry.read("b")).rejects.toMatchObject({ storeId: "rest" })
    expect(thrown(() => registry.getStore("x"))).toMatchObject({ _tag: "StoreNotFoundError", storeId: "x" })
    expect(() => Rex.createContentRegistry({ store: {} })).toThrow(/"store"/)
    expect(() => Rex.createContentRegistry({ routing: { rules: [{ storeId: "a" }] } })).toThrow(/tests nothing/)
  })

  it("reads, lists once and watches whatever was written, under any rules", async () => {
    const storeId = fc.constantFrom("s", "t", "u")
    const pattern = fc.constantFrom("**/*.md", "d/**", "a*")
    const contentType = fc.constantFrom("image/*", "text/plain", "text/*")
    const rule = fc.oneof(
      fc.record({ storeId, pattern }),
      fc.record({ storeId, contentType }),
      fc.record({ storeId, pattern, contentType }),
      fc.record({ storeId, matcher: fc.constant((uri) => uri.length % 2 === 0) })
    )
    const uri = fc.constantFrom("a.md", "b.png", "d/c", "./x:y")
    const type = fc.constantFrom(undefined, "image/png", "text/plain", "text/markdown")
    const step = fc.record({
      kind: fc.constantFrom("write", "write", "write", "update", "delete", "move"),
      uri,
      to: uri,
      type
    })
    await fc.assert(
      fc.asyncProperty(
        fc.array(rule, { maxLength: 4 }),
        fc.array(step, { minLength: 3, maxLength: 12 }),
        async (rules, steps) => {
          const stores = { s: inMemory(), t: inMemory(), u: inMemory() }
          const registry = Rex.createContentRegistry({ stores, routing: { rules } })
          const [model, watched] = [new Map(), new Map()]
          registry.watch("**", (name, content) =>
            content ? watched.set(name, content.metadata.n) : watched.delete(name)
          )
          for (const [n, { kind, uri, to, type }] of steps.entries()) {
            const content = { data: "x", contentType: type, metadata: { n } }
            if (kind === "write") await registry.write(uri, content)
            else if (kind === "delete") await registry.delete(uri)
            else if (!model.has(uri)) continue
            else if (kind === "update") await registry.update(uri, () => content)
            else await registry.move(uri, to, { overwrite: true })
            const value = kind === "move" ? model.get(uri) : n
            model.delete(uri)
            if (kind !== "delete") model.set(kind === "move" ? to : uri, value)
          }
          const names = [...model.keys()].sort()
          expect((await registry.list()).sort()).toEqual(names)
          expect((await registry.query()).entries.map((entry) => entry.uri).sort()).toEqual(names)
          expect((await Promise.all(Object.values(stores).map((store) => store.list()))).flat()).toHaveLength(
            names.length
          )
          for (const [name, n] of model) expect(await registry.read(name)).toMatchObject({ uri: name, metadata: { n } })
          await expect.poll(() => watched, { interval: 2 }).toEqual(model)
          await registry.dispose()
        }
      ),
      { numRuns: 60 }
    )
  })
})

describe("several stores", () => {
  const routed = (options = {}) => {
    const stores = { main: inMemory(), media: inMemory() }
    return {
      ...stores,
      registry: create({ stores, routing: { rules: [{ contentType: "image/*", storeId: "media" }] }, ...options })
    }
  }
  const image = { data: new Uint8Array(3) }

  it("sorts, pages, live-queries and deletes across them", async () => {
    const { registry } = routed()
    const totals = []
    registry.liveQuery({ limit: 1 }, ({ total }) => totals.push(total))
    await Promise.all([
      registry.write("d/a.md", text("12345")),
      registry.write("d/b.png", image),
      registry.write("d/c.md", text("1"))
    ])
    expect(await registry.list("d", { sortBy: "size", limit: 2 })).toEqual(["d/c.md", "d/b.png"])
    expect(await registry.query({ sortDirection: "desc", offset: 1, limit: 1 })).toMatchObject({
      total: 3,
      entries: [{ uri: "d/b.png" }]
    })
    await expect.poll(() => totals.at(-1)).toBe(3)
    await registry.delete("d", { recursive: true })
    expect(await registry.list()).toEqual([])
  })

  it("applies writes to one URI in call order", async () => {
    const { registry } = routed()
    await Promise.all([
      registry.write("a", { ...image, contentType: "image/png" }),
      registry.delete("a"),
      registry.write("a", text("1")),
      registry.update("a", ({ data }) => text(`${data}2`))
    ])
    expect((await registry.read("a")).data).toBe("12")
  })

  it("runs a transaction in one store, and across two only when told", async () => {
    const { registry } = routed()
    const steps = [
      { type: "write", uri: "a.md", content: text("a") },
      { type: "write", uri: "b.png", content: image }
    ]
    await expect(registry.transaction(steps)).rejects.toMatchObject({ capability: "transactions" })
    expect(await registry.list()).toEqual([])
    expect(await registry.transaction([steps[0], { type: "read", uri: "main:a.md" }])).toMatchObject([
      { uri: "a.md" },
      { uri: "main:a.md", data: "a" }
    ])
    await registry.transaction(steps, { atomic: false })
    expect(await registry.list()).toEqual(["a.md", "b.png"])
  })

  it("never replaces an entry that a plain path cannot see", async () => {
    const { registry, media } = routed()
    await media.write("a", text("notes"))
    expect(await registry.exists("a")).toBe(false)
    await expect(registry.write("a", { ...image, contentType: "image/png" })).rejects.toMatchObject({ reason: "name" })
    expect((await registry.read("media:a")).data).toBe("notes")
  })

  it("moves and copies between them with comments, and loses no edit", async () => {
    const source = "---\n# why\nn: 1.50\n---\nbody"
    const root = folder({ "a.md": source })
    let interfere = () => {}
    const target = onDisk(folder(), [
      async (context, next) => {
        if (context.operation === "write") await interfere()
        return next()
      }
    ])
    const registry = create({ stores: { one: onDisk(root), two: target, twin: onDisk(root) } })
    await registry.copy("one:a.md", "two:b.md")
    expect((await registry.read("two:b.md", { format: "source" })).data).toBe(source)
    await expect(registry.move("one:a.md", "two:b.md")).rejects.toMatchObject({ reason: "exists" })
    await expect(registry.move("one:a.md", "twin:a.md", { overwrite: true })).rejects.toMatchObject({
      _tag: "ContentConflictError"
    })
    interfere = () => registry.getStore("one").write("a.md", text("edited"))
    await expect(registry.move("one:a.md", "two:c.md")).rejects.toMatchObject({ reason: "stale" })
    expect([(await registry.read("a.md")).data, await registry.list("two:")]).toEqual(["edited", ["two:b.md"]])
    expect(await registry.move("one:a.md", "two:c.md")).toMatchObject({ uri: "two:c.md" })
    expect(await registry.list()).toEqual([])
  })

  it("has one search, one link graph and a history for each", async () => {
    const { registry } = routed({ autoDiscover: true })
    await registry.write("a.md", text("pumpkin ![x](b.png)"))
    await registry.write("b.png", image)
    const found = async (options?) =>
      (await registry.getFeature("search", "search")("pumpkin", options)).map(({ uri }) => uri).sort()
    expect(await found()).toEqual(["a.md"])
    registry.registerStore("other", inMemory({ "a.md": "pumpkin [x](b.md)", "b.md": "" }))
    expect([await found(), await found({ pattern: "other:**" }), await found({ pattern: "main:**" })]).toEqual([
      ["a.md", "other:a.md"],
      ["other:a.md"],
      ["a.md"]
    ])
    const links = registry.getPlugin("references")
    expect([await links.getBacklinks("media:b.png"), await links.getBacklinks("other:b.md")]).toEqual([
      ["a.md"],
      ["other:a.md"]
    ])
    await links.rename("other:b.md", "other:c.md")
    expect((await registry.read("other:a.md")).data).toBe("pumpkin [x](c.md)")
    await registry.delete("b.png", { softDelete: true })
    await registry.delete("other:c.md", { softDelete: true })
    const history = registry.getPlugin("versioning")
    expect(await history.getDeleted()).toEqual(["media:b.png", "other:c.md"])
    await history.restore("b.png", "1")
    expect(await registry.list("media:")).toEqual(["media:b.png"])
    registry.unregisterStore("other")
    expect(await found()).toEqual(["a.md"])
  })
})

describe("registering", () => {
  it("starts a factory once, on first use, and again only after a failure", async () => {
    const factory = vi.fn(async () => inMemory({ a: "a" })).mockRejectedValueOnce(new Error("down"))
    const registry = create({
      stores: { main: inMemory() },
      storeFactories: { lazy: factory, plain: () => inMemory() }
    })
    await registry.list()
    expect(factory).not.toHaveBeenCalled()
    await expect(registry.read("lazy:a")).rejects.toThrow(/down/)
    await Promise.all([registry.read("lazy:a"), registry.read("lazy:a")])
    expect([factory.mock.calls.length, await registry.getStore("lazy").list()]).toEqual([2, ["a"]])
    expect(registry.getStore("plain")).toBe(registry.getStore("plain"))
  })

  it("announces each change, and lists its features", async () => {
    const registry = create()
    const heard = []
    const names = ["store", "adapter", "plugin"].flatMap((kind) => [`${kind}:registered`, `${kind}:unregistered`])
    for (const name of [...names, "defaultStore:changed"])
      registry.events.on(name, ({ id, scheme }) => heard.push(`${name} ${id ?? scheme}`))
    const features = new Set()
    registry.events.on("feature:added", ({ id }) => features.add(id))
    registry.events.on("feature:removed", ({ id }) => features.delete(id))
    registry.registerPlugin("search", Rex.createSearchPlugin())
    expect(registry.getAvailableFeatures()).toEqual([])
    registry.registerPlugin("indexing", Rex.createIndexingPlugin())
    registry.registerStore("a", inMemory())
    registry.registerAdapter("db", Rex.createMemoryAdapter)
    expect(registry.getAvailableFeatures("content").map(({ id }) => id)).toEqual(["search", "indexing"])
    expect(features).toEqual(new Set(["search", "indexing", "memory", "transactions", "watch", "db"]))
    expect(() => registry.registerStore("a", inMemory())).toThrow(/already/)
    expect([
      registry.unregisterStore("a"),
      registry.unregisterStore("a"),
      registry.unregisterAdapter("db"),
      await registry.unregisterPlugin("search")
    ]).toEqual([true, false, true, true])
    expect(features).toEqual(new Set(["indexing"]))
    expect(heard).toEqual([
      "plugin:registered search",
      "plugin:registered indexing",
      "store:registered a",
      "defaultStore:changed a",
      "adapter:registered db",
      "store:unregistered a",
      "defaultStore:changed undefined",
      "adapter:unregistered db",
      "plugin:unregistered search"
    ])
    const [quiet, listener] = [create({ enableEvents: false }), vi.fn()]
    quiet.events.on("store:registered", listener)
    quiet.registerStore("a", inMemory())
    expect(listener).not.toHaveBeenCalled()
  })

  it("keeps a watcher on the default store when that changes", async () => {
    const registry = create({ stores: { a: inMemory(), b: inMemory() }, defaultStoreId: "b" })
    const seen = []
    await registry.watch("**", (uri) => seen.push(uri)).ready
    registry.setDefaultStore("a")
    await registry.write("b:no", text("x"))
    await registry.write("yes", text("x"))
    await expect.poll(() => seen).toEqual(["yes"])
  })

  it("discovers what the environment allows, and keeps file: inside its root", async () => {
    const registry = Rex.getGlobalRegistry()
    expect([Rex.getGlobalRegistry(), registry.listStores(), registry.listPlugins().length]).toEqual([
      registry,
      ["default"],
      5
    ])
    for (const uri of ["file:../package.json", "file:///%2e%2e/package.json"])
      await expect(registry.read(uri)).rejects.toMatchObject({ _tag: "InvalidUriError" })
    await registry.dispose()
    await expect(registry.list()).rejects.toMatchObject({ reason: "disposed" })
    expect(closing(Rex.getGlobalRegistry())).not.toBe(registry)
    const bare = create({ autoDiscover: true, environment: { kind: "edge" } })
    expect([bare.listAdapters(), bare.getDefaultStore().adapter.description.id]).toEqual([["memory"], "memory"])
  })
})

describe("plugins", () => {
  const tracing =
    (log) =>
    (name, more = {}) => ({
      name,
      onInstall: () => log.push(`+${name}`),
      onUninstall: () => log.push(`-${name}`),
      ...more
    })

  it("start in dependency order on first use, and stop in reverse", async () => {
    const log = []
    const plugin = tracing(log)
    const store = inMemory()
    const registry = create({ stores: { store }, plugins: [plugin("c", { dependencies: ["b"] }), plugin("a")] })
    registry.registerPlugin("bee", plugin("b", { dependencies: ["a"], configure: ({ n }) => log.push(n) }), { n: 1 })
    expect(log).toEqual([])
    await registry.list()
    await expect(registry.unregisterPlugin("a")).rejects.toThrow(/"bee" needs "a"/)
    await registry.dispose()
    expect(log).toEqual(["+a", 1, "+b", "+c", "-c", "-b", "-a"])
    await expect(store.list()).rejects.toMatchObject({ reason: "disposed" })
  })

  it("name a missing or circular dependency", async () => {
    const registry = create({ plugins: [Rex.createReferencesPlugin({ requires: ["a"] })] })
    await expect(registry.initializePlugins()).rejects.toMatchObject({
      _tag: "PluginError",
      plugin: "references",
      message: expect.stringContaining('"a"')
    })
    registry.registerPlugin("a", { name: "a", dependencies: ["references"] })
    await expect(registry.initializePlugins()).rejects.toThrow(/references -> a -> references/)
    await registry.unregisterPlugin("a")
    registry.registerPlugin("a", { name: "a" })
    await registry.initializePlugins()
    await expect(Rex.createSearchPlugin().search("x")).rejects.toThrow(/not attached/)
  })

  it("leave no trace when they are removed or fail to install", async () => {
    const refuse = () => Promise.reject(new Error("refused"))
    const versioning = Rex.createVersioningPlugin({ storage: "memory" })
    const registry = create({
      stores: { a: inMemory(), b: inMemory() },
      plugins: [{ name: "idle", middleware: (_, next) => next() }, versioning]
    })
    versioning.configure({ maxVersions: 2 })
    for (const uri of ["x", "x", "x", "b:x"]) await registry.write(uri, text(uri), { createVersion: true })
    registry.registerPlugin("bad", {
      name: "bad",
      middleware: refuse,
      onInstall: refuse,
      getFeatures: () => ({ f: 1 })
    })
    registry.registerPlugin("user", { name: "user", dependencies: ["bad"] })
    await expect(registry.list()).rejects.toMatchObject({ _tag: "PluginError", plugin: "bad" })
    expect([registry.listPlugins(), registry.getFeature("bad", "f")]).toEqual([["idle", "versioning"], undefined])
    await registry.unregisterPlugin("idle")
    expect([(await versioning.getVersions("x")).length, (await versioning.getVersions("b:x")).length]).toEqual([2, 1])
    expect(() => versioning.configure({ maxVersions: 1 })).toThrow(/has started/)
    await registry.unregisterPlugin("versioning")
    await expect(registry.read("x", { version: "3" })).rejects.toMatchObject({ _tag: "UnsupportedOperationError" })
  })

  it("can use the registry in their hooks", async () => {
    const seed = {
      name: "seed",
      onInstall: async (host) => {
        host.registerStore("main", inMemory())
        await host.write("a", text("seeded"))
      },
      onUninstall: (host) => host.delete("a")
    }
    const registry = create({ plugins: [seed] })
    await registry.update("a", ({ data }) => text(`${data}!`))
    expect((await registry.read("a")).data).toBe("seeded!")
    await registry.unregisterPlugin("seed")
    expect(await registry.list()).toEqual([])
  })
})

describe("the shapes that users write", () => {
  it("takes an adapter, its bare factory, or a factory of a store for a scheme", async () => {
    const registry = create({ adapters: { bare: Rex.createMemoryAdapter, one: Rex.createMemoryAdapter() } })
    registry.registerAdapter("passed", (options) => Rex.createMemoryAdapter(options))
    registry.registerAdapter("store", async () => inMemory())
    for (const scheme of ["bare", "one", "passed", "store"]) {
      await registry.write(`${scheme}:a.md`, text(scheme))
      expect((await registry.read(`${scheme}:a.md`)).data).toBe(scheme)
    }
  })

  it("takes what follows two slashes for a path where it can be no host", async () => {
    const registry = create({ adapters: { memory: Rex.createMemoryAdapter, db: Rex.createMemoryAdapter } })
    for (const uri of ["memory://a.md", "memory://posts/b.md", "db://c.md"]) await registry.write(uri, text(uri))
    expect([await registry.list("memory://**"), await registry.list("db://*.md")]).toEqual([
      ["memory:a.md", "memory:posts/b.md"],
      ["db:c.md"]
    ])
  })

  it("takes a factory for a store, an adapter from a factory, and a RegExp for a pattern", async () => {
    const registry = create({
      stores: { main: () => inMemory() },
      storeFactories: { docs: () => Rex.createMemoryAdapter() },
      routing: { rules: [{ pattern: /^docs\//g, storeId: "docs" }] }
    })
    for (const uri of ["a.md", "docs/b.md", "docs/c.md"]) await registry.write(uri, text(uri))
    expect([await registry.list("main:**"), await registry.getStore("docs").list()]).toEqual([
      ["main:a.md"],
      ["docs/b.md", "docs/c.md"]
    ])
  })

  it("gets the store of an async factory at once", async () => {
    const factory = vi.fn(async () => inMemory())
    const registry = create({ storeFactories: { slow: factory } })
    const store = registry.getStore("slow")
    expect(() => store.capabilities).toThrow(/still being made/)
    await store.write("a.md", text("a"))
    expect([await registry.list(), store.hasCapability("watch"), factory.mock.calls.length]).toEqual([
      ["a.md"],
      true,
      1
    ])
    await registry.dispose()
    await expect(store.list()).rejects.toThrow(/disposed/)
  })

  it("disposes a store that its factory gives too late", async () => {
    const store = inMemory()
    let finish = (_) => {}
    const registry = create({ storeFactories: { slow: () => new Promise((resolve) => (finish = resolve)) } })
    registry.getStore("slow")
    await registry.dispose()
    finish(store)
    await expect.poll(() => store.list().catch(({ message }) => message)).toMatch(/disposed/)
  })

  it("leaves out the features that the environment lacks", () => {
    const adapters = { file: Rex.createFileSystemAdapter, memory: Rex.createMemoryAdapter }
    expect(create({ adapters, environment: { kind: "edge" } }).getAvailableFeatures()).toEqual([
      { id: "memory", category: "storage" }
    ])
  })

  it("refuses an environment of no known kind", () => {
    expect(() => create({ environment: { knd: "node" } })).toThrow(/"environment".*kind/)
  })

  it("takes a plugin with no name, and a built-in one that was spread", async () => {
    const [registry, onInstall] = [create(), vi.fn()]
    registry.registerPlugin("plain", { onInstall })
    registry.registerPlugin("history", { ...Rex.createVersioningPlugin(), dependencies: ["plain"], onInstall })
    registry.registerStore("main", inMemory())
    await registry.write("a.md", text("a"))
    expect(await registry.getPlugin("history").getVersions("a.md")).toHaveLength(1)
    expect(onInstall).toHaveBeenCalledTimes(2)
  })

  it("has a plugin gone at once, even before the first use", async () => {
    const registry = create({ plugins: [{ name: "plain" }] })
    const stopped = registry.unregisterPlugin("plain")
    expect([registry.hasPlugin("plain"), await stopped]).toEqual([false, true])
  })

  describe.each([
    ["a registry", (plugins) => create({ stores: { main: inMemory() }, plugins })],
    ["a store", (plugins) => closing(Rex.pipe(inMemory(), Rex.withPlugins(plugins)))]
  ])("a hook on %s", (_, install) => {
    it("may call what it is installed on, and other plugins, while everyone else waits", async () => {
      const history = Rex.createVersioningPlugin()
      const onInstall = async () => {
        await host.write("a.md", text("one"))
        await host.initializePlugins?.()
        await host.write("a.md", text(`${(await history.getVersions("a.md")).length} version`))
      }
      const host = install([{ name: "seed", dependencies: ["versioning"], onInstall }, history])
      const reads = await Promise.all([host.read("a.md"), Promise.resolve().then(() => host.read("a.md"))])
      expect(reads.map(({ data }) => data)).toEqual(["1 version", "1 version"])
    })

    it("has its subscriptions end with the plugin", async () => {
      const subscriptions = []
      const onInstall = (given) => subscriptions.push(given.watch("**", () => {}))
      const host = install([{ name: "watcher", onInstall }])
      await host.list()
      await (host.unregisterPlugin?.("watcher") ?? host.dispose())
      await expect(subscriptions[0].ended).resolves.toBeUndefined()
    })
  })
})

describe("calls that are not awaited in turn", () => {
  const slow = async (_, next) => {
    await new Promise((resolve) => setTimeout(resolve, 1))
    return next()
  }
  const routing = { rules: [{ contentType: "text/plain", storeId: "plain" }] }
  const routed = (main = inMemory({}, [slow]), more = {}) =>
    create({ stores: { main, plain: inMemory({}, [slow]) }, routing, ...more })
  const texts = async (registry) =>
    Object.fromEntries(
      await Promise.all((await registry.list()).map(async (uri) => [uri, (await registry.read(uri)).data]))
    )

  it("write the content as it was at the call", async () => {
    const registry = routed()
    await registry.list()
    const content = { data: "" }
    const calls = ["a.md", "b.md", "c.md"].map((uri) => {
      content.data = uri
      return uri === "b.md" ? registry.transaction([{ type: "write", uri, content }]) : registry.write(uri, content)
    })
    await Promise.all(calls)
    expect(await texts(registry)).toEqual({ "a.md": "a.md", "b.md": "b.md", "c.md": "c.md" })
  })

  it("keep their order around the delete of a folder", async () => {
    const registry = routed()
    await registry.write("d/a.md", text("old"))
    await Promise.all([
      registry.write("d/b.txt", text("earlier")),
      registry.delete("d", { recursive: true }),
      registry.write("d/a.md", text("later"))
    ])
    expect(await texts(registry)).toEqual({ "d/a.md": "later" })
  })

  it("do not overtake a transaction that spans stores", async () => {
    const registry = routed()
    const steps = ["a.txt", "a.md"].map((uri) => ({ type: "write", uri, content: text("earlier") }))
    await Promise.all([registry.transaction(steps, { atomic: false }), registry.write("a.md", text("later"))])
    expect(await texts(registry)).toEqual({ "a.md": "later", "a.txt": "earlier" })
  })

  it("do not overtake an update, also if it takes the entry to another store", async () => {
    const registry = routed(inMemory({ "a.md": "0" }, [slow]))
    await Promise.all([
      registry.update("a.md", async ({ data }) => text(`${data}1`)),
      registry.copy("a.md", "plain:b.md"),
      registry.update("a.md", () => ({ contentType: "text/plain", data: undefined })),
      registry.update("a.md", ({ data, contentType }) => text(`${data} ${contentType}`))
    ])
    expect([await texts(registry), (await registry.read("plain:b.md")).data]).toEqual([
      { "a.md": "01 text/plain" },
      "01"
    ])
  })

  it.concurrent.each(["hook", "middleware"])("let a %s write the entry again once it has landed", async (kind) => {
    const again = (uri, { data }) => data === "first" && registry.write(uri, text("second"))
    const middleware = async (context, next) => {
      await next()
      if (context.operation === "write") await again(context.uri, context.content)
    }
    const adapter = Rex.createMemoryAdapter(kind === "hook" ? { afterWrite: again } : {})
    const plugins = kind === "hook" ? [] : [{ name: "again", middleware }]
    const registry = Rex.createContentRegistry({ stores: { main: Rex.createContentStore({ adapter }) }, plugins })
    await registry.write("a.md", text("first"))
    expect(await texts(registry)).toEqual({ "a.md": "second" })
    await registry.dispose()
  })
})

it("deletes nothing of a folder in several stores if one entry is refused", async () => {
  const policy = Rex.withAccessControl({ read: true, delete: ["d/b.md"] })
  const registry = create({
    stores: { main: inMemory({ "d/b.md": "", "d/c.md": "" }, [policy]), plain: inMemory({ "d/a.txt": "" }) },
    routing: { rules: [{ contentType: "text/plain", storeId: "plain" }] }
  })
  const refusal = { _tag: "ContentAccessError", context: { applied: 0 } }
  await expect(registry.delete("d", { recursive: true })).rejects.toMatchObject(refusal)
  expect(await registry.list()).toEqual(["d/a.txt", "d/b.md", "d/c.md"])
})

it("does not move a file onto itself where one store's folder lies inside another's", async () => {
  const root = folder({ "inner/a.md": "text" })
  const registry = create({ stores: { outer: onDisk(root), inner: onDisk(`${root}/inner`) } })
  const moved = registry.move("outer:inner/a.md", "inner:a.md", { overwrite: true })
  await expect(moved).rejects.toMatchObject({ _tag: "ContentConflictError" })
  expect((await registry.read("inner:a.md")).data).toBe("text")
})

it("finds a version in the store that an entry has left, also with failIfNotFound: false", async () => {
  const registry = create({
    stores: { main: inMemory({ "a.md": "1" }), plain: inMemory() },
    routing: { rules: [{ contentType: "text/plain", storeId: "plain" }] },
    plugins: [Rex.createVersioningPlugin()]
  })
  await registry.write("a.md", text("2"))
  await registry.write("a.md", { data: "3", contentType: "text/plain" })
  const read = (version) => registry.read("a.md", { version, failIfNotFound: false })
  expect([(await read("2"))?.data, await read("9")]).toEqual(["2", null])
})
