import { mkdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, it } from "vitest"
import { createFallbackAdapter, syncStores } from "../../src/promise/composite.js"
import { createFileSystemAdapter } from "../../src/promise/filesystem.js"
import { createMemoryAdapter } from "../../src/promise/memory.js"
import { createContentStore } from "../../src/promise/Store.js"
import { folder, mapAdapter, plain, storeOver } from "../support/backends.js"
import { connect, serve } from "../support/http.js"

const memory = (initialContent = {}) => storeOver(createMemoryAdapter({ initialContent }))
const files = (basePath: string, options = {}) => storeOver(createFileSystemAdapter({ basePath, ...options }))
const sides = () =>
  [memory({ new: "1", same: "2", other: "3" }), memory({ same: "2", other: "x", extra: "4" })] as const
const none = {
  created: [],
  updated: [],
  deleted: [],
  unchanged: [],
  differing: [],
  extra: [],
  failed: [],
  dryRun: false
}

it("copies what is missing, and reports what it leaves alone", async () => {
  const [from, to] = sides()
  const progress: Array<string> = []
  const report = await syncStores(from, to, {
    concurrency: 1,
    onProgress: (it) => progress.push(Object.values(it).join(" "))
  })
  expect(report).toEqual({ ...none, created: ["new"], unchanged: ["same"], differing: ["other"], extra: ["extra"] })
  expect(progress).toEqual(["new created 1 4", "other differing 2 4", "same unchanged 3 4", "extra extra 4 4"])
  expect([(await to.read("new")).data, (await to.read("other")).data]).toEqual(["1", "x"])
})

it("overwrites and deletes when told to, and a dry run only says so", async () => {
  const [from, to] = sides()
  const expected = { ...none, created: ["new"], unchanged: ["same"], updated: ["other"], deleted: ["extra"] }
  expect(await syncStores(from, to, { overwrite: true, delete: true, dryRun: true })).toEqual({
    ...expected,
    dryRun: true
  })
  expect(await syncStores(from, to, { overwrite: true, delete: true })).toEqual(expected)
  expect(await syncStores(from, to)).toEqual({ ...none, unchanged: ["new", "other", "same"] })
})

it("stays inside the pattern, and refuses an unknown option", async () => {
  expect(await syncStores(...sides(), { pattern: "n*", delete: true })).toEqual({ ...none, created: ["new"] })
  await expect(syncStores(...sides(), { force: true } as never)).rejects.toThrow('"force"')
})

it.each([{ delete: true }, { overwrite: true }, { delete: true, pattern: "site/**" }])(
  "refuses to change its own source through a server that serves the folder above: %j",
  async (options) => {
    const root = folder()
    const drafts = join(root, "site/drafts")
    mkdirSync(join(drafts, "site/drafts"), { recursive: true })
    writeFileSync(join(drafts, "a.md"), "Mine")
    writeFileSync(join(drafts, "site/drafts/a.md"), "Would land on it")
    const { url } = await serve(files(root))
    await expect(syncStores(files(drafts), connect(url), options)).rejects.toThrow("overlap")
    expect(readFileSync(join(drafts, "a.md"), "utf8")).toBe("Mine")
  }
)

it("does not take a later copy in a server's folder for the source, nor a folder that shares one file with it", async () => {
  const [source, root] = [folder(), folder()]
  const put = (base: string, path: string, seconds: number) => {
    mkdirSync(dirname(join(base, path)), { recursive: true })
    writeFileSync(join(base, path), "Mine")
    utimesSync(join(base, path), seconds, seconds)
  }
  for (const name of ["a.md", "b.md"]) put(source, name, 1000)
  for (const name of ["later/a.md", "later/b.md"]) put(root, name, 2000)
  for (const name of ["part/a.md", "part/c.md"]) put(root, name, 1000)
  const { url } = await serve(files(root))
  expect(await syncStores(files(source), connect(url), { delete: true })).toEqual({
    ...none,
    created: ["a.md", "b.md"],
    deleted: ["later/a.md", "later/b.md", "part/a.md", "part/c.md"]
  })
})

it("keeps source form between folders, and settles with a store that has none", async () => {
  const [one, two] = [folder(), folder()]
  const source = "\ufeff+++\r\n# why\r\nn = 2.50\r\n+++\r\nBody"
  writeFileSync(join(one, "a.md"), source)
  const [from, to, database] = [files(one), files(two), memory()]
  await from.write("b.png", { data: Uint8Array.of(0, 255), metadata: { on: new Date(0) } })
  await syncStores(from, to)
  expect(readFileSync(join(two, "a.md"), "utf8")).toBe(source)
  expect(await to.getMetadata("b.png")).toEqual({ on: new Date(0) })

  writeFileSync(join(one, "a.md"), source.replace("why", "because"))
  expect((await syncStores(from, to, { overwrite: true })).updated).toEqual(["a.md"])
  expect(readFileSync(join(two, "a.md"), "utf8")).toContain("# because")

  await syncStores(from, database)
  expect((await syncStores(from, database)).unchanged).toEqual(["a.md", "b.png"])
  expect((await syncStores(database, from, { overwrite: true })).unchanged).toEqual(["a.md", "b.png"])
})

it("edits a file in place when the source keeps no files", async () => {
  const basePath = folder()
  writeFileSync(join(basePath, "a.md"), "---\n# why\nn: 1\n---\nBody")
  await syncStores(memory({ "a.md": { data: "Body", metadata: { n: 2 } } }), files(basePath), { overwrite: true })
  expect(readFileSync(join(basePath, "a.md"), "utf8")).toBe("---\n# why\nn: 2\n---\nBody")
})

it("streams an entry that is too large to hold, and copies a malformed one as it is", async () => {
  const [one, two] = [folder(), folder()]
  const large = Buffer.alloc(300_000, 7)
  writeFileSync(join(one, "large.bin"), large)
  writeFileSync(join(one, "broken.md"), "---\ntitle: Soup: a guide\n---\n")
  const limits = { entryBytes: 100_000 }
  const report = await syncStores(files(one, { limits }), files(two, { limits }))
  expect(report).toMatchObject({ created: ["broken.md", "large.bin"], failed: [] })
  expect(readFileSync(join(two, "broken.md"), "utf8")).toBe("---\ntitle: Soup: a guide\n---\n")
  expect(readFileSync(join(two, "large.bin")).equals(large)).toBe(true)
})

it.each([true, false])("keeps an edit that lands after the comparison (conditions: %s)", async (exclusive) => {
  const { adapter, entries } = mapAdapter({ exclusive })
  entries.set("a", plain("old")).set("b", plain("old"))
  const meddle = (context, next) => {
    if (["write", "delete"].includes(context.operation)) entries.set(context.uri, plain("edited"))
    return next()
  }
  const to = createContentStore({ adapter, middleware: [meddle] })
  const copied = await syncStores(memory({ a: "new" }), to, { overwrite: true })
  const pruned = await syncStores(memory({ a: "edited" }), to, { delete: true })
  expect([...copied.failed, ...pruned.failed].map(({ error }) => error._tag)).toEqual([
    "ContentConflictError",
    "ContentConflictError"
  ])
  expect([...entries.values()]).toEqual([plain("edited"), plain("edited")])
})

it("copies into a target that has no conditions", async () => {
  expect((await syncStores(memory({ a: "a" }), mapAdapter({}).adapter)).created).toEqual(["a"])
})

it("deletes nothing on the word of a source that is partly down", async () => {
  const primary = mapAdapter()
  primary.state.down = true
  const from = createFallbackAdapter([primary.adapter, createMemoryAdapter()], { onPartialFailure: () => {} })
  expect(await syncStores(from, memory({ a: "a" }), { delete: true })).toMatchObject({
    deleted: [],
    failed: [{ uri: "a" }]
  })
})

it.each([true, false])("keeps an entry whose name differs in case, with caseSensitive: %s", async (caseSensitive) => {
  const to = storeOver(createMemoryAdapter({ initialContent: { "a.md": "old" }, caseSensitive }))
  await syncStores(memory({ "A.md": "new" }), to, { delete: true, overwrite: true })
  expect([(await to.list()).length, (await to.read("A.md")).data]).toEqual([1, "new"])
})
