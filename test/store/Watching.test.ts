import { expect, test, vi } from "vitest"
import { createEventEmitter, createMemoryAdapter } from "../../src/promise/index.js"
import { plainAdapter, storeOver, storeWith } from "../support/stores.js"

const recorder = () => {
  const heard = []
  return { heard, listener: (uri, content, type) => heard.push(`${type} ${uri} ${content?.data ?? null}`) }
}

const churn = async (store) => {
  await store.write("a.md", { data: "1" })
  await store.write("a.md", { data: "2" })
  await store.write("other.txt", { data: "x" })
  await store.move("a.md", "b.md")
  await store.delete("b.md")
  await store.delete("b.md")
  await store.write("end.md", { data: "!" })
}

test("watch reports each change once, from the moment of the call", async () => {
  const store = storeWith({})
  const { heard, listener } = recorder()
  store.watch("*.md", listener)
  await churn(store)
  await expect.poll(() => heard.at(-1)).toBe("create end.md !")
  expect(heard.map((line) => line.replace(/ b.md 2/, " b.md")).filter((line) => line !== "create b.md")).toEqual([
    "create a.md 1",
    "update a.md 2",
    "delete a.md null",
    "delete b.md null",
    "create end.md !"
  ])
})

test("observe, onChange and events each name a move in their way", async () => {
  const store = storeWith({ "a.md": "1" })
  const [observed, changes, events] = [[], [], []]
  store.observe((...args) => observed.push(args), { pattern: "*.md", types: ["moved"] })
  store.onChange((change) => changes.push(change))
  for (const name of ["create", "delete"] as const)
    store.adapter.events.on(name, ({ type, uri }) => events.push([type, uri]))
  await store.move("a.md", "b.md")
  const content = { data: "1", contentType: "text/markdown", metadata: {} }
  await expect.poll(() => observed).toEqual([["b.md", content, "moved", "a.md"]])
  await expect
    .poll(() => changes)
    .toEqual([{ type: "move", uri: "b.md", from: "a.md", content, timestamp: expect.any(Number) }])
  await expect
    .poll(() => events)
    .toEqual([
      ["delete", "a.md"],
      ["create", "b.md"]
    ])
})

test("the options choose the types, the depth and the first report", async () => {
  const store = storeWith({ "old.md": "0", "deep/old.md": "0" })
  const { heard, listener } = recorder()
  store.watch("**", listener, { ignoreInitial: false, recursive: false, events: ["create"] })
  await expect.poll(() => heard).toEqual(["create old.md 0"])
  for (const uri of ["old.md", "deep/new.md", "new.md"]) await store.write(uri, { data: "1" })
  await expect.poll(() => heard).toEqual(["create old.md 0", "create new.md 1"])
})

test("debounce reports the sum of a burst", async () => {
  const store = storeWith({ b: "0" })
  const { heard, listener } = recorder()
  store.watch("**", listener, { debounce: 200 })
  const write = (uri, data) => ({ type: "write", uri, content: { data } }) as const
  await store.transaction([write("a", "1"), write("a", "2"), { type: "delete", uri: "b" }, write("b", "3")])
  await expect.poll(() => heard).toEqual(["create a 2", "update b 3"])
})

test("a listener that throws, hangs or changes the content harms no other, and unsubscribing stops it", async () => {
  const store = storeWith({})
  const { heard, listener } = recorder()
  const onError = vi.fn()
  const stopped = vi.fn()
  store.watch(
    "**",
    (_uri, content) => {
      content.metadata.n = 9
      throw new Error("boom")
    },
    { onError }
  )
  store.watch("**", () => new Promise(() => {}))
  store.watch("**", stopped)()
  store.watch("**", listener)
  await store.write("a", { data: "1", metadata: { n: 1 } })
  await store.write("a", { data: "2" })
  await expect.poll(() => [heard.length, onError.mock.calls.length]).toEqual([2, 2])
  expect([stopped.mock.calls, await store.getMetadata("a")]).toEqual([[], { n: 1 }])
})

test("stores that share an adapter hear each other, through their own middleware", async () => {
  const adapter = createMemoryAdapter()
  const { heard, listener } = recorder()
  const shouting = storeOver(adapter, async (context, next) => {
    await next()
    if (context.operation === "read") context.result.data = context.result.data.toUpperCase()
  })
  await shouting.watch("**", listener).ready
  await storeOver(adapter).write("a", { data: "x" })
  await expect.poll(() => heard).toEqual(["create a X"])
})

test("a custom adapter's echo of its own write is not reported twice", async () => {
  const events = createEventEmitter()
  const map = new Map()
  const set = (uri, content) => {
    map.set(uri, content)
    events.emit("change", { uri, type: "update" })
  }
  const store = storeOver(plainAdapter({ events, write: set }, map))
  const { heard, listener } = recorder()
  store.watch("**", listener)
  await store.write("a", { data: "mine" })
  set("a", { data: "theirs" })
  await expect.poll(() => heard).toEqual(["create a mine", "update a theirs"])
})

test("liveQuery emits at once, then only when the result changes, and ends with the store", async () => {
  const store = storeWith({})
  const totals = []
  const done = (async () => {
    for await (const { total } of store.liveQuery({ metadata: { draft: true } })) totals.push(total)
  })()
  await expect.poll(() => totals).toEqual([0])
  await store.write("other", { data: "" })
  await store.write("a", { data: "", metadata: { draft: true } })
  await expect.poll(() => totals).toEqual([0, 1])
  await store.dispose()
  await done
})

test("a write between a live query's first look and its result is seen", async () => {
  const adapter = createMemoryAdapter()
  const totals = []
  const store = storeOver(adapter, async (_context, next) => {
    await next()
    if (totals.length === 0) await adapter.write("late", { data: "" })
  })
  store.liveQuery({}, ({ total }) => totals.push(total))
  await expect.poll(() => totals).toEqual([0, 1])
})

test("a subscription that cannot start says why", async () => {
  const onError = vi.fn()
  await expect(storeWith({}).watch("../*", () => {}, { onError }).ready).rejects.toMatchObject({
    _tag: "InvalidUriError"
  })
  expect(onError).toHaveBeenCalledOnce()
})
