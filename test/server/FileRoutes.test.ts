import { once } from "node:events"
import { utimesSync, writeFileSync } from "node:fs"
import type { IncomingMessage } from "node:http"
import { connect as dial } from "node:net"
import { join } from "node:path"
import { describe, expect, it, onTestFinished } from "vitest"
import { createContentStore, createFileSystemAdapter, createMemoryAdapter } from "../../src/promise.js"
import { connect, memory, opened, serve, verbatim } from "../support/http.js"
import { folderWith } from "../support/stores.js"

const digits = () => serve(memory({ "a.txt": "0123456789" }))

describe("GET and HEAD", () => {
  it("give the source form with its type, length and tag", async () => {
    const { store, url } = await serve(memory({ "a.md": { data: "Hé\n", metadata: { title: "Crème 🍮\nline 2" } } }))
    const response = await fetch(`${url}/a.md?cache=1`)
    const text = await response.text()
    expect(text).toBe((await store.read("a.md", { format: "source" })).data)
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-type": "text/markdown; charset=utf-8",
      "content-length": String(Buffer.byteLength(text)),
      etag: `"${(await store.stat("a.md")).revision}"`
    })
    expect(JSON.stringify([...response.headers])).not.toContain("line 2")
    const head = await fetch(`${url}/a.md`, { method: "HEAD" })
    expect([head.headers.get("content-length"), await head.text()]).toEqual([String(Buffer.byteLength(text)), ""])
  })

  it("find names with characters that mean something in a URL", async () => {
    const names = ["x/y", "x:y", "q?1", "q?2", "c#1", "50%.md", "a%20b.md", "[id].md", "blåbär.md", "content:z"]
    const { url } = await serve(memory(Object.fromEntries(names.map((name) => [`./${name}`, name]))))
    for (const name of names) expect(await (await fetch(`${url}/${encodeURIComponent(name)}`)).text()).toBe(name)
  })

  it("answer conditions, with weak tags too", async () => {
    const { url } = await digits()
    const { headers } = await fetch(`${url}/a.txt`)
    const [tag, date] = [headers.get("etag") ?? "", headers.get("last-modified") ?? ""]
    const status = async (conditions: Record<string, string>) =>
      (await verbatim(url, "GET", "/a.txt", conditions)).status
    expect(await status({ "if-none-match": `"other", W/${tag}` })).toBe(304)
    expect(await status({ "if-none-match": '"other"', "if-modified-since": date })).toBe(200)
    expect(await status({ "if-modified-since": date })).toBe(304)
    expect(await status({ "if-modified-since": "soon" })).toBe(200)
    expect(await status({ "if-match": '"other"' })).toBe(412)
    expect(await status({ "if-unmodified-since": new Date(0).toUTCString() })).toBe(412)
    expect(await status({ range: "bytes=1-2", "if-range": tag })).toBe(206)
    expect(await status({ range: "bytes=1-2", "if-range": '"1"' })).toBe(200)
  })

  it.each([
    ["bytes=2-4", 206, "234", "bytes 2-4/10"],
    ["bytes=7-", 206, "789", "bytes 7-9/10"],
    ["bytes=-2", 206, "89", "bytes 8-9/10"],
    ["bytes=8-99", 206, "89", "bytes 8-9/10"],
    ["bytes=4-2", 200, "0123456789", null],
    ["bytes=0-1,4-5", 200, "0123456789", null],
    ["bytes=10-", 416, expect.stringContaining("outside"), "bytes */10"]
  ])("answer Range: %s", async (range, status, text, contentRange) => {
    const response = await fetch(`${(await digits()).url}/a.txt`, { headers: { range } })
    expect([response.status, await response.text(), response.headers.get("content-range")]).toEqual([
      status,
      text,
      contentRange
    ])
  })

  it("give all of an empty entry for a range from its end", async () => {
    const { url } = await serve(memory({ "a.txt": "" }))
    expect(await verbatim(url, "GET", "/a.txt", { range: "bytes=-5" })).toEqual({ status: 200, text: "" })
  })

  it("take nothing but an HTTP date for a date, and no weak tag for a range", async () => {
    const { store, url } = await digits()
    const weak = `W/"${(await store.stat("a.txt")).revision}"`
    for (const headers of [
      { "if-modified-since": "9999" },
      { "if-unmodified-since": "1" },
      { range: "bytes=1-2", "if-range": weak },
      { range: "bytes=1-2", "if-range": "*" }
    ]) {
      expect((await verbatim(url, "GET", "/a.txt", headers)).status).toBe(200)
    }
  })

  it("put pages and SVG in a sandbox", async () => {
    const { url } = await serve(memory({ "a.html": "<script></script>", "a.svg": "<svg/>" }))
    for (const name of ["a.html", "a.svg"]) {
      const { headers } = await fetch(`${url}/${name}`)
      expect([headers.get("content-security-policy"), headers.get("x-content-type-options")]).toEqual([
        "sandbox",
        "nosniff"
      ])
    }
  })
})

describe("PUT and DELETE", () => {
  it("take the source form, whatever type curl or fetch names by default", async () => {
    const { store, url } = await serve(memory())
    const body = "---\ntitle: A\n---\nBody\n"
    const form = { "content-type": "application/x-www-form-urlencoded" }
    const created = await fetch(`${url}/a.md`, { method: "PUT", body, headers: form })
    const replaced = await fetch(`${url}/a.md`, { method: "PUT", body })
    expect([created.status, replaced.status]).toEqual([201, 200])
    const entry = await store.read("a.md")
    expect(entry).toMatchObject({ data: "Body\n", contentType: "text/markdown", metadata: { title: "A" } })
    expect(await opened(replaced)).toEqual({ uri: "a.md", revision: entry.revision })
    await fetch(`${url}/photo`, {
      method: "PUT",
      body: new Uint8Array([0, 255]),
      headers: { "content-type": "image/png" }
    })
    expect(await store.read("photo")).toMatchObject({ contentType: "image/png", data: new Uint8Array([0, 255]) })
    expect((await fetch(`${url}/a.md`, { method: "DELETE" })).status).toBe(204)
    expect(await store.list()).toEqual(["photo"])
  })

  it("hold to their conditions", async () => {
    const { store, url } = await digits()
    const tag = async () => `"${(await store.stat("a.txt")).revision}"`
    const status = async (method: string, headers: Record<string, string>, path = "/a.txt") =>
      (await verbatim(url, method, path, headers, method === "PUT" ? "new" : undefined)).status
    for (const method of ["PUT", "DELETE"]) {
      expect(await status(method, { "if-match": '"old"' })).toBe(412)
      expect(await status(method, { "if-match": '"old", "older"' })).toBe(412)
      expect(await status(method, { "if-match": "" })).toBe(412)
      expect(await status(method, { "if-none-match": "*" })).toBe(412)
      expect(await status(method, { "if-none-match": await tag() })).toBe(412)
      expect(await status(method, { "if-unmodified-since": new Date(0).toUTCString() })).toBe(412)
      expect(await status(method, { "if-match": "*" }, "/absent.txt")).toBe(412)
    }
    expect((await store.read("a.txt")).data).toBe("0123456789")
    expect(await status("PUT", { "if-match": `W/${await tag()}` })).toBe(200)
    expect(await status("PUT", { "if-match": `"old", ${await tag()}` })).toBe(200)
    expect(await status("DELETE", { "if-match": await tag() })).toBe(204)
    expect(await status("PUT", { "if-none-match": "*" })).toBe(201)
  })

  it.each([
    ["PUT /a.txt", ""],
    ["PUT /a.md", ""],
    ["POST /.rex/upload", '{"uri":"a.txt"}\n']
  ])("keep nobody waiting for a slow sender of %s", async (start, line) => {
    let request: IncomingMessage | undefined
    const { store, url } = await serve(memory(), { readOnly: false }, (handler) => (incoming, response) => {
      request = incoming
      handler(incoming, response)
    })
    const socket = dial(Number(new URL(url).port), "127.0.0.1")
    onTestFinished(() => void socket.destroy())
    socket.write(
      `${start} HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: 100\r\n\r\n${line}part`
    )
    await expect.poll(() => request?.readableDidRead && request.listenerCount("readable")).toBe(1)
    for (const uri of ["a.txt", "a.md"]) await store.write(uri, { data: "first" })
    socket.write("x".repeat(96 - line.length))
    expect(String(await once(socket, "data"))).toMatch(/^HTTP.1.1 20/)
  })

  it("keep the old entry when the connection drops, and let the next writer in", async () => {
    let arrived = 0
    const { store, url } = await serve(
      memory({ "a.txt": "old" }),
      { readOnly: false },
      (handler) => (request, response) => {
        handler(request, response)
        arrived++
      }
    )
    const { revision } = await store.stat("a.txt")
    for (const [index, start] of ["PUT /a.txt", "POST /.rex/upload"].entries()) {
      const socket = dial(Number(new URL(url).port), "127.0.0.1")
      const headers = "Host: x\r\nContent-Type: application/json\r\nIdempotency-Key: k\r\nContent-Length: 100"
      socket.write(`${start} HTTP/1.1\r\n${headers}\r\n\r\n{"uri":"a.txt"}\npart`)
      await expect.poll(() => arrived).toBe(index + 1)
      socket.destroy()
    }
    await store.write("a.txt", { data: "next" }, { ifRevision: revision })
    expect(await (await fetch(`${url}/a.txt`)).text()).toBe("next")
  })
})

it("a file with a time in the future is not called unchanged after an edit", async () => {
  const folder = folderWith({ "a.txt": "old" })
  const future = new Date(Date.now() + 86_400_000)
  utimesSync(join(folder, "a.txt"), future, future)
  const store = createContentStore({ adapter: createFileSystemAdapter({ basePath: folder }) })
  onTestFinished(() => store.dispose())
  const { url } = await serve(store)
  const date = (await fetch(`${url}/a.txt`)).headers.get("last-modified") ?? ""
  expect(Date.parse(date)).toBeLessThan(Date.now())
  writeFileSync(join(folder, "a.txt"), "new")
  utimesSync(join(folder, "a.txt"), new Date(), new Date())
  for (const since of [date, future.toUTCString()]) {
    expect((await verbatim(url, "GET", "/a.txt", { "if-modified-since": since })).status).toBe(200)
  }
  expect((await verbatim(url, "PUT", "/a.txt", { "if-unmodified-since": date }, "mine")).status).toBe(412)
})

it("a change that is running when the handler is disposed finishes", async () => {
  let dispose: () => unknown
  const beforeWrite = async (_, content) => {
    dispose()
    await new Promise((resolve) => setTimeout(resolve, 20))
    return content
  }
  const store = createContentStore({ adapter: createMemoryAdapter({ beforeWrite }) })
  const { handler, url } = await serve(store)
  dispose = handler.dispose
  await connect(url).write("a.txt", { data: "a" })
  expect((await store.read("a.txt")).data).toBe("a")
})
