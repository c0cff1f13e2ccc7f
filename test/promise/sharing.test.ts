import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { describe, expect, test, vi } from "vitest"
import { ContentStore, MemoryAdapter } from "../../src/index.js"
import {
  ContentAccessError,
  createContentStore,
  createFileSystemAdapter,
  createMemoryAdapter,
  pipe,
  withAccessControl,
  withCaching,
  withLogging,
  withTimestamps,
  withValidation
} from "../../src/promise.js"
import { altered, facade } from "../support/backends.js"
import { folderWith, plainAdapter, rejection, storeOver, storeWith } from "../support/stores.js"

describe("an adapter's own dispose", () => {
  test("waits for a store that has not started yet", async () => {
    const dispose = vi.fn()
    const adapter = plainAdapter({ dispose })
    const [first, second] = [createContentStore({ adapter }), createContentStore({ adapter })]
    await first.list()
    await first.dispose()
    expect(dispose).toHaveBeenCalledTimes(0)
    await second.dispose()
    await adapter.dispose()
    expect(dispose).toHaveBeenCalledTimes(1)
  })

  test.each([
    ["the adapter", (adapter) => adapter],
    ["a store", (adapter) => createContentStore({ adapter })],
    ["a piped store", (adapter) => pipe(createContentStore({ adapter }), withCaching(), withTimestamps())]
  ])("runs once when %s is disposed, used or not", async (_, over) => {
    for (const isUsed of [false, true]) {
      const dispose = vi.fn()
      const subject = over(plainAdapter({ dispose }))
      if (isUsed) await subject.list()
      await subject.dispose()
      expect(dispose).toHaveBeenCalledTimes(1)
    }
  })
})

test.each(["inner store", "adapter"])("disposing the %s ends the watchers and calls above it", async (which) => {
  const inner = storeOver(createFileSystemAdapter({ basePath: folderWith() }))
  const outer = pipe(inner, withCaching())
  const subscription = outer.watch("**", () => {})
  let hasEnded = false
  subscription.ended.then(() => (hasEnded = true))
  await subscription.ready
  await (which === "adapter" ? inner.adapter : inner).dispose()
  expect((await rejection(outer.write("a.md", { data: "" }))).reason).toBe("disposed")
  await expect.poll(() => hasEnded).toBe(true)
  await outer.dispose()
})

test("content is taken as it was at the call, also before the store has started", async () => {
  const initial = { data: Uint8Array.of(1), metadata: { tags: ["a"] } }
  const store = storeOver(createMemoryAdapter({ initialContent: { first: initial }, concurrency: 4 }))
  initial.data[0] = 2
  const calls = [
    store.write("second", initial),
    store.transaction([{ type: "write", uri: "third", content: initial }]),
    store.write("value", { data: initial.metadata })
  ]
  initial.data[0] = 3
  initial.metadata.tags.push("b")
  await Promise.all(calls)
  const entries = await Promise.all(["first", "second", "third"].map((uri) => store.read(uri)))
  expect(entries.map(({ data, metadata }) => [data[0], ...metadata.tags])).toEqual([
    [1, "a"],
    [2, "a"],
    [2, "a"]
  ])
  expect((await store.read("value", { format: "json" })).data).toEqual({ tags: ["a"] })
})

describe("a middleware of the user's own", () => {
  test("may write the same entry again once next has resolved", async () => {
    const store = storeWith({}, async (context, next) => {
      await next()
      if (context.operation === "delete") await store.write(context.uri, { data: "gone" })
    })
    await store.delete("a.md", { timeout: "20 seconds" })
    expect((await store.read("a.md")).data).toBe("gone")
  })

  test("that forgets to await next gets an error, and leaves no unhandled rejection", async () => {
    const store = storeOver(createFileSystemAdapter({ basePath: folderWith() }), async (_, next) => void next())
    expect((await rejection(store.write("a.md", { data: "" }))).message).toContain("It must await next()")
  })

  test("may answer a read with null for absence", async () => {
    const store = storeWith({ "a.md": "" }, async (context, _next) => ({ ...context, result: null }))
    expect(await store.read("a.md", { failIfNotFound: false })).toBeNull()
  })

  test("names the capabilities that it needs", async () => {
    const needy = Object.assign((_, next) => next(), { requires: ["transactions"] })
    expect((await rejection(storeOver(plainAdapter(), needy).list())).capability).toBe("transactions")
    expect(await storeWith({}, needy).list()).toEqual([])
  })

  test("is never passed by when it changes a large streamed read", async () => {
    const basePath = folderWith({ "big.txt": "s".repeat(5 << 20) })
    const redact = (isBuffered) => async (context, next) => {
      if (isBuffered) await context.buffer()
      const { result } = await next()
      result.data = result.data.replaceAll("s", "").concat("redacted")
    }
    const textOf = (middleware) =>
      new Response(storeOver(createFileSystemAdapter({ basePath }), middleware).readStream("big.txt")).text()
    const replace = async (_, next) => {
      ;(await next()).result.data = "redacted"
    }
    expect((await rejection(textOf(replace).then(({ length }) => length)))._tag).toBe("ContentLimitError")
    expect(await textOf(redact(true))).toBe("redacted")
  })

  test("may make an error from a message alone", async () => {
    const store = storeWith({}, async () => {
      throw new ContentAccessError("Not today")
    })
    expect(await rejection(store.read("a.md"))).toMatchObject({ message: "Not today", uri: "a.md" })
  })
})

test("a hook may change the entry that it has just been told of", async () => {
  const afterWrite = (uri, { metadata }) => metadata.done || store.update(uri, () => ({ metadata: { done: true } }))
  const store = storeOver(createMemoryAdapter({ afterWrite }))
  await store.write("a.md", { data: "" }, { timeout: "20 seconds" })
  expect(await store.getMetadata("a.md")).toEqual({ done: true })
})

describe("call shapes", () => {
  test("an entry that was read in source form takes an edit of its text, of its metadata, or of both", async () => {
    const basePath = folderWith({ "a.md": "---\n# why\nt: 1\nu: 1\nv: 1\n---\nx" })
    const store = storeOver(createFileSystemAdapter({ basePath }))
    const after = async (edit) => {
      const entry = await store.read("a.md", { format: "source" })
      await store.write("a.md", { ...entry, ...edit(entry) }, { format: "source" })
      return store.getMetadata("a.md")
    }
    expect(await after(({ data }) => ({ data: data.replace("t: 1\nu: 1", "t: 2") }))).toEqual({ t: 2, v: 1 })
    expect(
      await after(({ data, metadata }) => ({ data: data.replace("t: 2", "t: 3"), metadata: { ...metadata, v: 2 } }))
    ).toEqual({ t: 3, v: 2 })
    expect(await after(() => ({ data: "---\nv: 9\n---\n", metadata: { v: 2 } }))).toEqual({ v: 2 })
  })

  test("null for options, and a signal that is none, are tagged errors before anything is written", async () => {
    const store = storeWith({})
    const calls = [
      store.read("a", null),
      store.transaction([], null),
      store.write("a", { data: "" }, { signal: {} }),
      store.readStream("a", { signal: 1 }).getReader().read()
    ]
    for (const error of await Promise.all(calls.map(rejection))) expect(error.reason).toBe("argument")
    expect(await store.list()).toEqual([])
  })

  test("writeStream takes a Blob, and JSON may start with a byte-order mark", async () => {
    const store = storeWith({ "b.json": "\ufeff[1]" })
    await store.writeStream("a.json", new Blob(["[", "1]"]))
    for (const uri of await store.list()) expect((await store.read(uri, { format: "json" })).data).toEqual([1])
  })

  test("checkPermission passes authentication on", async () => {
    const adapter = facade(altered(() => ({ authentication: true })))
    const store = storeOver(
      adapter,
      withAccessControl(({ authentication }) => authentication?.token === "t")
    )
    const authentication = { type: "bearer", token: "t" }
    expect(await store.checkPermission("a", "write", { authentication })).toBe(true)
    expect(await store.checkPermission("a", "write")).toBe(false)
  })

  test("signal and timeout may stand in the query itself", async () => {
    const store = storeWith({ "a.md": "" })
    expect((await store.query({ pattern: "*.md", timeout: "1 minute" })).total).toBe(1)
    expect((await rejection(store.query({ signal: AbortSignal.abort() }))).reason).toBe("aborted")
  })

  test("watch throws at once at an option that is wrong", () => {
    const store = storeWith({})
    expect(() => store.watch("**", () => {}, { debounse: 5 })).toThrow('no option "debounse"')
    expect(() => store.watch("**", () => {}, { events: ["move"] })).toThrow('"events"')
  })

  test("withValidation takes its schema among its options", async () => {
    const store = storeWith({}, withValidation({ schema: { type: "object", required: ["title"] }, pattern: "p/**" }))
    await store.write("a.md", { data: "" })
    expect((await rejection(store.write("p/a.md", { data: "" })))._tag).toBe("ContentValidationError")
  })

  test("a logger may have only log, or only some of the levels", async () => {
    const [log, error] = [vi.fn(), vi.fn()]
    const store = storeWith({}, withLogging({ logger: { log } }), withLogging({ logger: { error } }))
    await store.list()
    await rejection(store.read("a.md"))
    expect([log.mock.calls.length, error.mock.calls.length]).toEqual([2, 1])
  })

  test("createAdapter describes itself as it is told", () => {
    const traits = { id: "kv", name: "Key-value", schemes: ["kv"], latency: "network" }
    expect(plainAdapter(traits).description).toMatchObject(traits)
  })

  test("a stream of anything but bytes is refused in Effect too, and not stored as nothing", async () => {
    const written = Effect.flatMap(ContentStore.make(), (store) => store.writeStream("a.txt", Stream.make("abc")))
    const error = await Effect.runPromise(Effect.flip(Effect.provide(Effect.scoped(written), MemoryAdapter.layer())))
    expect(error.reason).toBe("argument")
  })

  test("ContentStore takes a list of middleware, the first outermost", async () => {
    const middleware = [withTimestamps(), withValidation({ type: "object", required: ["updatedAt"] })]
    const written = Effect.flatMap(ContentStore.make({ middleware }), (store) => store.write("a.md", { data: "" }))
    expect((await Effect.runPromise(Effect.provide(Effect.scoped(written), MemoryAdapter.layer()))).uri).toBe("a.md")
  })
})
