import { expect, it } from "vitest"
import { syncStores } from "../../src/promise/composite.js"
import { createFileSystemAdapter } from "../../src/promise/filesystem.js"
import { filesIn, folderWith, storeOver } from "./stores.js"

export const formats = { "data/**": "data", "*.qmd": "frontmatter", "raw/*.md": "plain" } as const

const files = {
  "data/a.yml": "# Staff\nname: Ann  # first\nrole: cook\n",
  "data/b.json": '{\r\n\t"name": "Bo",\r\n\t"role": "cook"\r\n}',
  "data/c.toml": "\ufeffname = 'Cy'\nrole = \"cook\"\n",
  "data/list.json": "[1, 2]\n",
  "data/bad.json": '{\n"role": "cook",\n}\n',
  "data/t.csv": "a,b\n",
  "p.qmd": "---\n# Note\nrole: cook\n---\nBody\n",
  "raw/r.md": "---\nrole: cook\n---\nBody\n"
}

const text = async (store, uri) => Buffer.from(await new Response(await store.readStream(uri)).arrayBuffer()).toString()

/** What every adapter owes to `formats`. `open` gives a function that opens one storage with any options. */
export const followsFormats = (open) => {
  const seeded = async () => {
    const over = await open()
    const before = storeOver(await over({}))
    for (const [uri, source] of Object.entries(files)) {
      const metadata = uri === "data/a.yml" ? { role: "hidden", seen: new Date(0) } : undefined
      await before.write(uri, { data: Buffer.from(source), metadata }, { format: "source" })
    }
    await before.syncOfflineChanges().catch(() => {})
    return { over, store: storeOver(await over({ formats })) }
  }

  it("reads, queries and edits the files that were stored before the formats were set", async () => {
    const { over, store } = await seeded()
    const { entries, errors } = await store.query({ metadata: { role: "cook" } })
    const found = ["data/a.yml", "data/b.json", "data/c.toml", "p.qmd"]
    expect(entries.map(({ uri }) => uri)).toEqual(found)
    expect(errors).toMatchObject([{ uri: "data/bad.json", line: 3 }])
    expect(await store.read("data/a.yml")).toMatchObject({ data: "", metadata: { name: "Ann", seen: new Date(0) } })
    expect(await store.read("p.qmd")).toMatchObject({ data: "Body\n", contentType: "text/markdown" })
    for (const uri of ["data/list.json", "data/t.csv", "raw/r.md"]) {
      const update = store.update(uri, (entry) => ({ ...entry, metadata: { n: 1 } }))
      if (uri === "raw/r.md" && !store.hasCapability("files")) {
        await expect(update).rejects.toThrow("only as frontmatter")
        continue
      }
      await update
      expect(await store.read(uri)).toMatchObject({ data: files[uri], metadata: { n: 1 } })
    }
    for (const uri of found) {
      await store.update(uri, (entry) => ({ ...entry, metadata: { ...entry.metadata, role: "chef" } }))
      expect(await text(store, uri)).toBe(files[uri].replace("cook", "chef"))
    }
    await expect(store.write("data/a.yml", { data: "x: 1\n" })).rejects.toThrow('format: "source"')
    await store.write("data/a.yml", { data: "x: 1\n" }, { format: "source" })
    expect((await store.stat("data/a.yml")).metadata).toEqual({ x: 1, role: "hidden", seen: new Date(0) })
    await store.write("data/a.yml", { data: "", metadata: { x: 1, role: "hidden" } })
    await store.write("data/new.json", { data: "", metadata: { a: [1] } })
    await store.syncOfflineChanges().catch(() => {})
    const after = storeOver(await over({}))
    await after.syncOfflineChanges().catch(() => {})
    const { data, metadata } = await after.read("data/a.yml")
    expect([data, metadata]).toEqual(["x: 1\n", { role: "hidden" }])
    expect((await after.read("data/new.json")).data).toBe('{\n  "a": [1]\n}\n')
  })

  it("moves and syncs between formats, and loses nothing", async () => {
    const { store } = await seeded()
    // An adapter without "files" keeps only the values of Markdown.
    const page = store.hasCapability("files") ? "p.md" : "q.qmd"
    await store.move("p.qmd", page)
    expect(await text(store, page)).toBe(files["p.qmd"])
    await store.move(page, "p.qmd")
    await store.move("data/b.json", "data/b.yml")
    expect(await store.stat("data/b.yml")).toMatchObject({ contentType: "text/yaml", metadata: { name: "Bo" } })
    await store.move("data/b.yml", "data/b.json")
    await store.move("data/a.yml", "a.yml")
    const { data, metadata } = await store.read("a.yml")
    expect([data, metadata]).toEqual([files["data/a.yml"], { role: "hidden", seen: new Date(0) }])
    await store.move("a.yml", "data/a.yml")

    const basePath = folderWith()
    const copy = storeOver(createFileSystemAdapter({ basePath }))
    expect((await syncStores(store, copy)).failed).toEqual([])
    expect(filesIn(basePath)).toMatchObject(files)
    expect((await copy.read("data/a.yml")).metadata).toEqual(metadata)
    expect((await syncStores(copy, store)).unchanged).toEqual(Object.keys(files).sort())
  })
}
