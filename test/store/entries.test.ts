import { describe, expect, test } from "vitest"
import { createMemoryAdapter } from "../../src/promise/index.js"
import { plainAdapter, rejection, storeOver, storeWith } from "../support/stores.js"

const post = { data: "# Hi\n", metadata: { title: "Hi", n: 1 } }
const text = (stream) => new Response(stream).text()

describe("write", () => {
  test("the type is the caller's, the entry's own, the extension's, the default, then the data's", async () => {
    const store = storeWith({ "own.md": { data: "", contentType: "text/x-own" } })
    const typeOf = async (uri, data, target = store) => {
      await target.write(uri, { data })
      return (await target.stat(uri)).contentType
    }
    expect(await typeOf("own.md", "x")).toBe("text/x-own")
    expect(await typeOf("a.MD", "x")).toBe("text/markdown")
    expect(await typeOf("a", "x", storeOver(createMemoryAdapter({ defaultContentType: "text/csv" })))).toBe("text/csv")
    expect([await typeOf("t", "x"), await typeOf("b", new Uint8Array(1)), await typeOf("j", [1])]).toEqual([
      "text/plain",
      "application/octet-stream",
      "application/json"
    ])
  })

  test("metadata is kept when left out, merged on request, stamped on request, and cleared by {}", async () => {
    const store = storeWith({ "a.md": post })
    const after = async (content, options?) => {
      await store.write("a.md", { data: "x", ...content }, options)
      return store.getMetadata("a.md")
    }
    expect(await after({})).toEqual(post.metadata)
    expect(await after({ metadata: { n: 2 } }, { mergeMetadata: true })).toEqual({ title: "Hi", n: 2 })
    expect(await after({}, { updateMetadata: true })).toEqual({ title: "Hi", n: 2, updatedAt: expect.any(Date) })
    expect(await after({ metadata: {} })).toEqual({})
  })

  test("a write that keeps the metadata does not undo a concurrent edit of it", async () => {
    const adapter = createMemoryAdapter({ initialContent: { "a.md": post } })
    let isFirst = true
    const store = storeOver(adapter, async (_context, next) => {
      if (isFirst) await adapter.write("a.md", { data: "theirs", metadata: { n: 2 } })
      isFirst = false
      await next()
    })
    await store.write("a.md", { data: "mine" })
    expect(await adapter.read("a.md")).toMatchObject({ data: "mine", metadata: { n: 2 } })
  })

  test("a write that middleware sends elsewhere keeps the metadata of where it lands", async () => {
    const store = storeWith(
      { "a.md": { data: "", metadata: { of: "root" } }, "t/a.md": post },
      async (context, next) => {
        context.uri = `t/${context.uri}`
        await next()
      }
    )
    await store.write("a.md", { data: "new" })
    expect(await store.adapter.read("t/a.md")).toMatchObject({ data: "new", metadata: post.metadata })
  })

  test.each([{ ifRevision: "old" }, { failIfExists: true }, { overwrite: false }])(
    "%j refuses to replace",
    async (options) => {
      const store = storeWith({ "a.md": post })
      expect(await rejection(store.write("a.md", { data: "x" }, options))).toMatchObject({
        _tag: "ContentConflictError",
        operation: "write",
        uri: "a.md"
      })
      expect((await store.read("a.md")).data).toBe(post.data)
    }
  )

  test.each([
    [{}, {}, "ContentOperationError"],
    [{ data: "\ud800" }, {}, "ContentValidationError"],
    [{ data: { m: new Map() } }, {}, "ContentValidationError"],
    [{ data: "", contentType: "a\r\nb" }, {}, "ContentValidationError"],
    [{ data: "", metadata: { big: "x".repeat(1 << 20) } }, {}, "ContentLimitError"],
    [{ data: "---\na: b: c\n---\n" }, { format: "source" }, "ContentFormatError"],
    [{ data: "" }, { ifRevison: "x" }, "ContentOperationError"],
    [{ data: "" }, { createVersion: true }, "UnsupportedOperationError"],
    [{ data: "" }, { authentication: { type: "bearer", token: "t" } }, "UnsupportedOperationError"],
    [{ data: "" }, { schema: { type: "object", required: ["title"] } }, "ContentValidationError"]
  ])("bad input %# stores nothing", async (content, options, tag) => {
    const store = storeWith({})
    expect((await rejection(store.write("a.md", content, options)))._tag).toBe(tag)
    expect(await store.list()).toEqual([])
  })

  test("validate: false skips the schema", async () => {
    const store = storeWith({})
    await store.write("a.md", { data: "" }, { schema: { type: "object", required: ["title"] }, validate: false })
    expect(await store.exists("a.md")).toBe(true)
  })

  test("limits can be lowered and raised", async () => {
    const store = storeOver(createMemoryAdapter({ limits: { entryBytes: 4, uriBytes: 2000 } }))
    await store.write("a".repeat(2000), { data: "éé" })
    expect((await rejection(store.write("a", { data: "ééé" }))).message).toContain("limits.entryBytes")
  })

  test("writes to one URI apply in call order, however slow the first", async () => {
    const store = storeWith({}, async (context, next) => {
      if (context.content?.data === "1") await new Promise((resolve) => setTimeout(resolve, 20))
      await next()
    })
    const append = async ({ data }) => ({ data: `${data}3` })
    await Promise.all([store.write("a", { data: "1" }), store.write("a", { data: "2" }), store.update("a", append)])
    expect((await store.read("a")).data).toBe("23")
  })

  test(".rex is not content", async () => {
    const store = storeWith({})
    expect((await rejection(store.write("a/.REX/private/x", { data: "" })))._tag).toBe("ContentAccessError")
    expect([await store.exists(".rex/x"), await store.list(".rex/**")]).toEqual([false, []])
  })
})

describe("read", () => {
  test("gives each format", async () => {
    const store = storeWith({ "a.md": post, "a.json": { data: { n: [1] } }, "a.bin": new Uint8Array([104]) })
    expect((await store.read("a.md", { format: "source" })).data).toBe("---\ntitle: Hi\nn: 1\n---\n# Hi\n")
    expect((await store.read("a.md", { format: "bytes" })).data).toEqual(new TextEncoder().encode(post.data))
    expect((await store.read("a.json", { format: "json" })).data).toEqual({ n: [1] })
    expect((await store.read("a.bin", { format: "text" })).data).toBe("h")
    expect((await rejection(store.read("a.md", { format: "json" })))._tag).toBe("ContentFormatError")
  })

  test("bytes that are no text stay readable as bytes", async () => {
    const bytes = new Uint8Array([0, 0xc3, 0x28, 0xff])
    const store = storeWith({ "a.txt": bytes })
    expect((await rejection(store.read("a.txt"))).message).toContain("encoding")
    expect((await store.read("a.txt", { format: "bytes" })).data).toEqual(bytes)
  })

  test("absence is an error, or null on request", async () => {
    const store = storeWith({})
    expect(await rejection(store.read("a"))).toMatchObject({ code: "CONTENT_NOT_FOUND", operation: "read", uri: "a" })
    expect(await store.read("a", { failIfNotFound: false })).toBeNull()
  })

  test("transformations run in order", async () => {
    const add = (suffix) => async (content) => ({ ...content, data: content.data + suffix })
    expect((await storeWith({ a: "x" }).read("a", { transformations: [add("1"), add("2")] })).data).toBe("x12")
  })

  test("a name that looks like a prefix is listed so that it reads back", async () => {
    const store = storeWith({ "./content:a": "x" })
    const [uri] = await store.list()
    expect([uri, (await store.read(uri)).uri, (await store.query()).entries[0].uri]).toEqual(
      Array(3).fill("./content:a")
    )
  })
})

describe("update", () => {
  test("two stores lose no increment", async () => {
    const adapter = createMemoryAdapter({ initialContent: { n: "0" } })
    const stores = [storeOver(adapter), storeOver(adapter)]
    await Promise.all(
      Array.from({ length: 100 }, (_, index) =>
        stores[index % 2].update("n", async ({ data }) => ({ data: String(Number(data) + 1) }))
      )
    )
    expect((await adapter.read("n")).data).toBe("100")
  })

  test("no change means no write, and a change made in place counts", async () => {
    const store = storeWith({ "a.md": post })
    const { revision } = await store.stat("a.md")
    expect((await store.update("a.md", (entry) => entry, { updateMetadata: true })).revision).toBe(revision)
    await store.update("a.md", (entry) => Object.assign(entry.metadata, { n: 2 }) && entry)
    expect((await store.getMetadata("a.md")).n).toBe(2)
  })

  test("an edit that writes to its own entry does not deadlock, and runs again", async () => {
    const store = storeWith({ a: "1" })
    await store.update("a", async ({ data }) => {
      if (data === "1") await store.write("a", { data: "2" })
      return { data: `${data}!` }
    })
    expect((await store.read("a")).data).toBe("2!")
  })

  test("can edit the source form", async () => {
    const store = storeWith({ "a.md": post })
    await store.update("a.md", (entry) => ({ ...entry, data: entry.data.replace("n: 1", "n: 2") }), {
      format: "source"
    })
    expect(await store.read("a.md")).toMatchObject({ data: post.data, metadata: { title: "Hi", n: 2 } })
  })

  test("a failing or silent edit changes nothing", async () => {
    const store = storeWith({ a: "1" })
    const cause = new Error("no")
    expect(await rejection(store.update("a", () => Promise.reject(cause)))).toMatchObject({
      _tag: "ContentOperationError",
      cause
    })
    expect((await rejection(store.update("a", () => undefined))).message).toContain("must return")
    expect((await store.read("a")).data).toBe("1")
  })

  test("is refused where a lost edit cannot be ruled out", async () => {
    const store = storeOver(plainAdapter())
    await store.write("a", { data: "1" })
    expect((await rejection(store.update("a", () => ({ data: "2" })))).capability).toBe("conditionalWrites")
  })
})

describe("delete", () => {
  test("recursion matches whole segments", async () => {
    const store = storeWith({ doc: "", "doc/1": "", "doc/x/2": "", "docs/1": "", "d*c/1": "" })
    await store.delete("d*c", { recursive: true })
    await store.delete("doc", { recursive: true })
    expect(await store.list()).toEqual(["docs/1"])
  })

  test("absence fails only on request", async () => {
    const store = storeWith({})
    expect(await store.delete("a")).toBeUndefined()
    for (const recursive of [false, true]) {
      expect((await rejection(store.delete("a", { failIfNotFound: true, recursive })))._tag).toBe(
        "ContentNotFoundError"
      )
    }
  })
})

describe("streams", () => {
  test("a round trip neither drops nor doubles frontmatter", async () => {
    const store = storeWith({ "a.md": post })
    await store.writeStream("b.md", store.readStream("a.md"))
    expect(await store.read("b.md")).toMatchObject(post)
    expect(await text(store.readStream("b.md", { range: { start: 4, end: 9 } }))).toBe("title")
    expect(await text(store.readStream("b.md", { range: { start: 999 } }))).toBe("")
  })

  test("a source that fails leaves the old entry, early or late", async () => {
    const store = storeWith({ a: "old" })
    for (const megabytes of [0, 6]) {
      const failing = async function* () {
        yield new Uint8Array(megabytes << 20)
        throw new Error("cut")
      }
      expect((await rejection(store.writeStream("a", failing()))).message).toContain("cut")
    }
    expect((await store.read("a")).data).toBe("old")
  })

  test("a producer may reuse its buffer", async () => {
    const store = storeWith({})
    const buffer = new Uint8Array(2)
    const reuse = function* () {
      for (const value of [1, 2]) yield buffer.fill(value)
    }
    await store.writeStream("a.bin", reuse(), { metadata: { n: 1 } })
    expect(await store.read("a.bin")).toMatchObject({ data: new Uint8Array([1, 1, 2, 2]), metadata: { n: 1 } })
  })

  test("a missing entry shows when the stream is read", async () => {
    expect((await rejection(storeWith({}).readStream("a").getReader().read()))._tag).toBe("ContentNotFoundError")
  })
})
