/**
 * The program's `HttpClient` in the shape of `fetch`, for the adapters that talk HTTP.
 */
import type { HttpClient } from "@effect/platform/HttpClient"
import type { HttpClientError } from "@effect/platform/HttpClientError"
import type { HttpClientResponse } from "@effect/platform/HttpClientResponse"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as HttpClients from "../../effect/HttpClients.js"
import type { Payload } from "../../effect/Shared.js"

/** What a client can be told of a request. Redirects, cookies and caching follow the client's own settings. */
export type Init = Pick<RequestInit, "method" | "headers" | "body">

/**
 * Sends a request in the caller's fiber, and so under the caller's span. Like `fetch`, it succeeds whatever the status,
 * and fails with a `TypeError` whose `cause` is the network's error. Closing the Scope aborts the request and its reply.
 * The values of the headers named in `secrets` are kept out of spans, as that of `authorization` always is.
 */
export type Fetch = (
  url: string,
  init: Init,
  secrets?: ReadonlyArray<string>
) => Effect.Effect<Response, unknown, Scope.Scope>

/** The platform's error holds the request with its credentials, so only its message and its cause are passed on. */
const networkError = (error: HttpClientError): TypeError => {
  const cause = HttpClients.causeOf(error)
  return new TypeError(error.message, { cause: cause instanceof TypeError ? (cause.cause ?? cause) : cause })
}

type Send = (body?: Payload) => Effect.Effect<HttpClientResponse, unknown>

/**
 * Sends a stream. If it fails, the request is interrupted, since only that makes every client close its connection.
 * So it is if the client retries: a second run would send what the first left over as if it were the whole body.
 */
const sendStream = (body: ReadableStream<Uint8Array>, send: Send): ReturnType<Send> =>
  Effect.flatMap(Deferred.make<never, unknown>(), (failed) => {
    let runs = 0
    const stream = Stream.suspend(() =>
      runs++ > 0 || body.locked
        ? Stream.fail(new TypeError("A streamed body cannot be sent twice."))
        : Stream.fromReadableStream({ evaluate: () => body, onError: (cause) => cause })
    ).pipe(Stream.catchAll((cause) => Stream.fromEffect(Effect.zipRight(Deferred.fail(failed, cause), Effect.never))))
    return Effect.raceFirst(
      Effect.interruptible(send({ _tag: "Stream", stream })),
      Effect.interruptible(Deferred.await(failed))
    )
  })

const sendBody = (body: Init["body"], send: Send): ReturnType<Send> => {
  if (body === undefined || body === null) return send()
  if (body instanceof ReadableStream) return sendStream(body, send)
  if (body instanceof Uint8Array) return send({ _tag: "Uint8Array", body, contentLength: body.length })
  return Effect.flatMap(
    Effect.tryPromise(() => new Response(body).arrayBuffer()),
    (buffer) => sendBody(new Uint8Array(buffer), send)
  )
}

/** Whether a reply came by `XMLHttpRequest`. The platform has no public way to ask. */
const isFromXhr = (response: unknown): boolean =>
  Predicate.hasProperty(response, "original")
    ? isFromXhr(response.original)
    : Predicate.hasProperty(response, "source") && Predicate.hasProperty(response.source, "responseType")

/** `XMLHttpRequest` streams only text, which would damage other bytes, so there all but events are read whole. */
const bodyOf = (response: HttpClientResponse, isEvents: boolean): Stream.Stream<Uint8Array, TypeError> => {
  if (isEvents || !isFromXhr(response)) {
    return Stream.catchAll(response.stream, (error) =>
      HttpClients.isEmptyBody(error) ? Stream.empty : Stream.fail(networkError(error))
    )
  }
  return Stream.fromEffect(
    Effect.flatMap(Effect.mapError(response.arrayBuffer, networkError), (buffer: ArrayBuffer | null) =>
      buffer === null ? Effect.fail(new TypeError("The reply was cut off.")) : Effect.succeed(new Uint8Array(buffer))
    )
  )
}

const methods = { GET: "get", HEAD: "head", PUT: "put", POST: "post", DELETE: "del" } as const

/** A `Fetch` over a client. */
export const fromClient = (client: HttpClient): Fetch => {
  const redactedNames = HttpClients.redactedNames()
  const xhrResponseType = HttpClients.xhrResponseType()

  return (url, { body, headers: given, method = "GET" }, secrets = []) =>
    Effect.gen(function* () {
      const sent = Object.fromEntries(new Headers(given))
      const isEvents = sent.accept === "text/event-stream"
      const response = yield* sendBody(body, (made) =>
        client[methods[method as keyof typeof methods]](url, {
          headers: sent,
          ...(made && { body: HttpClients.body(made, sent["content-type"]) })
        }).pipe(
          Effect.locally(xhrResponseType, isEvents ? "text" : "arraybuffer"),
          Effect.locallyWith(redactedNames, (names) => [...names, ...secrets]),
          // A client with `filterStatusOk` fails on replies that the adapter has to read, such as a 404.
          Effect.catchAll((error) => {
            const reply = HttpClients.refusedReply(error)
            return reply ? Effect.succeed(reply) : Effect.fail(networkError(error))
          })
        )
      )
      const { status } = response
      // `XMLHttpRequest` reports a network failure as the status 0.
      if (status < 200 || status > 599) return yield* Effect.fail(new TypeError(`No valid reply came (${status}).`))
      const headers = Object.entries(response.headers)
      if (method === "HEAD" || [204, 205, 304].includes(status)) {
        // Node reuses a connection only once the reply has been read.
        yield* Effect.ignore(response.arrayBuffer)
        return new Response(null, { status, headers })
      }
      const { signal } = yield* Effect.acquireRelease(
        Effect.sync(() => new AbortController()),
        (controller) => Effect.sync(() => controller.abort())
      )
      // The client aborts the request when its stream is interrupted, as it is when the signal cancels this one.
      const readable = yield* Stream.toReadableStreamEffect(bodyOf(response, isEvents))
      return new Response(readable.pipeThrough(new TransformStream(), { signal }), { status, headers })
    })
}

/** A `Fetch` over the program's `HttpClient`. */
export const make: Effect.Effect<Fetch, never, HttpClient> = /* @__PURE__ */ Effect.suspend(() =>
  Effect.map(HttpClients.tag(), fromClient)
)
