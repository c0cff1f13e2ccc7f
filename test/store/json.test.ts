import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import { createFileSystemAdapter } from "../../src/promise/filesystem.js"
import { createMemoryAdapter, withTimestamps, withVersioning } from "../../src/promise/index.js"
import { filesIn, folderWith, rejection, storeOver, storeWith } from "../support/stores.js"

const byHand = `{\r\n\t"name":   "caf\\u00e9",\r\n\t"id": 12345678901234567890,\r\n\r\n\t"rate": 2.50,\r\n\t"tags": ["x", "y"],\r\n\t"n": 1\r\n}`

const onDisk = (files, ...middleware) => {
  const basePath = folderWith(files)
  return { store: storeOver(createFileSystemAdapter({ basePath }), ...middleware), files: () => filesIn(basePath) }
}

describe.each([
  ["a folder", (files) => onDisk(files).store],
  ["memory", (initialContent) => storeOver(createMemoryAdapter({ initialContent }))]
])("a JSON value over hand-written JSON, in %s", (_, open) => {
  const textOf = async (store, uri = "a.json") => (await store.read(uri, { format: "text" })).data

  test.each([byHand, "[1,2 , 3]", ' {"a":1,"a":2}\n\n', "1.0", '{\n  "b": 1,\n  "2": 2\n}\n'])(
    "changes no byte of %j when it is the same",
    async (text) => {
      const store = open({ "a.json": text })
      await store.write("a.json", await store.read("a.json", { format: "json" }))
      expect(await textOf(store)).toBe(text)
    }
  )

  test("changes only what changed, by write, update and transaction", async () => {
    const store = open({ "a.json": byHand })
    const value = JSON.parse(byHand)
    await store.write("a.json", { data: { ...value, n: 2 } })
    expect(await textOf(store)).toBe(byHand.replace('"n": 1', '"n": 2'))
    await store.update("a.json", ({ data }) => ({ data: { ...JSON.parse(data), tags: ["x", "y", "z"], n: 1 } }))
    expect(await textOf(store)).toBe(byHand.replace('"y"', '"y", "z"'))
    await store.transaction([
      { type: "write", uri: "a.json", content: { data: value } },
      { type: "write", uri: "a.json", content: { data: { ...value, more: true } } }
    ])
    expect(await textOf(store)).toBe(byHand.replace('"n": 1', '"n": 1,\r\n\t"more": true'))
  })

  test("update takes the format json, and writes nothing for the same value", async () => {
    const store = open({ "a.json": byHand, "s.json": '"hi"', ".rc": '{ "a": 1 }' })
    const { revision } = await store.stat("a.json")
    for (const format of ["json", "source"]) {
      expect((await store.update("a.json", (entry) => entry, { format })).revision).toBe(revision)
    }
    const bump = ({ data }) => {
      data.n++
      return { data }
    }
    await store.update("a.json", bump, { format: "json" })
    await store.update("a.json", () => ({ metadata: { seen: true } }), { format: "json" })
    await store.update("s.json", ({ data }) => ({ data: `${data}!` }), { format: "json" })
    await store.update(".rc", () => ({ data: { a: 2 } }), { format: "json" })
    expect([await textOf(store), await textOf(store, "s.json"), await textOf(store, ".rc")]).toEqual([
      byHand.replace('"n": 1', '"n": 2'),
      '"hi!"',
      '{ "a": 2 }'
    ])
  })

  test("replaces what is no JSON, or has nothing to keep", async () => {
    const store = open({ "bad.json": "{ oops", "empty.json": "{}", "twice.json": '{"a":1,"a":2}' })
    for (const uri of await store.list()) {
      await store.write(uri, { data: { b: 1 } })
      expect(await textOf(store, uri)).toBe('{\n  "b": 1\n}\n')
    }
  })
})

test('format: "json" stores a string as JSON', async () => {
  const store = storeWith({})
  await store.write("a.json", { data: "007" }, { format: "json" })
  await store.transaction([{ type: "write", uri: "b.json", content: { data: "x" }, options: { format: "json" } }])
  expect([(await store.read("a.json")).data, (await store.read("b.json")).data]).toEqual(['"007"\n', '"x"\n'])
})

test("any value written over any JSON reads back", async () => {
  const store = storeWith({})
  const indent = fc.constantFrom("", "\t", "    ")
  await fc.assert(
    fc.asyncProperty(fc.jsonValue(), fc.jsonValue(), fc.jsonValue(), indent, async (kept, old, value, unit) => {
      await store.write("a.json", { data: JSON.stringify({ kept, old, list: [old, kept] }, null, unit) })
      const data = JSON.parse(JSON.stringify({ kept, old: value, list: [kept, value, old] }))
      await store.write("a.json", { data })
      expect((await store.read("a.json", { format: "json" })).data).toEqual(data)
    })
  )
})

describe("stamps in JSON frontmatter, which has no dates, are text", () => {
  const site = { "j.md": '{\n  "title": "J"\n}\nbody', "y.md": "---\ntitle: Y\n---\nbody" }
  const iso = expect.stringMatching(/^\d{4}-.+Z$/)

  test("with updateMetadata, and only there", async () => {
    const { store } = onDisk(site)
    await store.write("j.md", { data: "one" }, { updateMetadata: true })
    expect(await store.getMetadata("j.md")).toEqual({ title: "J", updatedAt: iso })
    await store.transaction(
      ["y.md", "j.md"].map((uri) => ({
        type: "write",
        uri,
        content: { data: "two" },
        options: { updateMetadata: true }
      }))
    )
    expect(await store.read("j.md")).toMatchObject({ data: "two", metadata: { updatedAt: iso } })
    expect((await store.getMetadata("y.md")).updatedAt).toBeInstanceOf(Date)
  })

  test("with withTimestamps, on every path", async () => {
    const { store } = onDisk(site, withTimestamps({ updatedAt: "lastmod" }), withVersioning())
    await store.update("j.md", () => ({ data: "one" }))
    await store.copy("j.md", "k.md")
    await store.writeStream("l.md", [site["j.md"]])
    for (const uri of ["j.md", "k.md", "l.md"]) {
      expect(await store.getMetadata(uri)).toEqual({ title: "J", createdAt: iso, lastmod: iso })
    }
  })

  test("a Date of the caller's own is still refused", async () => {
    const { files, store } = onDisk(site)
    const content = { data: "x", metadata: { date: new Date() } }
    const error = await rejection(store.write("j.md", content, { updateMetadata: true }))
    expect(error.errors.map(({ path }) => path)).toEqual(["date"])
    expect(files()).toEqual(site)
  })
})
