import { randomBytes } from "node:crypto"
import { setImmediate } from "node:timers/promises"
import { gzipSync } from "node:zlib"
import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import * as HttpClient from "@effect/platform/HttpClient"
import { RequestError } from "@effect/platform/HttpClientError"
import * as HttpClientResponse from "@effect/platform/HttpClientResponse"
import * as NodeHttpClient from "@effect/platform-node/NodeHttpClient"
import { afterAll, beforeAll, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/TestClock"
import * as Tracer from "effect/Tracer"
import { S3Adapter } from "../../../src/s3.js"
import { ContentStore } from "../../../src/store/ContentStore.js"
import { over } from "../../support/keptFiles.js"
import { describeLaws } from "../../support/laws.js"
import { freshPrefix, type S3, startS3 } from "../../support/s3.js"

let server: S3
beforeAll(async () => {
  server = await startS3()
})
afterAll(() => server.stop())

const on = (client, options = {}) =>
  Layer.provide(S3Adapter.layerFromClient({ ...server.options, prefix: freshPrefix(), ...options }), client)

/** Node's client, changed by `transform`. */
const node = (transform) =>
  Layer.provide(Layer.effect(HttpClient.HttpClient, Effect.map(HttpClient.HttpClient, transform)), NodeHttpClient.layer)

/** A client that sends nothing. It has an empty listing, and `reply` answers the other requests. */
const double = (reply: (request) => Response) =>
  Layer.succeed(
    HttpClient.HttpClient,
    HttpClient.make((request, url) =>
      Effect.sync(() =>
        HttpClientResponse.fromWeb(
          request,
          url.searchParams.has("list-type") ? new Response("<ListBucketResult></ListBucketResult>") : reply(request)
        )
      )
    )
  )

for (const [name, { layer }] of Object.entries({ NodeHttpClient, FetchHttpClient })) {
  describeLaws(`S3 over ${name}`, {
    create: () => {
      const prefix = freshPrefix()
      return { adapter: on(layer, { prefix }), reopen: () => on(layer, { prefix }) }
    },
    runs: 1,
    views: ["direct"],
    sources: false,
    skipped: ["racingDeletes", "transactions", "move"]
  })

  it.live(`uploads in parts over ${name}`, () =>
    Effect.gen(function* () {
      const store = yield* ContentStore
      const data = randomBytes(5 * 1024 * 1024 + 5)
      yield* store.writeStream("big.bin", Stream.succeed(data), { metadata: {} })
      expect(data.equals((yield* store.read("big.bin")).data)).toBe(true)
    }).pipe(over(on(layer, { partSize: 5 * 1024 * 1024 })))
  )
}

it.effect("gives each request a span below the caller's, without the credentials", () =>
  Effect.gen(function* () {
    const spans: Array<Tracer.Span> = []
    const base = yield* Effect.tracer
    const span = (...parts) => spans[spans.push(base.span(...parts)) - 1]
    const credentials = { ...server.options.credentials, sessionToken: "hunter2" }
    const client = double(() => new Response(null, { status: 404 }))
    yield* Effect.flatMap(ContentStore, (store) => Effect.withSpan(store.exists("a"), "mine")).pipe(
      over(on(client, { credentials, conditions: {} })),
      Effect.withTracer(Tracer.make({ span, context: (run) => run() }))
    )
    const requests = spans.filter(({ kind }) => kind === "client")
    expect(requests.map(({ attributes }) => attributes.get("http.request.method"))).toEqual(["GET", "HEAD"])
    expect(requests[1].traceId).toBe(spans.find(({ name }) => name === "mine").traceId)
    const attributes = JSON.stringify(requests.map((each) => [...each.attributes]))
    expect(attributes).toContain("x-amz-security-token")
    expect(attributes).not.toMatch(/hunter2|Signature=/)
  })
)

for (const [outcome, rivalWrites, expected] of [
  ["applies it once", false, "1"],
  ["says so if another write has come on top", true, "10"]
] as const) {
  it.live(`an update that the client retries after a lost reply ${outcome}`, () =>
    Effect.gen(function* () {
      const options = { prefix: freshPrefix(), conditions: { writes: true } }
      const rival = (data: string) =>
        Effect.flatMap(ContentStore, (store) => store.write("n.txt", { data })).pipe(
          over(S3Adapter.layer({ ...server.options, ...options }))
        )
      yield* rival("0")
      let puts = 0
      const loseFirstReply = HttpClient.transform((reply, request) =>
        Effect.tap(reply, () =>
          request.method === "PUT" && puts++ === 0
            ? Effect.zipRight(
                rivalWrites ? rival("10") : Effect.void,
                Effect.fail(new RequestError({ request, reason: "Transport" }))
              )
            : Effect.void
        )
      )
      const client = node((base) =>
        base.pipe(loseFirstReply, HttpClient.filterStatusOk, HttpClient.retry({ times: 1 }))
      )
      yield* Effect.gen(function* () {
        const store = yield* ContentStore
        const update = store.update("n.txt", ({ data }) => ({ data: String(Number(data) + 1) }))
        if (rivalWrites) expect((yield* Effect.flip(update)).message).toMatch(/may have landed/)
        else yield* update
        expect([(yield* store.read("n.txt")).data, puts]).toEqual([expected, 2])
      }).pipe(over(on(client, options)))
    })
  )
}

it.effect("unpacks gzip unless the client has, and refuses an encoding that it cannot recognise", () =>
  Effect.gen(function* () {
    const read = (encoding: string, body) => {
      const headers = { etag: '"1"', "content-encoding": encoding, "content-length": "23" }
      const client = double(() => new Response(body, { headers }))
      return Effect.flatMap(ContentStore, (store) => store.read("a.json")).pipe(over(on(client, { conditions: {} })))
    }
    for (const body of [gzipSync("[1]"), "[1]"])
      expect(yield* read("gzip", body)).toMatchObject({ data: "[1]", size: 3 })
    expect(yield* Effect.flip(read("br", "[1]"))).toMatchObject({ _tag: "ContentFormatError", uri: "a.json" })
  })
)

it.effect("waits between retries, and stamps entries, by the program's Clock", () =>
  Effect.gen(function* () {
    let isDown = false
    const flaky = HttpClient.transform((reply, request) => {
      if (!isDown) return reply
      isDown = false
      return Effect.succeed(HttpClientResponse.fromWeb(request, new Response(null, { status: 503 })))
    })
    yield* Effect.gen(function* () {
      const store = yield* ContentStore
      isDown = true
      const writing = yield* Effect.fork(store.write("a.txt", { data: "" }))
      while ((yield* TestClock.sleeps()).length === 0) yield* Effect.promise(() => setImmediate())
      yield* TestClock.adjust("1 day")
      yield* Fiber.join(writing)
      expect((yield* store.stat("a.txt")).updatedAt).toEqual(new Date(86_400_000))
    }).pipe(over(on(node(flaky), { conditions: { writes: true }, retryOptions: { retryDelay: "10 seconds" } })))
  })
)

it.effect("refuses the option fetch", () =>
  Effect.gen(function* () {
    const error = yield* Effect.flip(ContentStore.pipe(over(on(NodeHttpClient.layer, { fetch }))))
    expect(error.message).toMatch(/layerFromClient has no option "fetch"/)
  })
)
