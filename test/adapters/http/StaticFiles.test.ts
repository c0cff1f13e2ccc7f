import { expect, it } from "vitest"
import { connect, listen, memory, serve } from "../../support/http.js"

const start = async () => {
  const files = new Map<string, string | Uint8Array>([
    ["/site/a b#.md", "---\n# why\ndate: 2031-01-01\n---\nBody\n"],
    ["/site/broken.md", "---\na: b: c\n---\n"],
    ["/site/a.png", new Uint8Array([0, 0xc3, 0x28, 0xff])]
  ])
  const methods = new Set<string | undefined>()
  const { url } = await listen(({ method, url = "" }, response) => {
    methods.add(method)
    const file = files.get(decodeURIComponent(url))
    if (url.includes("fallback")) response.writeHead(200, { "content-type": "text/html" }).end("<p>App</p>")
    else if (url.includes("locked")) response.writeHead(401).end()
    else response.writeHead(file === undefined ? 404 : 200, { etag: '"constant"' }).end(file)
  })
  return { files, methods, url: `${url}/site`, client: connect(`${url}/site`) }
}

it("reads Markdown, source, bytes and ranges", async () => {
  const { client, files } = await start()
  const metadata = { date: new Date("2031-01-01") }
  expect(await client.read("a b#.md")).toMatchObject({ data: "Body\n", contentType: "text/markdown", metadata })
  expect(await client.getMetadata("a b#.md")).toEqual(metadata)
  expect((await client.read("a b#.md", { format: "source" })).data).toBe(files.get("/site/a b#.md"))
  expect((await client.read("a.png")).data).toEqual(files.get("/site/a.png"))
  const part = await new Response(await client.readStream("a.png", { range: { start: 1, end: 3 } })).arrayBuffer()
  expect(new Uint8Array(part)).toEqual(new Uint8Array([0xc3, 0x28]))
  await expect(client.read("broken.md")).rejects.toMatchObject({ _tag: "ContentFormatError", line: 2 })
  expect((await client.read("broken.md", { format: "source" })).data).toBe(files.get("/site/broken.md"))
})

it("gives a new revision for an edit that the server's tag misses", async () => {
  const { client, files } = await start()
  const { revision } = await client.stat("a.png")
  files.set("/site/a.png", new Uint8Array([0, 0xc3, 0x28, 0xfe]))
  expect((await client.stat("a.png")).revision).not.toBe(revision)
})

it.each([403, 404])(
  "does not take a ReX server for a static one when a proxy answers %i for dot-names",
  async (status) => {
    const { url } = await serve(
      memory({ "a.png": { data: "a", metadata: { n: 1 } } }),
      {},
      (handler) => (request, response) =>
        request.url.includes("/.") ? response.writeHead(status).end() : handler(request, response)
    )
    await expect(connect(url).read("a.png")).rejects.toMatchObject({ context: { status }, message: /proxy/ })
    expect((await connect(url, { protocol: "static" }).stat("a.png")).size).toBe(1)
  }
)

it("takes only a 404 for absence", async () => {
  const { client } = await start()
  expect([await client.exists("a.png"), await client.exists("b.png")]).toEqual([true, false])
  await expect(client.exists("locked.md")).rejects.toMatchObject({ _tag: "ContentAccessError" })
  await expect(client.read("fallback.md")).rejects.toThrow("web page")
})

it("refuses what it cannot guarantee, and sends no change", async () => {
  const { client, methods, url } = await start()
  for (const call of [
    () => client.write("a.png", { data: "" }, { failIfExists: true }),
    () => client.delete("a.png"),
    () => client.list(),
    () => client.query(),
    () => client.read("a.png", { version: "1" }),
    () => client.remote.search("a"),
    () => client.onChange(() => undefined, { onError: () => undefined }).ready
  ]) {
    await expect(call()).rejects.toMatchObject({ _tag: "UnsupportedOperationError" })
  }
  expect([...methods]).toEqual(["GET"])
  expect(client.capabilities).toMatchObject({ read: true, write: false, list: false, watch: false })
  const told = connect(url, { protocol: "static" })
  expect(told.capabilities).toEqual(client.capabilities)
  methods.clear()
  await expect(told.delete("a.png")).rejects.toThrow("needs a ReX server")
  expect([await told.exists("a.png"), ...methods]).toEqual([true, "HEAD"])
})
