import * as Context from "effect/Context"
import * as Layer from "effect/Layer"
import { expect, it } from "vitest"
import { ContentAdapter } from "../../../src/adapters/ContentAdapter.js"
import * as MemoryAdapter from "../../../src/adapters/memory/MemoryAdapter.js"
import { fromLayer } from "../../../src/promise/Adapter.js"
import { createMemoryAdapter, createOfflineAdapter } from "../../../src/promise.js"
import { storeOver } from "../../support/stores.js"

const open = async () => {
  const remote = createMemoryAdapter({ caseSensitive: false, initialContent: { "a.md": "text" } })
  const offline = createOfflineAdapter({ remote, local: createMemoryAdapter(), autoSync: false })
  const store = storeOver(offline)
  await offline.sync()
  return { offline, remote, store }
}

it.each([
  ["a move", (store) => store.move("a.md", "A.md")],
  ["a copy and a delete", (store) => store.copy("a.md", "A.md").then(() => store.delete("a.md"))],
  ["a move and a write", (store) => store.move("a.md", "A.md").then(() => store.write("a.md", { data: "new" }))]
])("keeps the text through %s to a name that the remote takes for the same", async (_, change) => {
  const { offline, store } = await open()
  await change(store)
  for (let count = 0; count < 2; count++) await offline.sync()
  expect((await store.read("A.md")).data).toBe("text")
})

it("sends such an entry once it has a name of its own", async () => {
  const { offline, remote, store } = await open()
  await store.move("a.md", "A.md")
  await offline.sync()
  expect(await remote.list()).toEqual(["a.md"])
  await store.move("A.md", "b.md")
  await offline.sync()
  expect([await remote.list(), (await remote.read("b.md")).data]).toEqual([["b.md"], "text"])
})

it("lists the replica as often for forty new entries as for two", async () => {
  const listsFor = async (count: number) => {
    let lists = 0
    const local = Layer.map(MemoryAdapter.layer(), (context) => {
      const inner = Context.get(context, ContentAdapter)
      return Context.make(ContentAdapter, { ...inner, list: (...args) => ++lists && inner.list(...args) })
    })
    const remote = createMemoryAdapter({ caseSensitive: false })
    const offline = createOfflineAdapter({ remote, local: fromLayer(local, MemoryAdapter.describe()), autoSync: false })
    const store = storeOver(offline)
    await offline.sync()
    for (let n = 0; n < count; n++) await store.write(`${n}.md`, { data: "" })
    lists = 0
    await offline.sync()
    const during = lists
    expect(await remote.list()).toHaveLength(count)
    return during
  }
  const few = await listsFor(2)
  expect(few).toBeGreaterThan(0)
  expect(await listsFor(40)).toBe(few)
})
