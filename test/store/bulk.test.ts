import * as Effect from "effect/Effect"
import { describe, expect, test } from "vitest"
import * as Rex from "../../src/index.js"
import {
  createContentRegistry,
  createFileSystemAdapter,
  createMemoryAdapter,
  describeFields,
  inferSchema,
  updateMany
} from "../../src/promise.js"
import { filesIn, folderWith, plainAdapter, rejection, storeOver } from "../support/stores.js"

const files = {
  "a.md": "---\n# Above\ntitle: 'Soup' # why\nn: 2.50\ntags: [x, y]\n---\nA\n",
  "b.md": '+++\r\ntitle = "Frost"\r\ndate = 2030-04-18\r\n\r\n[extra]\r\nlow = -2\r\n+++\r\nB',
  "c.md": "---\ntags: x\n---\nC\n",
  "logo.png": "\x01"
}
const onDisk = (initial = files as Record<string, string>, options = {}) => {
  const folder = folderWith(initial)
  return { folder, store: storeOver(createFileSystemAdapter({ basePath: folder, ...options })) }
}
const pages = { pattern: "*.md" }

test("describeFields counts paths, kinds and values, and a list by its items", async () => {
  const { store } = onDisk({ ...files, "bad.md": "---\na: [\n---\n" })
  const { errors, fields, total } = await describeFields(store, pages)
  expect([total, errors.map(({ uri }) => uri)]).toEqual([3, ["bad.md"]])
  expect(fields.map(({ path }) => path)).toEqual(["tags", "title", "date", "extra", "extra.low", "n"])
  const values = [
    { value: "x", count: 2 },
    { value: "y", count: 1 }
  ]
  expect(fields[0]).toEqual({ path: "tags", count: 2, kinds: { list: 1, string: 1 }, values, distinct: 2 })
  expect((await describeFields(store, pages, { values: 1 })).fields[0].values).toEqual([values[0]])
})

test("inferSchema gives a schema that the entries pass, and that a wrong type fails", async () => {
  const { store } = onDisk()
  const schema = await inferSchema(store, { pattern: "[ab].md" })
  expect(schema).toEqual({
    type: "object",
    required: ["title"],
    properties: {
      title: { type: "string" },
      n: { type: "number" },
      tags: { type: "array", items: { type: "string" } },
      date: { type: "string", format: "date-time" },
      extra: { type: "object", required: ["low"], properties: { low: { type: "number" } } }
    }
  })
  const entry = await store.read("b.md")
  await store.write("b.md", entry, { schema })
  const wrong = store.write("b.md", { data: "", metadata: { title: "T", date: "soon" } }, { schema })
  expect((await rejection(wrong)).errors).toMatchObject([{ path: "date" }])
})

describe("updateMany", () => {
  test("a rename changes the key alone, and a dry run shows just that", async () => {
    const { folder, store } = onDisk()
    const edit = { $rename: { title: "name", "extra.low": "extra.min" } }
    const preview = await updateMany(store, {}, edit, { dryRun: true })
    expect(preview.changed[0]).toEqual({
      uri: "a.md",
      diff: "--- a/a.md\n+++ b/a.md\n@@ -1,6 +1,6 @@\n ---\n # Above\n-title: 'Soup' # why\n+name: 'Soup' # why\n n: 2.50\n tags: [x, y]\n ---\n"
    })
    expect(filesIn(folder)).toEqual(files)
    expect(await updateMany(store, {}, edit)).toEqual({
      changed: [
        { uri: "a.md", revision: (await store.stat("a.md")).revision },
        { uri: "b.md", revision: (await store.stat("b.md")).revision }
      ],
      unchanged: ["c.md", "logo.png"],
      errors: []
    })
    expect(filesIn(folder)).toEqual({
      ...files,
      "a.md": files["a.md"].replace("title", "name"),
      "b.md": files["b.md"].replace("title", "name").replace("low", "min")
    })
  })

  test.each([
    [{ $set: { "a.b": 1 }, $unset: ["l.0", "l.1"] }, { l: [1, 2, 3] }, { l: [3], a: { b: 1 } }],
    [{ $unset: { x: true, "x.y.z": true } }, { x: 1, y: 2 }, { y: 2 }],
    [{ $addToSet: { l: { $each: [1, 2, 2] }, m: "x" } }, { l: [1] }, { l: [1, 2], m: ["x"] }],
    [{ $pull: { l: { $in: [1, { a: 1 }] }, gone: 1 } }, { l: [1, 2, 1, { a: 1 }] }, { l: [2] }],
    [
      { $rename: { tag: "meta.tags" }, $addToSet: { "meta.tags": "y" } },
      { tag: ["x"] },
      { meta: { tags: ["x", "y"] } }
    ],
    [{ $set: { "__proto__.x": 1 } }, {}, JSON.parse('{"__proto__":{"x":1}}')]
  ])("%j makes %j into %j, in frontmatter and in a sidecar", async (edit, metadata, expected) => {
    const store = storeOver(createMemoryAdapter())
    for (const uri of ["a.md", "a.txt"]) await store.write(uri, { data: "Text", metadata })
    await updateMany(store, {}, edit)
    for (const uri of ["a.md", "a.txt"]) {
      const entry = await store.read(uri)
      expect([entry.data, entry.metadata]).toEqual(["Text", expected])
    }
  })

  test.each([
    [{ $rename: { title: "n" } }, "a.md", '"n" is there already'],
    [{ $addToSet: { tags: "z" } }, "c.md", "not a list"]
  ])("%j fails on %s, and changes nothing unless it may go on", async (edit, uri, cause) => {
    const { folder, store } = onDisk()
    const error = { _tag: "ContentValidationError", uri, message: expect.stringContaining(cause) }
    expect(await rejection(updateMany(store, pages, edit))).toMatchObject(error)
    expect((await updateMany(store, pages, edit, { dryRun: true })).errors).toMatchObject([error])
    expect(filesIn(folder)).toEqual(files)
    expect((await updateMany(store, pages, edit, { atomic: false })).errors).toMatchObject([error])
    expect([filesIn(folder)[uri], filesIn(folder)["b.md"] === files["b.md"]]).toEqual([files[uri], false])
  })

  test.each([
    {},
    { title: "x" },
    { $set: { a: undefined } },
    { $pull: { a: { $gt: 1 } } },
    { $rename: { a: "a" } },
    null
  ])("refuses the edit %j", async (edit) => {
    expect(await rejection(updateMany(onDisk().store, {}, edit))).toMatchObject({ reason: "argument" })
  })

  test("says that an edit is past the limit of a transaction, before it writes", async () => {
    const { folder, store } = onDisk(files, { limits: { transactionOperations: 2 } })
    for (const dryRun of [true, false]) {
      const { _tag, message } = await rejection(updateMany(store, pages, { $set: { x: 1 } }, { dryRun }))
      expect([_tag, message]).toEqual(["ContentLimitError", expect.stringContaining("3 entries")])
    }
    expect(filesIn(folder)).toEqual(files)
  })

  test("without transactions it needs atomic: false", async () => {
    const store = storeOver(plainAdapter({ exclusive: true }))
    for (const uri of ["a.md", "b.md"]) await store.write(uri, { data: "A" })
    const edit = async ({ data }) => ({ data: `${data}!` })
    expect(await rejection(updateMany(store, {}, edit))).toMatchObject({ capability: "transactions" })
    const progress = []
    await updateMany(store, {}, edit, { atomic: false, onProgress: ({ done, total }) => progress.push([done, total]) })
    expect([(await store.read("b.md")).data, progress.join(" ")]).toEqual(["A!", "1,2 2,2"])
  })

  test("works through a registry, by each store's formats", async () => {
    const { folder, store } = onDisk(
      { ...files, "m.yml": "title: 'M' # why\nn: 1\n" },
      { formats: { "*.yml": "data" } }
    )
    const registry = createContentRegistry({ stores: { site: store } })
    const edit = { $rename: { title: "name" } }
    expect((await updateMany(registry, pages, edit, { dryRun: true })).changed[0].diff).toContain("+name: 'Soup' # why")
    await updateMany(registry, {}, edit)
    expect(filesIn(folder)["m.yml"]).toBe("name: 'M' # why\nn: 1\n")
    expect(filesIn(folder)["a.md"]).toBe(files["a.md"].replace("title", "name"))
    expect((await describeFields(registry)).fields.map(({ path }) => path)).toContain("name")
    await registry.dispose()
  })

  test("in Effect, the function's own failure stays typed", async () => {
    const program = Effect.gen(function* () {
      const store = yield* Rex.ContentStore.make()
      return yield* Effect.flip(Rex.updateMany(store, {}, () => Effect.fail("mine" as const)))
    })
    const adapter = Rex.MemoryAdapter.layer({ initialContent: { "a.md": "A" } })
    expect(await Effect.runPromise(Effect.provide(Effect.scoped(program), adapter))).toBe("mine")
  })
})
