/**
 * Every way that a content operation can fail, as one tagged union. A message names the cause, then the remedy.
 */
import * as Data from "effect/Data"
import * as Predicate from "effect/Predicate"

const TypeId: unique symbol = Symbol.for("rex-content/ContentError")

/** What every error has. The store fills in `operation` and `uri` where the code that failed did not. */
export interface ErrorFields {
  readonly message: string
  readonly operation?: string | undefined
  readonly uri?: string | undefined
  readonly cause?: unknown
  readonly context?: Readonly<Record<string, unknown>> | undefined
}

/** An error as plain data, without its cause or stack. */
export interface ErrorJson extends Omit<ErrorFields, "cause"> {
  readonly _tag: string
  readonly code: string
  readonly [field: string]: unknown
}

/** One fault that validation found. The path is dotted, such as `author.email` or `tags.0`. */
export interface ValidationIssue {
  readonly path: string
  readonly message: string
}

interface Member<Tag extends string, Code extends string> {
  readonly _tag: Tag
  readonly code: Code
  readonly context: Readonly<Record<string, unknown>>
  toJSON(): ErrorJson
}

type MemberClass<Tag extends string, Code extends string> = new <Extra extends object = object>(
  fields: (ErrorFields & Extra) | (object extends Extra ? string : never)
) => Member<Tag, Code> & InstanceType<typeof Data.Error<ErrorFields>> & Readonly<Extra>

// Each call makes a fresh base, so no member of the union extends another.
const member = <Tag extends string, Code extends string>(tag: Tag, code: Code): MemberClass<Tag, Code> => {
  class Base extends Data.TaggedError(tag as string)<ErrorFields> {
    readonly code = code
    constructor(given: ErrorFields | string) {
      const fields = typeof given === "string" ? { message: given } : given
      super({ operation: undefined, uri: undefined, ...fields, context: fields?.context ?? {} })
    }
    get [TypeId](): typeof TypeId {
      return TypeId
    }
    override toJSON(): ErrorJson {
      const { cause: _, ...fields } = this
      return { ...fields, _tag: tag, code, message: this.message }
    }
  }
  return Base as unknown as MemberClass<Tag, Code>
}

/** Nothing is there. */
export class ContentNotFoundError extends member("ContentNotFoundError", "CONTENT_NOT_FOUND") {}

/** The entry exists already, the revision is stale, or a file and a folder want one name. */
export class ContentConflictError extends member("ContentConflictError", "CONTENT_CONFLICT")<{
  readonly reason: "exists" | "stale" | "name"
}> {}

/** The content breaks a schema, or holds a value that cannot be stored. */
export class ContentValidationError extends member("ContentValidationError", "VALIDATION_ERROR")<{
  readonly errors: ReadonlyArray<ValidationIssue>
}> {}

/** The content cannot be decoded. `line` and `column` count from 1 at the top of the file. */
export class ContentFormatError extends member("ContentFormatError", "FORMAT_ERROR")<{
  readonly line?: number | undefined
  readonly column?: number | undefined
  /** Set if the record is in a newer format than this code knows. Whoever meets it must leave it untouched. */
  readonly formatVersion?: number | undefined
}> {}

/** Not permitted, read-only, or outside the root. */
export class ContentAccessError extends member("ContentAccessError", "ACCESS_DENIED") {}

/** Over a stated limit or the storage quota. */
export class ContentLimitError extends member("ContentLimitError", "LIMIT_EXCEEDED") {}

/** The back end failed. */
export class ContentAdapterError extends member("ContentAdapterError", "ADAPTER_ERROR")<{
  readonly retryable: boolean
}> {}

/** A bad argument, a timeout, an abort, a disposed store or a failing hook. */
export class ContentOperationError extends member("ContentOperationError", "OPERATION_ERROR")<{
  readonly reason: "argument" | "timeout" | "aborted" | "disposed" | "callback" | "unexpected"
}> {}

/** The URI or pattern is not well formed. */
export class InvalidUriError extends member("InvalidUriError", "INVALID_URI") {}

/** The adapter cannot do this safely. */
export class UnsupportedOperationError extends member("UnsupportedOperationError", "UNSUPPORTED_OPERATION")<{
  readonly capability: string
}> {}

/** No store or adapter answers to the URI's scheme. */
export class UnsupportedSchemeError extends member("UnsupportedSchemeError", "UNSUPPORTED_SCHEME")<{
  readonly scheme: string
}> {}

/** No store is registered under the id. */
export class StoreNotFoundError extends member("StoreNotFoundError", "STORE_NOT_FOUND")<{
  readonly storeId?: string | undefined
}> {}

/** A plugin is missing, circular, or failed to start. */
export class PluginError extends member("PluginError", "PLUGIN_ERROR")<{ readonly plugin: string }> {}

const members = {
  ContentNotFoundError,
  ContentConflictError,
  ContentValidationError,
  ContentFormatError,
  ContentAccessError,
  ContentLimitError,
  ContentAdapterError,
  ContentOperationError,
  InvalidUriError,
  UnsupportedOperationError,
  UnsupportedSchemeError,
  StoreNotFoundError,
  PluginError
}

/** Any failure of this library. */
export type ContentError = InstanceType<(typeof members)[keyof typeof members]>

/** Whether a value is a member of the union. */
export const isContentError = (value: unknown): value is ContentError => Predicate.hasProperty(value, TypeId)

/** Makes `error instanceof ContentError` hold for every member. */
export const ContentError: { [Symbol.hasInstance](value: unknown): value is ContentError } = {
  [Symbol.hasInstance]: isContentError
}

/** Whether a value says that nothing is there. */
export const isNotFoundError = (value: unknown): value is ContentNotFoundError =>
  isContentError(value) && value._tag === "ContentNotFoundError"

/** Whether a server wants credentials, or new ones, and so has not refused the call itself. */
export const isUnauthenticated = (error: ContentError): boolean =>
  error._tag === "ContentAccessError" && error.context.status === 401

/** The message of anything thrown. */
export const messageOf = (thrown: unknown): string =>
  Predicate.hasProperty(thrown, "message") ? String(thrown.message) : String(thrown)

/** Passes a `ContentError` through, and wraps anything else as a `ContentOperationError`. */
export const toContentError = (thrown: unknown, fields: Omit<ErrorFields, "message" | "cause"> = {}): ContentError =>
  isContentError(thrown)
    ? annotate(thrown, fields)
    : new ContentOperationError({ ...fields, reason: "unexpected", message: messageOf(thrown), cause: thrown })

const construct = (tag: keyof typeof members, fields: ErrorFields): ContentError =>
  new (members[tag] as new (fields: ErrorFields) => ContentError)(fields)

/** A copy of the error with some fields replaced. */
export const amend = <E extends ContentError>(error: E, fields: Partial<ErrorFields>): E =>
  Object.defineProperty(
    construct(error._tag, { ...(error as ErrorFields), message: error.message, cause: error.cause, ...fields }),
    "stack",
    { value: error.stack }
  ) as E

/** The error with `operation` and `uri` filled in where it has none, and with more context. */
export const annotate = <E extends ContentError>(error: E, fields: Omit<ErrorFields, "message" | "cause">): E => {
  const operation = error.operation ?? fields.operation
  const uri = error.uri ?? fields.uri
  return operation === error.operation && uri === error.uri && fields.context === undefined
    ? error
    : amend(error, { operation, uri, context: { ...error.context, ...fields.context } })
}

/** The error that `toJSON()` described, or `undefined` if the value describes none. */
export const fromJson = (json: unknown): ContentError | undefined => {
  if (!Predicate.isRecord(json)) return undefined
  const { _tag, message } = json
  if (typeof _tag !== "string" || !Object.hasOwn(members, _tag) || typeof message !== "string") return undefined
  // The value may come from a server, so it gets to set our fields and nothing else.
  const known = Object.entries(json).filter(([field]) => portableFields.includes(field))
  return construct(_tag as keyof typeof members, { ...Object.fromEntries(known), message })
}

const portableFields: ReadonlyArray<string> = [
  ...["operation", "uri", "context", "reason", "errors", "line", "column", "formatVersion"],
  ...["retryable", "capability", "scheme", "storeId", "plugin"]
]
