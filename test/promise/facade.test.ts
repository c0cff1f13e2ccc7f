import { describe, expect, test, vi } from "vitest"
import { createFileSystemAdapter } from "../../src/promise/filesystem.js"
import {
  ContentError,
  ContentNotFoundError,
  compose,
  createEventEmitter,
  createMemoryAdapter,
  inferSchema,
  pipe
} from "../../src/promise/index.js"
import { createContentStore } from "../../src/promise/Store.js"
import { closing, folder } from "../plugins/support.js"
import { plainAdapter, rejection, storeOver, storeWith } from "../support/stores.js"

test("a call rejects with the tagged error itself", async () => {
  const error = await rejection(storeWith({}).read("a"))
  expect([error instanceof ContentNotFoundError, error instanceof ContentError]).toEqual([true, true])
})

test("an unknown factory option is refused by name", () => {
  expect(() => createMemoryAdapter({ initalContent: {} })).toThrow('"initalContent"')
  expect(() => createContentStore({ adapter: createMemoryAdapter(), midleware: [] })).toThrow('"midleware"')
  expect(() => plainAdapter({ read: undefined })).toThrow('needs the option "read"')
})

test("inferSchema refuses an option that it would ignore", async () => {
  expect((await rejection(inferSchema(storeWith({}), {}, { top: 3 }))).message).toContain('no option "top"')
})

test("a stream of text may be cut inside a character, and half of one is refused", async () => {
  const store = storeWith({})
  await store.writeStream("a.txt", "a🍮b🍮".split(""))
  for (const chunks of [["\ud83c"], ["\udf6e"], ["\ud83c", "a"], ["\ud83c", Uint8Array.of(97), "\udf6e"]]) {
    expect((await rejection(store.writeStream("a.txt", chunks)))._tag).toBe("ContentValidationError")
  }
  expect((await store.read("a.txt")).data).toBe("a🍮b🍮")
})

test("a signal or a timeout ends a call that hangs", async () => {
  const store = storeOver(plainAdapter({ read: () => new Promise(() => {}) }))
  const controller = new AbortController()
  const aborted = rejection(store.read("a", { signal: controller.signal }))
  controller.abort()
  expect((await aborted).reason).toBe("aborted")
  expect((await rejection(store.list("*", { signal: controller.signal }))).reason).toBe("aborted")
  expect((await rejection(store.read("a", { timeout: "5 millis" }))).reason).toBe("timeout")
})

test("a back end's failure is never absence", async () => {
  const cause = Object.assign(new Error("down"), { retryable: true })
  const error = await rejection(storeOver(plainAdapter({ read: () => Promise.reject(cause) })).exists("a"))
  expect(error).toMatchObject({ _tag: "ContentAdapterError", retryable: true, cause, operation: "exists" })
})

describe("disposal", () => {
  test("lets a running write finish, then refuses calls", async () => {
    const map = new Map()
    const slowly = (uri, content) => new Promise((resolve) => setTimeout(() => resolve(map.set(uri, content)), 10))
    const store = storeOver(plainAdapter({ write: slowly }, map))
    const written = store.write("a", { data: "x" })
    await store[Symbol.asyncDispose]()
    expect([map.has("a"), (await written).uri, (await rejection(store.read("a"))).reason]).toEqual([
      true,
      "a",
      "disposed"
    ])
  })

  test("closes a shared adapter with its last store, also through pipe", async () => {
    const dispose = vi.fn()
    const adapter = plainAdapter({ dispose })
    const stores = [createContentStore({ adapter }), pipe(createContentStore({ adapter }), (_context, next) => next())]
    for (const store of stores) await store.list()
    await stores[0].dispose()
    expect(dispose).not.toHaveBeenCalled()
    await stores[1].dispose()
    expect(dispose).toHaveBeenCalledOnce()
  })

  test("leaves content in memory for the next store", async () => {
    const adapter = createMemoryAdapter()
    const first = createContentStore({ adapter })
    await first.write("a", { data: "x" })
    await first.dispose()
    expect(await storeOver(adapter).list()).toEqual(["a"])
  })

  test("does not wait for a stream that nobody reads on", async () => {
    const store = storeWith({ a: "x" })
    const reader = store.readStream("a").getReader()
    await reader.read()
    await store.dispose()
    expect((await rejection(reader.read())).reason).toBe("disposed")
  })
})

describe("a user's middleware", () => {
  test("the first in a list is outermost, and the last in pipe", async () => {
    const order = []
    const mark = (name) => async (_context, next) => {
      order.push(name)
      await next()
      order.push(`/${name}`)
    }
    await pipe(storeWith({}, mark("a"), compose(mark("b"), mark("c"))), mark("y"), mark("z")).write("x", { data: "" })
    expect(order.join(" ")).toBe("z y a b c /c /b /a /y /z")
  })

  test("can change the content and the result, share state, and answer by itself", async () => {
    const store = storeWith(
      {},
      async (context, next) => {
        context.setState("by", "outer")
        if (context.operation === "exists") return { ...context, result: true }
        const answered = await next()
        return context.operation === "list" ? { ...answered, result: [...answered.result, "extra"] } : answered
      },
      (context, next) =>
        next(
          context.operation === "write"
            ? { ...context, content: { ...context.content, metadata: { by: context.getState("by") } } }
            : context
        )
    )
    await store.write("a", { data: "x" })
    expect([await store.getMetadata("a"), await store.exists("nothing"), await store.list()]).toEqual([
      { by: "outer" },
      true,
      ["a", "extra"]
    ])
  })

  test("one that throws or gives no answer fails the call by name", async () => {
    const forgetful = async () => {}
    expect(await rejection(storeWith({}, forgetful).write("a", { data: "" }))).toMatchObject({
      message: expect.stringContaining("forgetful"),
      context: { middleware: ["forgetful"] }
    })
    expect((await rejection(storeWith({}, () => Promise.reject(new Error("no"))).list())).reason).toBe("callback")
  })

  test("cannot mistake a large stream for empty data", async () => {
    const large = () => [new Uint8Array(5 << 20), new Uint8Array(1)]
    const sizes = []
    const measuring = (buffers) => async (context, next) => {
      if (buffers) await context.buffer()
      sizes.push(context.content.data.length)
      await next()
    }
    expect((await rejection(storeWith({}, measuring(false)).writeStream("a", large()))).message).toContain(
      "context.buffer()"
    )
    const store = storeWith({}, measuring(true))
    await store.writeStream("a", large())
    expect([sizes, (await store.adapter.read("a")).size]).toEqual([[(5 << 20) + 1], (5 << 20) + 1])
  })
})

test("an emitter has on, once and off", () => {
  const emitter = createEventEmitter()
  const [always, once, removed] = [vi.fn(), vi.fn(), vi.fn()]
  emitter.on("a", always)
  emitter.once("a", once)
  emitter.on("a", removed)
  emitter.off("a", removed)
  for (const name of ["a", "b", "a"]) emitter.emit(name, 1)
  expect([always, once, removed].map(({ mock }) => mock.calls.length)).toEqual([2, 1, 0])
})

test("a call that has to wait keeps its options, its steps and its query as they were", async () => {
  const store = storeWith({ a: "old", b: { data: "", metadata: { n: 1 } }, c: "" })
  const [options, step, query] = [{ failIfExists: true }, { type: "delete", uri: "c" }, { metadata: { n: 1 } }]
  const streamed = { metadata: { n: 3 } }
  const calls = [
    rejection(store.write("a", { data: "new" }, options)),
    store.query(query),
    store.transaction([step]),
    store.writeStream("d", ["x"], streamed)
  ]
  options.failIfExists = false
  step.uri = "b"
  query.metadata.n = streamed.metadata.n = 2
  expect(await Promise.all(calls)).toMatchObject([{ _tag: "ContentConflictError" }, { total: 1 }, [undefined], {}])
  expect([await store.list(), await store.getMetadata("d")]).toEqual([["a", "b", "d"], { n: 3 }])
})

test("an adapter that starts later keeps the options that it was made with", async () => {
  const options = { basePath: folder({ "a.md": "" }) }
  const adapter = closing(createFileSystemAdapter(options))
  options.basePath = folder()
  expect(await adapter.list()).toEqual(["a.md"])
})
