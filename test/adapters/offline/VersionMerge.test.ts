import { describe, expect, test } from "vitest"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { filesIn, folderWith, storeOver } from "../../support/stores.js"
import { clean, clientOver } from "./support.js"

const file = "---\n# check\nrev: 2.50 # why\nn: 1\n---\nbody\n"
const source = { format: "source" } as const
const files = (basePath) => createFileSystemAdapter({ basePath, durable: false })
const setFields = (store, fields) =>
  store.update("a.md", (entry) => ({ ...entry, metadata: { ...entry.metadata, ...fields } }))

describe.each([
  ["memory", () => createMemoryAdapter()],
  ["a folder", () => files(folderWith())]
])("hand-written frontmatter, with a copy in %s", (_, makeLocal) => {
  const pulled = async (text = file) => {
    const folder = folderWith({ "a.md": text })
    const remote = files(folder)
    const client = clientOver(remote, { local: makeLocal() })
    await client.adapter.sync()
    return { ...client, other: storeOver(remote), onDisk: (uri = "a.md") => filesIn(folder)[uri] }
  }

  test("is kept when both sides add the same field in different places", async () => {
    const { adapter, onDisk, other, store } = await pulled()
    const ours = file.replace("# check", "z: 3\n# check")
    await store.write("a.md", { data: ours }, source)
    await setFields(other, { z: 3 })
    expect(await adapter.sync()).toMatchObject(clean)
    expect(onDisk()).toBe(ours)
  })

  test.each(["color: '#fff'", "m: 2 # mine"])("merges %s with a field added in the same place", async (line) => {
    const { adapter, onDisk, other, store } = await pulled()
    await store.write("a.md", { data: file.replace("n: 1", `n: 1\n${line}`) }, source)
    await setFields(other, { z: 3 })
    expect(await adapter.sync()).toMatchObject(clean)
    expect(onDisk()?.split("\n").sort()).toEqual([...file.split("\n"), line, "z: 3"].sort())
  })

  test("merges a change of a comment with a change of its field", async () => {
    const { adapter, onDisk, other, store } = await pulled()
    await store.write("a.md", { data: file.replace("# why", "# because") }, source)
    await setFields(other, { rev: 3 })
    expect(await adapter.sync()).toMatchObject(clean)
    expect(onDisk()).toBe(file.replace("2.50 # why", "3 # because"))
  })

  test.each([
    ["rewritten", file.replace("# why", "# since")],
    ["removed with its field", file.replace("rev: 2.50 # why\n", "")]
  ])("a new comment that the other side has %s is a conflict", async (_, theirs) => {
    const { adapter, other, store } = await pulled()
    await store.write("a.md", { data: file.replace("# why", "# because") }, source)
    await other.write("a.md", { data: theirs }, source)
    expect((await adapter.sync()).conflicts).toMatchObject([{ overlaps: ["metadata"] }])
  })

  test("a new comment against a delete is a conflict", async () => {
    const { adapter, onDisk, other, store } = await pulled()
    const theirs = file.replace("# check", "# checked")
    await store.delete("a.md")
    await other.write("a.md", { data: theirs }, source)
    expect((await adapter.sync()).conflicts).toMatchObject([{ local: null }])
    expect(onDisk()).toBe(theirs)
  })

  test("a resolution keeps the comments of both sides", async () => {
    const { adapter, onDisk, other, store } = await pulled()
    await store.write("a.md", { data: file.replace("# check", "# checked").replace("body", "ours") }, source)
    await other.write("a.md", { data: file.replace("# why", "# because").replace("body", "theirs") }, source)
    await adapter.sync()
    await adapter.resolve("a.md", { data: "both\n" })
    expect(await adapter.sync()).toMatchObject(clean)
    expect(onDisk()).toBe("---\n# checked\nrev: 2.50 # because\nn: 1\n---\nboth\n")
  })

  test("is kept when a file that ends at its fence gets a body", async () => {
    const { adapter, onDisk, store } = await pulled("---\nn: 1 # why\n---")
    await store.write("a.md", { data: "body\n" })
    await store.copy("a.md", "b.md")
    await adapter.sync()
    for (const uri of ["a.md", "b.md"]) expect(onDisk(uri)).toBe("---\nn: 1 # why\n---\nbody\n")
  })

  test("is what a transaction reads as source", async () => {
    const { store } = await pulled()
    const read = { type: "read", uri: "a.md", options: source } as const
    const next = file.replace("# check", "# checked")
    const write = { type: "write", uri: "a.md", content: { data: next }, options: source } as const
    expect(await store.transaction([read, write, read])).toMatchObject([{ data: file }, {}, { data: next }])
  })
})
