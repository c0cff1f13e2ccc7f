import { describe, expect, it } from "vitest"
import { withAccessControl, withCaching, withValidation } from "../../src/middleware/shared.js"
import { createMemoryAdapter } from "../../src/promise/memory.js"
import type { Store } from "../../src/promise/Store.js"
import { failure, large, open, streamOf } from "./harness.js"

// Each puts data that starts with "bad" at guarded/a.txt.
const ways: Record<string, (store: Store) => Promise<unknown>> = {
  update: (store) => store.update("guarded/a.txt", () => ({ data: "bad" })),
  move: (store) => store.move("free/b.txt", "guarded/a.txt", { overwrite: true }),
  copy: (store) => store.copy("free/b.txt", "guarded/a.txt", { overwrite: true }),
  "a small writeStream": (store) => store.writeStream("guarded/a.txt", streamOf("bad")),
  "a large writeStream": (store) => store.writeStream("guarded/a.txt", streamOf(`bad${large}`)),
  transaction: (store) =>
    store.transaction([
      { type: "delete", uri: "free/b.txt" },
      { type: "write", uri: "guarded/a.txt", content: { data: "bad" } }
    ])
}
const initialContent = { "guarded/a.txt": { data: "good" }, "free/b.txt": { data: "bad" } }

describe.each(Object.entries(ways))("%s", (name, change) => {
  const refused = async (middleware, tag) => {
    const { raw, store } = open([middleware], createMemoryAdapter({ initialContent }))
    expect((await failure(change(store)))._tag).toBe(tag)
    expect((await raw.read("guarded/a.txt")).data).toBe("good")
    expect(await raw.list()).toEqual(["free/b.txt", "guarded/a.txt"])
  }

  it("is validated", () =>
    refused(withValidation({ data: { not: { pattern: "^bad" } } }, { pattern: "guarded" }), "ContentValidationError"))

  it("is authorised", () =>
    refused(withAccessControl({ read: true, write: "free/**", delete: true }), "ContentAccessError"))

  it("invalidates the cache, with no help from events", async () => {
    const { store } = open([withCaching()], createMemoryAdapter({ initialContent, enableEvents: false }))
    await store.read("guarded/a.txt")
    await store.read("free/b.txt")
    await change(store)
    expect((await store.read("guarded/a.txt")).data.slice(0, 3)).toBe("bad")
    const source = await store.read("free/b.txt", { failIfNotFound: false })
    expect(source === null).toBe(name === "move" || name === "transaction")
  })
})

it("needs the right to read a source, and to delete it for a move", async () => {
  const policy = { read: "free/**", write: true }
  const { raw, store } = open([withAccessControl(policy)], createMemoryAdapter({ initialContent }))
  expect(await failure(store.copy("guarded/a.txt", "free/c.txt"))).toMatchObject({ context: { action: "read" } })
  expect(await failure(store.move("free/b.txt", "free/c.txt"))).toMatchObject({ context: { action: "delete" } })
  expect((await failure(store.transaction([{ type: "read", uri: "guarded/a.txt" }])))._tag).toBe("ContentAccessError")
  expect(await raw.list()).toEqual(["free/b.txt", "guarded/a.txt"])
})
