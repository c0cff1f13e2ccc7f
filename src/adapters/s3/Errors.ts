/**
 * The one place where a refusal or failure of S3 becomes a `ContentError`.
 */
import * as Predicate from "effect/Predicate"
import {
  ContentAccessError,
  ContentAdapterError,
  type ContentError,
  ContentLimitError,
  messageOf
} from "../../model/ContentError.js"
import * as Xml from "./Xml.js"

const passingStatuses = [408, 429, 500, 502, 503, 504]
const passingCodes = ["RequestTimeout", "SlowDown", "InternalError", "ConditionalRequestConflict", "OperationAborted"]
const limitCodes = /TooLarge|TooLong|Quota|StorageFull/
const accessCodes = /Token|AccessDenied/

/** A reply that says no. Only its code and message are kept: the rest can repeat the signed request. */
export const fromReply = ({ headers, status }: Response, body: string): ContentError => {
  const code = Xml.first(body, "Code") ?? ""
  const said = [status, code, Xml.first(body, "Message")?.slice(0, 300).replace(/\.$/, "")].filter(Boolean).join(" ")
  const fields = (remedy: string) => ({ context: { status, code }, message: `S3 answered ${said}. ${remedy}` })
  if (status === 401 || status === 403 || accessCodes.test(code)) {
    return new ContentAccessError(fields("Check \"credentials\", the bucket's policy and this machine's clock."))
  }
  if (status === 413 || status === 507 || limitCodes.test(code)) {
    return new ContentLimitError(fields("Store less, or raise the bucket's quota."))
  }
  const retryable = passingStatuses.includes(status) || passingCodes.includes(code)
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

/** A successful reply that lacks what S3 would have sent. */
export const malformed = (missing: string): ContentError =>
  new ContentAdapterError({
    retryable: false,
    message: `The reply has no ${missing}. Check that "endpoint" is an S3 API, and in a browser that CORS exposes its headers.`
  })

/** Whether the request may succeed if it is sent again. */
export const isRetryable = (error: ContentError): boolean => error._tag === "ContentAdapterError" && error.retryable

/** Whether the server says that the object is absent. A reply to HEAD has no code. */
export const isAbsent = ({ context }: ContentError): boolean =>
  context.status === 404 && (context.code === "NoSuchKey" || context.code === "")

/** Whether the server says that a condition failed. With `If-Match`, Amazon reports a missing object as such. */
export const isUnmet = (error: ContentError): boolean =>
  error.context.status === 412 || error.context.code === "PreconditionFailed" || error.context.code === "NoSuchKey"

/** Whether the server may have carried out the request in spite of the error. */
export const isInDoubt = (error: ContentError): boolean =>
  isRetryable(error) && !(Number(error.context.status) < 500) && error.context.code !== "SlowDown"
