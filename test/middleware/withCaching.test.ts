import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as TestClock from "effect/TestClock"
import * as TestContext from "effect/TestContext"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import { withCaching } from "../../src/middleware/shared.js"
import { createMemoryAdapter } from "../../src/promise/memory.js"
import * as ContentStore from "../../src/store/ContentStore.js"
import { failure, open } from "./harness.js"

const deaf = () => createMemoryAdapter({ enableEvents: false, initialContent: { "a.txt": { data: "1" } } })

it("answers again from a copy that no caller can change", async () => {
  const { reads, store } = open([withCaching()])
  await store.write("a.bin", { data: Uint8Array.of(0, 255), metadata: { at: new Date(5), tags: ["x"] } })
  for (let round = 0; round < 3; round++) {
    const entry = await store.read("a.bin")
    expect(entry).toMatchObject({ data: Uint8Array.of(0, 255), metadata: { at: new Date(5), tags: ["x"] } })
    entry.data[0] = 9
    entry.metadata.tags.push("y")
    entry.metadata.at.setTime(0)
  }
  expect(reads()).toBe(1)
})

it.scoped("keeps a file's attributes with its copy", () =>
  Effect.gen(function* () {
    const store = yield* ContentStore.make({ middleware: withCaching() })
    const raw = yield* ContentStore.make()
    yield* store.write("a.md", { data: Uint8Array.of(65) }, { format: "source", attributes: { mode: 0o600 } })
    yield* store.open("a.md")
    yield* raw.delete("a.md")
    expect((yield* store.open("a.md")).attributes).toEqual({ mode: 0o600 })
  }).pipe(Effect.provide(MemoryAdapter.layer({ enableEvents: false })))
)

it("counts a bare maxAge in seconds, in the options and on a read", () =>
  Effect.gen(function* () {
    const store = yield* ContentStore.make({ middleware: withCaching({ maxAge: 10 }) })
    const raw = yield* ContentStore.make()
    const after = (data, seconds, options?) =>
      raw.write("a.txt", { data }).pipe(
        Effect.zipRight(TestClock.adjust(seconds * 1000)),
        Effect.zipRight(store.read("a.txt", options)),
        Effect.map((entry) => entry.data)
      )
    expect(yield* after("1", 0)).toBe("1")
    expect(yield* after("2", 9)).toBe("1")
    expect(yield* after("3", 1)).toBe("3")
    expect(yield* after("4", 2, { maxAge: 3 })).toBe("3")
    expect(yield* after("5", 2, { maxAge: 3 })).toBe("5")
    expect(yield* after("6", 0, { noCache: true })).toBe("6")
    expect(yield* after("7", 0)).toBe("6")
    expect(yield* after("8", 0, { maxAge: 0 })).toBe("8")
  }).pipe(
    Effect.scoped,
    Effect.provide([MemoryAdapter.layer({ enableEvents: false }), TestContext.TestContext]),
    Effect.runPromise
  ))

it.each([{ maxItems: 2 }, { maxSize: 250 }])("drops the least recently used past %o", async (options) => {
  const { reads, store } = open([withCaching(options)])
  for (const uri of "abc") await store.write(uri, { data: "x".repeat(100) })
  for (const uri of "abaca") await store.read(uri)
  expect(reads()).toBe(3)
  await store.read("b")
  expect(reads()).toBe(4)
})

it("does not let one oversized entry push the others out", async () => {
  const { reads, store } = open([withCaching({ maxSize: 50 })])
  await store.write("small", { data: "x" })
  await store.write("big", { data: "x".repeat(100) })
  for (const uri of ["small", "big", "big", "small"]) await store.read(uri)
  expect(reads()).toBe(3)
})

it("never answers a versioned read, an authenticated one or a step", async () => {
  const { raw, store } = open([withCaching()], deaf())
  await store.read("a.txt")
  await raw.write("a.txt", { data: "2" })
  expect((await failure(store.read("a.txt", { version: "1" }))).capability).toBe("versioning")
  const authentication = { type: "bearer", token: "t" } as const
  expect((await failure(store.read("a.txt", { authentication }))).capability).toBe("authentication")
  expect((await store.transaction([{ type: "read", uri: "a.txt" }]))[0].data).toBe("2")
  expect((await store.read("a.txt")).data).toBe("1")
})

it("hears of another store's write before a watcher does", async () => {
  const { raw, store } = open([withCaching()])
  await raw.write("a.txt", { data: "1" })
  await store.read("a.txt")
  const heard = []
  store.watch("**", async (uri, content) => heard.push([content.data, (await store.read(uri)).data]))
  await store.exists("a.txt")
  await raw.write("a.txt", { data: "2" })
  await expect.poll(() => heard).toEqual([["2", "2"]])
})

it("drops a copy that a failed write shows to be stale", async () => {
  const { raw, store } = open([withCaching()], deaf())
  const { revision } = await store.read("a.txt")
  await raw.write("a.txt", { data: "2" })
  expect((await failure(store.write("a.txt", { data: "3" }, { ifRevision: revision }))).reason).toBe("stale")
  expect((await store.read("a.txt")).data).toBe("2")
  await raw.write("a.txt", { data: "4" })
  await store.update("a.txt", ({ data }) => ({ data: `${data}!` }))
  expect((await store.read("a.txt")).data).toBe("4!")
})

const holding = (name: string) => {
  const gate = { isHeld: false, release: () => {} }
  const released = new Promise<void>((resolve) => {
    gate.release = resolve
  })
  const hold = async (context, next) => {
    await next()
    if (context.operation !== name || gate.isHeld) return
    gate.isHeld = true
    await released
  }
  return { gate, hold }
}

it("does not keep a slow read's answer if the entry was deleted meanwhile", async () => {
  const { gate, hold } = holding("read")
  const { store } = open([withCaching(), hold], deaf())
  const slow = store.read("a.txt")
  await expect.poll(() => gate.isHeld).toBe(true)
  await store.delete("a.txt")
  gate.release()
  expect((await slow).data).toBe("1")
  expect((await failure(store.read("a.txt")))._tag).toBe("ContentNotFoundError")
})

it("drops the copy when a write that has landed is interrupted", async () => {
  const { gate, hold } = holding("write")
  const { raw, store } = open([withCaching(), hold], deaf())
  const controller = new AbortController()
  const write = failure(store.write("a.txt", { data: "2" }, { signal: controller.signal }))
  await expect.poll(() => gate.isHeld).toBe(true)
  await store.read("a.txt")
  await raw.write("a.txt", { data: "3" })
  controller.abort()
  expect((await write).reason).toBe("aborted")
  expect((await store.read("a.txt")).data).toBe("3")
})

it("knows an entry under every spelling where case is ignored", async () => {
  const { store } = open([withCaching()], createMemoryAdapter({ caseSensitive: false, enableEvents: false }))
  await store.write("a.txt", { data: "1" })
  await store.read("a.txt")
  await store.write("A.TXT", { data: "2" })
  expect((await store.read("a.txt")).data).toBe("2")
})
