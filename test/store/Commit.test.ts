import { describe, expect, test } from "vitest"
import { ContentAccessError, createMemoryAdapter } from "../../src/promise/index.js"
import { plainAdapter, rejection, storeOver, storeWith } from "../support/stores.js"

const post = { data: "body", metadata: { title: "Hi" } }
const write = (uri, data, options?) => ({ type: "write", uri, content: { data }, options }) as const
const guard = async (context, next) => {
  if (context.uri.startsWith("locked") && ["write", "delete"].includes(context.operation)) {
    throw new ContentAccessError({ message: "Locked." })
  }
  await next()
}

describe.each([
  ["with no middleware", []],
  ["with middleware", [guard]]
])("transaction %s", (_name, middleware) => {
  test("each step sees the ones before it", async () => {
    const store = storeWith({ "a.md": post }, ...middleware)
    const [written, read, deleted, gone] = await store.transaction([
      write("a.md", "new"),
      { type: "read", uri: "a.md" },
      { type: "delete", uri: "a.md" },
      { type: "read", uri: "a.md", options: { failIfNotFound: false } },
      write("a.md", "again")
    ])
    expect(read).toMatchObject({ data: "new", metadata: post.metadata, revision: written.revision })
    expect([deleted, gone, await store.getMetadata("a.md")]).toEqual([undefined, null, {}])
  })

  test.each([
    [write("a.md", "x", { ifRevision: "old" }), "ContentConflictError"],
    [write("new", "x", { failIfExists: true }), "ContentConflictError"],
    [{ type: "read", uri: "missing" }, "ContentNotFoundError"],
    [{ type: "read", uri: "a.md", options: { format: "json" } }, "ContentFormatError"],
    [{ type: "delete", uri: "missing", options: { failIfNotFound: true } }, "ContentNotFoundError"],
    [{ type: "delete", uri: "../x" }, "InvalidUriError"],
    [{ type: "move", uri: "a.md" }, "ContentOperationError"]
  ])("%j undoes all", async (last, tag) => {
    const store = storeWith({ "a.md": post }, ...middleware)
    expect((await rejection(store.transaction([write("new", "x"), last])))._tag).toBe(tag)
    expect(await store.list()).toEqual(["a.md"])
  })

  test("holds 10,000 operations and no more", async () => {
    const store = storeWith({}, ...middleware)
    const many = Array.from({ length: 10_001 }, (_, index) => write(`${index}`, ""))
    expect((await rejection(store.transaction(many)))._tag).toBe("ContentLimitError")
    expect(await store.transaction(many.slice(1))).toHaveLength(10_000)
  })
})

test("a user's own middleware cannot be got around", async () => {
  const store = storeWith({ "a.md": post, "locked/b.md": post }, guard)
  const attempts = [
    store.transaction([write("c", ""), write("locked/c", "")]),
    store.move("a.md", "locked/a.md"),
    store.move("locked/b.md", "b.md"),
    store.copy("a.md", "locked/a.md"),
    store.update("locked/b.md", () => ({ data: "x" })),
    store.writeStream("locked/c", [new Uint8Array(5 << 20), new Uint8Array(1)]),
    store.delete("locked", { recursive: true })
  ]
  for (const error of await Promise.all(attempts.map(rejection))) expect(error._tag).toBe("ContentAccessError")
  expect(await store.list()).toEqual(["a.md", "locked/b.md"])
})

test("steps go back through the middleware only once all are committed", async () => {
  const seen = []
  const store = storeWith({}, async (context, next) => {
    await next()
    seen.push([context.operation, context.partOf, await store.adapter.list()])
  })
  await store.transaction([write("a", ""), write("b", "")])
  const all = ["a", "b"]
  expect(seen).toEqual([
    ["write", "transaction", all],
    ["write", "transaction", all],
    ["transaction", undefined, all]
  ])
})

test("without transactions, one needs atomic: false and says how far it got", async () => {
  const store = storeOver(plainAdapter())
  const operations = [write("a", ""), { type: "read", uri: "missing" }, write("b", "")]
  expect((await rejection(store.transaction(operations))).capability).toBe("transactions")
  expect((await rejection(store.transaction(operations, { atomic: false }))).context.applied).toBe(1)
  expect(await store.list()).toEqual(["a"])
})

describe.each([
  ["natively", () => createMemoryAdapter()],
  ["by copy and delete", () => plainAdapter({ exclusive: true })]
])("move %s", (_name, adapter) => {
  test("takes the metadata along, and overwrites only on request", async () => {
    const store = storeOver(adapter())
    await store.write("a.md", post)
    await store.copy("a.md", "b.md")
    expect((await rejection(store.move("a.md", "b.md"))).reason).toBe("exists")
    await store.move("a.md", "b.md", { overwrite: true })
    await store.move("b.md", "b.md", { overwrite: true })
    expect([await store.list(), await store.read("b.md")]).toMatchObject([["b.md"], post])
    expect((await rejection(store.move("a.md", "c.md")))._tag).toBe("ContentNotFoundError")
  })

  test("carries along an edit that lands in the middle", async () => {
    const shared = adapter()
    await shared.write("a.md", post)
    const store = storeOver(shared, async (context, next) => {
      if (context.operation === "write" && context.content.data === "body")
        await shared.write("a.md", { data: "edited" })
      await next()
    })
    await store.move("a.md", "b.md")
    expect([await store.list(), (await store.read("b.md")).data]).toEqual([["b.md"], "edited"])
  })
})

test("a move that could lose an edit needs atomic: false", async () => {
  const store = storeOver(plainAdapter())
  await store.write("a.md", post)
  await store.write("taken.md", post)
  expect((await rejection(store.move("a.md", "b.md"))).capability).toBe("move")
  expect((await rejection(store.move("a.md", "taken.md", { atomic: false }))).reason).toBe("exists")
  await store.move("a.md", "b.md", { atomic: false })
  expect(await store.list()).toEqual(["b.md", "taken.md"])
})

test("a read-only store refuses every change", async () => {
  const store = storeOver(createMemoryAdapter({ readOnly: true, initialContent: { a: "x" } }))
  const attempts = [
    store.write("b", post),
    store.delete("a"),
    store.move("a", "b"),
    store.copy("a", "b"),
    store.createDirectory("d"),
    store.transaction([write("b", "")])
  ]
  for (const error of await Promise.all(attempts.map(rejection))) expect(error._tag).toBe("ContentAccessError")
  expect([await store.checkPermission("a", "write"), await store.checkPermission("a", "read")]).toEqual([false, true])
})
