import { createHash } from "node:crypto"
import { mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { SystemError } from "@effect/platform/Error"
import * as KeyValueStore from "@effect/platform/KeyValueStore"
import * as NodeKeyValueStore from "@effect/platform-node/NodeKeyValueStore"
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/TestClock"
import * as Member from "../../../src/adapters/composite/Member.js"
import { KeyValueStoreAdapter } from "../../../src/index.js"
import * as AdapterLaws from "../../../src/testing/AdapterLaws.js"
import { inspect, writeAll } from "../../support/handWritten.js"
import { describeLaws, expectLawful, seed } from "../../support/laws.js"

const inMemory = (options = {}) => Layer.provide(KeyValueStoreAdapter.layer(options), KeyValueStore.layerMemory)

describeLaws("KeyValueStore in memory", {
  create: () => inMemory(),
  skipped: ["reopening", "racingWriters", "racingDeletes", "transactions", "move"],
  views: ["direct"]
})

describeLaws("an exclusive NodeKeyValueStore", {
  create: () => {
    const directory = mkdtempSync(join(tmpdir(), "rex-keyvalue-"))
    const reopen = () =>
      Layer.provide(
        KeyValueStoreAdapter.layer({ exclusive: true, persistent: true }),
        NodeKeyValueStore.layerFileSystem(directory)
      )
    return { adapter: reopen(), reopen, cleanup: () => rmSync(directory, { recursive: true }) }
  },
  skipped: ["transactions"],
  runs: 2
})

it.effect("hand-written files come back the same, and edits to them are minimal", () =>
  Effect.gen(function* () {
    const { seen, wanted } = yield* Effect.zipRight(writeAll, inspect)
    expect(seen).toEqual(wanted)
  }).pipe(Effect.provide(inMemory()))
)

const text = (data: string) => ({ data, contentType: "text/plain", metadata: {} })
const start = (store: KeyValueStore.KeyValueStore, options = {}) =>
  Member.start(Layer.provide(KeyValueStoreAdapter.layer(options), Layer.succeed(KeyValueStore.KeyValueStore, store)))
const withStore = (use) => () =>
  Effect.provide(
    Effect.flatMap(KeyValueStore.KeyValueStore, (store) => Effect.gen(() => use(store))),
    KeyValueStore.layerMemory
  )

describe("on one store", () => {
  it.scoped(
    "a write that is cut short at any point leaves each entry old or new, and listed",
    withStore(function* (store) {
      const failure = new SystemError({ module: "KeyValueStore", method: "set", reason: "Unknown" })
      const outcomes = new Set<string>()
      for (let allowed = 0; allowed <= 6; allowed++) {
        yield* store.clear
        const sound = yield* start(store)
        yield* sound.write("a.txt", text("old"), {})
        let left = allowed
        const set = (key, value) =>
          left-- > 0 ? store.set(key, value) : Effect.zipRight(store.set(key, value.slice(0, 20)), Effect.fail(failure))
        const failing = yield* start({ ...store, set })
        for (const uri of ["a.txt", "b.txt", "a.txt"]) yield* Effect.ignore(failing.write(uri, text("new"), {}))
        const uris = (yield* sound.list("", {})).toSorted()
        const entries = yield* Effect.forEach(uris, (uri) => sound.read(uri, {}))
        outcomes.add(entries.map(({ data, uri }) => `${uri} ${data}`).join())
      }
      expect(Array.from(outcomes)).toEqual(["a.txt old", "a.txt new", "a.txt new,b.txt new"])
    })
  )

  it.scoped(
    "two adapters that write at once lose no name, and leave other keys alone",
    withStore(function* (store) {
      yield* store.set("theme", "dark")
      const slow = { ...store, set: (key, value) => Effect.zipRight(Effect.yieldNow(), store.set(key, value)) }
      const adapters = [yield* start(slow), yield* start({ ...slow })]
      const uris = Array.from({ length: 60 }, (_, n) => `${n}.txt`).sort()
      yield* Effect.forEach(uris, (uri, n) => adapters[n % 2].write(uri, text(uri), {}), { concurrency: "unbounded" })
      expect((yield* adapters[0].list("", {})).toSorted()).toEqual(uris)
      expect(yield* (yield* start(store, { keyPrefix: "other-" })).list("", {})).toEqual([])
      for (const uri of uris) yield* adapters[0].delete(uri, {})
      expect([yield* store.size, yield* store.has("theme")]).toEqual([1, true])
    })
  )

  it.scoped(
    "opens format 1, takes its time from the Clock, and refuses a newer index untouched",
    withStore(function* (store) {
      const hash = createHash("sha256").update("a.md").digest("hex")
      const saved = readFileSync(new URL("../../fixtures/browser/entry-v1.json", import.meta.url), "utf8")
      yield* store.set(`rex-entry-${hash}`, `${saved.trim()}\n`)
      yield* store.set(`rex-index-${hash[0]}`, '{"rex":1,"value":["a.md"]}\n')
      const adapter = yield* start(store)
      expect([yield* adapter.list("", {}), (yield* adapter.read("a.md", {})).data]).toEqual([["a.md"], "Hello"])
      yield* TestClock.setTime(5000)
      yield* adapter.write("a.md", text("later"), {})
      expect((yield* adapter.stat("a.md", {})).updatedAt).toEqual(new Date(5000))
      yield* store.set(`rex-index-${hash[0]}`, '{"rex":2}\n')
      expect((yield* Effect.flip(adapter.write("a.md", text("refused"), {})))._tag).toBe("ContentFormatError")
      expect((yield* adapter.read("a.md", {})).data).toBe("later")
    })
  )
})

it("the law of sources holds", async () => {
  const subject = { create: () => inMemory({ exclusive: true }) }
  expectLawful(await AdapterLaws.run(subject, { only: ["sources"], views: ["direct"], seed: seed(), runs: 2 }))
})
