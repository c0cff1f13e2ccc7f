import { execFile } from "node:child_process"
import { chmodSync, cpSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import { build } from "esbuild"
import * as fc from "fast-check"
import { describe, expect, it, onTestFinished, vi } from "vitest"
import * as Diff from "../../../src/middleware/versioning/Diff.js"
import * as Rex from "../../../src/promise.js"
import { folder, inMemory, onDisk, versioned } from "../../plugins/support.js"

const history = ".rex/private/history"
const fixture = join(import.meta.dirname, "../../fixtures/history/v1")

describe.each([
  ["in memory", () => inMemory()],
  ["on disk", () => onDisk(folder())]
])("history %s", (_, base) => {
  it("lists, reads and restores versions, and stays out of listings", async () => {
    const { store, history, texts } = versioned(base())
    await store.write("a.md", { data: "one", metadata: { n: 1 } }, { versionId: "first" })
    await store.update("a.md", () => ({ data: "two", metadata: { n: 2 } }))
    await store.write("a.md", { data: "two" })
    expect(await texts("a.md")).toEqual(["two", "one"])
    expect(await store.read("a.md", { version: "first" })).toMatchObject({ data: "one", metadata: { n: 1 } })
    expect((await history.diff("a.md", "first")).metadata).toEqual([{ field: "n", before: 1, after: 2 }])
    await history.restore("a.md", "first")
    expect(await texts("a.md")).toEqual(["one", "two", "one"])
    expect(await history.diff("a.md", "first")).toEqual({ changed: false, metadata: [], patch: "" })
    expect([await store.list(), (await store.query()).total]).toEqual([["a.md"], 1])
    await expect(store.read("a.md", { version: "9" })).rejects.toMatchObject({ _tag: "ContentNotFoundError" })
    await expect(store.write("a.md", { data: "x" }, { versionId: "first" })).rejects.toMatchObject({
      _tag: "ContentConflictError"
    })
    await expect(history.restore("a.md", "2", { ifRevision: "old" })).rejects.toMatchObject({ reason: "stale" })
  })

  it("restores a deleted entry with exact bytes and Dates", async () => {
    const { store, history } = versioned(base())
    const content = { data: new Uint8Array([0, 0xc3, 0x28, 0xff]), metadata: { at: new Date(5), text: "2031-01-01" } }
    for (const uri of ["a.bin", "b.bin"]) await store.write(uri, content)
    await store.delete("a.bin", { softDelete: true })
    await store.delete("b.bin")
    expect(await history.getDeleted()).toEqual(["a.bin"])
    for (const uri of ["a.bin", "b.bin"]) {
      await history.restore(uri, "1")
      const { data, metadata } = await store.read(uri)
      expect({ data: new Uint8Array(data), metadata }).toEqual(content)
    }
    expect(await history.getDeleted()).toEqual([])
  })

  it("honours maxVersions and createVersion", async () => {
    const { store, texts } = versioned(base(), { maxVersions: 3 })
    for (const data of ["1", "2", "3", "4"]) await store.write("a.txt", { data })
    await store.write("a.txt", { data: "draft" }, { createVersion: false })
    await store.write("a.txt", { data: "5" })
    await store.write("a.txt", { data: "5" }, { createVersion: true })
    expect(await texts("a.txt")).toEqual(["5", "5", "4"])
  })

  it("has no version of a write or a transaction that failed", async () => {
    const { store, texts } = versioned(base(), { maxVersions: 1 })
    await store.write("a.txt", { data: "kept" })
    await expect(store.write("a.txt", { data: "x" }, { ifRevision: "old" })).rejects.toMatchObject({ reason: "stale" })
    const write = (uri, data, options?) => ({ type: "write", uri, content: { data, metadata: {} }, options })
    await expect(
      store.transaction([write("b.txt", "x"), write("a.txt", "x", { failIfExists: true })])
    ).rejects.toMatchObject({ reason: "exists" })
    expect([await texts("a.txt"), await texts("b.txt")]).toEqual([["kept"], []])
    await store.transaction([write("b.txt", "1"), write("b.txt", "2"), { type: "delete", uri: "a.txt" }])
    expect([await texts("a.txt"), await texts("b.txt")]).toEqual([["kept"], ["2"]])
  })

  it("follows a move, and keeps what the move replaced", async () => {
    const { store, history, texts } = versioned(base())
    for (const [uri, data] of [
      ["b.txt", "b"],
      ["a.txt", "a1"],
      ["a.txt", "a2"]
    ])
      await store.write(uri, { data })
    await store.move("a.txt", "b.txt", { overwrite: true })
    expect([await texts("a.txt"), await texts("b.txt")]).toEqual([[], ["a2", "a1", "b"]])
    expect((await history.getVersion("b.txt", "1")).data).toBe("a1")
    await store.copy("b.txt", "c.txt")
    expect(await texts("c.txt")).toEqual(["a2"])
  })
})

describe("history of files", () => {
  it("keeps what was written by hand, across a restart, to the byte", async () => {
    const source = "\ufeff---\r\n# why\r\nrev: 2.50\r\n---\r\nbody"
    const root = folder({ "a.md": source, "bad.md": "---\ntitle: a: b\n---\n" })
    const first = versioned(onDisk(root))
    await first.store.write("a.md", { data: "new", metadata: {} })
    writeFileSync(join(root, "a.md"), "by hand")
    await first.store.delete("a.md")
    await first.store.delete("bad.md")
    await first.store.dispose()
    const { store, history, texts } = versioned(onDisk(root))
    expect(await texts("a.md")).toEqual(["by hand", "new", "body"])
    await history.restore("a.md", "1")
    expect(readFileSync(join(root, "a.md"), "utf8")).toBe(source)
    expect((await store.read("bad.md", { version: "1", format: "source" })).data).toBe("---\ntitle: a: b\n---\n")
  })

  it("keeps an edit that lands just before a write", async () => {
    const root = folder({ "a.txt": "old" })
    const edits = ["by hand"]
    const interfere = async (context, next) => {
      if (context.operation === "write") for (const edit of edits.splice(0)) writeFileSync(join(root, "a.txt"), edit)
      return next()
    }
    const { store, texts } = versioned(onDisk(root, [interfere]))
    await store.write("a.txt", { data: "new", metadata: {} })
    expect(await texts("a.txt")).toEqual(["new", "by hand", "old"])
  })

  it("streams large data, and removes the records that it drops", async () => {
    const big = Buffer.alloc(5 * 1024 * 1024, 7)
    const root = folder({ "a.bin": big })
    const { store, history: versions } = versioned(onDisk(root), { maxVersions: 2 })
    await store.write("a.bin", { data: new Uint8Array([1]) })
    await versions.restore("a.bin", "1")
    expect(readFileSync(join(root, "a.bin")).equals(big)).toBe(true)
    expect(readdirSync(join(root, history, "versions"))).toHaveLength(3)
    await versions.purge("a.bin")
    expect(readdirSync(join(root, ".rex"), { recursive: true }).filter((path) => /history.*\./.test(path))).toEqual([])
  })

  it("loses nothing between two processes", { timeout: 120_000 }, async () => {
    const root = folder()
    const outfile = join(folder(), "writer.mjs")
    const contents = `
      import { createContentStore, createFileSystemAdapter, withVersioning } from "./src/promise.ts"
      const [basePath, who] = process.argv.slice(2)
      const store = createContentStore({ adapter: createFileSystemAdapter({ basePath, durable: false }), middleware: [withVersioning()] })
      for (let n = 0; n < 20; n++) await store.write("a.txt", { data: who + n, metadata: n % 2 ? {} : undefined })
      await store.dispose()`
    const banner = { js: 'import { createRequire as r } from "node:module"; const require = r(import.meta.url)' }
    await build({
      stdin: { contents, resolveDir: process.cwd() },
      bundle: true,
      platform: "node",
      format: "esm",
      mainFields: ["module", "main"],
      banner,
      outfile
    })
    await Promise.all(["p", "q"].map((who) => promisify(execFile)(process.execPath, [outfile, root, who])))
    const texts = (await versioned(onDisk(root)).texts("a.txt")).reverse()
    for (const who of ["p", "q"])
      expect(texts.filter((text) => text[0] === who)).toEqual(Array.from({ length: 20 }, (_, n) => who + n))
  })

  it("opens format 1, and leaves a newer one untouched", async () => {
    const root = folder()
    cpSync(fixture, join(root, history), { recursive: true })
    const { store, history: versions } = versioned(onDisk(root))
    await versions.restore("a.md", "1")
    expect(readFileSync(join(root, "a.md"), "utf8")).toBe("---\n# kept\ndate: 2031-01-01\n---\nHello\n")
    const log = join(root, history, "logs", readdirSync(join(fixture, "logs"))[0])
    const newer = readFileSync(log, "utf8").replace('"history":1', '"history":2')
    writeFileSync(log, newer)
    await expect(store.write("a.md", { data: "x" })).rejects.toThrow(/format version 2/)
    expect([readFileSync(log, "utf8"), (await store.read("a.md")).data]).toEqual([newer, "Hello\n"])
  })
})

describe("history and the pipeline", () => {
  it.each(["inside", "outside"])("obeys access control and validation that sit %s it", async (where) => {
    let isStrict = false
    const guards = [
      Rex.withAccessControl(({ uri }) => !isStrict || uri !== "secret.md"),
      Rex.withValidation({ type: "object", required: ["title"] })
    ]
    const base = where === "inside" ? inMemory({}, guards) : inMemory()
    const history = Rex.createVersioningPlugin()
    const store = Rex.pipe(
      base,
      Rex.withPlugins(history, { name: "guards", middleware: where === "inside" ? [] : guards })
    )
    for (const uri of ["a.md", "secret.md"]) await store.write(uri, { data: "x" }, { validate: false })
    isStrict = true
    await expect(history.restore("a.md", "1")).rejects.toMatchObject({ _tag: "ContentValidationError" })
    const calls = [
      history.getVersions("secret.md"),
      history.diff("secret.md", "1"),
      history.purge("secret.md"),
      store.read("secret.md", { version: "1" }),
      store.read("secret.md", { version: "9" })
    ]
    for (const { reason } of await Promise.allSettled(calls)) expect(reason._tag).toBe("ContentAccessError")
  })

  it("keeps history where storage says", async () => {
    const items = new Map()
    vi.stubGlobal("localStorage", {
      get length() {
        return items.size
      },
      key: (index) => [...items.keys()][index] ?? null,
      getItem: (key) => items.get(key) ?? null,
      setItem: (key, value) => items.set(key, value),
      removeItem: (key) => items.delete(key)
    })
    onTestFinished(() => vi.unstubAllGlobals())
    const shared = Rex.createMemoryAdapter()
    for (const [storage, namespace] of [["memory"], ["localStorage"], [shared, "one"], [shared, "two"]]) {
      const root = folder({ "a.txt": "1" })
      const { store, texts } = versioned(onDisk(root), { storage, namespace })
      await store.write("a.txt", { data: "2" })
      expect(await texts("a.txt")).toEqual(["2", "1"])
      expect(readdirSync(root, { recursive: true }).join()).not.toContain("history")
    }
    expect(items.size).toBeGreaterThan(0)
    expect(() => Rex.withVersioning({ storage: "disk" })).toThrow(/"storage"/)
  })
})

it("writes a patch that turns one text into the other", () => {
  const text = fc
    .array(fc.constantFrom("a\n", "b\n", "c\n", "d\n", "e\n"), { maxLength: 30 })
    .map((lines) => lines.join(""))
  fc.assert(
    fc.property(text, text, (before, after) => {
      const side = (data) => ({ label: "x", data, metadata: {} })
      const lines = before.split("\n").slice(0, -1)
      for (const hunk of Diff.between(side(before), side(after)).patch.split(/^@@ /m).slice(1)) {
        const [head, ...body] = hunk.trimEnd().split("\n")
        const [, length, start, count] = head.match(/\d+/g).map(Number)
        const without = (mark) => body.filter((line) => line[0] !== mark).map((line) => line.slice(1))
        expect(lines.splice(count === 0 ? start : start - 1, length, ...without("-"))).toEqual(without("+"))
      }
      expect(lines.map((line) => `${line}\n`).join("")).toBe(after)
    })
  )
})

describe("the folder", () => {
  it.each([
    ["a write with failIfExists", (store) => store.write("a.md", { data: "x" }, { failIfExists: true })],
    ["a write without overwrite", (store) => store.write("a.md", { data: "x" }, { overwrite: false })],
    ["a stale write", (store) => store.write("a.md", { data: "x" }, { ifRevision: "old" })],
    ["a stale delete", (store) => store.delete("a.md", { ifRevision: "old" })],
    ["a move onto an entry", (store) => store.move("a.md", "b.md")],
    ["a copy onto an entry", (store) => store.copy("a.md", "b.md")]
  ])("stays as it was after %s", async (_, call) => {
    const root = folder({ "a.md": "a", "b.md": "b" })
    await expect(call(versioned(onDisk(root)).store)).rejects.toMatchObject({ _tag: "ContentConflictError" })
    expect(readdirSync(root)).toEqual(["a.md", "b.md"])
  })

  it("keeps a closed file's history from other users and from git", async () => {
    const root = folder({ "a.md": "secret" })
    chmodSync(join(root, "a.md"), 0o600)
    await versioned(onDisk(root)).store.write("a.md", { data: "more" })
    const records = join(root, history, "versions")
    expect(readdirSync(records).map((name) => statSync(join(records, name)).mode & 0o777)).toEqual([0o600, 0o600])
    const git = (...args) => promisify(execFile)("git", args, { cwd: root })
    await git("init")
    expect((await git("status", "--porcelain", "--untracked-files=all")).stdout).toBe("?? a.md\n")
  })
})
