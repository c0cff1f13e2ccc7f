/**
 * The parts of the platform's `HttpClient` that the adapters need.
 *
 * Only types are imported from the platform. Its modules bring in Schema, and with esbuild even an `import()` that is
 * never reached adds 9 kB to a page. So its tag, its bodies and two of its settings are made here from their global keys.
 */

import type { HttpBody } from "@effect/platform/HttpBody"
import type { HttpClient } from "@effect/platform/HttpClient"
import type { HttpClientError } from "@effect/platform/HttpClientError"
import type { HttpClientResponse } from "@effect/platform/HttpClientResponse"
import * as Context from "effect/Context"
import * as FiberRef from "effect/FiberRef"
import { globalValue } from "effect/GlobalValue"
import type { Payload } from "./Shared.js"

/** The client's tag. */
export const tag = (): Context.Tag<HttpClient, HttpClient> => Context.GenericTag("@effect/platform/HttpClient")

/** A setting of the platform's, with the default that it has there. */
const setting = <A>(key: string, initial: A): FiberRef.FiberRef<A> =>
  globalValue(key, () => FiberRef.unsafeMake(initial))

/** The headers whose values are kept out of spans. */
export const redactedNames = (): FiberRef.FiberRef<ReadonlyArray<string | RegExp>> =>
  setting<ReadonlyArray<string | RegExp>>("@effect/platform/Headers/currentRedactedNames", [
    "authorization",
    "cookie",
    "set-cookie",
    "x-api-key"
  ])

/** How a client on `XMLHttpRequest` reads a reply. */
export const xhrResponseType = (): FiberRef.FiberRef<string> =>
  setting("@effect/platform-browser/BrowserHttpClient/currentXHRResponseType", "text")

/** A body that leaves the request's content type as it is. The empty type keeps the platform from changing it. */
export const body = (payload: Payload, _contentType: string | undefined): HttpBody => {
  const id = Symbol.for("@effect/platform/HttpBody")
  return { [id]: id, contentType: "", toJSON: () => ({ _tag: payload._tag }), ...payload } as unknown as HttpBody
}

/** The reply, if the client failed only because of its status. */
export const refusedReply = (error: HttpClientError): HttpClientResponse | undefined =>
  error._tag === "ResponseError" && error.reason === "StatusCode" ? error.response : undefined

/** Whether reading a reply failed because it has no body. */
export const isEmptyBody = (error: HttpClientError): boolean => error.reason === "EmptyBody"

/** What the network or the browser said. */
export const causeOf = (error: HttpClientError): unknown => error.cause
