/**
 * The protocol's replies, and errors in the form that a client may see.
 */
import type * as Stream from "effect/Stream"
import * as Protocol from "../adapters/http/Protocol.js"
import * as Envelope from "../formats/Envelope.js"
import * as Bytes from "../model/Bytes.js"
import { ContentAdapterError, type ContentError, type ErrorJson } from "../model/ContentError.js"

type Headers = Readonly<Record<string, string>>

/** A reply, which each form of the server turns into its own. Header names are in lower case. */
export interface Reply {
  readonly status: number
  readonly headers: Headers
  readonly body?: Uint8Array | Stream.Stream<Uint8Array, ContentError> | undefined
}

/** The reply with more headers. */
export const withHeaders = (reply: Reply, headers: Headers): Reply => ({
  ...reply,
  headers: { ...reply.headers, ...headers }
})

/** A reply whose text is an encoded envelope. */
export const sealed = (text: string, status = 200, headers?: Headers): Reply => {
  const body = Bytes.from(text)
  return {
    status,
    headers: {
      "content-type": Protocol.mediaType,
      "content-length": String(body.length),
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
      ...headers
    },
    body
  }
}

const statuses: { readonly [Tag in ContentError["_tag"]]: number } = {
  ContentNotFoundError: 404,
  ContentConflictError: 409,
  ContentValidationError: 422,
  ContentFormatError: 422,
  ContentAccessError: 403,
  ContentLimitError: 413,
  ContentAdapterError: 500,
  ContentOperationError: 500,
  InvalidUriError: 400,
  UnsupportedOperationError: 501,
  UnsupportedSchemeError: 400,
  StoreNotFoundError: 500,
  PluginError: 500
}

/** The status that an error is sent with. */
const statusOf = (error: ContentError): number => {
  if (error._tag === "ContentAdapterError") return error.retryable ? 503 : 500
  if (error._tag !== "ContentOperationError") return statuses[error._tag]
  return error.reason === "argument" ? 400 : error.reason === "timeout" ? 504 : isStopping(error) ? 503 : 500
}

/** To a client, a store that is closing is a back end that may come back. */
export const isStopping = (error: ContentError): boolean =>
  error._tag === "ContentOperationError" && (error.reason === "disposed" || error.reason === "aborted")

/** Whether the fault is the server's own. Its message may then quote anything, so only the log gets it. */
export const isInternal = (error: ContentError): boolean => [500, 503].includes(statusOf(error))

/** The error for what went wrong unexpectedly. */
export const unexpected = (cause: unknown): ContentError =>
  new ContentAdapterError({ retryable: true, cause, message: "The server failed." })

// A URI never starts with a slash or a drive, so what does is a place on the server.
const places = /(["'`])(?:file:|\/|[A-Za-z]:[\\/]|\\\\).*?\1|(?<![^\s(=])(?:file:\/|\/|[A-Za-z]:[\\/]|\\\\)[^\s)]+/g

/** An error with its tag and fields, and with no cause, stack or path of the server's. */
export const describe = (error: ContentError): ErrorJson => {
  const { limit, middleware, missing, option } = error.context
  const message = isInternal(error)
    ? "The server could not complete the operation. Try again, or see the server's log for the cause."
    : // These two quote the caller's own input.
      error._tag === "InvalidUriError" || error._tag === "ContentValidationError"
      ? error.message
      : error.message.replace(places, "(a path on the server)")
  return {
    ...(isStopping(error) ? unexpected(error) : error).toJSON(),
    message,
    context: { limit, middleware, missing, option }
  }
}

/** An error as a reply. */
export const failure = (error: ContentError, status = statusOf(error), headers?: Headers): Reply =>
  sealed(Envelope.encode(describe(error)), status, headers)
