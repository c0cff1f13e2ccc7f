import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { gunzipSync } from "node:zlib"
import { describe, expect, it } from "vitest"
import * as Rex from "../../../src/promise/composite.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { storeOver, tagged } from "../../support/backends.js"
import { folderWith } from "../../support/stores.js"

const page = "+++\n# Why\ntitle = 'A' # short\n+++\nCafé\n"
const originals = {
  "toml.md": Buffer.from(page),
  "utf16.md": Buffer.from(`\ufeff${page}`, "utf16le"),
  "latin1.md": Buffer.from(page, "latin1"),
  "malformed.md": Buffer.from("---\ntitle: Soup: good\n---\n"),
  "bom.csv": Buffer.from("\ufeffCafé\n"),
  "latin1.txt": Buffer.from("Café\n", "latin1"),
  "image.png": Buffer.from([0x89, 0, 0xff])
}
const modes = [0o600, 0o755]

const site = () => {
  const path = folderWith(originals)
  for (const [index, name] of Object.keys(originals).entries()) chmodSync(join(path, name), modes[index % 2])
  return path
}
const contents = (path) =>
  Object.fromEntries(
    readdirSync(path)
      .filter((name) => name !== ".rex")
      .map((name) => [name, [readFileSync(join(path, name)).toString("hex"), statSync(join(path, name)).mode & 0o777]])
  )
const open = (basePath, options = {}) =>
  createFileSystemAdapter({ basePath, encoding: "windows-1252", watch: false, ...options })

const compression = { write: Rex.compressContent, read: Rex.decompressContent }
const same = (content) => content
const hooks = {
  beforeRead: () => {},
  afterRead: (_, content) => content,
  beforeWrite: (_, content) => content,
  afterWrite: () => {},
  beforeDelete: () => {},
  afterDelete: () => {}
}
const wrappers = {
  ...Object.fromEntries(Object.entries(hooks).map(([name, hook]) => [name, (path) => open(path, { [name]: hook })])),
  "caseSensitive: false": (path) => open(path, { caseSensitive: false }),
  Cache: (path) => Rex.createCacheAdapter(open(path), createMemoryAdapter()),
  Validation: (path) => Rex.createValidationAdapter(open(path), { type: "object" }),
  Transform: (path) => Rex.createTransformAdapter(open(path), { read: same, write: same }),
  compression: (path) => Rex.createTransformAdapter(open(path), compression),
  "compression under other names": (path) =>
    Rex.createTransformAdapter(open(path), { ...compression, uri: (uri) => `${uri}.gz` }),
  "compression in memory": () => Rex.createTransformAdapter(createMemoryAdapter(), compression)
}

describe.each(Object.entries(wrappers))("through %s", (name, wrap) => {
  const filled = async () => {
    // Transform cannot promise what a function of the user's keeps, so a sync does not hand it a malformed file.
    const [from, store] = [site(), storeOver(wrap(name === "Transform" ? site() : folderWith()))]
    expect((await Rex.syncStores(open(from), store)).failed).toEqual([])
    const exported = async () => {
      const to = folderWith()
      expect((await Rex.syncStores(store, open(to))).failed).toEqual([])
      return contents(to)
    }
    return { before: contents(from), store, exported }
  }

  it("every file keeps its bytes and its mode over moves and copies", async () => {
    const { before, exported, store } = await filled()
    for (const uri of Object.keys(originals)) {
      await store.move(uri, `moved/${uri}`)
      await store.copy(`moved/${uri}`, uri)
      await store.delete(`moved/${uri}`)
    }
    await store.move("toml.md", "toml.txt")
    await store.move("toml.txt", "toml.md")
    expect(await exported()).toEqual(before)
    await expect(store.read("malformed.md")).rejects.toMatchObject(tagged("ContentFormatError"))
    expect((await store.query()).errors).toMatchObject([{ uri: "malformed.md" }])
  })

  it("an edit keeps comments, encoding and mode", async () => {
    const { before, exported, store } = await filled()
    const edits = {
      "toml.md": "utf8",
      "utf16.md": "utf16le",
      "latin1.md": "latin1",
      "bom.csv": "utf8",
      "latin1.txt": "latin1"
    } as const
    for (const [uri, encoding] of Object.entries(edits)) {
      await store.update(uri, ({ data }) => ({ data: `${data}é` }))
      before[uri][0] += Buffer.from("é", encoding).toString("hex")
    }
    expect(await exported()).toEqual(before)
  })

  if (!/names|memory/.test(name)) {
    it("a move onto a linked name of the same file is refused", async () => {
      const path = folderWith({ "v2/a.md": "A" })
      symlinkSync("v2", join(path, "latest"))
      const store = storeOver(wrap(path))
      await expect(store.move("v2/a.md", "latest/a.md", { overwrite: true })).rejects.toThrow("one file")
      await expect(store.delete("latest", { recursive: true })).rejects.toThrow("linked folder")
      expect(readFileSync(join(path, "v2/a.md"), "utf8")).toBe("A")
    })
  }
})

describe("a hook", () => {
  it.each(Object.keys(hooks))("%s leaves a move a rename of the very file", async (name) => {
    const path = site()
    const { ino } = statSync(join(path, "toml.md"))
    await storeOver(wrappers[name](path)).move("toml.md", "b.md")
    expect(statSync(join(path, "b.md")).ino).toBe(ino)
  })

  it("that changes a moved file makes the smallest edit, and keeps its mode", async () => {
    const path = site()
    const beforeWrite = (uri, content) => ({ ...content, data: `${content.data}${uri}` })
    await storeOver(open(path, { beforeWrite })).move("toml.md", "b.md")
    const { "b.md": moved, "toml.md": left } = contents(path)
    expect([moved, left]).toEqual([[Buffer.from(`${page}b.md`).toString("hex"), 0o600], undefined])
  })
})

describe("compression", () => {
  it("packs a file that it edits, so that gunzip gives all of it", async () => {
    const path = site()
    await storeOver(wrappers.compression(path)).update("toml.md", () => ({ metadata: { title: "B" } }))
    expect(gunzipSync(readFileSync(join(path, "toml.md"))).toString()).toMatch(
      /^\+\+\+\n# Why\ntitle = .B. # short\n\+\+\+\nCafé\n$/
    )
  })

  it("edits the file that an earlier step of the transaction wrote", async () => {
    const store = storeOver(wrappers["compression in memory"]())
    await store.transaction([
      { type: "write", uri: "a.md", content: { data: page }, options: { format: "source" } },
      { type: "write", uri: "a.md", content: { data: "B\n" } }
    ])
    expect((await store.read("a.md", { format: "source" })).data).toBe(page.replace("Café", "B"))
  })

  it("opens a stored entry of version 2", async () => {
    const data = readFileSync(new URL("../../fixtures/composite/compressed-v2.gz", import.meta.url))
    const base = createMemoryAdapter()
    await base.write("a.md", { data, contentType: "application/gzip", metadata: { title: "A" } })
    const adapter = Rex.createTransformAdapter(base, compression)
    expect((await adapter.read("a.md")).data).toBe("Café\n")
    const bytes = await new Response(await storeOver(adapter).readStream("a.md")).arrayBuffer()
    expect(Buffer.from(bytes)).toEqual(originals["latin1.md"])
  })
})

it("Transform claims files only where it can keep them", () => {
  const claims = (options) => Rex.createTransformAdapter(createMemoryAdapter(), options).description.capabilities.files
  const cases = [compression, { uri: (uri) => `v1/${uri}` }, { uri: (uri) => `${uri}.x` }, { read: same, write: same }]
  expect(cases.map(claims)).toEqual([true, true, false, false])
})

it("under a name of another format, a body that looks like frontmatter stays the body", async () => {
  const store = storeOver(Rex.createTransformAdapter(open(folderWith()), { uri: (uri) => `${uri}.txt` }))
  const content = { data: "---\nb: 2\n---\nA", metadata: { a: 1 } }
  await store.write("a.md", content)
  await store.move("a.md", "b.md")
  expect(await store.read("b.md")).toMatchObject(content)
  expect((await store.read("b.md", { format: "source" })).data).toBe("---\na: 1\n---\n---\nb: 2\n---\nA")
})

it("a copy in a Cache's folder is no more open than its original", async () => {
  const copies = folderWith()
  await Rex.createCacheAdapter(open(site()), open(copies)).read("toml.md")
  expect(statSync(join(copies, "toml.md")).mode & 0o777).toBe(0o600)
})
