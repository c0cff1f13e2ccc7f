/**
 * From a failed request or a reply to a `ContentError`.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Envelope from "../../formats/Envelope.js"
import {
  annotate,
  ContentAccessError,
  ContentAdapterError,
  type ContentError,
  ContentLimitError,
  type ErrorJson,
  fromJson
} from "../../model/ContentError.js"
import * as Protocol from "./Protocol.js"

/** The network failed, before or after the server got the request. */
export const network = (cause: unknown): ContentAdapterError => {
  const inner = Predicate.hasProperty(cause, "cause") ? cause.cause : undefined
  const code = Predicate.hasProperty(inner, "code") ? ` (${String(inner.code)})` : ""
  const message = `The connection to the server failed${code}. Check "baseUrl", the network and the server's "cors".`
  return new ContentAdapterError({ retryable: true, cause, message })
}

/** The reply does not follow the protocol. */
export const invalidReply = (cause?: unknown): ContentAdapterError =>
  new ContentAdapterError({
    retryable: true,
    cause,
    message: 'The reply is not one that a ReX server gives. Check "baseUrl", and any proxy on the way.'
  })

/** Something before a ReX server answers for the protocol's routes. */
export const blocked = (response: Response): ContentError => {
  const message = `A proxy answered ${response.status} for "${Protocol.prefix}" before a ReX server. Exempt that path from its rule for names with a dot, or set protocol "static" to read plain files.`
  return withStatus(
    response.status === 403
      ? new ContentAccessError({ message })
      : new ContentAdapterError({ retryable: false, message }),
    response
  )
}

/** The server redirected a request that may not follow. */
export const redirected = (): ContentAdapterError =>
  new ContentAdapterError({
    retryable: false,
    message: 'The server redirected a request that cannot safely follow. Set "baseUrl" to the final address.'
  })

/** A retried change met a conflict that its own first attempt may have caused. */
export const unknownOutcome = (cause: ContentError): ContentAdapterError =>
  new ContentAdapterError({
    retryable: true,
    cause,
    message: "The reply was lost and the server has restarted, so the change may have landed. Read the entry to see."
  })

/** Whether the same call may succeed later. */
export const isRetryable = (error: ContentError): boolean => error._tag === "ContentAdapterError" && error.retryable

/** The error that the server described. */
export const revive = (json: ErrorJson): ContentError => fromJson(json) ?? invalidReply(json)

/** The error with the status of the reply that brought it. */
export const withStatus = (error: ContentError, { headers, status }: Response): ContentError => {
  const retryAfter = headers.get("retry-after")
  return annotate(error, { context: retryAfter === null ? { status } : { status, retryAfter } })
}

/** The error for a reply that says no more than its status. Whether a 404 means absence is for the caller to decide. */
export const fromStatus = (response: Response): ContentError => {
  const { status } = response
  const said = `The server answered ${status}.`
  const retryable = status >= 500 || status === 408 || status === 429
  const remedy = retryable ? "Try again later." : 'Check "baseUrl".'
  return withStatus(
    status === 401 || status === 403
      ? new ContentAccessError({ message: `${said} Check "authentication".` })
      : status === 413
        ? new ContentLimitError({ message: `${said} Send less, or raise the body limit of the server or its proxy.` })
        : new ContentAdapterError({ retryable, message: `${said} ${remedy}` }),
    response
  )
}

/** The value in a reply's envelope. */
export const decodeReply = (response: Response): Effect.Effect<unknown, ContentError> =>
  Effect.flatMap(Effect.tryPromise({ try: () => response.text(), catch: network }), (text) => {
    const value = Envelope.decode(text)
    if (value._tag === "Right") return Effect.succeed(value.right)
    return Effect.fail(Envelope.isTooNew(value.left) ? value.left : invalidReply(value.left))
  })

/** Fails with the error in a reply, which keeps its tag if a ReX server sent it. */
export const fromReply = (response: Response): Effect.Effect<never, ContentError> => {
  if (!Protocol.isReply(response)) return Effect.fail(response.ok ? invalidReply() : fromStatus(response))
  return Effect.flatMap(decodeReply(response), (json) =>
    Effect.fail(withStatus(fromJson(json) ?? fromStatus(response), response))
  )
}
