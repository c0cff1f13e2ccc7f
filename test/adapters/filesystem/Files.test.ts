import * as Fs from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "vitest"
import { createFileSystemAdapter, syncStores, withVersioning } from "../../../src/promise.js"
import { storeOver } from "../../support/stores.js"
import { filesIn, fingerprint, folderWith, open, rejection, site } from "./support.js"

const modeOf = (path) => Fs.statSync(path).mode & 0o777
const hooked = { afterWrite: () => undefined }
const put = (uri, data, options = {}) => ({ type: "write", uri, content: { data }, options }) as const
const remove = (uri, options = {}) => ({ type: "delete", uri, options }) as const
const nameClash = { _tag: "ContentConflictError", reason: "name" }

describe.each(["600", "755"])("mode %s", (octal) => {
  const mode = Number.parseInt(octal, 8)
  const sidecarMode = mode === 0o600 ? 0o600 : 0o644
  const seeded = async (data, options = {}) => {
    const made = site({}, options)
    await made.store.write("a.txt", { data, metadata: { n: 1 } })
    Fs.chmodSync(made.at("a.txt"), mode)
    return made
  }
  const modesOf = (folder, uri) => [uri, `.rex/meta/${uri}.json`].map((path) => modeOf(join(folder, path)))

  describe.each([
    ["small", "text"],
    ["streamed", "x".repeat(9 * 2 ** 20)]
  ])("of a %s file", (_, data) => {
    it.each([
      ["a copy", "copy", {}],
      ["a move", "move", {}],
      ["a move with a hook", "move", hooked]
    ])("survives %s", async (_, method, options) => {
      const { folder, store, text } = await seeded(data, options)
      await store[method]("a.txt", "d/b.txt")
      expect([text("d/b.txt") === data, modesOf(folder, "d/b.txt")]).toEqual([true, [mode, sidecarMode]])
    })

    it("survives a sync, to a new file and over an old one", async () => {
      const { store } = await seeded(data)
      const [empty, older] = [site(), site()]
      await older.store.write("a.txt", { data: "old", metadata: { n: 1 } })
      for (const { folder, store: target, text } of [empty, older]) {
        await syncStores(store, target, { overwrite: true })
        expect([text("a.txt") === data, modesOf(folder, "a.txt")]).toEqual([true, [mode, sidecarMode]])
        expect((await syncStores(store, target, { overwrite: true })).unchanged).toEqual(["a.txt"])
      }
    })
  })

  it.each(["text", "edited"])("follows movedFrom in a transaction that writes %j", async (data) => {
    const { at, folder, store } = await seeded("text")
    const { ino } = Fs.statSync(at("a.txt"))
    await store.transaction([put("b.txt", data, { movedFrom: "a.txt" }), remove("a.txt"), put("c.txt", "c")])
    expect([filesIn(folder), modeOf(at("b.txt"))]).toEqual([{ "b.txt": data, "c.txt": "c" }, mode])
    expect(Fs.statSync(at("b.txt")).ino === ino).toBe(data === "text")
  })

  it("gives way to the mode that a moved file brings", async () => {
    const { at, store } = await seeded("text")
    const options = { movedFrom: "a.txt", format: "source", attributes: { mode: 0o640 } }
    await store.transaction([put("b.txt", "text", options), remove("a.txt")])
    expect(modeOf(at("b.txt"))).toBe(0o640)
  })

  it("survives a change of format", async () => {
    const { at, folder, store } = site({ "a.md": "---\nn: 1\n---\n" })
    Fs.chmodSync(at("a.md"), mode)
    await store.move("a.md", "a.txt")
    expect(modesOf(folder, "a.txt")).toEqual([mode, sidecarMode])
    await store.move("a.txt", "a.md")
    expect(modeOf(at("a.md"))).toBe(mode)
  })
})

it("narrows a sidecar to its file on the next write, and never widens it", async () => {
  const { at, store } = site()
  const modeAfter = async (mode, data, n) => {
    Fs.chmodSync(at("a.txt"), mode)
    await store.write("a.txt", { data, metadata: { n } })
    return modeOf(at(".rex/meta/a.txt.json"))
  }
  await store.write("a.txt", { data: "a", metadata: { n: 1 } })
  expect(await modeAfter(0o640, "b", 1)).toBe(0o640)
  expect(await modeAfter(0o600, "b", 2)).toBe(0o600)
  expect(await modeAfter(0o644, "c", 3)).toBe(0o600)
})

describe("a move between formats, and back", () => {
  const utf8 = (text) => Buffer.from(text)
  const yaml = "---\n# why\ntitle:   'Soup' # for now\nn: 1\n---\nBody\n"
  const pages = [
    ["YAML", yaml, utf8],
    ["TOML", "+++\n# why\ntitle = 'Soup' # for now\nn = 1\n+++\nBody\n", utf8],
    ["CRLF", yaml.replaceAll("\n", "\r\n"), utf8],
    ["a BOM", `\ufeff${yaml}`, utf8],
    ["UTF-16", `\ufeff${yaml}`, (text) => Buffer.from(text, "utf16le")]
  ] as const
  const odd = [
    ["malformed frontmatter", "---\ntitle: Soup: good\n---\nBody\n", utf8],
    ["only a comment", "---\n# TODO\n---\nBody\n", utf8],
    ["no frontmatter", "Body\n", utf8]
  ] as const

  describe.each([
    ["a.txt", {}],
    ["a.txt", hooked],
    ["a.md.bak", {}],
    ["a.md.bak", hooked]
  ])("by way of %s (%o)", (via, options) => {
    const roundTrip = async (bytes, between = async (_store) => {}) => {
      const { at, folder, store } = site({ "a.md": bytes }, options)
      await store.move("a.md", via)
      await between(store)
      await open(folder, options).move(via, "a.md")
      expect([Object.keys(filesIn(folder)), Fs.existsSync(at(".rex/meta"))]).toEqual([["a.md"], false])
      return Fs.readFileSync(at("a.md"))
    }

    it.each([...pages, ...odd])("keeps the bytes of a page with %s", async (_, text, encode) => {
      expect(await roundTrip(encode(text))).toEqual(encode(text))
    })

    it.each([...pages, ...odd])("keeps an edit of the body of a page with %s", async (_, text, encode) => {
      const edit = (store) => store.update(via, ({ data }) => ({ data: data.replace("Body", "Broth") }))
      expect(await roundTrip(encode(text), edit)).toEqual(encode(text.replace("Body", "Broth")))
    })

    it.each(pages)("keeps an edit of the fields of a page with %s", async (_, text, encode) => {
      const edit = (store) => store.update(via, ({ metadata }) => ({ metadata: { ...metadata, n: 2 } }))
      expect(await roundTrip(encode(text), edit)).toEqual(encode(text.replace("1", "2")))
    })
  })

  it("stores the frontmatter as in the fixture, and reads that", async () => {
    const fixture = Fs.readFileSync(
      new URL("../../fixtures/filesystem/sidecar-with-frontmatter-v1.json", import.meta.url),
      "utf8"
    )
    const page = "+++\ntitle = 'Soup' # for now\n+++\nBody\n"
    const written = site({ "a.md": page })
    await written.store.move("a.md", "a.txt")
    expect([written.text("a.txt"), written.text(".rex/meta/a.txt.json")]).toEqual(["Body\n", fixture])
    const read = site({ "a.txt": "Body\n", ".rex/meta/a.txt.json": fixture })
    await read.store.move("a.txt", "b.txt")
    await read.store.move("b.txt", "a.md")
    expect(read.text("a.md")).toBe(page)
  })

  it.each(["write", "writeStream"])("keeps no removed value in the sidecar after a %s", async (method) => {
    const { store, text } = site({ "a.md": "---\nn: 1 # one\nkey: secret\n---\nBody\n" })
    await store.move("a.md", "a.txt")
    const label = { contentType: "text/markdown", metadata: { n: 1 } }
    const data = "x".repeat(9 * 2 ** 20)
    if (method === "write") await store.write("a.txt", { ...label, data })
    else await store.writeStream("a.txt", new Blob([data]).stream(), label)
    expect(JSON.parse(text(".rex/meta/a.txt.json")).value).toEqual({ ...label, frontmatter: "---\nn: 1 # one\n---\n" })
  })
})

describe("a linked folder", () => {
  const linked = (options = {}) => {
    const made = site({ "v2/a.md": "a" }, options)
    Fs.symlinkSync("v2", made.at("latest"))
    return { ...made, before: fingerprint(made.folder) }
  }

  it.each([{}, hooked])("is not emptied by a recursive delete, a sync or a move onto itself (%o)", async (options) => {
    const { before, folder, store } = linked(options)
    expect(await rejection(store.delete("latest", { recursive: true }))).toMatchObject(nameClash)
    expect(await rejection(store.delete("latest/a.md", { keepLinked: true }))).toMatchObject(nameClash)
    expect(await rejection(store.move("v2/a.md", "latest/a.md", { overwrite: true }))).toMatchObject(nameClash)
    expect(await rejection(store.move("latest/a.md", "v2/a.md", { overwrite: true }))).toMatchObject(nameClash)
    const report = await syncStores(site({ "v2/a.md": "a" }).store, store, { delete: true })
    expect(report).toMatchObject({ deleted: [], failed: [{ uri: "latest/a.md", error: nameClash }] })
    expect(fingerprint(folder)).toEqual(before)
  })

  it("lets a file be deleted by either of its names", async () => {
    for (const [uri, recursive] of [
      ["latest/a.md", false],
      ["v2", true]
    ] as const) {
      const { at, store } = linked()
      await store.delete(uri, { recursive })
      expect(Fs.existsSync(at("v2/a.md"))).toBe(false)
    }
  })

  it("outside the root is emptied only if one link leads to it", async () => {
    const outside = folderWith({ "a.md": "a" })
    const { at, store } = site({}, { followSymlinks: true })
    Fs.symlinkSync(outside, at("v2"))
    Fs.symlinkSync("v2", at("latest"))
    expect(await rejection(store.delete("latest", { recursive: true }))).toMatchObject(nameClash)
    expect(filesIn(outside)).toEqual({ "a.md": "a" })
    Fs.unlinkSync(at("latest"))
    await store.delete("v2", { recursive: true })
    expect(filesIn(outside)).toEqual({})
  })
})

describe("a transaction over two names of one file", () => {
  const linked = () => {
    const made = site({ "a.txt": "old" })
    Fs.symlinkSync("a.txt", made.at("link.txt"))
    return made
  }

  it("may give both the same bytes", async () => {
    const { at, store, text } = linked()
    await store.transaction([put("a.txt", "new"), put("link.txt", "new")])
    expect([text("a.txt"), Fs.readlinkSync(at("link.txt"))]).toEqual(["new", "a.txt"])
  })

  it.each(["other", "old"])("is refused if the second write, of %j, would be lost", async (data) => {
    const { store, text } = linked()
    expect(await rejection(store.transaction([put("a.txt", "new"), put("link.txt", data)]))).toMatchObject(nameClash)
    expect(text("a.txt")).toBe("old")
  })

  it("keeps the content of a moved link whose file it deletes", async () => {
    const { folder, store } = linked()
    await store.transaction([put("b.txt", "old", { movedFrom: "link.txt" }), remove("link.txt"), remove("a.txt")])
    expect(filesIn(folder)).toEqual({ "b.txt": "old" })
  })
})

it("makes separate files of two writes that name one source", async () => {
  const { at, store } = site({ "a.txt": "a" })
  const moved = { movedFrom: "a.txt" }
  await store.transaction([put("b.txt", "a", moved), put("c.txt", "a", moved), remove("a.txt")])
  expect(["b.txt", "c.txt"].map((path) => Fs.statSync(at(path)).nlink)).toEqual([1, 1])
})

it("makes no .rex for a refused transaction whose history has nothing to record", async () => {
  const folder = folderWith({ "a.md": "a" })
  const store = storeOver(createFileSystemAdapter({ basePath: folder }), withVersioning())
  const refused = store.transaction([put("new.md", "new"), put("a.md", "b", { ifRevision: "stale" })])
  expect([(await rejection(refused))._tag, Fs.readdirSync(folder)]).toEqual(["ContentConflictError", ["a.md"]])
})
