import { describe, expect, it } from "vitest"
import * as FormatsBelow from "../../src/adapters/common/FormatsBelow.js"
import { createFileSystemAdapter } from "../../src/promise/filesystem.js"
import {
  createCacheAdapter,
  createHttpAdapter,
  createIndexingPlugin,
  createMemoryAdapter,
  createMirrorAdapter,
  createOfflineAdapter,
  createReferencesPlugin,
  createSearchPlugin,
  createVersioningPlugin,
  pipe,
  withPlugins
} from "../../src/promise/index.js"
import { followsFormats, formats } from "../support/formats.js"
import { serve } from "../support/http.js"
import { filesIn, folderWith, plainAdapter, storeOver } from "../support/stores.js"

const inFolder = (wrap) => () => {
  const basePath = folderWith()
  return (options) => wrap((own = options) => createFileSystemAdapter({ basePath, durable: false, ...own }), options)
}
const served = async (adapter, options = {}) =>
  createHttpAdapter({ baseUrl: (await serve(storeOver(adapter))).url, ...options })

describe.each([
  ["a folder", inFolder((folder) => folder())],
  ["a cache over a folder", inFolder((folder) => createCacheAdapter(folder(), createMemoryAdapter()))],
  ["a mirror whose members differ", inFolder((folder) => createMirrorAdapter([folder(), createMemoryAdapter()]))],
  ["a client of a server that has them", inFolder((folder) => served(folder()))],
  ["a client of a server that has none", inFolder((folder, options) => served(folder({}), options))],
  [
    "an offline client",
    inFolder(async (folder, options) => {
      const adapter = createOfflineAdapter({ local: createMemoryAdapter(), remote: await served(folder(), options) })
      await storeOver(adapter).syncOfflineChanges()
      return adapter
    })
  ],
  [
    "Memory",
    () => {
      const memory = createMemoryAdapter()
      return (options) => createCacheAdapter(memory, createMemoryAdapter(), { ...options, maxAge: 0 })
    }
  ],
  [
    "an adapter of four calls",
    () => {
      const map = new Map()
      return (options) => plainAdapter({ exclusive: true, ...options }, map)
    }
  ]
])("formats on %s", (_, open) => followsFormats(open))

describe("a folder with formats in its config", () => {
  const site = (files) => folderWith({ ".rex/config.json": JSON.stringify({ rex: 1, formats }), ...files })

  it("yields to the code, also in the saved index", async () => {
    const basePath = site({ "data/a.yml": "n: 1\n" })
    const count = async (options) => {
      const store = storeOver(createFileSystemAdapter({ basePath, indexPath: `${basePath}/.rex/index`, ...options }))
      return (await store.query({ metadata: { n: 1 } }).finally(() => store.dispose())).total
    }
    expect([await count({}), await count({ formats: {} }), await count({})]).toEqual([1, 0, 1])
  })

  it("has history, search and links for its data files and pages", async () => {
    const yaml = "# Menu\ndish: Leek\nsee: '[x](../b.md)'\n"
    const basePath = site({ "data/a.yml": yaml, "p.qmd": "---\nn: 1\n---\n[x](b.md)\n", "b.md": "" })
    const [history, search, references] = [createVersioningPlugin(), createSearchPlugin(), createReferencesPlugin()]
    const store = pipe(
      storeOver(createFileSystemAdapter({ basePath })),
      withPlugins(createIndexingPlugin(), history, search, references)
    )
    await references.rename("b.md", "c.md")
    expect(filesIn(basePath)).toMatchObject({
      "data/a.yml": yaml.replace("b.md", "c.md"),
      "p.qmd": "---\nn: 1\n---\n[x](c.md)\n"
    })
    expect(JSON.stringify(await search.search("leek"))).toContain("data/a.yml")
    await store.delete("data/a.yml")
    await history.restore("data/a.yml", "1")
    expect(filesIn(basePath)["data/a.yml"]).toBe(yaml)
  })

  it("edits a data file of several megabytes", async () => {
    const rows = Array.from({ length: 30_000 }, (_, n) => [`key${n}`, "x".repeat(100)])
    const json = JSON.stringify({ ...Object.fromEntries(rows), n: 1 }, null, 2)
    const basePath = site({ "data/big.json": json })
    const store = storeOver(createFileSystemAdapter({ basePath }))
    await store.write("data/big.json", { data: "", metadata: { n: 2 } }, { mergeMetadata: true })
    expect(filesIn(basePath)["data/big.json"] === json.replace('"n": 1', '"n": 2')).toBe(true)
  })

  it("takes the attributes that macOS keeps beside a page for no page", async () => {
    const store = storeOver(createFileSystemAdapter({ basePath: site({ "._a.md": Buffer.from([0, 5, 22, 7, 255]) }) }))
    expect(await store.query({})).toMatchObject({ entries: [{ contentType: "application/octet-stream" }], errors: [] })
  })
})

it("gives a folder's view the formats that apply below it", () => {
  const given = { "a/**/*.yml": "data", "b/*.yml": "plain", "{a,c}/x/p.qmd": "frontmatter", "*.json": "data" } as const
  expect(FormatsBelow.of(given, "a/x")).toEqual({ "**/*.yml": "data", "p.qmd": "frontmatter" })
})

it("finds C++ before C#", async () => {
  const search = createSearchPlugin()
  const initialContent = { "a.md": "C# and more C#", "b.md": "A long page that is about C++, among other things" }
  pipe(storeOver(createMemoryAdapter({ initialContent })), withPlugins(createIndexingPlugin(), search))
  const first = async (text) => /[ab]\.md/.exec(JSON.stringify(await search.search(text)))?.[0]
  expect([await first("C++"), await first("C#")]).toEqual(["b.md", "a.md"])
})
