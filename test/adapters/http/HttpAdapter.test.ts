import type { IncomingMessage, RequestListener } from "node:http"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import { describe, expect, it, onTestFinished, vi } from "vitest"
import { ContentAdapter, make as makeAdapter } from "../../../src/adapters/ContentAdapter.js"
import * as HttpAdapter from "../../../src/adapters/http/HttpAdapter.js"
import * as MemoryAdapter from "../../../src/adapters/memory/MemoryAdapter.js"
import { withAccessControl } from "../../../src/middleware/withAccessControl.js"
import * as Pattern from "../../../src/model/Pattern.js"
import { fromLayer } from "../../../src/promise/Adapter.js"
import { createHttpAdapter } from "../../../src/promise/http.js"
import { createContentStore, pipe } from "../../../src/promise/Store.js"
import { createNodeHandler } from "../../../src/server.js"
import { connect, listen, memory, post, serve } from "../../support/http.js"

/** A server that records its requests. `meddle` may answer one in the server's place, by giving true. */
const start = async (
  content = {},
  meddle?: (...parameters: [...Parameters<RequestListener>, RequestListener]) => unknown
) => {
  const requests: Array<IncomingMessage> = []
  const served = await serve(memory(content), { readOnly: false }, (handler) => (request, response) => {
    requests.push(request)
    if (meddle?.(request, response, handler) !== true) handler(request, response)
  })
  const count = (name: string) => requests.filter(({ url }) => url?.startsWith(`/.rex/${name}`)).length
  return { ...served, requests, count }
}

/** Lets the server apply the first change of this kind, and then drops the connection in place of the reply. */
const losingReply = (name: string, then?: () => unknown): RequestListener => {
  let isLost = false
  return (request, response) => {
    if (isLost || request.url !== `/.rex/${name}`) return
    isLost = true
    response.end = (() => void Promise.resolve(then?.()).then(() => request.socket.destroy())) as never
  }
}

const passing = { _tag: "ContentAdapterError", retryable: true }

describe("options", () => {
  it.each([
    ["baseUrl", undefined],
    ["baseUrl", "ftp://a.example"],
    ["baseUrl", "a.example/content"],
    ["baseUrl", "/content?a"],
    ["baseUrl", "http://user:pw@a.example"],
    ["authentication", { type: "bearer" }],
    ["authentication", { type: "basic", credentials: { username: "a" } }],
    ["authentication", { type: "none", token: "t" }],
    ["fetchOptions", { method: "PUT" }],
    ["retryOptions", { retries: 1 }],
    ["header", {}]
  ])("a wrong %s is refused by name", (name, value) => {
    expect(() => createHttpAdapter({ baseUrl: "http://127.0.0.1", [name]: value } as never)).toThrow(`"${name}"`)
  })

  it("outside a page, a path as baseUrl is taken, and refused only when it is used", async () => {
    const store = createContentStore({ adapter: createHttpAdapter({ baseUrl: "/content" }) })
    await expect(store.read("a.md")).rejects.toMatchObject({
      reason: "argument",
      message: expect.stringContaining("in a page")
    })
    await store.dispose()
  })

  it("sends headers and credentials, and a call's own credentials in their place", async () => {
    const { requests, url } = await start({ "a.txt": "a" })
    const client = connect(url, {
      headers: new Headers({ "X-One": "1" }),
      fetchOptions: { headers: [["x-two", "2"]] },
      authentication: { type: "basic", username: "zoë", password: "pw" }
    })
    await client.read("a.txt")
    const basic = `Basic ${Buffer.from("zoë:pw").toString("base64")}`
    expect(requests.at(-1)?.headers).toMatchObject({ "x-one": "1", "x-two": "2", authorization: basic })
    const authentication = { type: "custom", headerFactory: async () => ({ "x-key": "k" }) } as const
    await client.transaction([{ type: "write", uri: "b.txt", content: { data: "b" } }], { authentication })
    expect([requests.at(-1)?.headers["x-key"], requests.at(-1)?.headers.authorization]).toEqual(["k", undefined])
    const failure = await client
      .read("a.txt", { authentication: { type: "bearer", token: "hush\nx" } })
      .catch((error) => error)
    expect(failure).toMatchObject({ _tag: "ContentOperationError", message: expect.not.stringContaining("hush") })
  })

  it("takes basic credentials in their nested form, and none, as an option and on a call", async () => {
    const { requests, store, url } = await start({ "a.txt": "a" })
    const nested = { type: "basic", credentials: { username: "zoë", password: "pw" } } as const
    const none = { type: "none" } as const
    const basic = `Basic ${Buffer.from("zoë:pw").toString("base64")}`
    const sentBy = async (call: Promise<unknown>) => {
      await call
      return [...new Set(requests.splice(0).map(({ headers }) => headers.authorization))]
    }
    const [known, anonymous] = [connect(url, { authentication: nested }), connect(url, { authentication: none })]
    expect(await sentBy(known.read("a.txt"))).toEqual([basic])
    expect(await sentBy(anonymous.read("a.txt"))).toEqual([undefined])
    expect(await sentBy(known.write("b.txt", { data: "b" }, { authentication: none }))).toEqual([undefined])
    expect(await sentBy(new Response(anonymous.readStream("a.txt", { authentication: nested })).text())).toEqual([
      basic
    ])
    await expect(known.read("a.txt", { authentication: { ...nested, username: "x" } })).rejects.toThrow(
      '"authentication"'
    )
    expect((await store.read("a.txt", { authentication: none })).data).toBe("a")

    const guarded = pipe(
      anonymous,
      withAccessControl(({ authentication }) => authentication?.username === "zoë")
    )
    onTestFinished(() => guarded.dispose())
    expect(await sentBy(guarded.copy("a.txt", "c.txt", { authentication: nested }))).toEqual([basic])
  })

  it("stops at the signal in fetchOptions", async () => {
    const client = connect((await start()).url, { fetchOptions: { signal: AbortSignal.abort() } })
    await expect(client.list()).rejects.toMatchObject({ _tag: "ContentOperationError", reason: "aborted" })
  })
})

describe("failures", () => {
  it.each([
    [401, { _tag: "ContentAccessError" }],
    [503, passing],
    [404, { _tag: "ContentAdapterError", retryable: false }]
  ])("a proxy's %i for exists is an error, not false", async (status, error) => {
    const { url } = await start(
      {},
      ({ url }, response) => url?.includes("exists") && !!response.writeHead(status).end()
    )
    await expect(connect(url).exists("a.txt")).rejects.toMatchObject(error)
  })

  it("a server that is down is a passing failure", async () => {
    const { close, url } = await start()
    await close()
    await expect(connect(url).read("a.txt")).rejects.toMatchObject({ ...passing, operation: "read", uri: "a.txt" })
  })

  it("retryOptions say which replies are tried again, and how often", async () => {
    const { count, url } = await start(
      {},
      ({ url }, response) => url?.includes("list") && !!response.writeHead(502).end()
    )
    const tries = async (retryOptions: HttpAdapter.RetryOptions) => {
      const before = count("list")
      await expect(connect(url, { retryOptions: { retryDelay: 1, ...retryOptions } }).list()).rejects.toMatchObject(
        passing
      )
      return count("list") - before
    }
    expect([await tries({}), await tries({ maxRetries: 1 }), await tries({ retryStatusCodes: [503] })]).toEqual([
      4, 2, 1
    ])
  })

  it("a wait that is too long is left to the caller", async () => {
    const { count, url } = await start({}, (_, response) => !!response.writeHead(429, { "retry-after": "3600" }).end())
    await expect(connect(url).list()).rejects.toMatchObject({ ...passing, context: { retryAfter: "3600" } })
    expect(count("server")).toBe(1)
  })

  it("a write whose reply was lost applies once, and raises no conflict", async () => {
    const rival = () => served.store.update("n.txt", ({ data }) => ({ data: `${data}+rival` }))
    const served = await start({ "n.txt": "0" }, losingReply("write", rival))
    await connect(served.url).update("n.txt", ({ data }) => ({ data: `${data}+mine` }))
    expect([(await served.store.read("n.txt")).data, served.count("write")]).toEqual(["0+mine+rival", 2])
  })

  it("so do a move, a transaction and an upload", async () => {
    const losses = ["move", "transaction", "upload"].map((name) => losingReply(name))
    const { store, url } = await start({ "a.txt": "a" }, (request, response) =>
      losses.map((lose) => lose(request, response))
    )
    const client = connect(url)
    await client.move("a.txt", "b.txt")
    await client.transaction([{ type: "delete", uri: "b.txt", options: { failIfNotFound: true } }])
    await client.write("c.bin", { data: new Uint8Array(5 * 1024 * 1024) }, { failIfExists: true })
    expect(await store.list()).toEqual(["c.bin"])
  })

  it("a server that has restarted since cannot tell, and the adapter says so", async () => {
    let restarted: RequestListener | undefined
    const lose = losingReply("write", () => (restarted = createNodeHandler(served.store, { readOnly: false })))
    const served = await start({}, (request, response) =>
      restarted ? !void restarted(request, response) : lose(request, response)
    )
    const write = connect(served.url).write("a.txt", { data: "a" }, { failIfExists: true })
    await expect(write).rejects.toMatchObject({ ...passing, message: expect.stringContaining("may have landed") })
  })

  it("a caller's own key holds across adapters", async () => {
    const { url } = await start()
    const content = { data: "a", contentType: "text/plain", metadata: {} }
    const write = ContentAdapter.pipe(
      Effect.flatMap((adapter) => adapter.write("a.txt", content, { failIfExists: true, idempotencyKey: "clé 🍮" })),
      Effect.provide(HttpAdapter.layer({ baseUrl: url }))
    )
    expect(await Effect.runPromise(write)).toEqual(await Effect.runPromise(write))
  })

  it("a key that is used again for another change does not hide it", async () => {
    const { store, url } = await start()
    for (const uri of ["a.txt", "b.txt"])
      await post(url, "write", { uri, content: { data: "" } }, { "idempotency-key": "1" })
    expect(await store.list()).toEqual(["a.txt", "b.txt"])
  })

  it("a newer protocol is refused, and a login page is no static server where protocol says so", async () => {
    const type = { "content-type": "application/vnd.rex+json" }
    const newer = await listen((_, response) => response.writeHead(200, type).end('{"rex":1,"value":{"protocol":2}}'))
    await expect(connect(newer.url).list()).rejects.toThrow("Upgrade rex-content")
    const portal = await listen((_, response) => response.writeHead(200, { "content-type": "text/html" }).end("Log in"))
    await expect(connect(portal.url, { protocol: "rex" }).delete("a.txt")).rejects.toMatchObject(passing)
  })
})

describe("redirects", () => {
  const secrets = { headers: { "x-key": "k" }, authentication: { type: "bearer", token: "t" } } as const

  it("carry no credentials and no change to another origin", async () => {
    const other = await start({ "a.txt": "a" })
    const { url } = await listen((request, response) =>
      response.writeHead(307, { location: other.url + request.url }).end()
    )
    const client = connect(url, secrets)
    expect((await client.read("a.txt")).data).toBe("a")
    await expect(client.delete("a.txt")).rejects.toThrow("redirected")
    expect(other.requests.flatMap(({ headers }) => headers.authorization ?? headers["x-key"] ?? [])).toEqual([])
    expect(other.count("delete")).toBe(0)
  })

  it("are followed within the origin, but not for ever", async () => {
    const { requests, store, url } = await start({}, ({ url = "" }, response) => {
      const location = url.startsWith("/loop") ? url : /^\/old(.*)/.exec(url)?.[1]
      return location !== undefined && !!response.writeHead(308, { location }).end()
    })
    await connect(`${url}/old`, secrets).write("a.txt", { data: "a" })
    expect([await store.list(), requests.at(-1)?.headers["x-key"]]).toEqual([["a.txt"], "k"])
    await expect(connect(`${url}/loop`).list()).rejects.toThrow("redirected")
    await expect(connect(`${url}/old`, { fetchOptions: { redirect: "error" } }).list()).rejects.toThrow("redirected")
  })
})

it("writes on condition through a proxy that weakens tags", async () => {
  const { url } = await start({ "a.txt": { data: "a", metadata: { title: "Crème 🍮\nline 2" } } }, (_, response) => {
    const writeHead = response.writeHead.bind(response)
    response.writeHead = ((status: number, headers: Record<string, string>) =>
      writeHead(status, { ...headers, ...(headers.etag && { etag: `W/${headers.etag}` }) })) as never
  })
  const client = connect(url)
  const { revision } = await client.read("a.txt")
  await client.write("a.txt", { data: "b" }, { ifRevision: revision })
  await expect(client.write("a.txt", { data: "c" }, { ifRevision: revision })).rejects.toMatchObject({
    reason: "stale"
  })
  expect(await client.read("a.txt")).toMatchObject({ data: "b", metadata: { title: "Crème 🍮\nline 2" } })
})

describe("cacheOptions", () => {
  it("answer from memory within maxAge and maxItems, and never for another caller", async () => {
    vi.useFakeTimers({ toFake: ["Date"] })
    onTestFinished(() => void vi.useRealTimers())
    const { count, url } = await start({ "a.txt": "a", "b.txt": "b" })
    const client = connect(url, { cacheOptions: { maxAge: 10, maxItems: 1 } })
    const requestsOf = async (uri: string, options = {}) => {
      const before = count("read")
      await client.read(uri, options)
      return count("read") - before
    }
    expect([await requestsOf("a.txt"), await requestsOf("a.txt")]).toEqual([1, 0])
    expect(await requestsOf("a.txt", { noCache: true })).toBe(1)
    expect(await requestsOf("a.txt", { authentication: { type: "bearer", token: "t" } })).toBe(1)
    vi.setSystemTime(Date.now() + 9000)
    expect([await requestsOf("a.txt"), await requestsOf("a.txt", { maxAge: 5 })]).toEqual([0, 1])
    vi.setSystemTime(Date.now() + 11_000)
    expect([await requestsOf("a.txt"), await requestsOf("b.txt"), await requestsOf("a.txt")]).toEqual([1, 1, 1])
  })

  it("do nothing when they are not enabled, and give way to a change event", async () => {
    const { store, url } = await start({ "a.txt": "a" })
    const [disabled, watching] = [
      connect(url, { cacheOptions: { enabled: false } }),
      connect(url, { cacheOptions: {} })
    ]
    await watching.onChange(() => undefined).ready
    for (const client of [disabled, watching]) await client.read("a.txt")
    await store.delete("a.txt")
    expect(await disabled.read("a.txt", { failIfNotFound: false })).toBeNull()
    await expect.poll(() => watching.read("a.txt", { failIfNotFound: false })).toBeNull()
  })
})

describe("watching", () => {
  const record = async (client: ReturnType<typeof connect>) => {
    const heard: Array<string> = []
    await client.watch("**", (uri, _, type) => heard.push(`${type} ${uri}`)).ready
    return heard
  }

  it("shares one stream among eight watches, and closes it with the store", async () => {
    const { count, requests, store, url } = await start({ "a.txt": "a" })
    const client = connect(url)
    const all = await Promise.all(Array.from({ length: 8 }, () => record(client)))
    expect((await client.read("a.txt")).data).toBe("a")
    await store.delete("a.txt")
    await expect.poll(() => all).toEqual(Array(8).fill(["delete a.txt"]))
    expect(count("events")).toBe(1)
    await client.dispose()
    await expect.poll(() => requests.find(({ url }) => url?.includes("events"))?.socket.destroyed).toBe(true)
  })

  it("resumes after a break with just what it missed", async () => {
    let isDown = false
    const { server, store, url } = await start(
      { "a.txt": "a" },
      (_, response) => isDown && !!response.writeHead(502).end()
    )
    const heard = await record(connect(url))
    isDown = true
    server.closeAllConnections()
    await store.write("b.txt", { data: "b" })
    isDown = false
    await expect.poll(() => heard).toEqual(["create b.txt"])
  })

  it("resyncs after the server has restarted", async () => {
    let restarted: RequestListener | undefined
    const served = await start({ "a.txt": "a" }, (request, response) => restarted && !void restarted(request, response))
    const heard = await record(connect(served.url))
    await served.store.write("a.txt", { data: "again" })
    await expect.poll(() => heard).toEqual(["update a.txt"])
    await served.handler.dispose()
    await served.store.move("a.txt", "b.txt")
    restarted = createNodeHandler(served.store)
    await expect.poll(() => heard).toEqual(["update a.txt", "delete a.txt", "create b.txt"])
  })

  it("waits for a stream that is down and then resyncs, but fails when it is refused", async () => {
    let isDown = true
    const { url } = await start(
      { "a.txt": "a" },
      ({ url }, response) => isDown && url?.includes("events") && !!response.writeHead(503).end()
    )
    const heard = await record(connect(url))
    isDown = false
    await expect.poll(() => heard).toEqual(["update a.txt"])
    const guarded = connect((await serve(memory(), { token: "t" })).url)
    await expect(guarded.onChange(vi.fn(), { onError: vi.fn() }).ready).rejects.toMatchObject({
      _tag: "ContentAccessError"
    })
  })
})

describe("pulling", () => {
  it("lists revisions and reads in batches, below basePath", async () => {
    const names = Array.from({ length: 1001 }, (_, index) => `d/${index}.txt`)
    const { count, store, url } = await start(
      Object.fromEntries([...names, "e.txt"].map((name) => [`[team]/${name}`, name]))
    )
    const { remote } = connect(url, { basePath: "[team]" })
    const revisions = await remote.revisions("d")
    expect(revisions).toHaveLength(1001)
    expect(revisions[0]).toEqual({ uri: "d/0.txt", revision: (await store.stat("[team]/d/0.txt")).revision })
    expect(await remote.readMany([...names, "absent"])).toMatchObject([
      ...names.map((uri) => ({ uri, data: uri })),
      { _tag: "ContentNotFoundError", uri: "absent" }
    ])
    expect(count("batch")).toBe(2)
  })

  it("scans summaries that carry their revision", async () => {
    const { store, url } = await start({ "a.txt": "a" })
    const found = await ContentAdapter.pipe(
      Effect.flatMap((adapter) => Stream.runCollect(adapter.scan(Pattern.all, {}))),
      Effect.provide(HttpAdapter.layer({ baseUrl: url })),
      Effect.runPromise
    )
    expect([...found]).toEqual([await store.stat("a.txt")])
  })
})

it("learns what the server's store lacks, so that atomic: false works", async () => {
  const plain = Effect.flatMap(Layer.build(MemoryAdapter.layer()), (context) => {
    const { delete: remove, list, read, write } = Context.get(context, ContentAdapter)
    return makeAdapter({ name: "Plain", read, write, list, delete: remove })
  })
  const store = createContentStore({
    adapter: fromLayer(Layer.scoped(ContentAdapter, plain), MemoryAdapter.describe())
  })
  onTestFinished(() => store.dispose())
  const client = connect((await serve(store)).url)
  expect(await client.list()).toEqual([])
  const steps = [{ type: "write", uri: "a.txt", content: { data: "a" } }] as const
  await expect(client.transaction(steps)).rejects.toMatchObject({ capability: "transactions" })
  await client.transaction(steps, { atomic: false })
  await client.move("a.txt", "b.txt", { atomic: false })
  expect(await client.remote.revisions()).toEqual([{ uri: "b.txt", revision: (await store.stat("b.txt")).revision }])
})
