import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Fiber from "effect/Fiber"
import * as Redacted from "effect/Redacted"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/TestClock"
import * as TestContext from "effect/TestContext"
import { describe, expect, it, onTestFinished, vi } from "vitest"
import * as Middleware from "../../src/middleware/Middleware.js"
import { ContentAccessError, ContentAdapterError } from "../../src/model/ContentError.js"
import { createMemoryAdapter } from "../../src/promise/memory.js"
import { pipe } from "../../src/promise/Store.js"
import * as Incoming from "../../src/server/Incoming.js"
import { type AccessRequest, checkHost, createContentHandler, createNodeHandler } from "../../src/server.js"
import { connect, memory, opened, post, serve, verbatim } from "../support/http.js"
import { storeOver } from "../support/stores.js"

const put = (url: string, headers: Record<string, string> = {}) => verbatim(url, "PUT", "/a.txt", headers, "new")
const denied = { _tag: "ContentAccessError" }

describe("a bad request", () => {
  const json = { "content-type": "application/json" }
  const form = { "content-type": "text/plain", cookie: "session=1" }
  const big = "x".repeat(5000)
  it.each([
    ["a wrong token", "PUT", "/a.txt", { authorization: "Bearer secreT" }, "new", 401, "token"],
    ["a token said twice", "GET", "/a.txt", { authorization: "Bearer secretsecret" }, undefined, 401, "token"],
    ["no token", "GET", "/.rex/server", { authorization: "" }, undefined, 401, "token"],
    ["an encoded ..", "PUT", "/%2e%2e/a.txt", {}, "new", 400, "segment"],
    ["an encoded ../", "GET", "/x/..%2fa.txt", {}, undefined, 400, "segment"],
    ["a stray %", "GET", "/50%.md", {}, undefined, 400, "percent"],
    ["a control character", "PUT", "/a%0Ab", {}, "new", 400, "control"],
    ["the root", "DELETE", "/", {}, undefined, 400, "folder"],
    ["a reserved name", "PUT", "/x/.rex/y", {}, "new", 400, "reserved"],
    ["an oversized body", "PUT", "/a.txt", {}, big, 413, "maxBodySize"],
    ["an oversized chunked body", "PUT", "/a.txt", { "transfer-encoding": "chunked" }, big, 413, "maxBodySize"],
    ["a compressed body", "PUT", "/a.txt", { "content-encoding": "gzip" }, "new", 400, "Content-Encoding"],
    ["a partial PUT", "PUT", "/a.txt", { "content-range": "bytes 0-2/9" }, "new", 400, "Content-Range"],
    ["broken frontmatter", "PUT", "/b.md", {}, "---\na: b: c\n---\n", 422, "ContentFormatError"],
    ["a query that is not JSON", "POST", "/.rex/query", json, "{", 400, "not JSON"],
    ["an unknown operator", "POST", "/.rex/query", json, '{"metadata":{"a":{"$like":1}}}', 400, "$like"],
    ["an unknown parameter", "GET", "/.rex/list?patern=a", {}, undefined, 400, "patern"],
    ["a newer envelope", "POST", "/.rex/query", json, '{"rex":2,"value":{}}', 400, "Upgrade"],
    ["a malformed step", "POST", "/.rex/transaction", json, '{"steps":[{"type":"drop"}]}', 400, "steps"],
    ["an upload with no first line", "POST", "/.rex/upload", json, '{"uri":"a.txt"}', 400, "one line"],
    ["a form's type", "POST", "/.rex/delete", form, '{"uri":"a.txt"}', 415, "JSON"],
    ["a form's upload", "PUT", "/a.txt", { "content-type": "multipart/form-data; boundary=x" }, "--x", 415, "-T"],
    ["a folder's path", "PUT", "/a.txt/", {}, "new", 400, "folder"],
    ["a look at the root", "GET", "/", {}, undefined, 404, ".rex/list"],
    ["OPTIONS with no token", "OPTIONS", "/a.txt", { authorization: "" }, undefined, 401, "token"],
    ["a change by GET", "GET", "/.rex/delete?uri=a.txt", {}, undefined, 405, "POST"],
    ["an unknown method", "PATCH", "/a.txt", {}, "new", 405, "PUT"],
    ["an unknown route", "GET", "/.rex/constructor", {}, undefined, 404, "no such route"]
  ])(
    "%s gets a 4xx that names the cause, and changes nothing",
    async (_, method, path, headers, body, status, cause) => {
      const { store, url } = await serve(memory({ "a.txt": "old" }), { token: "secret", maxBodySize: 1000 })
      const reply = await verbatim(url, method, path, { authorization: "Bearer secret", ...headers }, body)
      expect(reply).toEqual({ status, text: expect.stringContaining(cause) })
      expect([await store.list(), (await store.read("a.txt")).data]).toEqual([["a.txt"], "old"])
    }
  )

  it("is told of the limit even while it is still sending", async () => {
    const { url } = await serve(memory(), { readOnly: false, maxBodySize: 1000 })
    const refused = connect(url).write("a.bin", { data: new Uint8Array(8 * 1024 * 1024) })
    await expect(refused).rejects.toMatchObject({ _tag: "ContentLimitError" })
  })
})

it("gives up on a sender who falls silent, and not on one who is slow", () =>
  Effect.gen(function* () {
    const slow = Stream.mapEffect(Stream.make(1, 2, 3), (byte) =>
      Effect.delay(Effect.succeed(Uint8Array.of(byte)), Incoming.stallMillis - 1)
    )
    const request = { method: "PUT", url: "/a", headers: {}, source: {}, stream: Stream.concat(slow, Stream.never) }
    const seen: Array<number> = []
    const reading = Stream.runForEach(Either.getOrThrow(Incoming.body(request, 10)), (chunk) =>
      Effect.sync(() => seen.push(...chunk))
    )
    const fiber = yield* Effect.fork(Effect.flip(reading))
    yield* TestClock.adjust(Incoming.stallMillis * 4)
    expect(yield* Fiber.join(fiber)).toMatchObject({ _tag: "ContentAdapterError", retryable: true })
    expect(seen).toEqual([1, 2, 3])
  }).pipe(Effect.provide(TestContext.TestContext), Effect.runPromise))

it("bounds what one transaction may read", async () => {
  const adapter = createMemoryAdapter({ limits: { entryBytes: 1000 }, initialContent: { "a.txt": "x".repeat(400) } })
  const { url } = await serve(storeOver(adapter))
  const status = async (...steps: Array<object>) => (await post(url, "transaction", { steps })).status
  const [a, b] = ["a.txt", "b.txt"].map((uri) => ({ type: "read", uri }))
  expect(await status(a, a)).toBe(200)
  expect(await status(a, a, a)).toBe(413)
  expect(await status({ type: "write", uri: "b.txt", content: { data: "x".repeat(600) } }, b, b)).toBe(413)
})

describe("the options", () => {
  it("take a Redacted token", async () => {
    const { url } = await serve(memory(), { token: Redacted.make("t") })
    expect([(await put(url)).status, (await put(url, { authorization: "Bearer t" })).status]).toEqual([401, 201])
  })

  it("show authorize the method, the URL and the headers, as either kind of request has them", async () => {
    const authorize = ({ headers, method, url }: AccessRequest) =>
      method === "PUT" && url.endsWith("/a.txt?key=1") && headers.get("X-User") === "u" && headers.get("none") === null
    const init = { method: "PUT", body: "a", headers: { "x-user": "u" } }
    const { store, url } = await serve(memory(), { authorize })
    const web = createContentHandler(store, { authorize })
    onTestFinished(web.dispose)
    expect((await fetch(`${url}/a.txt`, init)).status).toBe(403)
    expect((await fetch(`${url}/a.txt?key=1`, init)).status).toBe(201)
    expect((await web(new Request(`${url}/a.txt?key=1`, init))).status).toBe(200)
  })

  it("leave the server read-only unless they say otherwise", async () => {
    const status = async (options: object, headers = {}) =>
      (await put((await serve(memory(), options)).url, headers)).status
    const bearer = { authorization: "Bearer t" }
    expect(await status({})).toBe(403)
    expect(await status({ readOnly: false })).toBe(201)
    expect(await status({ authorize: () => true })).toBe(201)
    expect(await status({ authorize: () => "yes" })).toBe(403)
    expect(await status({ token: "t" }, bearer)).toBe(201)
    expect(await status({ token: "t" }, { authorization: `Basic ${btoa("anyone:t")}` })).toBe(201)
    expect(await status({ token: "t", readOnly: true }, bearer)).toBe(403)
    const client = connect((await serve(memory({ "a.txt": "a" }), {})).url)
    await expect(client.move("a.txt", "b.txt")).rejects.toMatchObject(denied)
    await expect(client.transaction([{ type: "delete", uri: "a.txt" }])).rejects.toMatchObject(denied)
    await expect(client.createDirectory("d")).rejects.toMatchObject(denied)
    expect(await client.remote.describe()).toMatchObject({
      writable: false,
      plugins: [],
      maxBodySize: 64 * 1024 * 1024
    })
  })

  it("are refused by name when they are wrong", () => {
    for (const options of [{ tokn: "t" }, { token: "" }, { cors: "https://a.example/" }, { maxBodySize: 0 }]) {
      expect(() => createNodeHandler(memory(), options)).toThrow(`"${Object.keys(options)}"`)
    }
    for (const other of [{}, { subscribe() {} }]) {
      expect(() => createNodeHandler(other as never)).toThrow("needs a store")
    }
  })
})

describe("other origins", () => {
  const origin = "https://app.example"

  it("cannot write unless they are named", async () => {
    const { store, url } = await serve(memory())
    expect((await put(url, { origin })).status).toBe(403)
    expect((await put(url, { origin: "null" })).status).toBe(403)
    expect((await put(url, { "sec-fetch-site": "same-site" })).status).toBe(403)
    expect((await verbatim(url, "OPTIONS", "/a.txt", { origin })).status).toBe(403)
    expect(await store.list()).toEqual([])
    expect((await put(url, { origin: url })).status).toBe(201)
    expect((await put(url, { origin, "sec-fetch-site": "same-origin" })).status).toBe(200)
  })

  it("get a preflight without the token, and may read errors", async () => {
    const { url } = await serve(memory(), { token: "t", cors: [origin] })
    const asking = { origin, "access-control-request-headers": "authorization" }
    const preflight = await fetch(`${url}/a.txt`, { method: "OPTIONS", headers: asking })
    expect(Object.fromEntries(preflight.headers)).toMatchObject({
      "access-control-allow-origin": origin,
      "access-control-allow-headers": "authorization",
      "access-control-allow-credentials": "true"
    })
    const allowed = async (from: string) =>
      (await fetch(`${url}/a.txt`, { headers: { origin: from } })).headers.get("access-control-allow-origin")
    expect([await allowed(origin), await allowed("https://other.example")]).toEqual([origin, null])
    expect((await put(url, { origin, authorization: "Bearer t" })).status).toBe(201)
  })

  it("may be named as Express names them, with or without cookies", async () => {
    const shared = async (cors: object) => {
      const { headers } = await fetch(`${(await serve(memory(), { cors })).url}/a.txt`, { headers: { origin } })
      return [headers.get("access-control-allow-origin"), headers.get("access-control-allow-credentials")]
    }
    expect(await shared({ origin })).toEqual([origin, "true"])
    expect(await shared({ origin: [origin], credentials: false })).toEqual([origin, null])
    expect(await shared({ origin: "*" })).toEqual(["*", null])
    expect(() => createNodeHandler(memory(), { cors: { origin: true, credentials: true } })).toThrow('"cors"')
  })

  it("cannot send a form, even where every origin is allowed", async () => {
    const { url } = await serve(memory({ "a.txt": "a" }), { cors: true, readOnly: false })
    expect((await post(url, "delete", { uri: "a.txt" }, { origin, "content-type": "text/plain" })).status).toBe(415)
  })

  it("get no cookies through a wildcard", async () => {
    const { headers } = await fetch(`${(await serve(memory(), { cors: true })).url}/a.txt`, { headers: { origin } })
    expect([headers.get("access-control-allow-origin"), headers.get("access-control-allow-credentials")]).toEqual([
      "*",
      null
    ])
  })

  it("are kept from a local server by checkHost", () => {
    for (const host of ["localhost:80", "127.0.0.1:4000", "[::1]:4000", "NAS.lan"]) {
      expect(checkHost({ host, origin: `http://${host}` }, { hosts: ["nas.lan"] })).toBeUndefined()
    }
    for (const host of ["app.example", "localhost.app.example", "127.0.0.1.app.example", undefined]) {
      expect(checkHost({ host })?.message).toContain("Host")
    }
    expect(checkHost({ host: "localhost", origin })?.message).toContain("Origin")
    expect(checkHost({ host: "localhost", origin }, { cors: origin })).toBeUndefined()
    const proxied = { host: "127.0.0.1:4780", origin: "https://nas.lan", "sec-fetch-site": "same-origin" }
    expect(checkHost(proxied, { hosts: ["nas.lan"] })).toBeUndefined()
    expect(checkHost(proxied)?.message).toContain("Origin")
    expect(checkHost({ ...proxied, "sec-fetch-site": "same-site" }, { hosts: ["nas.lan"] })?.message).toContain(
      "Origin"
    )
  })
})

describe.each([
  ["authorize", "secret/a.txt", { authorize: ({ uri }: AccessRequest) => !uri.startsWith("secret/") }, denied],
  ["a dot-name", "notes/.hidden/a.txt", { readOnly: false }, { _tag: "ContentNotFoundError" }]
])("what %s keeps from a caller", (_, secret, options, unread) => {
  const start = async () => {
    const { store, url } = await serve(memory({ "a.txt": "a", [secret]: "s", "y.txt": "y", "z.txt": "z" }), options)
    return { store, url, client: connect(url) }
  }

  it("is in no list, page, total or batch", async () => {
    const { client, url } = await start()
    const open = ["a.txt", "y.txt", "z.txt"]
    expect(await client.list()).toEqual(open)
    expect(await client.query({ limit: 1, offset: 1 })).toMatchObject({ total: 3, entries: [{ uri: "y.txt" }] })
    expect((await client.remote.revisions()).map(({ uri }) => uri)).toEqual(open)
    expect(await opened(fetch(`${url}/.rex/scan`))).toMatchObject({ entries: open.map((uri) => ({ uri })) })
    expect(await client.remote.readMany([secret, "a.txt"])).toMatchObject([unread, { data: "a" }])
    expect(await opened(fetch(`${url}/${secret}`))).toMatchObject(unread)
    await expect(client.stat(secret)).rejects.toMatchObject(unread)
    expect((await client.remote.describe(secret)).writable).toBe(false)
  })

  it("is out of reach of transactions and moves", async () => {
    const { store, url } = await start()
    const first = { type: "write", uri: "new.txt", content: { data: "n" } }
    const attempt = (step: object) => opened(post(url, "transaction", { steps: [first, { uri: secret, ...step }] }))
    expect(await attempt({ type: "read" })).toMatchObject(unread)
    expect(await attempt({ type: "delete" })).toMatchObject(denied)
    expect(await attempt({ type: "write", content: { data: "x" } })).toMatchObject(denied)
    expect(await opened(post(url, "move", { from: secret, to: "new.txt" }))).toMatchObject(unread)
    expect(await opened(post(url, "move", { from: "a.txt", to: secret }))).toMatchObject(denied)
    expect([await store.exists("new.txt"), (await store.read(secret)).data]).toEqual([false, "s"])
  })

  it("is in no event", async () => {
    const { client, store } = await start()
    const heard: Array<string> = []
    await client.onChange(({ from, type, uri }) => heard.push([type, uri, from].join(" ").trim())).ready
    await store.write(secret, { data: "t" })
    await store.move("a.txt", secret, { overwrite: true })
    await expect.poll(() => heard).toEqual(["delete a.txt"])
    await store.move(secret, "b.txt")
    await expect.poll(() => heard).toEqual(["delete a.txt", "create b.txt"])
  })
})

it("refuses a list to a caller who may not list, so that the store never looks empty", async () => {
  const authorize = async ({ headers }: AccessRequest) => headers["x-user"] === "known"
  const { url } = await serve(memory({ "a.txt": "a" }), { authorize })
  await expect(connect(url).list()).rejects.toMatchObject(denied)
  await expect(connect(url).query()).rejects.toMatchObject(denied)
  expect((await fetch(`${url}/.rex/events`)).status).toBe(403)
  expect(await connect(url, { headers: { "x-user": "known" } }).list()).toEqual(["a.txt"])
})

it.each([
  [Effect.die(new Error("boom in /srv/site/a.txt")), 503, "ContentAdapterError", 1],
  [Effect.fail(new ContentAdapterError({ retryable: false, message: "EIO /srv/site" })), 500, "ContentAdapterError", 1],
  [
    Effect.fail(new ContentAccessError({ message: `Not in "/srv/my site"`, context: { path: "/srv" } })),
    403,
    "ContentAccessError",
    0
  ]
])("keeps the server's paths and stacks for its log (%#)", async (failure, status, _tag, lines) => {
  const log = vi.spyOn(console, "log").mockImplementation(() => undefined)
  onTestFinished(() => log.mockRestore())
  const { url } = await serve(pipe(memory(), Middleware.make({ name: "failing", handle: () => failure })))
  const reply = await verbatim(url, "GET", "/a.txt")
  expect(reply).toEqual({ status, text: expect.stringContaining(_tag) })
  expect(reply.text).not.toMatch(/srv|site|boom|\.ts/)
  expect(log).toHaveBeenCalledTimes(lines)
})
