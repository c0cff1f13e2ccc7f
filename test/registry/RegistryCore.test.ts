import { existsSync, readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Rex from "../../src/index.js"
import { FileSystemAdapter } from "../../src/node.js"
import { folder } from "../plugins/support.js"

const { ContentRegistry, ContentStore, MemoryAdapter, Plugin } = Rex
const storeOn = (adapter) =>
  Effect.map(Layer.build(Layer.provide(ContentStore.layer(), adapter)), Context.get(ContentStore.ContentStore))
const onDisk = (basePath) => storeOn(FileSystemAdapter.layer({ basePath, durable: false }))
const inMemory = () => storeOn(MemoryAdapter.layer())
const byType = [{ contentType: "image/*", storeId: "media" }]

describe.each([
  ["one store", []],
  ["several stores", byType]
])("syncStores with a registry of %s", (_, rules) => {
  const registryOn = (root) =>
    ContentRegistry.make({ stores: { site: onDisk(root), media: inMemory() }, routing: { rules } })

  it.scoped("does not take a missing folder for an empty one", () =>
    Effect.gen(function* () {
      const backup = folder({ "a.md": "a" })
      const registry = yield* registryOn(join(folder(), "unmounted"))
      const error = yield* Effect.flip(Rex.syncStores(registry, yield* onDisk(backup), { delete: true }))
      expect([error._tag, readdirSync(backup)]).toEqual(["ContentOperationError", ["a.md"]])
    })
  )

  it.scoped("refuses a folder inside the other side's, unless the pattern keeps them apart", () =>
    Effect.gen(function* () {
      const root = folder({ "posts/a.md": "a" })
      const [outer, inner] = [yield* registryOn(root), yield* registryOn(join(root, "backup"))]
      for (const [from, to] of [
        [outer, yield* onDisk(join(root, "backup"))],
        [yield* onDisk(join(root, "posts")), outer],
        [outer, inner]
      ]) {
        expect((yield* Effect.flip(Rex.syncStores(from, to, { delete: true }))).message).toMatch(/overlap/)
      }
      expect(readdirSync(root, { recursive: true })).toEqual(["posts", join("posts", "a.md")])
      yield* Rex.syncStores(outer, inner, { pattern: "posts/**" })
      expect(readFileSync(join(root, "backup/posts/a.md"), "utf8")).toBe("a")
    })
  )
})

it.scoped("syncStores brings a store's entries to where its registry routes them", () =>
  Effect.gen(function* () {
    const media = folder()
    const site = yield* onDisk(folder({ "a.md": "a", "a.png": "png" }))
    const rules = [{ pattern: "*.png", storeId: "media" }]
    const registry = yield* ContentRegistry.make({ stores: { site, media: onDisk(media) }, routing: { rules } })
    expect(yield* Rex.syncStores(site, registry)).toMatchObject({ created: ["a.png"], unchanged: ["a.md"] })
    expect(existsSync(join(media, "a.png"))).toBe(true)
  })
)

describe("withLock", () => {
  const hostOf = (install) =>
    Effect.gen(function* () {
      const hosts = []
      const outer = yield* install({ name: "probe", onInstall: (host) => void hosts.push(host) })
      yield* outer.list()
      return { outer, locker: hosts[0] }
    })
  const registryWith = (plugins) =>
    ContentRegistry.make({ stores: { site: inMemory(), media: inMemory() }, routing: { rules: byType }, plugins })

  it.scoped.each([
    ["a registry", Effect.map(registryWith([]), (outer) => ({ outer, locker: outer }))],
    ["a plugin's registry", hostOf((plugin) => registryWith([plugin]))],
    ["a plugin's store", hostOf((plugin) => Effect.flatMap(inMemory(), (store) => Plugin.install(store, [plugin])))]
  ])("of %s lets its own calls in, and keeps a later write waiting", ([, setUp]) =>
    Effect.gen(function* () {
      const { locker, outer } = yield* setUp
      const append = (text) => locker.update("a.txt", ({ data }) => ({ data: data + text }))
      const work = Effect.gen(function* () {
        yield* locker.write("a.txt", { data: "1" })
        yield* Effect.yieldNow()
        yield* locker.withLock(["./a.txt"], append("2"))
        yield* locker.move("a.txt", "b.txt")
        yield* locker.transaction([{ type: "write", uri: "a.txt", content: { data: "3" } }])
        yield* append("4")
        return (yield* locker.read("b.txt")).data + (yield* locker.read("a.txt")).data
      })
      const both = [locker.withLock(["a.txt"], work), outer.write("a.txt", { data: "later" })]
      const [seen] = yield* Effect.all(both, { concurrency: 2 })
      expect([seen, (yield* outer.read("a.txt")).data]).toEqual(["1234", "later"])
    })
  )
})

it.scoped("gives a move's credentials to every call on a store that takes them", () =>
  Effect.gen(function* () {
    const entries = new Map([["a.txt", { data: "a", contentType: "text/plain", metadata: {} }]])
    const guarded = (call) => (uri, options) =>
      options.authentication?.token === "key"
        ? Effect.sync(() => call(uri))
        : Effect.fail(new Rex.ContentAccessError({ uri, message: "No token" }))
    const driver = {
      ...{ id: "guarded", name: "Guarded", schemes: [], capabilities: [], authentication: true },
      read: guarded((uri) => ({ ...entries.get(uri), uri, size: 1, revision: "1", updatedAt: new Date(0) })),
      delete: guarded((uri) => entries.delete(uri)),
      list: guarded(() => Array.from(entries.keys())),
      write: () => Effect.die("A move does not write its source")
    }
    const far = storeOn(Rex.ContentAdapter.layer(Effect.succeed(driver)))
    const registry = yield* ContentRegistry.make({ stores: { far, ram: inMemory() } })
    yield* registry.move("far:a.txt", "ram:a.txt", { atomic: false, authentication: { type: "bearer", token: "key" } })
    expect([entries.size, (yield* registry.read("ram:a.txt")).data]).toEqual([0, "a"])
  })
)
