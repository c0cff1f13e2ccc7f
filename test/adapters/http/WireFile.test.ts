import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync
} from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { onTestFinished } from "vitest"
import { ContentAdapter } from "../../../src/adapters/ContentAdapter.js"
import * as HttpAdapter from "../../../src/adapters/http/HttpAdapter.js"
import * as Rex from "../../../src/promise.js"
import { encoding, inspect, samples, writeAll } from "../../support/handWritten.js"
import { connect, memory, opened, post, serve } from "../../support/http.js"

const newFolder = (files = {}, options = {}) => {
  const basePath = mkdtempSync(join(tmpdir(), "rex-wire-"))
  onTestFinished(() => rmSync(basePath, { recursive: true }))
  const at = (name: string) => join(basePath, name)
  for (const [name, data] of Object.entries(files)) {
    mkdirSync(dirname(at(name)), { recursive: true })
    writeFileSync(at(name), data)
  }
  const open = () => {
    const store = Rex.createContentStore({
      adapter: Rex.createFileSystemAdapter({ basePath, durable: false, ...options })
    })
    onTestFinished(() => store.dispose())
    return store
  }
  const text = (name: string) => readFileSync(at(name), "latin1")
  return { at, open, store: open(), text, mode: (name: string) => statSync(at(name)).mode & 0o7777 }
}

const start = async (files = {}, options = {}) => {
  const folder = newFolder(files, options)
  const { url } = await serve(folder.store)
  return { ...folder, url, client: connect(url) }
}

const files = Object.fromEntries(Object.entries(samples).map(([name, [text, encode]]) => [name, encode(text)]))
const spelt = (name: string) => Buffer.from(files[name]).toString("latin1")

it.for(["a folder", "memory"])("keeps hand-written files in %s, and edits them minimally", async (kind) => {
  const { url } = await serve(kind === "memory" ? memory() : newFolder({}, { encoding }).store)
  const { seen, wanted } = await Effect.zipRight(writeAll, inspect).pipe(
    Effect.provide(HttpAdapter.layer({ baseUrl: url })),
    Effect.runPromise
  )
  expect(seen).toEqual(wanted)
})

describe.each([{}, { encoding }])("with folders that have the options %j", (options) => {
  it("keeps bytes and modes through a sync up, a copy, a move and a sync down", async () => {
    const [first, last, { client, mode, text }] = [newFolder(files, options), newFolder(), await start({}, options)]
    const names = Object.keys(files)
    const modeOf = (name: string) => [0o600, 0o755, 0o664][names.indexOf(name) % 3]
    for (const name of names) chmodSync(first.at(name), modeOf(name))
    expect((await Rex.syncStores(first.store, client)).failed).toEqual([])
    for (const name of names) {
      await client.copy(name, `copied/${name}`)
      await client.move(`copied/${name}`, `moved/${name}.bak`)
      await client.move(`moved/${name}.bak`, `moved/${name}`)
    }
    expect((await Rex.syncStores(client, last.store)).failed).toEqual([])
    const wanted = names.map((name) => [name, spelt(name), modeOf(name)])
    expect(names.map((name) => [name, text(name), mode(name)])).toEqual(wanted)
    expect(names.map((name) => [name, last.text(`moved/${name}`), last.mode(`moved/${name}`)])).toEqual(wanted)
  })
})

it("keeps a code page through a stream, and gives such a file as text", async () => {
  const { client, text, url } = await start(files, { encoding })
  for (const name of ["latin.md", "latin.txt"]) {
    await client.writeStream(name, client.readStream(name))
    await client.writeStream(`new/${name}`, client.readStream(name))
    expect([text(name), text(`new/${name}`)]).toEqual([spelt(name), spelt(name)])
    expect((await connect(url).read(name, { format: "source" })).data).toBe(samples[name][0])
  }
})

it("brings frontmatter back after a move to a name that has none", async () => {
  const { client, text } = await start(files, { encoding })
  const names = ["comments.md", "toml.md", "utf16.md", "latin.md", "latin-head.md", "malformed.md"]
  for (const name of names) {
    await client.move(name, "aside.txt")
    await client.move("aside.txt", name)
  }
  expect(names.map(text)).toEqual(names.map(spelt))
})

it("gives the very file to a read in a transaction", async () => {
  const { url } = await start(files, { encoding })
  const read = (uri) => ({ type: "read", uri, required: true, options: { format: "source" } })
  const results = await Effect.flatMap(ContentAdapter, (adapter) =>
    adapter.transact([read("utf16.md"), read("latin.txt"), { type: "delete", uri: "utf16.md", options: {} }], {})
  ).pipe(Effect.provide(HttpAdapter.layer({ baseUrl: url })), Effect.runPromise)
  expect(results.slice(0, 2).map(({ file }) => file.bytes)).toEqual([files["utf16.md"], files["latin.txt"]])
})

it("keeps the mode of a large file, and the encoding of a large text", async () => {
  const rows = "a,é\n".repeat(1_100_000)
  const { at, client, mode } = await start({ "a.csv": `\ufeff${rows}` })
  chmodSync(at("a.csv"), 0o600)
  await client.copy("a.csv", "b.csv")
  await client.write("b.csv", { data: `${rows}more\n` })
  expect([readFileSync(at("b.csv"), "utf8") === `\ufeff${rows}more\n`, mode("b.csv")]).toEqual([true, 0o600])
})

describe("a client's mode", () => {
  const write = (url, uri, mode) => post(url, "write", { uri, content: { data: "x", file: { attributes: { mode } } } })

  it("never makes a file writable by others or unreadable by its owner, on any route", async () => {
    const { mode, url } = await start()
    for (const [asked, given] of [
      [0o777, 0o775],
      [0o200, 0o600],
      [0o002, 0o400]
    ]) {
      const attributes = { mode: asked }
      await write(url, `${asked}.md`, asked)
      const content = { data: "x", file: { attributes } }
      await post(url, "transaction", { steps: [{ type: "write", uri: `${asked}.txt`, content }] })
      await post(url, "upload", `${JSON.stringify({ uri: `${asked}.bin`, content: { attributes } })}\nx`)
      expect(["md", "txt", "bin"].map((ext) => mode(`${asked}.${ext}`))).toEqual([given, given, given])
    }
    expect((await write(url, "setuid.txt", 0o4755)).status).toBe(400)
  })

  it("may be the one that the file has already", async () => {
    const { at, mode, text, url } = await start({ "a.txt": "old" })
    chmodSync(at("a.txt"), 0o666)
    await write(url, "a.txt", 0o666)
    expect([text("a.txt"), mode("a.txt")]).toEqual(["x", 0o666])
  })
})

describe("a move", () => {
  it("takes history and mode along when it changes the format", async () => {
    const { at, mode, store } = newFolder()
    const served = Rex.pipe(store, Rex.withPlugins(Rex.createVersioningPlugin()))
    onTestFinished(() => served.dispose())
    const client = connect((await serve(served)).url)
    for (const data of ["one", "two"]) await client.write("a.md", { data, metadata: { title: "A" } })
    chmodSync(at("a.md"), 0o600)
    await client.move("a.md", "a.txt")
    expect([(await client.remote.getVersion("a.txt", "1")).data, mode("a.txt")]).toEqual(["one", 0o600])
  })

  it("and a recursive delete are refused where a link would make them lose a file", async () => {
    const { at, text, url } = await start({ "v2/a.md": "A" })
    symlinkSync("v2", at("latest"))
    // With a hook, the move is a write and a delete.
    const client = connect(url, { afterWrite: () => {} })
    await expect(client.move("v2/a.md", "latest/a.md", { overwrite: true })).rejects.toThrow("one file")
    await expect(client.delete("latest", { recursive: true })).rejects.toThrow("link")
    expect(text("v2/a.md")).toBe("A")
  })

  it("needs leave for the entry that movedFrom or movedTo names", async () => {
    const store = memory({ "secret.md": "S", "open.md": "O" })
    const { url } = await serve(store, { authorize: ({ uri }) => uri !== "secret.md" })
    const write = { uri: "b.md", content: { data: "S" }, options: { movedFrom: "secret.md" } }
    const replies = [
      await post(url, "write", write),
      await post(url, "upload", `${JSON.stringify({ ...write, content: {} })}\nS`),
      await post(url, "delete", { uri: "open.md", movedTo: "secret.md" }),
      await post(url, "transaction", { steps: [{ type: "write", ...write }] }),
      await post(url, "transaction", { steps: [{ type: "delete", uri: "open.md", options: { movedTo: "secret.md" } }] })
    ]
    expect([replies.map(({ status }) => status), await store.list()]).toEqual([
      Array(5).fill(403),
      ["open.md", "secret.md"]
    ])
  })

  it("with ifRevision is refused if another process edits the file after the server has read it", async () => {
    let isEdited = false
    const beforeWrite = (_, content) => {
      if (!isEdited) writeFileSync(at("a.md"), "edited")
      isEdited = true
      return content
    }
    const { at, client, text, url } = await start({ "a.md": "A" }, { beforeWrite })
    const ifRevision = (await client.stat("a.md")).revision
    const reply = await opened(post(url, "move", { from: "a.md", to: "b.md", ifRevision }))
    expect([reply._tag, text("a.md"), existsSync(at("b.md"))]).toEqual(["ContentConflictError", "edited", false])
  })
})

it("answers one of 40 concurrent PUTs of a new name with 201", async () => {
  const { url } = await start()
  for (const name of ["a.md", "a.bin"]) {
    const puts = Array.from({ length: 40 }, (_, index) => fetch(`${url}/${name}`, { method: "PUT", body: `${index}` }))
    expect((await Promise.all(puts)).map(({ status }) => status).sort()).toEqual([...Array(39).fill(200), 201])
  }
})

it("prunes nothing in a sync from a server whose folder is missing", async () => {
  const [{ at, client }, target] = [await start(), memory({ "a.md": "A" })]
  rmSync(at(""), { recursive: true })
  await expect(Rex.syncStores(client, target, { delete: true })).rejects.toThrow()
  mkdirSync(at(""))
  expect(await target.list()).toEqual(["a.md"])
})
