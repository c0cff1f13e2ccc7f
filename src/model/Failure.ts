/**
 * The failures that many modules report, each worded once.
 */
import {
  ContentConflictError,
  ContentLimitError,
  ContentNotFoundError,
  ContentOperationError,
  ContentValidationError,
  UnsupportedOperationError,
  type ValidationIssue
} from "./ContentError.js"

/** Nothing is stored at the URI. */
export const notFound = (uri: string): ContentNotFoundError =>
  new ContentNotFoundError({ uri, message: `Nothing is stored at "${uri}". Check the path, or write it first.` })

/** Something is stored where nothing may be. */
export const alreadyExists = (uri: string): ContentConflictError =>
  new ContentConflictError({
    uri,
    reason: "exists",
    message: `"${uri}" exists already. Choose another name, or allow it to be overwritten.`
  })

/** The entry changed, or went away, after its revision was read. */
export const stale = (uri: string): ContentConflictError =>
  new ContentConflictError({
    uri,
    reason: "stale",
    message: `"${uri}" has changed since that revision was read. Read it again and redo the edit, or use update().`
  })

/** The caller passed something that makes no sense. */
export const badArgument = (message: string): ContentOperationError =>
  new ContentOperationError({ reason: "argument", message })

/** The back end's own folder is not there, and the caller must not take it for empty. */
export const missingRoot = (): ContentOperationError =>
  new ContentOperationError({
    reason: "argument",
    context: { missing: "root" },
    message: "The content folder does not exist. Check its path, or create it."
  })

/** The store, adapter or registry is closed. */
export const disposed = (what: string): ContentOperationError =>
  new ContentOperationError({ reason: "disposed", message: `This ${what} has been disposed. Create a new one.` })

/** The call took too long. */
export const timedOut = (millis: number): ContentOperationError =>
  new ContentOperationError({
    reason: "timeout",
    message: `The operation timed out after ${millis} ms. A write may still have landed: check, or raise "timeout".`
  })

/** The adapter lacks a capability. */
export const unsupported = (adapter: string, capability: string, remedy: string): UnsupportedOperationError =>
  new UnsupportedOperationError({
    capability,
    message: `The ${adapter} adapter does not support ${capability}. ${remedy}`
  })

/** Something is over the limit that `option` sets. */
export const overLimit = (what: string, limit: number, unit: string, option: string): ContentLimitError =>
  new ContentLimitError({
    context: { limit, option },
    message: `${what} is over the limit of ${limit} ${unit}. Reduce it, or raise "${option}".`
  })

/** Content has faults. */
export const invalid = (errors: ReadonlyArray<ValidationIssue>, uri?: string): ContentValidationError => {
  const faults = errors.slice(0, 5).map(({ path, message }) => (path === "" ? message : `${path}: ${message}`))
  if (errors.length > faults.length) faults.push(`and ${errors.length - faults.length} more`)
  const subject = uri === undefined ? "The content" : `"${uri}"`
  return new ContentValidationError({ uri, errors, message: `${subject} is not valid. Correct ${faults.join("; ")}` })
}
