import { chmodSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { createMemoryAdapter } from "../../../src/promise/memory.js"
import { filesIn, folderWith, plainAdapter, rejection } from "../../support/stores.js"
import { clean, clientOver } from "./support.js"

const page = "---\n# café\nn: 1 # why\n---\none\ntwo\nthree é\n"
const broken = "---\ntitle: Soup: good\n---\none\ntwo\nthree\n"
const source = { format: "source" } as const
const files = (basePath, options = {}) => createFileSystemAdapter({ basePath, durable: false, ...options })
const marked = (text) => Buffer.from(`\ufeff${text}`)
const wide = (text) => Buffer.from(`\ufeff${text}`, "utf16le")
const western = (text) => Buffer.from(text, "latin1")

const pulled = async (content, local = createMemoryAdapter()) => {
  const folder = folderWith(content)
  const client = clientOver(files(folder, { encoding: "windows-1252" }), { local })
  const path = (uri) => join(folder, uri)
  const sync = async () => expect(await client.adapter.sync()).toMatchObject(clean)
  return { ...client, folder, path, sync, bytes: (uri) => readFileSync(path(uri)) }
}

describe.each([
  ["memory", () => createMemoryAdapter()],
  ["a folder", () => files(folderWith(), { encoding: "windows-1252" })],
  ["an adapter without files", () => plainAdapter({ exclusive: true })]
])("with a copy in %s", (_, makeLocal) => {
  describe.each([
    ["a byte-order mark", marked],
    ["UTF-16", wide],
    ["a code page", western]
  ])("a file in %s", (_, encode) => {
    test.each(["md", "csv"])("keeps its bytes through a move, a copy and an edit (.%s)", async (extension) => {
      const name = (stem) => `${stem}.${extension}`
      const all = await pulled({ [name("a")]: encode(page), [name("b")]: encode(page) }, makeLocal())
      const { bytes, store, sync } = all
      const edit = (entry) => ({ ...entry, data: entry.data.replace("two", "TWO") })
      await sync()
      await store.copy(name("a"), name("copy"))
      await store.move(name("a"), name("moved"))
      await store.update(name("b"), edit)
      await store.move(name("b"), name("edited"))
      await sync()
      expect(["copy", "moved", "edited"].map(name).map(bytes)).toEqual(
        [page, page, page.replace("two", "TWO")].map(encode)
      )
      expect(Object.keys(filesIn(all.folder))).toHaveLength(3)
    })

    test("keeps its encoding and both sides' comments through a merge", async () => {
      const { bytes, path, store, sync } = await pulled({ "a.md": encode(page) }, makeLocal())
      await sync()
      const ours = (text) => text.replace("# café", "# thé").replace("one", "ONE")
      const theirs = (text) => text.replace("# why", "# because").replace("three", "THREE")
      await store.write("a.md", { data: ours(page) }, source)
      writeFileSync(path("a.md"), encode(theirs(page)))
      await sync()
      expect(bytes("a.md")).toEqual(encode(ours(theirs(page))))
      await store.copy("a.md", "b.md")
      await sync()
      expect(bytes("b.md")).toEqual(bytes("a.md"))
    })
  })

  test("a merge takes the encoding that the other side has changed to", async () => {
    const { bytes, path, store, sync } = await pulled({ "a.md": page }, makeLocal())
    await sync()
    await store.write("a.md", { data: "ONE\ntwo\nthree é\n" })
    writeFileSync(path("a.md"), wide(page))
    await sync()
    expect(bytes("a.md")).toEqual(wide(page.replace("one", "ONE")))
  })

  test.runIf(process.platform !== "win32")(
    "a mode follows a move and a copy, and an edit undoes no chmod",
    async () => {
      const { path, store, sync } = await pulled({ "a.md": page, "b.md": page }, makeLocal())
      chmodSync(path("a.md"), 0o600)
      await sync()
      chmodSync(path("b.md"), 0o600)
      await store.copy("a.md", "copy.md")
      await store.write("a.md", { data: "edited" })
      await store.move("a.md", "moved.md")
      await store.write("b.md", { data: "edited" })
      await sync()
      expect(["copy.md", "moved.md", "b.md"].map((uri) => statSync(path(uri)).mode & 0o777)).toEqual([
        0o600, 0o600, 0o600
      ])
    }
  )
})

describe.each([
  ["memory", () => createMemoryAdapter()],
  ["a folder", () => files(folderWith())]
])("a malformed file, with a copy in %s", (_, makeLocal) => {
  const verbatim = { ...source, verbatim: true }

  test("is pulled, edited, moved, copied and deleted", async () => {
    const { folder, local, path, store, sync } = await pulled({ "a.md": broken, "b.md": broken }, makeLocal())
    await sync()
    expect((await local.read("a.md", source)).data).toBe(broken)
    const [ours, theirs] = ["ours", "theirs"].map((word) => broken.replace("one", word))
    await store.copy("a.md", "copy.md")
    await store.move("a.md", "moved.md")
    await store.write("new.md", { data: ours }, verbatim)
    writeFileSync(path("b.md"), theirs)
    await sync()
    expect(filesIn(folder)).toEqual({ "copy.md": broken, "moved.md": broken, "new.md": ours, "b.md": theirs })
    const { data, revision } = await local.read("b.md", source)
    await store.delete("copy.md")
    await sync()
    expect([data, (await local.read("b.md", source)).revision]).toEqual([theirs, revision])
    expect(Object.keys(filesIn(folder)).sort()).toEqual(["b.md", "moved.md", "new.md"])
  })

  test.each(["local", "remote"])("is in conflict if both sides edit it, and the %s side can be kept", async (side) => {
    const { adapter, bytes, path, store, sync } = await pulled({ "a.md": broken }, makeLocal())
    await sync()
    const texts = { local: broken.replace("one", "ONE"), remote: broken.replace("three", "THREE") }
    await store.write("a.md", { data: texts.local }, verbatim)
    writeFileSync(path("a.md"), texts.remote)
    const { conflicts } = await adapter.sync()
    expect([conflicts.map(({ overlaps }) => overlaps), String(bytes("a.md"))]).toEqual([[[]], texts.remote])
    await adapter.resolve("a.md", conflicts[0][side])
    await sync()
    expect([String(bytes("a.md")), (await store.read("a.md", source)).data]).toEqual([texts[side], texts[side]])
  })
})

test("an adapter without files is not given a malformed file", async () => {
  const { adapter, folder, store, sync } = await pulled({ "a.md": broken }, plainAdapter({ exclusive: true }))
  await sync()
  expect(adapter.description.capabilities.files).toBe(false)
  for (const how of ["move", "copy"])
    expect((await rejection(store[how]("a.md", "b.md")))._tag).toBe("ContentFormatError")
  await sync()
  expect(filesIn(folder)).toEqual({ "a.md": broken })

  const remote = plainAdapter({ exclusive: true })
  const other = clientOver(remote, { local: files(folder) })
  expect((await other.adapter.sync()).failed).toMatchObject([{ uri: "a.md", error: { _tag: "ContentFormatError" } }])
  expect([await remote.list(), filesIn(folder)]).toEqual([[], { "a.md": broken }])
})

describe.runIf(process.platform !== "win32")("a linked folder on the remote", () => {
  test.each([
    ["a delete through it", (store) => store.delete("latest/a.md")],
    ["a move onto the same file", (store) => store.move("v2/a.md", "latest/a.md", { overwrite: true })]
  ])("refuses %s", async (_, change) => {
    const { adapter, bytes, path, store, sync } = await pulled({ "v2/a.md": page })
    symlinkSync("v2", path("latest"))
    await sync()
    await change(store)
    expect((await adapter.sync()).failed).toMatchObject([{ uri: "latest/a.md", error: { reason: "name" } }])
    expect(String(bytes("v2/a.md"))).toBe(page)
  })
})

test.each([1, 2])("a queue in format %i keeps its edits, moves and conflicts, and alters no file", async (format) => {
  const fixture = JSON.parse(
    readFileSync(new URL(`../../fixtures/offline/queue-v${format}.json`, import.meta.url), "utf8")
  )
  const remote = Object.entries<string>(fixture.remote).map(([uri, bytes]) => [uri, Buffer.from(bytes, "base64")])
  const entries = new Map<string, { data: unknown }>(Object.entries(fixture.local))
  for (const entry of entries.values()) if (Array.isArray(entry.data)) entry.data = Uint8Array.from(entry.data)
  const local = plainAdapter({ exclusive: true }, entries)
  const { adapter, bytes, folder, store, sync } = await pulled(Object.fromEntries(remote), local)
  const text = "---\n# check\nn: 1 # why\n---\none\ntwo\n"
  const conflicts = [{ uri: "clash.md", local: { data: "ours\ntwo\n" }, remote: { data: "theirs\ntwo\n" } }]
  expect(await adapter.status()).toMatchObject({ ready: true, pending: 8, conflicts })
  expect((await store.read("kept.md", source)).data).toBe(text)
  await store.write("kept.md", { data: "edited today\n" })
  await store.move("kept.md", "last.md")
  await adapter.resolve("clash.md", { data: "both\n" })
  await sync()
  const expected = {
    "last.md": wide(text.replace("one\ntwo", "edited today")),
    "edited.md": wide(text.replace("n: 1", "n: 2").replace("one", "ONE")),
    "commented.md": wide(text.replace("# check", "# checked")),
    "arrived.md": wide(text),
    "arrived.csv": marked("a,b\n"),
    "edited.csv": marked("a,c\n"),
    "clash.md": Buffer.from(text.replace("# why", "# because").replace("one\ntwo", "both")),
    "bad.md": Buffer.from("---\na: b: c\n---\n")
  }
  expect(Object.fromEntries(Object.keys(filesIn(folder)).map((uri) => [uri, bytes(uri)]))).toEqual(expected)
})
