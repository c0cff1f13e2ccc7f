import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { describe, expect, it } from "vitest"
import * as MemoryAdapter from "../../../src/adapters/memory/MemoryAdapter.js"
import { ContentAdapterError } from "../../../src/model/ContentError.js"
import { createFallbackAdapter, createMirrorAdapter } from "../../../src/promise/composite.js"
import { withVersioning } from "../../../src/promise/index.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { altered, facade, mapAdapter, plain, storeOver, tagged } from "../../support/backends.js"
import { storeOver as storeWith } from "../../support/stores.js"

const pair = (create: typeof createFallbackAdapter | typeof createMirrorAdapter, options = {}) => {
  const [first, second] = [mapAdapter(), mapAdapter()]
  const reports: Array<string> = []
  const onPartialFailure = ({ operation }) => reports.push(operation)
  const store = storeOver(create([first.adapter, second.adapter], { ...options, onPartialFailure }))
  const copies = (uri: string) => [first, second].map(({ entries }) => entries.get(uri)?.data)
  return { first, second, store, reports, copies }
}
const down = tagged("ContentAdapterError")

describe("Fallback", () => {
  it("reads through to a secondary, and edits a copy in the primary", async () => {
    const { copies, second, store } = pair(createFallbackAdapter)
    second.entries.set("a", plain("default"))
    await store.update("a", ({ data }) => ({ data: `${data} edited` }))
    expect(copies("a")).toEqual(["default edited", "default"])
    expect(await store.list()).toEqual(["a"])
    expect((await store.query()).entries).toMatchObject([{ size: 14 }])
  })

  it("carries on while the primary is down, and does not go back to its old copy", async () => {
    const { copies, first, reports, store } = pair(createFallbackAdapter)
    await store.write("a", plain("old"))
    first.state.down = true
    await store.write("a", plain("new"))
    expect(reports).toEqual(["write"])
    first.state.down = false
    await store.update("a", ({ data }) => ({ data: `${data}er` }))
    expect(copies("a")).toEqual(["newer", "new"])
  })

  it("creates an entry from its data alone while the primary is down", async () => {
    const { copies, first, store } = pair(createFallbackAdapter)
    first.state.down = true
    await store.write("a", { data: "a" })
    expect(copies("a")).toEqual([undefined, "a"])
  })

  it("never reports an outage as absence", async () => {
    const { first, store } = pair(createFallbackAdapter)
    first.state.down = true
    await expect(store.read("a")).rejects.toMatchObject(down)
    await expect(store.exists("a")).rejects.toMatchObject(down)
  })

  it("passes a primary that hangs past its timeout", async () => {
    const hanging = facade(altered(() => ({ write: () => Effect.never }), { timeout: 20 }))
    const second = mapAdapter()
    await createFallbackAdapter([hanging, second.adapter], { onPartialFailure: () => {} }).write("a", plain("a"))
    expect(second.entries.size).toBe(1)
  })

  it("takes up an adapter that could not start at first", async () => {
    let isUp = false
    const error = new ContentAdapterError({ message: "No connection.", retryable: true })
    const late = facade(
      Layer.suspend(() => (isUp ? MemoryAdapter.layer({ initialContent: { b: "b" } }) : Layer.fail(error)))
    )
    const store = storeOver(createFallbackAdapter([late, createMemoryAdapter()], { onPartialFailure: () => {} }))
    await store.write("a", plain("a"))
    isUp = true
    expect(await store.list()).toEqual(["a", "b"])
  })

  it.each([
    ["ContentValidationError", { contentSchema: { required: ["title"] } }],
    ["ContentAccessError", { readOnly: true }]
  ])("stops at a %s", async (tag, options) => {
    const second = mapAdapter()
    const adapter = createFallbackAdapter([createMemoryAdapter(options), second.adapter])
    await expect(adapter.write("a", plain("a"))).rejects.toMatchObject(tagged(tag))
    expect(second.entries.size).toBe(0)
  })

  it("claims only what every adapter has", () => {
    const { capabilities } = createFallbackAdapter([createMemoryAdapter(), mapAdapter({}).adapter]).description
    expect(capabilities).toMatchObject({ conditionalWrites: false, transactions: false, move: false, watch: false })
    expect(() => createFallbackAdapter([])).toThrow("one or more adapters")
  })

  it("hears of a change to the visible copy only", async () => {
    const { first, second, store } = pair(createFallbackAdapter)
    await first.adapter.write("a", plain("visible"))
    const heard: Array<string> = []
    await store.onChange(({ type, uri }) => heard.push(`${type} ${uri}`)).ready
    await second.adapter.write("a", plain("hidden"))
    await second.adapter.write("b", plain("b"))
    await expect.poll(() => heard).toEqual(["create b"])
  })

  describe("a deleted entry does not come back unnoticed", () => {
    it("a delete removes every copy", async () => {
      const { copies, store } = pair(createFallbackAdapter, { writeAll: true })
      await store.write("a", plain("a"))
      expect(copies("a")).toEqual(["a", "a"])
      await store.delete("a")
      expect(copies("a")).toEqual([undefined, undefined])
    })

    it("fails, with the entry as it was, while a secondary is down", async () => {
      const { second, store } = pair(createFallbackAdapter)
      second.entries.set("a", plain("old"))
      await store.write("a", plain("new"))
      second.state.down = true
      await expect(store.delete("a")).rejects.toMatchObject(down)
      expect((await store.read("a")).data).toBe("new")
    })

    it("is refused if a read-only secondary has the entry", async () => {
      const defaults = createMemoryAdapter({ readOnly: true, initialContent: { a: "default" } })
      const store = storeOver(createFallbackAdapter([createMemoryAdapter(), defaults]))
      await Promise.all([store.write("a", plain("mine")), store.write("b", plain("b"))])
      await expect(store.delete("a")).rejects.toMatchObject(tagged("ContentAccessError"))
      await store.delete("b")
      expect([await store.list(), (await store.read("a")).data]).toEqual([["a"], "mine"])
    })

    it("with deleteAll: false, reports the uncovered copy and announces an update", async () => {
      const { reports, second, store } = pair(createFallbackAdapter, { deleteAll: false })
      second.entries.set("a", plain("old"))
      await store.write("a", plain("new"))
      const heard: Array<string> = []
      store.onChange(({ content, type }) => heard.push(`${type} ${content?.data}`))
      await store.delete("a")
      expect(reports).toEqual(["delete"])
      await expect.poll(() => heard).toEqual(["update old"])
    })
  })
})

describe("Mirror", () => {
  it("fails a write that reached only some, and says which", async () => {
    const { copies, second, store } = pair(createMirrorAdapter)
    await store.write("a", plain("1"))
    second.state.down = true
    await expect(store.write("a", plain("2"))).rejects.toMatchObject({ ...down, context: { failed: [1] } })
    expect(copies("a")).toEqual(["2", "1"])
  })

  it("with at-least-one, reports it, and serves nothing from the copy that fell behind", async () => {
    const { first, reports, second, store } = pair(createMirrorAdapter, { writeStrategy: "at-least-one" })
    await Promise.all([store.write("a", plain("1")), store.write("b", plain("1"))])
    first.state.down = true
    await store.write("a", plain("2"))
    await store.delete("b")
    first.state.down = false
    expect(reports).toEqual(["write", "delete"])
    expect([await store.list(), (await store.read("a")).data]).toEqual([["a"], "2"])
    first.state.down = second.state.down = true
    await expect(store.write("a", plain("3"))).rejects.toMatchObject(down)
  })

  it("with primary-only, leaves the others alone", async () => {
    const only = "primary-only"
    const { copies, second, store } = pair(createMirrorAdapter, { writeStrategy: only, readStrategy: only })
    second.entries.set("b", plain("b"))
    await store.write("a", plain("a"))
    expect([copies("a"), await store.list(), await store.exists("b")]).toEqual([["a", undefined], ["a"], false])
  })

  it.each([
    ["merge", ["b"]],
    ["primary-only", []]
  ])("lists by %s", async (listStrategy, expected) => {
    const { second, store } = pair(createMirrorAdapter, { listStrategy })
    second.entries.set("b", plain("b"))
    expect(await store.list()).toEqual(expected)
  })

  it("with all-compare, fails a versioned write to copies that differ without trying again", async () => {
    const [first, second] = [mapAdapter(), mapAdapter()]
    first.entries.set("a", plain("a"))
    const mirror = createMirrorAdapter([first.adapter, second.adapter], { readStrategy: "all-compare" })
    const write = storeWith(mirror, withVersioning()).write("a", { data: "b" })
    await expect(write).rejects.toMatchObject(tagged("ContentConflictError", { reason: "name" }))
  })

  it("with all-compare, refuses copies that differ until they are made equal", async () => {
    const { second, store } = pair(createMirrorAdapter, { readStrategy: "all-compare" })
    await store.write("a", plain("a"))
    second.entries.set("a", { ...plain("a"), metadata: { drift: true } })
    await expect(store.read("a")).rejects.toMatchObject(tagged("ContentConflictError", { context: { differing: [1] } }))
    await expect(store.write("a", { data: "a" })).rejects.toMatchObject(tagged("ContentConflictError"))
    await second.adapter.write("a", plain("a"))
    expect((await store.read("a")).metadata).toEqual({})
  })
})
