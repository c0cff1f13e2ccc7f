import * as fc from "fast-check"
import { expect, test } from "vitest"
import { createFileSystemAdapter } from "../../src/promise/filesystem.js"
import { createMemoryAdapter, withAccessControl } from "../../src/promise/index.js"
import { filesIn, folderWith, plainAdapter, rejection, storeOver, storeWith } from "../support/stores.js"

const site = { "d/a.md": "a", "d/b.md": "---\nbroken: [\n---\n", "d/z/c.md": "c", "docs/1.md": "1" }
const guardLast = async (context, next) => {
  if (context.operation === "delete" && context.uri === "d/z/c.md") throw new Error("no")
  return next()
}
const tick = () => new Promise((resolve) => setTimeout(resolve, 5))

test.each([
  ["a policy", [withAccessControl({ read: true, delete: "d/*" })], {}, "ContentAccessError"],
  ["a middleware", [guardLast], {}, "ContentOperationError"],
  [
    "a hook",
    [],
    { beforeDelete: (uri) => uri.includes("z") && Promise.reject(new Error("no")) },
    "ContentOperationError"
  ]
])("a recursive delete that %s refuses for one entry deletes none", async (_, middleware, options, tag) => {
  const basePath = folderWith(site)
  const store = storeOver(createFileSystemAdapter({ basePath, ...options }), ...middleware)
  expect(await rejection(store.delete("d", { recursive: true }))).toMatchObject({ _tag: tag, uri: "d/z/c.md" })
  expect(filesIn(basePath)).toEqual(site)
})

test("it removes files that cannot be decoded too", async () => {
  const basePath = folderWith(site)
  await storeOver(createFileSystemAdapter({ basePath })).delete("d", { recursive: true })
  expect(filesIn(basePath)).toEqual({ "docs/1.md": "1" })
})

test("without transactions, a policy is asked first, and any other failure says how far it got", async () => {
  const map = new Map(Object.entries(site).map(([uri, data]) => [uri, { data }]))
  const policed = storeOver(plainAdapter({}, map), withAccessControl({ read: true, delete: "d/*" }))
  expect((await rejection(policed.delete("d", { recursive: true })))._tag).toBe("ContentAccessError")
  expect(map.size).toBe(4)
  const error = await rejection(storeOver(plainAdapter({}, map), guardLast).delete("d", { recursive: true }))
  expect([error.context.applied, map.size]).toEqual([2, 2])
})

test("it is not bound by the limit on a transaction", async () => {
  const store = storeOver(createMemoryAdapter({ initialContent: site, limits: { transactionOperations: 2 } }))
  await store.delete("d", { recursive: true })
  expect(await store.list()).toEqual(["docs/1.md"])
})

test("it takes its place in call order among the writes below its folder", async () => {
  const store = storeWith(site, async (context, next) => {
    if (context.uri === "d/early.md" || context.operation === "list") await tick().then(tick)
    return next()
  })
  await Promise.all([
    store.write("d/early.md", { data: "" }).then(tick),
    store.write("d/early.md", { data: "again" }),
    store.delete("d/z", { recursive: true }),
    store.delete("d", { recursive: true }),
    store.delete("d/z", { recursive: true }),
    store.write("d/a.md", { data: "late" }),
    store.write("d/z/new.md", { data: "late" })
  ])
  expect(await store.list()).toEqual(["d/a.md", "d/z/new.md", "docs/1.md"])
})

test("calls that nobody awaits end as they would one by one", async () => {
  const uri = fc.constantFrom("a/1", "a/b/1", "a/b/2", "a/b/c/1", "ab/1")
  const call = fc.oneof(
    fc.tuple(fc.constant("write"), uri, fc.record({ data: fc.hexaString() })),
    fc.tuple(fc.constant("move"), uri, uri, fc.constant({ overwrite: true })),
    fc.tuple(fc.constant("delete"), fc.constantFrom("a", "a/b", "a/b/c", "a/1"), fc.constant({ recursive: true }))
  )
  const contents = async (store) =>
    Promise.all((await store.list()).map(async (it) => [it, (await store.read(it)).data]))
  await fc.assert(
    fc.asyncProperty(fc.array(call, { minLength: 6 }), fc.infiniteStream(fc.boolean()), async (calls, isSlow) => {
      const racing = storeWith({}, async (_, next) => {
        if (isSlow.next().value) await new Promise(setImmediate)
        return next()
      })
      const orderly = storeWith({})
      await Promise.allSettled(calls.map(([method, ...given]) => racing[method](...given)))
      for (const [method, ...given] of calls) await Promise.allSettled([orderly[method](...given)])
      expect(await contents(racing)).toEqual(await contents(orderly))
    }),
    { numRuns: 50 }
  )
})
