import { expect, it } from "@effect/vitest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Rex from "../../src/index.js"
import { NodeContent } from "../../src/node.js"
import { folder } from "../plugins/support.js"

const { ContentRegistry, ContentStore, MemoryAdapter, Plugin } = Rex
const memory = (initialContent = {}) => Layer.provide(ContentStore.layer(), MemoryAdapter.layer({ initialContent }))
const storeOf = (layer) => Effect.map(Layer.build(layer), Context.get(ContentStore.ContentStore))

it.scoped("routes, watches and offers services", () =>
  Effect.gen(function* () {
    const main = yield* storeOf(memory())
    const registry = yield* ContentRegistry.make({
      stores: { main },
      storeFactories: { docs: memory({ "a.md": "pumpkin" }) },
      adapters: { scratch: () => MemoryAdapter.layer() },
      plugins: [Rex.SearchPlugin.make(), Rex.IndexingPlugin.make()]
    })
    const changes = yield* registry.subscribe("scratch:**")
    yield* registry.copy("docs:a.md", "scratch:b.md")
    expect(yield* Stream.runHead(changes)).toMatchObject({ value: { type: "create", uri: "scratch:b.md" } })
    const { search } = yield* registry.service(Rex.Search)
    expect(yield* search("pumpkin")).toMatchObject([{ uri: "docs:a.md" }])
    expect(yield* registry.getFeature("search", "search")).toBe(search)
    expect(yield* registry.getDefaultStore()).toBe(main)
    expect(yield* Effect.flip(registry.service(Rex.History))).toMatchObject({ _tag: "PluginError" })
    yield* registry.dispose()
    yield* Stream.runDrain(changes)
    expect(yield* Effect.flip(registry.list())).toMatchObject({ reason: "disposed" })
    expect(yield* main.list()).toEqual([])
  })
)

it.scoped("takes Layers, and functions that give them, for stores and for adapters", () =>
  Effect.gen(function* () {
    const registry = yield* ContentRegistry.make({
      stores: { a: memory() },
      storeFactories: { b: () => memory(), c: () => storeOf(memory()) },
      adapters: { d: MemoryAdapter.layer(), e: MemoryAdapter.layer }
    })
    for (const id of ["a", "b", "c", "d", "e"]) {
      yield* registry.write(`${id}:${id}.md`, { data: id })
      expect(yield* registry.list(`${id}:**`)).toEqual([`${id}:${id}.md`])
    }
  })
)

it("discovers a platform's parts, and says so when there is no platform", async () => {
  const Registry = ContentRegistry.layer({ autoDiscover: true })
  const program = Effect.gen(function* () {
    const registry = yield* ContentRegistry.ContentRegistry
    yield* registry.write("file:/a.md", { data: "new" })
    return [
      (yield* registry.read("a.md")).data,
      (yield* (yield* registry.service(Rex.History)).getVersions("a.md")).length
    ]
  })
  const platform = NodeContent.layer({ basePath: folder({ "a.md": "old" }) })
  expect(await Effect.runPromise(Effect.provide(program, Layer.provide(Registry, platform)))).toEqual(["new", 2])
  expect((await Effect.runPromise(Effect.flip(Effect.provide(program, Registry)))).message).toMatch(/needs a platform/)
})

it.effect("stacks the plugins' Layers", () =>
  Effect.gen(function* () {
    const store = yield* ContentStore.ContentStore
    yield* store.write("a.md", { data: "pumpkin [b](b.md)", metadata: { title: "A" } })
    expect(yield* (yield* Rex.Search).search("pumpkin")).toHaveLength(1)
    expect(yield* (yield* Rex.References).getBacklinks("b.md")).toEqual(["a.md"])
    expect(yield* (yield* Rex.History).getVersions("a.md")).toHaveLength(1)
    yield* (yield* Rex.Validation).addSchema("text/markdown", { required: ["title"] })
    expect(yield* Effect.flip(store.write("b.md", { data: "" }))).toMatchObject({ _tag: "ContentValidationError" })
  }).pipe(
    Effect.provide(
      Rex.ValidationPlugin.layer().pipe(
        Layer.provideMerge(Rex.SearchPlugin.layer()),
        Layer.provideMerge(Rex.IndexingPlugin.layer()),
        Layer.provideMerge(Rex.ReferencesPlugin.layer()),
        Layer.provideMerge(Rex.VersioningPlugin.layer()),
        Layer.provide(memory())
      )
    )
  )
)

it.scoped("gives a service the middleware of the store that it is asked of", () =>
  Effect.gen(function* () {
    const inner = yield* Plugin.install(yield* storeOf(memory({ "a.md": "word", "b.md": "word" })), [
      Rex.IndexingPlugin.make(),
      Rex.SearchPlugin.make()
    ])
    const outer = yield* ContentStore.extend(inner, Rex.withAccessControl({ read: "a.md" }))
    const hits = (store) => Option.getOrThrow(store.service(Rex.Search)).search("word")
    expect([(yield* hits(inner)).length, (yield* hits(outer)).length]).toEqual([2, 1])
  })
)

it.scoped("releases what plugins acquired when a later one fails", () =>
  Effect.gen(function* () {
    const log = []
    const holding = (name) =>
      Effect.as(
        Effect.addFinalizer(() => Effect.sync(() => log.push(name))),
        {}
      )
    const store = yield* storeOf(memory())
    const plugins = [
      { name: "bad", dependencies: ["good"], start: () => holding("bad"), onInstall: () => Effect.fail("no") },
      { name: "good", start: () => holding("good") }
    ]
    expect(yield* Effect.flip(Plugin.install(store, plugins))).toMatchObject({ _tag: "PluginError", plugin: "bad" })
    expect([log, yield* store.list()]).toEqual([["bad", "good"], []])
  })
)
