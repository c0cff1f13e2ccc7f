import { randomBytes } from "node:crypto"
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { expect, it, onTestFinished } from "vitest"
import { withTransformation } from "../../../src/middleware/withTransformation.js"
import { createReferencesPlugin } from "../../../src/promise/BuiltInPlugins.js"
import { createFileSystemAdapter } from "../../../src/promise/filesystem.js"
import { withPlugins } from "../../../src/promise/Plugins.js"
import { createContentStore, pipe } from "../../../src/promise/Store.js"
import { connect, serve } from "../../support/http.js"

const start = async (files: Record<string, string | Uint8Array>, options = {}, maxBodySize?: number) => {
  const basePath = mkdtempSync(join(tmpdir(), "rex-http-"))
  onTestFinished(() => rmSync(basePath, { recursive: true }))
  for (const [name, data] of Object.entries(files)) writeFileSync(join(basePath, name), data)
  const store = createContentStore({ adapter: createFileSystemAdapter({ basePath, durable: false, ...options }) })
  onTestFinished(() => store.dispose())
  const served = await serve(store, { readOnly: false, maxBodySize })
  return {
    ...served,
    basePath,
    client: connect(served.url),
    file: (name: string) => readFileSync(join(basePath, name))
  }
}

const written = "\ufeff---\r\n# why\r\nrev: 2.50 # kept\r\nn: 1\r\n---\r\nBody\r\n"

it("keeps comments, spellings and the form of a file through every kind of write", async () => {
  const { client, file, url } = await start({ "a.md": written })
  await client.update("a.md", ({ metadata }) => ({ metadata: { ...metadata, n: 2 } }))
  expect(String(file("a.md"))).toBe(written.replace("n: 1", "n: 2"))

  await client.update("a.md", ({ data }) => ({ data: String(data).replace("why", "because") }), { format: "source" })
  const edited = written.replace("n: 1", "n: 2").replace("why", "because")
  expect(String(file("a.md"))).toBe(edited)

  await client.copy("a.md", "b.md")
  await client.move("b.md", "c.md")
  await client.writeStream("d.md", await client.readStream("a.md"))
  await fetch(`${url}/e.md`, { method: "PUT", body: await (await fetch(`${url}/a.md`)).arrayBuffer() })
  expect(["c.md", "d.md", "e.md"].map((name) => String(file(name)))).toEqual([edited, edited, edited])

  const [before] = await client.transaction([
    { type: "read", uri: "a.md", options: { format: "source" } },
    { type: "write", uri: "f.md", content: { data: "+++\n# new\nn = 1\n+++\n" }, options: { format: "source" } }
  ])
  expect([before.data, String(file("f.md"))]).toEqual([edited.slice(1), "+++\n# new\nn = 1\n+++\n"])
})

it("puts what the client's middleware changed into the source", async () => {
  const { client, file } = await start({})
  const stamped = pipe(client, withTransformation({ write: (content) => ({ ...content, metadata: { n: 2 } }) }))
  await stamped.write("a.md", { data: "---\n# why\nn: 1\n---\nBody" }, { format: "source" })
  expect(String(file("a.md"))).toBe("---\n# why\nn: 2\n---\nBody")
})

it("reports a broken file, and lets it be repaired", async () => {
  const broken = "---\ntitle: Soup: a guide\n---\n"
  const { client } = await start({ "a.md": broken, "b.md": "b" })
  const error = { _tag: "ContentFormatError", uri: "a.md", line: 2 }
  expect(await client.query()).toMatchObject({ total: 1, errors: [error] })
  const { data, revision } = await client.read("a.md", { format: "source" })
  expect([data, (await client.remote.revisions())[0]]).toEqual([broken, { uri: "a.md", revision }])
  await client.write("a.md", { data: "---\ntitle: Soup\n---\n" }, { format: "source", ifRevision: revision })
  expect(await client.getMetadata("a.md")).toEqual({ title: "Soup" })
})

it("edits a file in the server's code page", async () => {
  const source = "---\ntitle: é # why\n---\nCafé\n"
  const { client, file } = await start({ "a.md": Buffer.from(source, "latin1") }, { encoding: "windows-1252" })
  await client.update("a.md", ({ data }) => ({ data: `${data}à` }), { format: "source" })
  expect(file("a.md").toString("latin1")).toBe(`${source}à`)
})

it("keeps a document's code page through a stream and a rename, unless it lacks a character", async () => {
  const source = "---\ntitle: é # why\n---\n[Café](b.md)\n"
  const files = { "a.md": Buffer.from(source, "latin1"), "b.md": "é" }
  const { client, file } = await start(files, { encoding: "windows-1252" })
  for (const uri of ["a.md", "b.md"]) await client.writeStream(uri, client.readStream(uri))
  expect([file("a.md").toString("latin1"), String(file("b.md"))]).toEqual([source, "é"])

  const links = createReferencesPlugin()
  const linked = pipe(client, withPlugins(links))
  onTestFinished(() => linked.dispose())
  await links.rename("b.md", "c.md")
  expect(file("a.md").toString("latin1")).toBe(source.replace("b.md", "c.md"))
  await client.writeStream("a.md", ["🍮"])
  expect(String(file("a.md"))).toBe("🍮")
})

it("streams a large entry both ways, with its metadata and in ranges", async () => {
  const bytes = randomBytes(6 * 1024 * 1024)
  const { client, file, url } = await start({})
  await client.writeStream("a.bin", new Blob([bytes]).stream(), { metadata: { title: "Crème 🍮\nline 2" } })
  expect([file("a.bin").equals(bytes), await client.getMetadata("a.bin")]).toEqual([
    true,
    { title: "Crème 🍮\nline 2" }
  ])
  const part = await new Response(
    await client.readStream("a.bin", { range: { start: 5, end: 5_000_005 } })
  ).arrayBuffer()
  expect(bytes.subarray(5, 5_000_005).equals(new Uint8Array(part))).toBe(true)
  await client.copy("a.bin", "b.bin")
  expect(bytes.equals(new Uint8Array(await (await fetch(`${url}/b.bin`)).arrayBuffer()))).toBe(true)
})

it("keeps the old entry when a large upload fails or is too large", async () => {
  const { basePath, client, file } = await start({ "a.bin": "old" }, {}, 7 * 1024 * 1024)
  const megabytes = (count: number, end: (controller: ReadableStreamDefaultController) => void) => {
    let left = count
    return new ReadableStream({ pull: (to) => (left-- > 0 ? to.enqueue(new Uint8Array(1024 * 1024)) : end(to)) })
  }
  await expect(
    client.writeStream(
      "a.bin",
      megabytes(6, (to) => to.error(new Error("gone")))
    )
  ).rejects.toThrow("gone")
  await expect(
    client.writeStream(
      "a.bin",
      megabytes(12, (to) => to.close())
    )
  ).rejects.toThrow("maxBodySize")
  expect([String(file("a.bin")), readdirSync(basePath).filter((name) => name !== ".rex")]).toEqual(["old", ["a.bin"]])
})

it("fails a download whose connection drops, and does not take it for whole", async () => {
  const { client, server } = await start({ "a.bin": new Uint8Array(48 * 1024 * 1024) })
  const stream = await client.readStream("a.bin")
  const reader = stream.getReader()
  await reader.read()
  reader.releaseLock()
  server.closeAllConnections()
  await expect(stream.pipeTo(new WritableStream())).rejects.toMatchObject({
    _tag: "ContentAdapterError",
    retryable: true
  })
})
