/**
 * What a caller hands to `write`, checked and copied, and the type that it gets when the caller names none.
 */

import * as Either from "effect/Either"
import * as Bytes from "../model/Bytes.js"
import type { Constraints } from "../model/Capabilities.js"
import type { ContentInput, ContentMetadata, Data } from "../model/Content.js"
import { type ContentError, messageOf } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as Failure from "../model/Failure.js"
import type { Limits } from "../model/Limits.js"
import * as Metadata from "../model/Metadata.js"
import * as File from "./File.js"

/** Checked content, which shares no memory with the caller. What the caller left out is `undefined`. */
export interface Input {
  readonly data: Data
  /** Whether the data is a value that was written out as JSON. */
  readonly isJson: boolean
  readonly contentType: string | undefined
  readonly metadata: ContentMetadata | undefined
}

const refuse = (path: string, message: string): Either.Either<never, ContentError> =>
  Either.left(Failure.invalid([{ path, message }]))

/** `JSON.stringify` would drop these, or turn them into `null` or `{}`, silently. */
const lossless = (key: string, value: unknown): unknown => {
  const isLost =
    typeof value === "object"
      ? value !== null && !Array.isArray(value) && !Metadata.isRecord(value)
      : typeof value === "function" ||
        typeof value === "symbol" ||
        (typeof value === "number" && !Number.isFinite(value))
  if (isLost) throw new TypeError(`JSON cannot hold ${key === "" ? "this value" : `the value of "${key}"`}`)
  return value
}

const asData = (data: unknown): Data | undefined => {
  if (typeof data === "string") return data
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
  return data instanceof ArrayBuffer ? new Uint8Array(data) : undefined
}

/** The error for an entry that is too large to hold in memory. */
export const tooLarge = (limits: Limits): ContentError =>
  Failure.overLimit("An entry that is not streamed", limits.entryBytes, "bytes", "limits.entryBytes")

/** The error for text that no encoding can hold. */
export const loneSurrogate = (): ContentError =>
  Failure.invalid([{ path: "data", message: "text with a lone surrogate cannot be stored" }])

/** Checks and copies content. */
export const parse = (content: ContentInput, limits: Limits): Either.Either<Input, ContentError> => {
  if (typeof content !== "object" || content === null || content.data === undefined) {
    return Either.left(Failure.badArgument('Content is an object with data, such as { data: "# Hello" }.'))
  }
  const { contentType } = content
  if (contentType !== undefined && !ContentType.isValid(contentType)) {
    return refuse("contentType", "not a media type such as text/markdown")
  }
  const raw = asData(content.data)
  let data: Data
  try {
    data = raw ?? `${JSON.stringify(content.data, lossless, 2)}\n`
  } catch (thrown) {
    return refuse("data", messageOf(thrown))
  }
  // A UTF-16 unit takes three bytes at most, which spares short text the count.
  if (data.length * 3 > limits.entryBytes && Bytes.sizeOf(data) > limits.entryBytes)
    return Either.left(tooLarge(limits))
  if (typeof data === "string" && Bytes.hasLoneSurrogate(data)) return Either.left(loneSurrogate())
  const input: Input = { data: Bytes.copy(data), isJson: raw === undefined, contentType, metadata: undefined }
  return content.metadata === undefined
    ? Either.right(input)
    : Either.map(Metadata.parse(content.metadata, limits), (metadata) => ({ ...input, metadata }))
}

/** The type of a new entry: the caller's, then the extension's, then the adapter's default, then the data's own. */
export const contentType = (path: string, input: Input, { defaultContentType, formats }: Constraints): string =>
  input.contentType ??
  File.impliedType(path, { formats }) ??
  defaultContentType ??
  (input.isJson ? "application/json" : typeof input.data === "string" ? "text/plain" : ContentType.binary)
