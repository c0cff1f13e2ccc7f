import * as Context from "effect/Context"
import type { HttpBody } from "effect/http/HttpBody"
import type { HttpClient } from "effect/http/HttpClient"
import type { HttpClientError } from "effect/http/HttpClientError"
import type { HttpClientResponse } from "effect/http/HttpClientResponse"
import type { Payload } from "./Shared.js"

export const tag = (): Context.Service<HttpClient, HttpClient> => Context.Service("effect/HttpClient")

export const redactedNames = (): Context.Reference<ReadonlyArray<string | RegExp>> =>
  Context.Reference<ReadonlyArray<string | RegExp>>("effect/Headers/CurrentRedactedNames", {
    defaultValue: () => ["authorization", "cookie", "set-cookie", "x-api-key"]
  })

export const xhrResponseType = (): Context.Reference<string> =>
  Context.Reference("@effect/platform-browser/BrowserHttpClient/CurrentXHRResponseType", { defaultValue: () => "text" })

/** A body's content type always replaces the request's. */
export const body = (payload: Payload, contentType: string | undefined): HttpBody => {
  const id = "~effect/http/HttpBody"
  return { [id]: id, contentType, toJSON: () => ({ _tag: payload._tag }), ...payload } as unknown as HttpBody
}

export const refusedReply = ({ reason }: HttpClientError): HttpClientResponse | undefined =>
  reason._tag === "StatusCodeError" ? reason.response : undefined

export const isEmptyBody = ({ reason }: HttpClientError): boolean => reason._tag === "EmptyBodyError"

export const causeOf = ({ reason }: HttpClientError): unknown => reason.cause
