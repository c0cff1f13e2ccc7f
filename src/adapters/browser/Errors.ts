/**
 * What a browser's storage throws, as the error that tells the user what to do.
 */
import * as Predicate from "effect/Predicate"
import {
  ContentAccessError,
  ContentAdapterError,
  type ContentError,
  ContentLimitError,
  isContentError,
  messageOf,
  UnsupportedOperationError
} from "../../model/ContentError.js"

/** The name of a `DOMException`. */
export const nameOf = (thrown: unknown): unknown => (Predicate.hasProperty(thrown, "name") ? thrown.name : undefined)

/** Classifies what `storage` threw. */
export const classify = (storage: string, cause: unknown): ContentError => {
  if (isContentError(cause)) return cause
  const name = nameOf(cause)
  if (name === "QuotaExceededError" || name === "NS_ERROR_DOM_QUOTA_REACHED") {
    const message = `${storage} is over its storage quota, so nothing was written. Delete some entries, or store less.`
    return new ContentLimitError({ cause, message })
  }
  if (name === "SecurityError") {
    const message = `The browser denies this page ${storage}. Allow the site to store data, or use another adapter.`
    return new ContentAccessError({ cause, message })
  }
  return new ContentAdapterError({
    cause,
    retryable: name === "AbortError" || name === "UnknownError" || name === "InvalidStateError",
    message: `${storage} failed: ${messageOf(cause)} (${String(name)}). Try again, or reload the page.`
  })
}

/** The runtime has no such storage. */
export const absent = (storage: string, capability: string): UnsupportedOperationError =>
  new UnsupportedOperationError({
    capability,
    message: `This environment has no ${storage}. Use another adapter, or let the Auto adapter choose one.`
  })
