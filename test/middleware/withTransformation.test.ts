import { expect, it } from "vitest"
import { withTransformation } from "../../src/middleware/shared.js"
import { failure, large, open, streamOf, textOf } from "./harness.js"

const each = (change) => (content) => ({
  data: change(content.data),
  metadata: Object.fromEntries(Object.entries(content.metadata).map(([name, value]) => [name, change(value)]))
})
const wrap = (options = {}) =>
  withTransformation({ write: each((text) => `<${text}>`), read: each((text) => text.slice(1, -1)), ...options })

it("stores one form and shows the other, on every path", async () => {
  const { raw, store } = open([wrap()])
  await store.writeStream("a.md", streamOf("---\ntitle: A\n---\nbody"))
  await store.write("b.md", { data: "b", metadata: { title: "B" } })
  await store.copy("b.md", "c.md")
  await store.update("c.md", () => ({ metadata: { title: "C" } }))
  expect(await raw.read("a.md")).toMatchObject({ data: "<body>", metadata: { title: "<A>" } })
  expect(await raw.read("c.md")).toMatchObject({ data: "<b>", metadata: { title: "<C>" } })
  expect((await store.read("a.md", { format: "source" })).data).toBe("---\ntitle: A\n---\nbody")
  expect(await textOf(store.readStream("a.md"))).toBe("---\ntitle: A\n---\nbody")
  expect((await store.read("b.md", { format: "bytes" })).data).toEqual(Uint8Array.of(98))
  expect(await store.stat("a.md")).toMatchObject({ size: 4, metadata: { title: "A" } })
  const query = { metadata: { title: { $in: ["A", "C"] } }, sortBy: "metadata.title", sortDirection: "desc", limit: 1 }
  expect(await store.query(query)).toMatchObject({ entries: [{ metadata: { title: "C" } }], total: 2 })
  expect((await store.query({ metadata: { title: "<A>" } })).total).toBe(0)
})

it("transforms a large stream", async () => {
  const { raw, store } = open([wrap()])
  await store.writeStream("a.txt", streamOf(large))
  expect((await raw.stat("a.txt")).size).toBe(large.length + 2)
  expect((await textOf(store.readStream("a.txt"))).length).toBe(large.length)
})

it("does not transform kept metadata twice, even through two layers or in a transaction", async () => {
  const { raw, store } = open([wrap(), wrap()])
  await store.write("a.md", { data: "", metadata: { a: "1" } })
  await store.write("a.md", { data: "" })
  await store.write("a.md", { data: "", metadata: { b: "2" } }, { mergeMetadata: true })
  await store.transaction([
    { type: "write", uri: "a.md", content: { data: "", metadata: { c: "3" } }, options: { mergeMetadata: true } },
    { type: "write", uri: "a.md", content: { data: "" } }
  ])
  expect(await raw.getMetadata("a.md")).toEqual({ a: "<<1>>", b: "<<2>>", c: "<<3>>" })
})

it("applies to its pattern, and converts what crosses the border", async () => {
  const { raw, store } = open([wrap({ pattern: "in/**" })])
  await store.write("a.txt", { data: "a" })
  await store.move("a.txt", "in/a.txt")
  await store.copy("in/a.txt", "b.txt")
  expect([(await raw.read("in/a.txt")).data, (await raw.read("b.txt")).data]).toEqual(["<a>", "a"])
})

it("moves the stored form when nothing could undo the transformation", async () => {
  const { raw, store } = open([withTransformation({ read: ({ data }) => ({ data: `<p>${data}</p>` }) })])
  await store.write("a.md", { data: "a" })
  await store.move("a.md", "b.md")
  expect([(await raw.read("b.md")).data, (await store.read("b.md")).data]).toEqual(["a", "<p>a</p>"])
})

it("shows watchers the transformed content", async () => {
  const { store } = open([wrap()])
  const heard = []
  store.watch("**", (_, content) => heard.push(content.data))
  await store.write("a.txt", { data: "a" })
  await expect.poll(() => heard).toEqual(["a"])
})

it("reports a function that returns nothing, and stores nothing", async () => {
  const { store } = open([withTransformation({ write: () => {} })])
  expect((await failure(store.write("a", { data: "" }))).message).toContain("The transformation failed")
  expect(await store.list()).toEqual([])
  expect(() => withTransformation({})).toThrow('needs the option "read"')
})
