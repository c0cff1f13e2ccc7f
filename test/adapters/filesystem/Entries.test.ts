import { execFileSync } from "node:child_process"
import * as Fs from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "vitest"
import * as Names from "../../../src/adapters/filesystem/Names.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { filesIn, fingerprint, folderWith, litter, open, rejection, site } from "./support.js"

const tagOf = async (promise) => (await rejection(promise))._tag
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le")
const bytesOf = async (stream) => Buffer.from(await new Response(await stream).arrayBuffer())

describe("names", () => {
  it("keeps awkward names literally on disk", async () => {
    const names = ["50%.md", "[id].md", "a%20b.md", "blåbär.md", "c#1", "q?1", "q?2", "x/y", "x:y"]
    const { folder, store } = site()
    for (const name of names) await store.write(name, { data: name })
    expect(await store.list()).toEqual(names)
    expect(filesIn(folder)).toEqual(Object.fromEntries(names.map((name) => [name, name])))
  })

  it.each(["e\u0301/e\u0301e\u0301.md", "\u00e9/\u00e9e\u0301.md"])(
    "finds and changes %j by its NFC name",
    async (name) => {
      const { folder, store } = site({ [name]: "old" })
      const uri = name.normalize("NFC")
      expect(await store.list()).toEqual([uri])
      await store.write(uri, { data: "new" })
      expect(filesIn(folder)).toEqual({ [name]: "new" })
    }
  )

  it("reports twins, and changes neither", async () => {
    const files = { "e\u0301.md": "one", "\u00e9.md": "two", "a.md": "" }
    const { folder, store } = site(files)
    expect(await rejection(store.read("\u00e9.md"))).toMatchObject({ _tag: "ContentConflictError", reason: "name" })
    expect(await tagOf(store.write("\u00e9.md", { data: "x" }))).toBe("ContentConflictError")
    expect(await store.list()).toEqual(["a.md", "\u00e9.md"])
    expect(await store.query()).toMatchObject({ total: 1, errors: [{ uri: "\u00e9.md", reason: "name" }] })
    expect(filesIn(folder)).toEqual(files)
  })

  it("lists no name that cannot be read back, and reports it in a query", async () => {
    const { at, store } = site({ "a\nb.md": "", "ok.md": "" })
    Fs.writeFileSync(Buffer.concat([Buffer.from(at("caf")), Buffer.from([0xe9])]), "")
    expect(await store.list()).toEqual(["ok.md"])
    expect((await store.query()).errors.map(({ _tag }) => _tag)).toEqual(["InvalidUriError", "InvalidUriError"])
  })

  it("knows the names that Windows cannot hold", () => {
    for (const name of ["x:y", "a\\b", "q?", "nul", "CON.md", "com1.tar.gz", "dot.", "space "]) {
      expect([Names.fault(name, "win32"), Names.fault(name, "linux")]).toEqual([expect.any(String), undefined])
    }
    expect(Names.fault("console.md", "win32")).toBeUndefined()
  })

  it("keeps metadata for the longest name, and for a folder named like a sidecar", async () => {
    const { store } = site()
    const names = ["a", "a.json/b", "a.json_/b", "n".repeat(255)]
    for (const name of names) await store.write(name, { data: "", metadata: { name } })
    expect((await store.query()).entries.map(({ metadata }) => metadata.name)).toEqual(names)
  })

  it.each(["_*/**", "_*/"])("ignores the folders that %s names, and no file of such a name", async (ignore) => {
    const { store } = site({ "_index.md": "kept", "_drafts/a.md": "" }, { ignore })
    expect([await store.list(), (await store.read("_index.md")).data]).toEqual([["_index.md"], "kept"])
    expect([await store.list("_drafts/*"), await store.exists("_drafts/a.md")]).toEqual([[], false])
  })

  it("refuses a negation in ignore, which would match nothing", () => {
    expect(() => createFileSystemAdapter({ ignore: ["*.md", "!a.md"] })).toThrow('no leading "!"')
  })

  it("leaves the folder behind a link when its last entry goes", async () => {
    const { at, folder, store } = site({ "real/a.md": "" })
    Fs.symlinkSync("real", at("link"))
    await store.delete("link/a.md")
    await store.write("link/b.md", { data: "b" })
    expect([Fs.readdirSync(at("real")), Fs.readdirSync(folder).sort()]).toEqual([["b.md"], [".rex", "link", "real"]])
  })

  it("does not take .git, .rex, node_modules or what is ignored for content", async () => {
    const hidden = [".git/config", "a/NODE_MODULES/b.md", "a/.Rex/x", ".g\u200cit/x", "drafts/a.md", "a/b.bak"]
    const files = Object.fromEntries([...hidden, ".well-known/a"].map((name) => [name, "kept"]))
    const { folder, store } = site(files, { ignore: ["drafts/**", "**/*.bak"] })
    expect(await store.list()).toEqual([".well-known/a"])
    for (const name of hidden) {
      expect(await tagOf(store.write(name, { data: "" }))).toBe("ContentAccessError")
      expect(await tagOf(store.delete(name))).toBe("ContentAccessError")
    }
    expect(await store.exists(".git/config")).toBe(false)
    await store.delete("a", { recursive: true })
    expect(filesIn(folder)).toEqual(files)
  })

  it("leaves no trace of a call that is refused or changes nothing", async () => {
    const { folder, store } = site({ menu: "file", "docs/a.md": "---\nn: 1 # one\n---\nend" })
    const before = fingerprint(folder)
    const write = (uri, options = {}) => ({ type: "write", uri, content: { data: "x" }, options }) as const
    expect(await tagOf(store.write("menu/lunch", { data: "" }))).toBe("ContentConflictError")
    expect(await tagOf(store.write("docs", { data: "" }))).toBe("ContentConflictError")
    expect(await tagOf(store.write(`new/${"n".repeat(256)}`, { data: "" }))).toBe("InvalidUriError")
    expect(await tagOf(store.write("new/a.md", { data: "" }, { ifRevision: "r" }))).toBe("ContentConflictError")
    expect(await tagOf(store.write("new/a.md", { data: "" }, { createDirectories: false }))).toBe(
      "ContentNotFoundError"
    )
    expect(await tagOf(store.transaction([write("new"), write("new/a")]))).toBe("ContentConflictError")
    expect(await tagOf(store.move("menu", "docs/a.md"))).toBe("ContentConflictError")
    await store.delete("absent.md")
    for (const uri of await store.list()) await store.write(uri, await store.read(uri))
    expect(fingerprint(folder)).toEqual(before)
  })

  it("makes the root on the first write, and missing folders only if it may", async () => {
    const folder = folderWith()
    const lazy = open(join(folder, "a/b"))
    expect([await lazy.list(), Fs.readdirSync(folder)]).toEqual([[], []])
    await lazy.write("c.md", { data: "c" })
    const strict = open(undefined, { baseDir: join(folder, "a/b"), createMissingDirectories: false })
    expect(await tagOf(strict.write("d/e.md", { data: "" }))).toBe("ContentNotFoundError")
    await strict.createDirectory("d")
    await strict.write("d/e.md", { data: "" })
    await strict.delete("d/e.md")
    expect(Fs.readdirSync(join(folder, "a/b"))).toEqual([".rex", "c.md", "d"])
  })

  it.each([
    [{ basPath: "x" }, "basPath"],
    [{ encoding: "klingon" }, "encoding"],
    [{ basePath: "a", baseDir: "b" }, "baseDir"],
    [{ watch: false, watchOptions: {} }, "watchOptions"],
    [{ watchOptions: { interval: 0 } }, "interval"]
  ])("refuses the options %j", (options, name) => {
    expect(() => createFileSystemAdapter(options as never)).toThrow(name)
  })
})

describe("links and special files", () => {
  it("writes through a link in the root, keeps the mode, and deletes or moves only the link", async () => {
    const { at, store, text } = site({ "real.md": "old" })
    Fs.chmodSync(at("real.md"), 0o600)
    Fs.symlinkSync("real.md", at("link.md"))
    await store.write("link.md", { data: "new" })
    expect([text("real.md"), Fs.statSync(at("real.md")).mode & 0o777]).toEqual(["new", 0o600])
    expect(await tagOf(store.move("real.md", "link.md", { overwrite: true }))).toBe("ContentConflictError")
    await store.move("link.md", "deep/link.md")
    expect(Fs.readlinkSync(at("deep/link.md"))).toBe("../real.md")
    await store.delete("deep/link.md")
    expect(Fs.readdirSync(at(""))).toEqual([".rex", "real.md"])
  })

  it("does not delete the file that the same change has written through a link", async () => {
    const { at, store, text } = site({ "d/a.md": "same" })
    Fs.symlinkSync("d/a.md", at("link.txt"))
    Fs.symlinkSync("d", at("e"))
    const steps = [
      { type: "write", uri: "e/a.md", content: { data: "same" } },
      { type: "delete", uri: "d/a.md" }
    ]
    expect(await tagOf(store.transaction(steps))).toBe("ContentConflictError")
    expect(await tagOf(store.move("d/a.md", "link.txt", { overwrite: true }))).toBe("ContentConflictError")
    expect(text("d/a.md")).toBe("same")
  })

  it("follows a link out of the root only when told to, and never one into .git", async () => {
    const outside = folderWith({ "secret.md": "secret" })
    const { at, folder, store } = site({ ".git/config": "" })
    Fs.symlinkSync(outside, at("out"))
    Fs.symlinkSync(join(outside, "secret.md"), at("file.md"))
    Fs.symlinkSync(join(outside, "new.md"), at("dangling.md"))
    Fs.symlinkSync(".git/config", at("config"))
    Fs.symlinkSync(".", at("circle"))
    expect(await store.list()).toEqual([])
    for (const uri of ["out/secret.md", "file.md", "config"])
      expect(await tagOf(store.read(uri))).toBe("ContentAccessError")
    for (const uri of ["out/new.md", "file.md", "dangling.md", "config"]) {
      expect(await tagOf(store.write(uri, { data: "x" }))).toBe("ContentAccessError")
    }
    expect(filesIn(outside)).toEqual({ "secret.md": "secret" })
    const following = open(folder, { followSymlinks: true })
    expect(await following.list()).toEqual(["file.md", "out/secret.md"])
    await following.write("file.md", { data: "told" })
    expect(filesIn(outside)).toEqual({ "secret.md": "told" })
  })

  it.each([".rex", ".rex/meta", ".rex/local"])("writes nothing through %s as a link", async (name) => {
    const outside = folderWith()
    const { at, store } = site({ "a.txt": "old" })
    if (name !== ".rex") Fs.mkdirSync(at(".rex"))
    Fs.symlinkSync(outside, at(name))
    expect(await tagOf(store.write("a.txt", { data: "new", metadata: { n: 1 } }))).toBe("ContentAccessError")
    expect([(await store.read("a.txt")).data, Fs.readdirSync(outside)]).toEqual(["old", []])
  })

  it("neither waits on a pipe nor replaces it", async () => {
    const { at, store } = site()
    execFileSync("mkfifo", [at("pipe.md")])
    expect(await store.query()).toEqual({ entries: [], total: 0, errors: [] })
    expect(await tagOf(store.read("pipe.md"))).toBe("ContentNotFoundError")
    expect(await tagOf(store.write("pipe.md", { data: "" }))).toBe("ContentConflictError")
  })
})

describe("text", () => {
  it.each([
    [
      "# check\nrev: 2.50 # why\nl:\n- 1\nd: one\n  two\nn: 1",
      { n: 2 },
      "# check\nrev: 2.50 # why\nl:\n- 1\nd: one\n  two\nn: 2"
    ],
    ["tags: [x, y]", { tags: ["x", "y", "z"] }, "tags: [x, y, z]"]
  ])("changes only what changed in %j", async (before, metadata, after) => {
    const { folder, store } = site({ "a.md": `---\n${before}\n---\nend` })
    await store.update("a.md", (entry) => ({ metadata: { ...entry.metadata, ...metadata } }))
    expect(filesIn(folder)).toEqual({ "a.md": `---\n${after}\n---\nend` })
    expect(Fs.readdirSync(join(folder, ".rex"), { recursive: true })).toEqual(["local", "local/.gitignore"])
  })

  it("keeps TOML as TOML, and data that looks like frontmatter as data", async () => {
    const { store, text } = site({ "a.md": "+++\n# why\na = 1\n\n[extra]\nb = 2\n+++\n" })
    await store.write("a.md", { data: "", metadata: { c: 3 } }, { mergeMetadata: true })
    expect(text("a.md")).toBe("+++\n# why\na = 1\nc = 3\n\n[extra]\nb = 2\n+++\n")
    const content = { data: "---\nx: 1\n---\nhi", metadata: {} }
    await store.write("b.md", content)
    const { data, metadata } = await store.read("b.md")
    expect({ data, metadata }).toEqual(content)
  })

  it.each([
    ["a BOM", (text) => Buffer.from(`\ufeff${text}`)],
    ["UTF-16", utf16],
    ["a code page", (text) => Buffer.from(text, "latin1")]
  ])("keeps %s, in Markdown and in plain text", async (_, encode) => {
    const page = (n) => encode(`---\r\ntitle: é\r\nn: ${n}\r\n---\r\né`)
    const { at, store } = site({ "A.MD": page(1), "a.txt": encode("é") }, { encoding: "windows-1252" })
    expect((await store.query({ pattern: "*.MD" })).entries[0].metadata).toEqual({ title: "é", n: 1 })
    await store.update("A.MD", () => ({ metadata: { title: "é", n: 2 } }))
    await store.update("a.txt", ({ data }) => ({ data: `${data}à` }))
    expect([Fs.readFileSync(at("A.MD")), Fs.readFileSync(at("a.txt"))]).toEqual([page(2), encode("éà")])
    await store.write("a.txt", { data: Uint8Array.of(0, 0xc3, 0x28, 0xff) })
    expect([...Fs.readFileSync(at("a.txt"))]).toEqual([0, 0xc3, 0x28, 0xff])
  })

  it.each(["a.md", "a.txt"])("names the encoding option for %s in a code page, and gives its bytes", async (uri) => {
    const { store } = site({ [uri]: Buffer.from([0xe9]) })
    expect(await rejection(store.read(uri))).toMatchObject({
      code: "FORMAT_ERROR",
      message: expect.stringMatching(/"encoding"/)
    })
    expect((await store.read(uri, { format: "bytes" })).data).toEqual(Uint8Array.of(0xe9))
  })

  it("lets a malformed file be found, copied, moved, repaired, replaced and deleted", async () => {
    const broken = "---\ntitle: Soup: a guide\n---\nBody"
    const { folder, store } = site({ "bad.md": broken, "worse.md": broken, "worst.md": broken, "good.md": "" })
    const { errors, total } = await store.query()
    expect([total, errors.length, errors[0]]).toMatchObject([1, 3, { uri: "bad.md", line: 2 }])
    expect(await tagOf(store.write("bad.md", { data: "keeps the metadata" }))).toBe("ContentFormatError")
    await store.copy("bad.md", "copy.md")
    await store.move("copy.md", "moved.md")
    const { data, revision } = await store.read("bad.md", { format: "source" })
    const repaired = String(data).replace("Soup: a guide", '"Soup: a guide" # quoted')
    await store.write("bad.md", { data: repaired }, { format: "source", ifRevision: revision })
    await store.write("worse.md", { data: "New", metadata: {} })
    await store.delete("worst.md")
    expect(filesIn(folder)).toEqual({ "bad.md": repaired, "good.md": "", "moved.md": broken, "worse.md": "New" })
  })
})

describe("sidecars", () => {
  const fixture = Fs.readFileSync(new URL("../../fixtures/filesystem/sidecar-v1.json", import.meta.url), "utf8")
  const label = { contentType: "image/webp", metadata: { alt: "A heron", taken: new Date("2031-01-01") } }

  it("reads and writes the first format, and keeps none when there is nothing to keep", async () => {
    const { at, store, text } = site({ "img/a.png": "x", ".rex/meta/img/a.png.json": fixture })
    expect(await store.stat("img/a.png")).toMatchObject(label)
    await store.write("b.png", { data: "x", ...label })
    expect(text(".rex/meta/b.png.json")).toBe(fixture)
    await store.write("b.png", { data: "x", contentType: "image/png", metadata: {} })
    await store.delete("img/a.png")
    expect(Fs.readdirSync(at(".rex"))).toEqual(["local"])
  })

  it("refuses a newer one untouched, and does not drop a damaged one unasked", async () => {
    const sidecars = { ".rex/meta/new.png.json": '{"rex":2}', ".rex/meta/bad.png.json": "<<<<<<< ours" }
    const { folder, store } = site({ "new.png": "x", "bad.png": "x", ...sidecars })
    const before = fingerprint(folder)
    for (const call of [
      () => store.read("new.png"),
      () => store.write("new.png", { data: "y", ...label }),
      () => store.delete("new.png")
    ]) {
      expect((await rejection(call())).message).toContain("Upgrade")
    }
    expect((await rejection(store.write("bad.png", { data: "y" }))).message).toContain(".rex/meta/bad.png.json")
    expect([(await store.query()).errors.length, fingerprint(folder)]).toEqual([2, before])
    await store.write("bad.png", { data: "y", ...label })
    expect(await store.stat("bad.png")).toMatchObject(label)
  })

  it("carries metadata between frontmatter and a sidecar in a move", async () => {
    const { folder, store, text } = site({ "a.md": "---\nn: 1\n---\nBody" })
    await store.move("a.md", "a.txt")
    expect([text("a.txt"), await store.getMetadata("a.txt")]).toEqual(["Body", { n: 1 }])
    await store.move("a.txt", "A.md")
    expect([filesIn(folder), litter(folder)]).toEqual([{ "A.md": "---\nn: 1\n---\nBody" }, []])
  })
})

describe("large files", () => {
  const big = (fill) => Buffer.alloc(9 * 1024 * 1024, fill)

  it("streams, moves and revises a file that is over the limit for memory", async () => {
    const { at, folder, store } = site({ "a.bin": "old" }, { limits: { entryBytes: 5 * 1024 * 1024 } })
    Fs.chmodSync(at("a.bin"), 0o640)
    const { revision } = await store.writeStream("a.bin", new Blob([big("abc")]).stream(), { metadata: { n: 1 } })
    expect(await tagOf(store.read("a.bin"))).toBe("ContentLimitError")
    expect((await store.move("a.bin", "b.bin")).revision).toBe(revision)
    expect(await store.stat("b.bin")).toMatchObject({ revision, metadata: { n: 1 } })
    expect((await bytesOf(store.readStream("b.bin"))).equals(big("abc"))).toBe(true)
    expect(String(await bytesOf(store.readStream("b.bin", { range: { start: 3_000_001, end: 3_000_005 } })))).toBe(
      "bcab"
    )
    expect([Fs.statSync(at("b.bin")).mode & 0o777, litter(folder)]).toEqual([0o640, []])

    const { atime, mtime } = Fs.statSync(at("b.bin"))
    Fs.writeFileSync(at("b.bin"), "X", { flag: "r+" })
    Fs.utimesSync(at("b.bin"), atime, mtime)
    expect((await store.stat("b.bin")).revision).not.toBe(revision)
  })

  it("leaves nothing behind when a stream fails", async () => {
    const { folder, store } = site({ "a.bin": "old" })
    const before = fingerprint(folder)
    let pulls = 0
    const stream = new ReadableStream({
      pull: (out) => (pulls++ < 3 ? out.enqueue(big(1)) : out.error(new Error("cut")))
    })
    expect((await rejection(store.writeStream("a.bin", stream))).message).toContain("cut")
    expect(fingerprint(folder)).toEqual(before)
  })
})
