import * as Fs from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import * as KeyValueStore from "@effect/platform/KeyValueStore"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import { expect, it } from "@effect/vitest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { ContentAdapter } from "../../src/adapters/ContentAdapter.js"
import * as RootErrors from "../../src/adapters/common/RootErrors.js"
import * as FileSystemAdapter from "../../src/adapters/filesystem/FileSystemAdapter.js"
import {
  ContentStore,
  KeyValueStoreAdapter,
  MemoryAdapter,
  OfflineAdapter,
  PlatformFileSystemAdapter,
  syncStores
} from "../../src/index.js"
import * as Replies from "../../src/server/Replies.js"

const storeOn = (adapter) =>
  Effect.flatMap(Layer.build(Layer.provide(ContentStore.layer(), adapter)), (context) =>
    Effect.provide(ContentStore.ContentStore, context)
  )

const sources = {
  "the program's FileSystem": (basePath) =>
    Layer.provide(PlatformFileSystemAdapter.layer({ basePath }), [NodeFileSystem.layer, NodePath.layer]),
  Offline: (basePath) =>
    OfflineAdapter.layer({ local: MemoryAdapter.layer(), remote: FileSystemAdapter.layer({ basePath }) })
}

for (const [name, source] of Object.entries(sources)) {
  it.scopedLive(`a sync does not prune from a missing folder through ${name}`, () =>
    Effect.gen(function* () {
      const target = Fs.mkdtempSync(join(tmpdir(), "rex-missing-"))
      yield* Effect.addFinalizer(() => Effect.sync(() => Fs.rmSync(target, { recursive: true })))
      Fs.writeFileSync(join(target, "a.md"), "A")
      const from = yield* storeOn(source(`${target}-typo`))
      const to = yield* storeOn(FileSystemAdapter.layer({ basePath: target }))
      expect((yield* Effect.flip(syncStores(from, to, { delete: true }))).message).toMatch(/does not exist/)
      expect(Fs.readFileSync(join(target, "a.md"), "utf8")).toBe("A")
    })
  )
}

it.scopedLive("a sync does not prune an entry that a KeyValueStore's index has dropped", () =>
  Effect.gen(function* () {
    const keys = yield* Effect.provide(KeyValueStore.KeyValueStore, KeyValueStore.layerMemory)
    const from = yield* storeOn(
      Layer.provide(KeyValueStoreAdapter.layer(), Layer.succeed(KeyValueStore.KeyValueStore, keys))
    )
    const to = yield* storeOn(MemoryAdapter.layer())
    for (const store of [from, to]) yield* store.write("a.md", { data: "A" })
    for (const digit of "0123456789abcdef") yield* keys.remove(`rex-index-${digit}`)
    expect(yield* from.list()).toEqual([])
    expect((yield* syncStores(from, to, { delete: true })).deleted).toEqual([])
    expect((yield* to.read("a.md")).data).toBe("A")
  })
)

it.scopedLive("Offline asks whether the remote's root exists without fetching its names", () =>
  Effect.gen(function* () {
    const sizes = []
    const remote = Layer.map(MemoryAdapter.layer({ initialContent: { "a.md": "", "b/c.md": "" } }), (context) => {
      const inner = Context.get(context, ContentAdapter)
      const list = (folder, options) =>
        Effect.tap(inner.list(folder, options), (uris) => options.failIfNotFound && sizes.push(uris.length))
      return Context.make(ContentAdapter, { ...inner, list })
    })
    const store = yield* storeOn(OfflineAdapter.layer({ local: MemoryAdapter.layer(), remote }))
    expect(yield* store.list("**", { failIfNotFound: true })).toEqual(["a.md", "b/c.md"])
    expect(sizes).toEqual([0])
  })
)

it.scopedLive("a missing folder has a mark of its own, which crosses the wire", () =>
  Effect.gen(function* () {
    const store = yield* storeOn(FileSystemAdapter.layer({ basePath: join(tmpdir(), "rex-missing-for-good") }))
    const missing = yield* Effect.flip(store.list("**", { failIfNotFound: true }))
    const other = yield* Effect.flip(store.list("**", { failIfNotFound: "yes" } as never))
    expect([missing, other]).toMatchObject([{ reason: "argument" }, { reason: "argument" }])
    expect([missing, other].map(RootErrors.isMissing)).toEqual([true, false])
    expect(Replies.describe(missing).context.missing).toBe("root")
  })
)
