import { once } from "node:events"
import { createServer, request } from "node:http"
import { connect as dial } from "node:net"
import * as HttpRouter from "@effect/platform/HttpRouter"
import * as HttpServer from "@effect/platform/HttpServer"
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import express from "express"
import { describe, expect, it, onTestFinished } from "vitest"
import * as MemoryAdapter from "../../src/adapters/memory/MemoryAdapter.js"
import * as Failure from "../../src/model/Failure.js"
import { ContentServer, createContentHandler } from "../../src/server.js"
import * as ContentStore from "../../src/store/ContentStore.js"
import { connect, memory, opened, post, serve, verbatim } from "../support/http.js"

const exercise = async (baseUrl: string) => {
  const client = connect(baseUrl)
  const heard: Array<string> = []
  const stop = client.watch("**", (uri) => heard.push(uri))
  const large = "x".repeat(200_000)
  await client.write("a.md", { data: large, metadata: { date: new Date(0) } })
  expect(await client.read("a.md")).toMatchObject({ data: large, metadata: { date: new Date(0) } })
  expect(await (await fetch(`${baseUrl}/a.md`, { headers: { range: "bytes=0-2" } })).text()).toBe("---")
  await expect.poll(() => heard).toEqual(["a.md"])
  stop()
  await stop.ended
}

describe("in Express", () => {
  const mounted = async (...parsers: ReadonlyArray<express.RequestHandler>) => {
    const { store, url } = await serve(memory(), { readOnly: false }, (handler) =>
      express()
        .use(...parsers)
        .use("/api/content", handler)
    )
    const put = (body: string, type = "application/json") =>
      fetch(`${url}/api/content/a.json`, { method: "PUT", body, headers: { "content-type": type } })
    const stored = async (body: string, type?: string) => {
      await put(body, type)
      return (await store.read("a.json")).data
    }
    return { store, put, stored, url: `${url}/api/content` }
  }
  const odd = '{ "n":   1.50, "id": 12345678901234567890 }'

  it("works under a mount path and behind express.json()", async () => {
    const { stored, url } = await mounted(express.json())
    await exercise(url)
    const query = { method: "POST", headers: { "content-type": "application/json" }, body: '{"limit":1}' }
    expect(await opened(fetch(`${url}/.rex/query`, query))).toMatchObject({ total: 1 })
    for (const body of ['{"a":[1]}', '{\n  "a": 1\n}\n', '{\n\t"a": 1\n}', ""]) expect(await stored(body)).toBe(body)
  })

  it("keeps the very bytes where a parser has kept them", async () => {
    const verify = (request: object, _: unknown, rawBody: Buffer) => void Object.assign(request, { rawBody })
    expect(await (await mounted(express.json({ verify }))).stored(odd)).toBe(odd)
    expect(await (await mounted(express.raw({ type: "*/*" }))).stored(odd)).toBe(odd)
    expect(await (await mounted(express.text())).stored(odd, "text/plain")).toBe(odd)
  })

  it("refuses a body whose values a parser has lost", async () => {
    const { put, store } = await mounted(express.json(), express.urlencoded())
    for (const refused of [await put(odd), await put("{}", "application/x-www-form-urlencoded")]) {
      expect([refused.status, await refused.text()]).toEqual([400, expect.stringContaining("before the parser")])
    }
    expect(await store.list()).toEqual([])
  })
})

describe("the web handler", () => {
  it("serves entries and events under a mount path, until it is disposed", async () => {
    const handler = createContentHandler(memory(), { readOnly: false, mountPath: "/content" })
    onTestFinished(handler.dispose)
    const send = (path: string, init?: RequestInit) => handler(new Request(`https://site.example${path}`, init))
    const events = await send("/content/.rex/events")
    const reader = events.body?.pipeThrough(new TextDecoderStream()).getReader()
    expect((await reader?.read())?.value).toContain("event: ready")
    const put = { method: "PUT", body: "hello", headers: { origin: "https://site.example" } }
    expect((await send("/content/a.txt", put)).status).toBe(201)
    expect((await reader?.read())?.value).toContain('"uri":"a.txt"')
    expect(await (await send("/content/a.txt")).text()).toBe("hello")
    expect(await (await send("/content/a.txt", { method: "HEAD" })).text()).toBe("")
    expect((await send("/content/empty.txt", { method: "PUT" })).status).toBe(201)
    expect((await reader?.read())?.value).toContain('"uri":"empty.txt"')
    expect((await send("/contents/a.txt")).status).toBe(404)
    await handler.dispose()
    expect((await reader?.read())?.done).toBe(true)
    expect(await opened(send("/content/a.txt"))).toMatchObject({ _tag: "ContentAdapterError", retryable: true })
  })

  it("takes an Effect store", () =>
    Effect.gen(function* () {
      const handler = createContentHandler(yield* ContentStore.make())
      expect(yield* Effect.promise(async () => (await handler(new Request("http://localhost/a.txt"))).text())).toBe("a")
    }).pipe(
      Effect.scoped,
      Effect.provide(MemoryAdapter.layer({ initialContent: { "a.txt": "a" } })),
      Effect.runPromise
    ))
})

describe("the protocol's routes", () => {
  it("take JSON under the types that curl and fetch name by default", async () => {
    const { url } = await serve(memory({ "a.txt": "a" }))
    for (const type of ["application/x-www-form-urlencoded", "text/plain;charset=UTF-8"]) {
      expect(await opened(post(url, "query", {}, { "content-type": type }))).toMatchObject({ total: 1 })
    }
    expect(await opened(fetch(`${url}/.rex/query`, { method: "POST" }))).toMatchObject({ total: 1 })
  })

  it("answer HEAD as they answer GET, and are named to whoever misses them", async () => {
    const { url } = await serve(memory())
    for (const name of ["list", "events"]) {
      expect(await verbatim(url, "HEAD", `/.rex/${name}`)).toEqual({ status: 200, text: "" })
    }
    expect((await opened(fetch(`${url}/.rex/lists`))).message).toMatch(/list, .*query, .*events/)
  })

  it("read to the end of an upload that they have answered before", async () => {
    const { url } = await serve(memory())
    const socket = dial(Number(new URL(url).port), "127.0.0.1")
    onTestFinished(() => void socket.destroy())
    let replies = ""
    socket.on("data", (chunk) => {
      replies += chunk
    })
    const body = `{"uri":"a.txt"}\n${"x".repeat(400_000)}`
    const headers = `Host: x\r\nContent-Type: application/json\r\nIdempotency-Key: k\r\nContent-Length: ${body.length}`
    for (const count of [1, 2, 3]) {
      socket.write(`POST /.rex/upload HTTP/1.1\r\n${headers}\r\n\r\n${body}`)
      await expect.poll(() => replies.match(/"created":true/g)?.length).toBe(count)
    }
  })
})

describe("the HttpApp, in the platform's router and server", () => {
  // It closes no idle connection by itself, so only the app can have closed one.
  const patient = () => createServer({ keepAliveTimeout: 0 })
  const served = (make: ReturnType<typeof ContentServer.make>, use: (url: string) => Promise<void>) =>
    Effect.gen(function* () {
      yield* HttpServer.serveEffect(HttpRouter.mountApp(HttpRouter.empty, "/content", yield* make))
      yield* HttpServer.addressFormattedWith((url) => Effect.promise(() => use(`${url}/content`)))
    }).pipe(
      Effect.scoped,
      Effect.provide(ContentStore.layer()),
      Effect.provide([MemoryAdapter.layer(), NodeHttpServer.layer(patient, { port: 0, host: "127.0.0.1" })]),
      Effect.runPromise
    )

  it("serves the ContentStore", () => served(ContentServer.make({ readOnly: false }), exercise))

  it("serves a store that it is given", () => served(ContentServer.make(memory(), { readOnly: false }), exercise))

  it("stops while a client is still watching", () =>
    served(ContentServer.make(), async (url) => {
      const response = await fetch(`${url}/.rex/events`)
      expect(response.headers.get("connection")).toBe("close")
      await connect(url).watch("**", () => {}).ready
    }))

  it("cuts the connection when a download fails", () => {
    const failing = Stream.concat(Stream.make(new Uint8Array(1)), Stream.fail(Failure.stale("a.bin")))
    const entry = {
      uri: "a.bin",
      contentType: "image/png",
      metadata: {},
      size: 9,
      revision: "1",
      updatedAt: new Date()
    }
    const open = () => Effect.succeed({ ...entry, stream: () => failing })
    const app = Effect.flatMap(ContentStore.ContentStore, (store) => ContentServer.make({ ...store, open }))
    return served(app, async (url) => {
      const socket = dial(Number(new URL(url).port), "127.0.0.1").resume()
      socket.write("GET /content/a.bin HTTP/1.1\r\nHost: x\r\n\r\n")
      await expect.poll(() => socket.closed).toBe(true)
    })
  })

  it("names the limit to a sender who gave no length", () =>
    served(ContentServer.make({ readOnly: false, maxBodySize: 1000 }), async (url) => {
      const sending = request(`${url}/a.txt`, { method: "PUT" }).on("error", () => {})
      sending.write("x".repeat(5000))
      const [response] = await once(sending, "response")
      sending.destroy()
      expect(response.statusCode).toBe(413)
    }))
})
