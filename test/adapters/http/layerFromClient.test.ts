import * as FetchHttpClient from "@effect/platform/FetchHttpClient"
import * as HttpClient from "@effect/platform/HttpClient"
import * as HttpClientResponse from "@effect/platform/HttpClientResponse"
import { expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as TestClock from "effect/TestClock"
import * as HttpAdapter from "../../../src/adapters/http/HttpAdapter.js"
import { createContentHandler } from "../../../src/server.js"
import * as ContentStore from "../../../src/store/ContentStore.js"
import { memory } from "../../support/http.js"

const baseUrl = "http://127.0.0.1:9"
const storeOver = (client, options = {}) =>
  ContentStore.layer().pipe(Layer.provide(HttpAdapter.layerFromClient({ baseUrl, ...options })), Layer.provide(client))
const double = (answer) =>
  Layer.succeed(
    HttpClient.HttpClient,
    HttpClient.make((request) => Effect.map(answer(request), (reply) => HttpClientResponse.fromWeb(request, reply)))
  )

it.live("sends every request through the program's client, under the caller's span and with secrets redacted", () => {
  const handler = createContentHandler(memory(), { readOnly: false })
  const spans = []
  const client = double(({ body, headers, method, url }) =>
    Effect.zipRight(
      Effect.map(Effect.orDie(Effect.currentSpan), (span) => spans.push(span)),
      Effect.promise(() => handler(new Request(url, { method, headers, body: body.body })))
    )
  )
  const ancestors = (span) => (span ? [span.name, ...ancestors(Option.getOrUndefined(span.parent))] : [])
  return Effect.gen(function* () {
    const store = yield* ContentStore.ContentStore
    const content = { data: "A", contentType: "text/markdown", metadata: { n: 1 } }
    yield* Effect.withSpan(store.write("a.md", content), "save")
    expect(yield* Effect.withSpan(store.read("a.md"), "show")).toMatchObject(content)
    expect(spans.map((span) => [span.attributes.get("url.path"), ancestors(span).at(-1)])).toEqual([
      ["/.rex/server", "save"],
      ["/.rex/write", "save"],
      ["/.rex/read", "show"]
    ])
    expect(spans.map(({ attributes }) => attributes.get("http.request.header.x-key"))).toEqual(
      Array(3).fill("<redacted>")
    )
  }).pipe(Effect.provide(storeOver(client, { headers: { "X-Key": "s3cret" } })))
})

it.effect("waits on the Clock between retries, and ages its cache by it", () => {
  const times = []
  const client = double(() =>
    Effect.map(TestClock.currentTimeMillis, (now) =>
      times.push(now) === 1 ? new Response(null, { status: 503, headers: { "retry-after": "20" } }) : new Response("A")
    )
  )
  return Effect.gen(function* () {
    const store = yield* ContentStore.ContentStore
    const fiber = yield* Effect.fork(store.read("a.txt"))
    while ((yield* TestClock.sleeps()).length === 0) yield* Effect.promise(() => new Promise(setImmediate))
    yield* TestClock.adjust("20 seconds")
    expect((yield* Fiber.join(fiber)).data).toBe("A")
    yield* store.read("a.txt")
    yield* TestClock.adjust("1 minute")
    yield* store.read("a.txt")
    expect(times).toEqual([0, 20_000, 80_000])
  }).pipe(Effect.provide(storeOver(client, { protocol: "static", cacheOptions: {} })))
})

it.effect("refuses fetchOptions, which a client would ignore", () =>
  Effect.gen(function* () {
    const layer = storeOver(FetchHttpClient.layer, { fetchOptions: { credentials: "include" } })
    expect((yield* Effect.flip(Effect.scoped(Layer.build(layer)))).message).toContain('no option "fetchOptions"')
  })
)
