/**
 * What carries a signed request to the server: `fetch`, or the program's `HttpClient`.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { type ContentError, ContentFormatError } from "../../model/ContentError.js"
import type * as PlatformFetch from "../common/PlatformFetch.js"
import * as Errors from "./Errors.js"

/** A signed request. */
export interface Init {
  readonly method: string
  readonly headers: Headers
  readonly body: BodyInit | null
}

/** A way to send requests. */
export interface Transport {
  /** Succeeds whatever the status, with any Content-Encoding undone. Closing the Scope aborts the request. */
  readonly send: (url: string, init: Init) => Effect.Effect<Response, ContentError, Scope.Scope>
  /** Whether it may retry a request without saying so. */
  readonly mayRetry: boolean
}

/** Whether an object is stored compressed. Its stored length and ranges then say nothing about the bytes that arrive. */
export const isEncoded = (headers: Headers): boolean =>
  /gzip|br|deflate|zstd/.test(headers.get("content-encoding") ?? "")

/** Over `fetch`. It follows no redirect, so a signature goes to one host only. */
export const fromFetch = (
  send: (url: string, init: RequestInit) => Promise<Response> = (url, init) => fetch(url, init)
): Transport => ({
  mayRetry: false,
  send: (url, init) =>
    Effect.acquireRelease(
      Effect.sync(() => new AbortController()),
      (controller) => Effect.sync(() => controller.abort())
    ).pipe(
      Effect.flatMap(({ signal }) =>
        Errors.tryNetwork(() => send(url, { ...init, signal, redirect: "manual", cache: "no-store" }))
      )
    )
})

/** The body, unpacked if it starts as gzip does. */
const gunzip = async (body: ReadableStream<Uint8Array>): Promise<ReadableStream<Uint8Array>> => {
  const [start, whole] = body.tee()
  const reader = start.getReader()
  const magic: Array<number> = []
  while (magic.length < 2) {
    const { done, value } = await reader.read()
    if (done) break
    magic.push(...value.subarray(0, 2))
  }
  // This promise settles only when the other branch has ended too.
  reader.cancel().catch(() => {})
  return magic[0] === 0x1f && magic[1] === 0x8b
    ? whole.pipeThrough(new DecompressionStream("gzip") as ReadableWritablePair<Uint8Array, Uint8Array>)
    : whole
}

/** Some clients undo a Content-Encoding and some do not. Only gzip shows in its first bytes which happened. */
const decoded = (response: Response): Effect.Effect<Response, ContentError> => {
  const { body, headers, ok, status } = response
  if (body === null || !ok || !isEncoded(headers)) return Effect.succeed(response)
  if (/^(?:x-)?gzip$/.test(headers.get("content-encoding") ?? "")) {
    return Errors.tryNetwork(async () => new Response(await gunzip(body), { status, headers }))
  }
  const message = "The object's Content-Encoding is not gzip, so an HttpClient cannot read it. Use S3Adapter.layer."
  return Effect.fail(new ContentFormatError({ message }))
}

/** Over the program's `HttpClient`, with that client's own rules for redirects and retries. */
export const fromClient = (send: PlatformFetch.Fetch): Transport => ({
  mayRetry: true,
  send: (url, init) => {
    const headers = new Headers(init.headers)
    // A client cannot be told "no-store", and a browser would answer from its cache.
    if (init.method === "GET" || init.method === "HEAD") headers.set("cache-control", "no-cache")
    return send(url, { ...init, headers }, ["x-amz-security-token"]).pipe(
      Effect.mapError(Errors.fromNetwork),
      Effect.flatMap(decoded)
    )
  }
})
