import { once } from "node:events"
import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import * as HttpClient from "@effect/platform/HttpClient"
import * as NodeHttpClient from "@effect/platform-node/NodeHttpClient"
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as PlatformFetch from "../../../src/adapters/common/PlatformFetch.js"
import { open } from "../../support/http.js"

const listen = (listener) =>
  Effect.acquireRelease(
    Effect.promise(() => open(listener)),
    ({ close }) => Effect.promise(close)
  )
const everyByte = Uint8Array.from({ length: 256 }, (_, index) => index)
const clients = { fetch: FetchHttpClient.layer, node: NodeHttpClient.layer, undici: NodeHttpClient.layerUndici }

describe.each(Object.entries(clients))("over the %s client", (_, layer) => {
  const test = (name, body) => it.scopedLive(name, () => Effect.provide(Effect.gen(body), layer))

  test("sends every kind of body, the headers and the query as they are given", function* () {
    const { url } = yield* listen(async (request, response) => {
      const body = Buffer.concat(await request.toArray())
      response.writeHead(418, { "x-url": request.url, "x-type": request.headers["content-type"] ?? "none" }).end(body)
    })
    const fetch = yield* PlatformFetch.make
    for (const body of [everyByte, new Blob([everyByte]), new Blob([everyByte]).stream()]) {
      const reply = yield* fetch(`${url}/a%20b?uploads=&x=%2A%20`, { method: "PUT", body })
      expect([reply.status, reply.headers.get("x-url"), reply.headers.get("x-type")]).toEqual([
        418,
        "/a%20b?uploads=&x=%2A%20",
        "none"
      ])
      expect(new Uint8Array(yield* Effect.promise(() => reply.arrayBuffer()))).toEqual(everyByte)
    }
    const reply = yield* fetch(url, { method: "POST", body: "é", headers: { "content-type": "text/csv" } })
    expect([reply.headers.get("x-type"), yield* Effect.promise(() => reply.text())]).toEqual(["text/csv", "é"])
    expect((yield* fetch(url, { method: "HEAD" })).body).toBeNull()
  })

  test("gives a reply's start before its end, and aborts it when the Scope closes", function* () {
    const { server, url } = yield* listen((_, response) => response.write("start"))
    const closed = once(server, "request").then(([, response]) => once(response, "close"))
    const fetch = yield* PlatformFetch.make
    const first = yield* Effect.scoped(
      Effect.flatMap(fetch(url, {}), ({ body }) => Effect.promise(() => body.getReader().read()))
    )
    expect(Buffer.from(first.value).toString()).toBe("start")
    yield* Effect.promise(() => closed)
  })

  test("sends a stream's start before its end, and cuts it off when it is interrupted", function* () {
    const { server, url } = yield* listen(() => {})
    const arrived = once(server, "request")
    const body = new ReadableStream({ start: (controller) => controller.enqueue(everyByte) })
    const fetch = yield* PlatformFetch.make
    const fiber = yield* Effect.fork(Effect.scoped(fetch(url, { method: "POST", body })))
    const [request] = yield* Effect.promise(() => arrived)
    yield* Effect.promise(() => once(request, "data"))
    const ended = new Promise((resolve) => request.on("close", () => resolve(request.complete)))
    yield* Fiber.interrupt(fiber)
    expect(yield* Effect.promise(() => ended)).toBe(false)
  })

  test("fails on a reply that is cut off, and on a closed port", function* () {
    const { close, url } = yield* listen((_, response) => response.write("start", () => response.destroy()))
    const fetch = yield* PlatformFetch.make
    const text = Effect.flatMap(fetch(url, {}), (reply) => Effect.tryPromise(() => reply.text()))
    expect(yield* Effect.isFailure(text)).toBe(true)
    yield* Effect.promise(close)
    expect(yield* Effect.flip(fetch(url, {}))).toMatchObject({ name: "TypeError", cause: { code: "ECONNREFUSED" } })
  })

  test("lets a client retry whole bodies, but never sends the rest of a stream as a body", function* () {
    const bodies = []
    const { url } = yield* listen((request, response) =>
      request.toArray().then(
        (chunks) => response.writeHead(bodies.push(Buffer.concat(chunks).length) % 2 ? 503 : 404).end(),
        () => {}
      )
    )
    const client = (yield* HttpClient.HttpClient).pipe(HttpClient.filterStatusOk, HttpClient.retry({ times: 1 }))
    const fetch = PlatformFetch.fromClient(client)
    expect((yield* fetch(url, { method: "PUT", body: new Blob([everyByte]) })).status).toBe(404)
    expect(yield* Effect.isFailure(fetch(url, { method: "PUT", body: new Blob([everyByte]).stream() }))).toBe(true)
    expect(bodies).toEqual([256, 256, 256])
  })
})
