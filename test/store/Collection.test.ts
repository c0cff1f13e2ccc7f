import { spawnSync } from "node:child_process"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import { describe, expect, it } from "vitest"
import { z } from "zod"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import * as MetadataSchema from "../../src/model/MetadataSchema.js"
import { resource } from "../../src/promise/Store.js"
import { createContentRegistry, createMemoryAdapter } from "../../src/promise.js"
import * as Collection from "../../src/store/Collection.js"
import * as ContentStore from "../../src/store/ContentStore.js"
import { failure, open } from "../middleware/harness.js"
import { plainAdapter } from "../support/stores.js"

const Post = Schema.Struct({
  title: Schema.String,
  note: Schema.optional(Schema.String),
  date: Schema.optional(MetadataSchema.Timestamp),
  draft: Schema.optionalWith(Schema.Boolean, { default: () => false }),
  authors: Schema.optional(Schema.Array(Schema.Struct({ name: Schema.String })))
})
const zodPost = (object) =>
  object({
    title: z.string(),
    note: z.string().optional(),
    date: z.coerce.date().optional(),
    draft: z.boolean().default(false),
    authors: z.array(object({ name: z.string() })).optional()
  })
const kinds = {
  "an Effect Struct": Post,
  "an Effect Class": class extends Schema.Class("Post")(Post.fields) {},
  zod: zodPost(z.object),
  "loose zod": zodPost(z.looseObject),
  "JSON Schema": {
    required: ["title"],
    properties: {
      title: { type: "string" },
      note: { type: "string" },
      authors: { items: { properties: { name: { type: "string" } } } }
    }
  }
}

describe.each(Object.entries(kinds))("a collection with %s", (_, schema) => {
  const stored = {
    legacyId: 9,
    title: "A",
    note: "n",
    date: "2031-1-1",
    authors: [
      { name: "x", id: 1 },
      { name: "y", id: 2 }
    ]
  }
  const start = async (metadata: object = stored) => {
    const { store } = open([])
    await store.write("posts/a.md", { data: "body", metadata })
    return {
      store,
      posts: store.collection({ pattern: "posts/*.md", schema }),
      now: () => store.getMetadata("posts/a.md")
    }
  }

  it("updates one field, and writes no default and no conversion", async () => {
    const { now, posts } = await start()
    await posts.update("posts/a.md", ({ metadata }) => ({ metadata: { ...metadata, title: "B" } }))
    expect(await now()).toEqual({ ...stored, title: "B" })
    const { revision } = await posts.get("posts/a.md")
    expect((await posts.update("posts/a.md", (entry) => entry)).revision).toBe(revision)
  })

  it("keeps unnamed fields with their list item, and sees an edit in place", async () => {
    const { now, posts } = await start()
    await posts.update("posts/a.md", (entry) => {
      entry.metadata.authors.reverse().unshift({ name: "z" })
      delete entry.metadata.note
      return entry
    })
    expect(await now()).toEqual({
      ...stored,
      note: undefined,
      authors: [{ name: "z" }, ...stored.authors.toReversed()]
    })
  })

  it("replaces the named fields with put, and keeps the others", async () => {
    const { date: _date, ...metadata } = stored
    const { now, posts } = await start(metadata)
    await posts.put("posts/a.md", { data: "new", metadata: { title: "B", draft: true, authors: [{ name: "y" }] } })
    expect(await now()).toEqual({ legacyId: 9, title: "B", draft: true, authors: [{ name: "y", id: 2 }] })
  })

  it("repairs an invalid entry with put, and refuses to make one", async () => {
    const { now, posts } = await start({ legacyId: 9, title: 1, note: "n" })
    expect((await failure(posts.get("posts/a.md"))).errors).toMatchObject([{ path: "title" }])
    await posts.put("posts/a.md", { data: "", metadata: { title: "B", draft: true } })
    const bad = { data: "", metadata: { title: 2, draft: true } }
    expect((await failure(posts.put("posts/b.md", bad))).errors).toMatchObject([{ path: "title" }])
    expect((await failure(posts.update("posts/a.md", () => bad))).errors).toMatchObject([{ path: "title" }])
    expect(await now()).toEqual({ legacyId: 9, title: "B", draft: true })
  })
})

it("filters and sorts on decoded values, and pages past invalid entries", async () => {
  const { store } = open([])
  const all = [{ title: "c" }, { title: 1 }, { title: "a", draft: true }, { title: "b" }, { title: "d" }]
  for (const [index, metadata] of all.entries()) await store.write(`posts/${index}.md`, { data: `${index}`, metadata })
  await store.write("other.md", { data: "" })
  const posts = store.collection({ pattern: "posts/*.md", schema: Post })
  const query = { metadata: { draft: false }, sortBy: "metadata.title", offset: 1, limit: 1 } as const
  const expected = { entries: [{ metadata: { title: "c", draft: false } }], total: 3, errors: [{ uri: "posts/1.md" }] }
  expect(await posts.query(query)).toMatchObject(expected)
  expect((await posts.query(query)).entries[0]).not.toHaveProperty("data")
  expect(await posts.all(query)).toMatchObject({ ...expected, entries: [{ data: "0" }] })
  expect(await posts.all({ pattern: "**/4.md" })).toMatchObject({ total: 1, errors: [] })
  expect((await failure(posts.query({ metadata: { title: { $like: "a" } } }))).message).toContain("$like")
})

it("refuses a URI outside its pattern, and options that it does not take", async () => {
  const { store } = open([])
  const posts = store.collection({ pattern: "posts/*.md", schema: {} })
  expect((await failure(posts.put("a.md", { data: "" })))._tag).toBe("InvalidUriError")
  expect((await failure(posts.put("posts/a.md", { data: "" }, { validate: false }))).message).toContain('"validate"')
  expect(() => store.collection({ pattern: "a" })).toThrow('needs the option "schema"')
})

it("honours conditions on put, and loses no racing write", async () => {
  const { raw, store } = open([])
  const [one, two] = [store, raw].map((each) => each.collection({ pattern: "*", schema: z.object({ n: z.number() }) }))
  const content = { data: "", metadata: { n: 0 } }
  const [{ revision }] = await Promise.all([one.put("a", content), two.put("a", content)])
  const add = ({ metadata }) => ({ metadata: { n: metadata.n + 1 } })
  await Promise.all(Array.from({ length: 10 }, (_, index) => (index % 2 ? one : two).update("a", add)))
  expect((await failure(one.put("a", content, { ifRevision: revision }))).reason).toBe("stale")
  expect((await failure(one.put("a", content, { failIfExists: true }))).reason).toBe("exists")
  expect((await one.get("a")).metadata).toEqual({ n: 10 })
})

it("puts what it was given at the call, in call order", async () => {
  const { store } = open([])
  const posts = store.collection({ pattern: "*", schema: Post })
  const content = { data: "", metadata: { title: "", draft: false, date: new Date(0), authors: [{ name: "" }] } }
  const puts = ["a", "b", "last", "last", "last", "last", "last", "last"].map((uri, index) => {
    content.metadata.title = content.metadata.authors[0].name = `${index}`
    content.metadata.date.setTime(index)
    return posts.put(uri, content)
  })
  await Promise.all(puts)
  expect((await posts.all()).entries.map(({ metadata }) => metadata)).toEqual(
    [0, 1, 7].map((n) => ({ title: `${n}`, draft: false, date: new Date(n), authors: [{ name: `${n}` }] }))
  )
  const cycle = { title: "A", draft: false }
  cycle.self = cycle
  const loose = store.collection({ pattern: "*", schema: z.looseObject({}) })
  expect((await failure(loose.put("c", { data: "", metadata: cycle })))._tag).toBe("ContentValidationError")
})

it.each(["store", "registry"])(
  "keeps the order of puts and other writes to a new entry, in a slow %s",
  async (kind) => {
    const written = []
    const beforeRead = () => new Promise((resolve) => setTimeout(resolve, 1))
    const afterWrite = (uri, { metadata }) => uri === "a" && written.push(metadata.n)
    const { store } = open([], createMemoryAdapter({ beforeRead, afterWrite }))
    const door = kind === "store" ? store : createContentRegistry({ stores: { store }, defaultStoreId: "store" })
    const notes = door.collection({ pattern: "*", schema: z.object({ n: z.number() }) })
    const put = (uri, n) => notes.put(uri, { data: "", metadata: { n } })
    await notes.all()
    await Promise.all([...[0, 1, 2, 3, 4, 5].map((n) => put("a", n)), put("b", 0), door.delete("b")])
    expect([await door.list(), await door.getMetadata("a")]).toEqual([["a"], { n: 5 }])
    expect(written).toEqual([0, 1, 2, 3, 4, 5])
    await door.dispose()
  }
)

it.each([
  ["with a condition", () => createMemoryAdapter(), { failIfExists: true }],
  ["on an adapter without conditions", () => plainAdapter(), {}]
])("is not overtaken in a put %s", async (_, adapter, options) => {
  const slowReads = async ({ operation }, next) => {
    if (operation === "read") await new Promise((resolve) => setTimeout(resolve, 1))
    return next()
  }
  const { store } = open([slowReads], adapter())
  const notes = store.collection({ pattern: "*", schema: {} })
  await notes.query()
  await Promise.all([notes.put("a", { data: "earlier" }, options), store.write("a", { data: "later" })])
  expect((await store.read("a")).data).toBe("later")
})

it("is not overtaken while its code loads", async () => {
  // The query gives a copy of the module that has loaded nothing yet.
  const Fresh = await import("../../src/promise/Collection.js?fresh")
  const { store } = open([])
  await store.list()
  await Promise.all([
    Fresh.make(resource(store), { pattern: "*", schema: {} }).put("a", { data: "" }),
    store.delete("a")
  ])
  expect(await store.list()).toEqual([])
})

it("follows a registry's rules and store ids", async () => {
  const stores = { main: open([]).store, text: open([]).store }
  const routing = { defaultStoreId: "main", rules: [{ contentType: "text/markdown", storeId: "text" }] }
  const registry = createContentRegistry({ stores, routing })
  const [plain, named] = ["*", "main:*.md"].map((pattern) => registry.collection({ pattern, schema: Post }))
  await plain.put("a.md", { data: "", metadata: { title: "A", draft: false } })
  await named.put("main:b.md", { data: "", metadata: { title: "B", draft: false } })
  await named.update("main:b.md", ({ metadata }) => ({ metadata: { ...metadata, title: "C" } }))
  expect([await stores.text.list(), await stores.main.list()]).toEqual([["a.md"], ["b.md"]])
  expect([(await plain.all()).entries, (await named.all()).entries]).toMatchObject([
    [{ uri: "a.md", metadata: { title: "A" } }],
    [{ uri: "main:b.md", metadata: { title: "C" } }]
  ])
  await registry.dispose()
})

it("edits JSON data in place", async () => {
  const { store } = open([])
  const text = '{\n\t"id": 12345678901234567890,\n\t"price": 2.50,\n\t"tags": ["a"]\n}\n'
  await store.write("a.json", { data: text })
  await store.write("bad.json", { data: "{}" })
  const schema = { data: z.object({ price: z.number(), tags: z.array(z.string()), sale: z.boolean().default(false) }) }
  const items = store.collection({ pattern: "*.json", schema })
  await items.update("a.json", ({ data }) => ({ data: { ...data, tags: [...data.tags, "b"] } }))
  expect((await store.read("a.json")).data).toBe(text.replace('"a"', '"a", "b"'))
  await items.put("b.json", { data: { price: 1, tags: [] } })
  expect(await items.all()).toMatchObject({ entries: [{}, { data: { price: 1, sale: false } }], total: 2 })
  expect(await items.query()).toMatchObject({ total: 2, errors: [{ uri: "bad.json" }] })
})

it("watches, and says when an entry has become invalid", async () => {
  const { store } = open([])
  const heard = []
  store.collection({ pattern: "*.md", schema: Post }).watch((...given) => heard.push(given))
  await store.write("a.txt", { data: "" })
  await store.write("a.md", { data: "", metadata: { title: "A" } })
  await store.write("b.md", { data: "" })
  await expect.poll(() => heard.length).toBe(2)
  await store.delete("a.md")
  await expect
    .poll(() => heard)
    .toMatchObject([
      ["a.md", { metadata: { title: "A", draft: false } }, "create"],
      ["b.md", null, "create", { errors: [{ path: "title" }] }],
      ["a.md", null, "delete"]
    ])
})

it("takes its store from the context, or is yielded to bind it", async () => {
  const Posts = Collection.make({ pattern: "*.md", schema: Post })
  const posts = await Effect.gen(function* () {
    yield* Posts.put("a.md", { data: "", metadata: Post.make({ title: "A" }) })
    const bound = yield* Posts
    expect(yield* Effect.flip(bound.update("a.md", () => Effect.fail("mine")))).toBe("mine")
    const [first] = yield* Stream.runCollect(Stream.take(Posts.watch({ ignoreInitial: false }), 1))
    expect(first.content.metadata.title).toBe("A")
    return yield* bound.all()
  }).pipe(Effect.provide(Layer.provide(ContentStore.layer(), MemoryAdapter.layer())), Effect.runPromise)
  expect(posts.total).toBe(1)
})

it("has the compiler check fields, paths, operands and sort keys", () => {
  const { status, stdout } = spawnSync("npx", ["tsc", "-p", "test/fixtures/collection"], {
    encoding: "utf8",
    shell: process.platform === "win32"
  })
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" })
})
