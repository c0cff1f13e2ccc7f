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
import { vi } from "vitest"
import * as Member from "../../../src/adapters/composite/Member.js"
import { KeyValueStoreAdapter } from "../../../src/index.js"
import { inspect, writeAll } from "../../support/handWritten.js"
import { describeLaws, seed } from "../../support/laws.js"

const inMemory = (options = {}) => Layer.provide(KeyValueStoreAdapter.layer(options), KeyValueStore.layerMemory)

describeLaws("KeyValueStore in memory", {
  create: () => inMemory(),
  skipped: ["reopening", "racingWriters", "racingDeletes", "transactions", "move"],
  views: ["prefixed"],
  runs: 2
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
  views: ["direct"],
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
      for (let allowed = 0; allowed <= 8; allowed++) {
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

describe("two processes on one store", () => {
  /** Each has modules of its own, and so shares no lock with the other. */
  const inAnotherProcess = async () => {
    vi.resetModules()
    return (await import("../../../src/adapters/keyvalue/KeyValueStoreAdapter.js")).layer
  }
  const digitOf = (uri: string) => createHash("sha256").update(uri).digest("hex")[0]
  const neighbours = Array.from({ length: 200 }, (_, n) => `${n}.txt`).filter((uri) => digitOf(uri) === "0")

  it("lists every entry, however their calls interleave", async () => {
    const layers = [await inAnotherProcess(), await inAnotherProcess()]
    const [contested, ...others] = neighbours.slice(0, 7)
    let state = seed()
    const random = () => {
      state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0
      return state / 2 ** 32
    }
    const race = withStore(function* (store) {
      const delayed =
        (name: string) =>
        (...args) =>
          Effect.suspend(() => {
            const yields = Array.from({ length: Math.floor(random() ** 6 * 40) }, () => Effect.yieldNow())
            return Effect.zipRight(Effect.all(yields), store[name](...args))
          })
      const slow = { ...store, ...Object.fromEntries(["get", "has", "set", "remove"].map((it) => [it, delayed(it)])) }
      const [first, second] = yield* Effect.forEach(layers, (layer) =>
        Member.start(Layer.provide(layer(), Layer.succeed(KeyValueStore.KeyValueStore, slow)))
      )
      const write = (adapter, uris) => Effect.forEach(uris, (uri) => adapter.write(uri, text(uri), {}))
      yield* write(first, [contested])
      yield* Effect.all([first.delete(contested, {}), write(second, [contested])], { concurrency: 2 })
      yield* Effect.all([write(first, others.slice(0, 3)), write(second, others.slice(3))], { concurrency: 2 })
      const wanted = (yield* first.exists(contested, {})) ? [contested, ...others] : others
      for (const adapter of [first, yield* start(store, { exclusive: true })]) {
        expect((yield* adapter.list("", {})).toSorted()).toEqual(wanted.toSorted())
      }
    })
    for (let run = 0; run < 60; run++) await Effect.runPromise(Effect.scoped(race()))
  })

  it.scoped(
    "goes on after one has died while it changed an index",
    withStore(function* (store) {
      const adapter = yield* start(store)
      yield* adapter.write(neighbours[0], text("a"), {})
      yield* store.set("rex-index-0.busy", "")
      yield* adapter.write(neighbours[1], text("b"), {})
      yield* adapter.delete(neighbours[0], {})
      expect(yield* adapter.list("", {})).toEqual([neighbours[1]])
    })
  )

  it.scoped(
    "refuses a write if the store does not read back its locks",
    withStore(function* (store) {
      const adapter = yield* start({ ...store, get: () => store.get("absent") })
      expect((yield* Effect.flip(adapter.write("a.txt", text("a"), {})))._tag).toBe("ContentAdapterError")
      expect(yield* (yield* start(store)).exists("a.txt", {})).toBe(false)
    })
  )

  it.scoped(
    "reads the shorter of two values that were written over each other in one file",
    withStore(function* (store) {
      const key = `rex-entry-${createHash("sha256").update("a.txt").digest("hex")}`
      const adapter = yield* start(store)
      yield* adapter.write("a.txt", text("short"), {})
      yield* store.modify(key, (value) => `${value}the end of a longer one"}}\n`)
      expect((yield* adapter.read("a.txt", {})).data).toBe("short")
    })
  )
})
