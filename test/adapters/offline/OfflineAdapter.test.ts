import { describe, expect, test } from "vitest"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { createOfflineAdapter, withOfflineSupport } from "../../../src/promise/offline.js"
import { pipe } from "../../../src/promise/Store.js"
import { plainAdapter, rejection, storeOver } from "../../support/stores.js"
import { clean, clientOf, clientOver, serverWith, synced } from "./support.js"

describe("by itself", () => {
  test("it sends edits, and follows the remote's changes without a scan", async () => {
    const server = await serverWith({ "a.md": "a" })
    const { adapter, store } = clientOf(server, { autoSync: true })
    await expect.poll(adapter.status).toMatchObject({ ready: true, syncing: false })
    const heard: Array<string> = []
    await store.onChange(({ type, uri }) => heard.push(`${type} ${uri}`)).ready
    server.calls.length = 0
    await store.write("b.md", { data: "b" })
    await expect.poll(() => server.store.exists("b.md")).toBe(true)
    await server.store.delete("a.md")
    await expect.poll(() => heard).toEqual(["create b.md", "delete a.md"])
    expect(server.calls).not.toContain("scan")
  })

  test("it recovers, and tells of the connection and the status", async () => {
    const { adapter, server, store } = await synced({}, { autoSync: true })
    const events: Array<string> = []
    const pending: Array<number> = []
    for (const name of ["connection:online", "connection:offline", "create"] as const) {
      adapter.events.on(name, () => events.push(name))
    }
    await adapter.onStatus((status) => pending.push(status.pending)).ready
    await expect.poll(() => pending.at(0)).toBe(0)
    await store.write("first.md", { data: "a" })
    await expect.poll(adapter.status).toMatchObject({ pending: 0, syncing: false })
    server.down()
    await store.write("a.md", { data: "a" })
    await expect.poll(() => pending.at(-1) === 1 && events.includes("connection:offline")).toBe(true)
    server.up()
    await expect.poll(() => pending.at(-1)).toBe(0)
    expect(await server.store.exists("a.md")).toBe(true)
    await expect.poll(() => events.at(-1)).toBe("connection:online")
    expect(events.filter((name) => name === "create")).toHaveLength(2)
  })

  test("it polls a remote that reports no changes", async () => {
    const map = new Map()
    const { adapter, local } = clientOver(plainAdapter({ exclusive: true }, map), { autoSync: true, pollInterval: 10 })
    await expect.poll(adapter.status).toMatchObject({ ready: true })
    map.set("a.md", { data: "a", contentType: "text/markdown", metadata: {} })
    await expect.poll(() => local.exists("a.md")).toBe(true)
  })
})

test("two adapters on one replica lose no update", async () => {
  const remote = createMemoryAdapter({ initialContent: { "n.txt": "0" } })
  const local = createMemoryAdapter()
  const both = [0, 1].map(() => clientOver(remote, { local, autoSync: true }))
  const increment = ({ store }) => store.update("n.txt", ({ data }) => ({ data: String(Number(data) + 1) }))
  await Promise.all(both.flatMap((client) => Array.from({ length: 20 }, () => increment(client))))
  expect(await both[0].adapter.sync()).toMatchObject(clean)
  expect((await remote.read("n.txt")).data).toBe("40")
})

test("withOfflineSupport wraps either side", async () => {
  const remote = createMemoryAdapter()
  const wrapped = [
    pipe(remote, withOfflineSupport({ local: createMemoryAdapter() })),
    pipe(createMemoryAdapter(), withOfflineSupport({ remote }))
  ]
  for (const [index, adapter] of wrapped.entries()) await storeOver(adapter).write(`${index}.md`, { data: "x" })
  await expect.poll(() => remote.list()).toEqual(["0.md", "1.md"])
})

test("a read-only remote gives a read-only copy", async () => {
  const { adapter, store } = clientOver(createMemoryAdapter({ initialContent: { "a.md": "a" }, readOnly: true }))
  await adapter.sync()
  expect((await store.read("a.md")).data).toBe("a")
  expect(await rejection(store.write("a.md", { data: "b" }))).toMatchObject({ _tag: "ContentAccessError" })
})

test("what cannot work is refused by name", async () => {
  const [local, remote] = [createMemoryAdapter(), createMemoryAdapter()]
  expect(() => createOfflineAdapter({ local, remote: plainAdapter() })).toThrow(/conditionalWrites.*could lose an edit/)
  expect(() => createOfflineAdapter({ local: createMemoryAdapter({ readOnly: true }), remote })).toThrow(
    /cannot hold the queue/
  )
  expect(() => createOfflineAdapter({ local })).toThrow(/needs the option "remote"/)
  expect(() => createOfflineAdapter({ local, remote, basePath: "a" })).toThrow(/no option "basePath"/)
  expect(() => createOfflineAdapter({ local, remote, retryDelay: 0 })).toThrow(/"retryDelay".*not 0/)
  expect(() => withOfflineSupport({ local, remote })).toThrow(/not both/)
  expect(() => pipe(storeOver(), withOfflineSupport({ local }))).toThrow(/goes on an adapter/)
  expect((await rejection(createOfflineAdapter({ local, remote: local }).list())).message).toMatch(/the same adapter/)
})
