/**
 * The one place where a refusal or failure of S3 becomes a `ContentError`.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import {
  ContentAccessError,
  ContentAdapterError,
  type ContentError,
  ContentLimitError,
  messageOf
} from "../../model/ContentError.js"
import * as Xml from "./Xml.js"

const transientStatuses = [408, 429, 500, 502, 503, 504]
const transientCodes = ["RequestTimeout", "SlowDown", "InternalError", "ConditionalRequestConflict", "OperationAborted"]
const limitCodes = /TooLarge|TooLong|Quota|StorageFull/
const accessCodes = /Token|AccessDenied/

/** An error reply. Some are answers that a caller acts on, such as a missing key. The others end as their `error`. */
export interface Refusal {
  readonly _tag: "Refusal"
  readonly status: number
  /** S3's error code. A reply to HEAD has none. */
  readonly code: string
  readonly headers: Headers
  readonly error: ContentError
}

/** How a request can fail. */
export type RequestError = Refusal | ContentError

/** The error to report to the user. */
export const toContentError = (failure: RequestError): ContentError =>
  failure._tag === "Refusal" ? failure.error : failure

/** Reads an error reply. Only its code and message are kept, because the rest can quote the signed request. */
export const fromReply = (response: Response, body: string): Refusal => {
  const code = Xml.first(body, "Code") ?? ""
  return {
    _tag: "Refusal",
    status: response.status,
    code,
    headers: response.headers,
    error: classify(response, code, body)
  }
}

const classify = ({ headers, status }: Response, code: string, body: string): ContentError => {
  const summary = [status, code, Xml.first(body, "Message")?.slice(0, 300).replace(/\.$/, "")].filter(Boolean).join(" ")
  const fields = (remedy: string) => ({ context: { status, code }, message: `S3 answered ${summary}. ${remedy}` })
  if (code === "InvalidObjectState") return new ContentAccessError(fields("The object is archived. Restore it first."))
  if (code === "ExpiredToken")
    return new ContentAccessError(fields('Renew "credentials", or give a function for them.'))
  if (status === 401 || status === 403 || accessCodes.test(code)) {
    return new ContentAccessError(fields("Check \"credentials\", the bucket's policy and this machine's clock."))
  }
  if (status === 413 || status === 507 || limitCodes.test(code)) {
    return new ContentLimitError(fields("Store less, or raise the bucket's quota."))
  }
  const retryable = transientStatuses.includes(status) || transientCodes.includes(code)
  const region = headers.get("x-amz-bucket-region")
  const remedy = `Check "endpoint", "bucket" and "region"${region === null ? "" : ` (the bucket is in ${region})`}.`
  return new ContentAdapterError({ ...fields(retryable ? "Try again later." : remedy), retryable })
}

/** A request or reply that did not get through. */
export const fromNetwork = (cause: unknown): ContentError =>
  new ContentAdapterError({
    cause,
    retryable: true,
    message: `S3 could not be reached: ${messageOf(Predicate.hasProperty(cause, "cause") ? (cause.cause ?? cause) : cause)}. Check "endpoint" and the network, then try again.`
  })

/** Runs a call whose failure is the network's. */
export const tryNetwork = <A>(call: () => Promise<A>): Effect.Effect<A, ContentError> =>
  Effect.tryPromise({ try: call, catch: fromNetwork })

/** A successful reply that lacks what S3 would have sent. */
export const malformed = (missing: string): ContentError =>
  new ContentAdapterError({
    retryable: false,
    message: `The reply has no ${missing}. Check that "endpoint" is an S3 API, and in a browser that CORS exposes its headers.`
  })

/** Whether the request may succeed if it is sent again. */
export const isRetryable = (failure: RequestError): boolean => {
  const error = toContentError(failure)
  return error._tag === "ContentAdapterError" && error.retryable
}

/** Whether the server says that the object is absent. */
export const isAbsent = ({ code, status }: Refusal): boolean => status === 404 && (code === "NoSuchKey" || code === "")

/** Whether the server says that a condition failed. With `If-Match`, Amazon reports a missing object as such. */
export const isPreconditionFailed = (failure: RequestError): boolean =>
  failure._tag === "Refusal" && (failure.status === 412 || ["PreconditionFailed", "NoSuchKey"].includes(failure.code))

/** Whether the key may not make this request. */
export const isDenied = (failure: RequestError): boolean =>
  failure._tag === "Refusal" && failure.status === 403 && failure.code === "AccessDenied"

/** Whether the credentials or the clock were at fault. That says nothing of what the key or the server can do. */
export const isUnauthenticated = (failure: RequestError): boolean =>
  /Token|^(?:RequestTimeTooSkewed|InvalidAccessKeyId|SignatureDoesNotMatch)$/.test(
    String(toContentError(failure).context?.code)
  )

/** Whether the server wants a checksum of the body, as a bucket with Object Lock does. */
export const wantsChecksum = (failure: RequestError): boolean =>
  failure._tag === "Refusal" && failure.status === 400 && /Content-?MD5|checksum/i.test(failure.error.message)

/** Whether a conditional request met another one. Amazon then takes no second try at completing the same upload. */
export const isCollision = (failure: RequestError): boolean =>
  toContentError(failure).context?.code === "ConditionalRequestConflict"

/** Whether one object cannot be read while the others can: it is archived, or encrypted with a key of its owner's. */
export const isUnreadable = ({ context, message }: ContentError): boolean =>
  context?.code === "InvalidObjectState" ||
  (context?.code === "InvalidRequest" && /Server Side Encryption/i.test(message))

/** Whether the server may have carried out the request in spite of the error. */
export const isInDoubt = (failure: RequestError): boolean =>
  isRetryable(failure) && (failure._tag !== "Refusal" || (failure.status >= 500 && failure.code !== "SlowDown"))
