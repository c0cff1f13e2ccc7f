import * as Fs from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { describe, expect, it, vi } from "vitest"
import * as SavedIndex from "../../../src/adapters/filesystem/SavedIndex.js"
import * as Document from "../../../src/formats/Document.js"
import * as Limits from "../../../src/model/Limits.js"
import { fingerprint, folderWith, open, settled, site } from "./support.js"

vi.mock("../../../src/formats/Document.js", { spy: true })

const page = (n) => `---\nn: ${n}\ndate: 2031-01-01\n---\n`
const numbers = async (store) => (await store.query()).entries.map(({ metadata }) => metadata.n)

/** What a new store finds, and how many files it parsed for that. */
const run = async (folder, options) => {
  const store = open(folder, options)
  vi.mocked(Document.decodeHead).mockClear()
  const found = await numbers(store)
  await store.dispose()
  return { found, parsed: vi.mocked(Document.decodeHead).mock.calls.length }
}

const indexed = async () => {
  const folder = folderWith({ "a.md": page(1), "b.md": page(2) })
  const indexPath = join(folderWith(), "cache/index")
  await settled()
  expect(await run(folder, { indexPath })).toEqual({ found: [1, 2], parsed: 2 })
  return { folder, indexPath }
}

describe("a scan", () => {
  it("reads frontmatter of any length, and a large file that has none", async () => {
    const long = (size) => `---\npad: ${"x".repeat(size)}\nn: ${size}\n---\n${"y".repeat(2_000_000)}`
    const { store } = site({ "a.md": long(4080), "b.md": long(100_000), "c.md": `---\n${"prose\n".repeat(300_000)}` })
    expect(await numbers(store)).toEqual([4080, 100_000, undefined])
  })

  it.each([false, true])("sees each edit at once, of the same size and time too (watch: %s)", async (watch) => {
    const { at, store } = site({ "a.md": page(0) }, { watch })
    for (let n = 1; n < 30; n++) {
      if (n === 15) await settled().then(() => numbers(store))
      Fs.writeFileSync(at("a.md"), page(n % 10))
      Fs.utimesSync(at("a.md"), 1.5, 1.5)
      expect(await numbers(store)).toEqual([n % 10])
    }
    Fs.mkdirSync(at("new"))
    Fs.renameSync(at("a.md"), at("new/a.md"))
    await store.write("z.txt", { data: "", metadata: { n: 7 } })
    expect([await store.list(), await numbers(store)]).toEqual([
      ["new/a.md", "z.txt"],
      [9, 7]
    ])
  })

  it.each([false, true])("answers each query afresh from what another has read (watch: %s)", async (watch) => {
    const { at, store } = site(
      { "a/1.md": page(1), "a/2.md": page(2), "b/3.md": page(3), "b/x.md": "---\n[\n---\n" },
      { watch }
    )
    await settled()
    const ask = async (query) => {
      const { entries, errors } = await store.query(query)
      return [...entries, ...errors].map(({ uri }) => uri).join(" ")
    }
    for (let round = 0; round < 2; round++) {
      expect(await ask({ pattern: "a/**", metadata: { n: 2 } })).toBe("a/2.md")
      expect(await ask({ metadata: { n: { $ne: 2 } } })).toBe("a/1.md b/3.md b/x.md")
      expect(await ask({ pattern: "**/3.md" })).toBe("b/3.md")
      expect(await ask({ pattern: "a/**", metadata: { n: { $gt: 1 } } })).toBe("a/2.md")
      expect(await ask({ metadata: { n: { $gt: 1 } } })).toBe("a/2.md b/3.md b/x.md")
      expect(await ask({ metadata: { n: { $gt: 1 } }, contentType: "text/plain" })).toBe("b/x.md")
      expect(await ask({ metadata: { n: 2 } })).toBe("a/2.md b/x.md")
    }
    Fs.rmSync(at("a/1.md"))
    Fs.writeFileSync(at("b/3.md"), page(2))
    expect(await ask({ metadata: { n: 2 } })).toBe("a/2.md b/3.md b/x.md")
    expect(await ask({ pattern: "a/**" })).toBe("a/2.md")
  })

  it("shares nothing with its callers", async () => {
    const { store } = site({ "a.md": page(1) }, { watch: true })
    await settled()
    const [first] = (await store.query()).entries
    first.metadata.n = 5
    ;(first.metadata.date as Date).setTime(0)
    expect((await store.query()).entries[0].metadata).toEqual({ n: 1, date: new Date("2031-01-01") })
  })
})

describe("a saved index", () => {
  it("spares the next store all that has not changed", async () => {
    const { folder, indexPath } = await indexed()
    expect(await run(folder, { indexPath })).toEqual({ found: [1, 2], parsed: 0 })
    expect((await open(folder, { indexPath }).query()).entries[0].metadata.date).toEqual(new Date("2031-01-01"))
    Fs.writeFileSync(join(folder, "a.md"), page(3))
    Fs.rmSync(join(folder, "b.md"))
    expect(await run(folder, { indexPath })).toEqual({ found: [3], parsed: 1 })
  })

  it("keeps wide text, Dates, odd keys and the sidecars of deep folders", async () => {
    const metadata = { n: "Crème 日本 🍮\u007f\u2028", $date: [new Date(0)], $$: { $bytes: "text" } }
    const folder = folderWith({ "bare/deep/c.txt": "" })
    const indexPath = join(folderWith(), "index")
    const first = open(folder, { indexPath })
    for (const uri of ["é/a.md", "x/y/z/b.txt"]) await first.write(uri, { data: "", metadata })
    await settled()
    const before = await first.query()
    await first.dispose()
    expect(before.entries.map((entry) => entry.metadata)).toEqual([{}, metadata, metadata])
    vi.mocked(Document.decodeHead).mockClear()
    expect(await open(folder, { indexPath }).query()).toEqual(before)
    expect(Document.decodeHead).not.toHaveBeenCalled()
  })

  it("sees an edit of a sidecar alone", async () => {
    const [folder, indexPath] = [folderWith(), join(folderWith(), "index")]
    await open(folder).write("a.txt", { data: "", metadata: { n: 1 } })
    await settled()
    expect((await run(folder, { indexPath })).found).toEqual([1])
    const sidecar = join(folder, ".rex/meta/a.txt.json")
    Fs.writeFileSync(sidecar, Fs.readFileSync(sidecar, "utf8").replace('"n": 1', '"n": 2'))
    expect((await run(folder, { indexPath })).found).toEqual([2])
  })

  it.each([
    ["cut short", (text) => text.slice(0, -20)],
    ["emptied", () => ""],
    ["altered", (text) => text.replace('"n":1', '"n":9')],
    ["of the first format", () => Fs.readFileSync(new URL("../../fixtures/filesystem/index-v1", import.meta.url))],
    ["of the second format", () => Fs.readFileSync(new URL("../../fixtures/filesystem/index-v2", import.meta.url))]
  ])("is rebuilt when it is %s", async (_, damage) => {
    const { folder, indexPath } = await indexed()
    Fs.writeFileSync(indexPath, damage(Fs.readFileSync(indexPath, "utf8")))
    expect(await run(folder, { indexPath })).toEqual({ found: [1, 2], parsed: 2 })
    expect(await run(folder, { indexPath })).toEqual({ found: [1, 2], parsed: 0 })
  })

  it.each(["rex-content index 4\nnewer", "My notes"])("leaves %j as it is", async (text) => {
    const { folder, indexPath } = await indexed()
    Fs.writeFileSync(indexPath, text)
    expect(await run(folder, { indexPath })).toEqual({ found: [1, 2], parsed: 2 })
    expect(Fs.readFileSync(indexPath, "utf8")).toBe(text)
  })

  it("is not used with other options, or for another folder", async () => {
    const { folder, indexPath } = await indexed()
    expect((await run(folder, { indexPath, encoding: "windows-1252" })).parsed).toBe(2)
    expect((await run(folderWith({ "a.md": page(8) }), { indexPath })).found).toEqual([8])
  })

  it("is no entry when it lies in the folder, where a read-only store does not write it", async () => {
    const { folder } = await indexed()
    const indexPath = join(folder, "index")
    const before = fingerprint(folder)
    await run(folder, { indexPath, readOnly: true })
    expect(fingerprint(folder)).toEqual(before)
    await run(folder, { indexPath })
    expect(await run(folder, { indexPath })).toEqual({ found: [1, 2], parsed: 0 })
  })

  it("opens in its third format", async () => {
    const rows = []
    const path = new URL("../../fixtures/filesystem/index-v3", import.meta.url).pathname
    await Effect.runPromise(
      SavedIndex.load({ path: "/site", limits: Limits.defaults } as never, path, (row) => rows.push(row as never))
    )
    const same = { contentType: "text/markdown", size: 25, mtimeMs: 1.5, ctimeMs: 2.5 }
    expect(rows).toEqual([
      { ...same, uri: "a.md", ino: 7, sidecar: "", metadata: { $n: 1, date: new Date("2031-01-01") } },
      { ...same, uri: "é.md", ino: 8, sidecar: "9 2 3.5 4.5", metadata: { $date: "soon" } }
    ])
  })
})
