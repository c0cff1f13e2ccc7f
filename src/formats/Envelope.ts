/**
 * The one form in which content is kept outside a plain file: in browser storage, SQL, S3, history, the offline queue
 * and on the wire. It is JSON that keeps bytes and Dates exact, and it carries its version.
 *
 *     {"rex":1,"value":{"data":{"$bytes":"AMM="},"metadata":{"date":{"$date":"2031-01-01T00:00:00.000Z"}}}}
 *
 * A user's own key that starts with `$` gets one more, so it is never taken for a tag.
 */
import * as Either from "effect/Either"
import * as Bytes from "../model/Bytes.js"
import type { Content, Json } from "../model/Content.js"
import { type ContentError, ContentFormatError, messageOf } from "../model/ContentError.js"
import * as Metadata from "../model/Metadata.js"

/** The version that this code writes, and the newest that it reads. */
export const version = 1

/** A value with the version of its encoding. */
export interface Envelope {
  readonly rex: number
  readonly value: Json
}

const toBase64 = (bytes: Uint8Array): string => {
  let binary = ""
  for (let start = 0; start < bytes.length; start += 0x2000) {
    binary += String.fromCharCode.apply(null, bytes.subarray(start, start + 0x2000) as unknown as Array<number>)
  }
  return btoa(binary)
}

const fromBase64 = (text: string): Uint8Array => {
  const binary = atob(text)
  const bytes = new Uint8Array(binary.length)
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index)
  return bytes
}

/** A tree of JSON, Dates and bytes as plain JSON. Fields that are `undefined` are left out. */
export const toJson = (value: unknown): Json => {
  if (typeof value !== "object" || value === null) return (value ?? null) as Json
  if (Array.isArray(value)) return value.map(toJson)
  if (value instanceof Date) return { $date: value.toISOString() }
  if (Bytes.isBytes(value)) return { $bytes: toBase64(value) }
  const json: Record<string, Json> = {}
  for (const [key, field] of Object.entries(value)) {
    if (field !== undefined) Metadata.setField(json, key.startsWith("$") ? `$${key}` : key, toJson(field))
  }
  return json
}

const isEscaped = (key: string): boolean => key.startsWith("$$")

/** With `isOwn`, nobody else holds the JSON, so a list, or an object whose keys stay as they are, is reused. */
const revive = (json: unknown, isOwn = false): unknown => {
  if (typeof json !== "object" || json === null) return json
  if (Array.isArray(json)) {
    const items = isOwn ? json : json.slice()
    for (let index = 0; index < items.length; index++) items[index] = revive(items[index], isOwn)
    return items
  }
  if (!Metadata.isRecord(json)) return json
  if (typeof json.$bytes === "string") return fromBase64(json.$bytes)
  if (typeof json.$date === "string") {
    const date = new Date(json.$date)
    if (Number.isNaN(date.getTime())) throw new RangeError("a $date is not a date")
    return date
  }
  const keys = Object.keys(json)
  const value = isOwn && !keys.some(isEscaped) ? json : {}
  for (const key of keys) {
    const field = revive(json[key], isOwn)
    if (value !== json || field !== json[key]) Metadata.setField(value, isEscaped(key) ? key.slice(1) : key, field)
  }
  return value
}

/** The error for a stored record that makes no sense. */
export const damaged = (cause: unknown): ContentFormatError =>
  new ContentFormatError({
    cause,
    message: `The record is not a valid rex-content envelope: ${messageOf(cause)}. Restore it, or delete it.`
  })

/** The error for a stored format that is newer than this code. Whoever meets it must leave the data untouched. */
export const tooNew = (what: string, found: number, known: number): ContentFormatError =>
  new ContentFormatError({
    formatVersion: found,
    context: { version: found },
    message: `${what} has format version ${found}, and this rex-content reads up to ${known}. Upgrade rex-content.`
  })

/** Whether the error is that of `tooNew`. */
export const isTooNew = (error: ContentError): boolean =>
  error._tag === "ContentFormatError" && error.formatVersion !== undefined

/** Undoes `toJson`. */
export const fromJson = (json: unknown): Either.Either<unknown, ContentFormatError> =>
  Either.try({ try: () => revive(json), catch: damaged })

/** A value in an envelope. */
export const seal = (value: unknown): Envelope => ({ rex: version, value: toJson(value) })

const unseal = (envelope: unknown, isOwn: boolean): Either.Either<unknown, ContentFormatError> => {
  if (!Metadata.isRecord(envelope) || typeof envelope.rex !== "number") return Either.left(damaged("it has no version"))
  return envelope.rex > version
    ? Either.left(tooNew("The record", envelope.rex, version))
    : Either.try({ try: () => revive(envelope.value, isOwn), catch: damaged })
}

/** The value in an envelope. */
export const open = (envelope: unknown): Either.Either<unknown, ContentFormatError> => unseal(envelope, false)

/** A value in an envelope, as text. */
export const encode = (value: unknown): string => JSON.stringify(seal(value))

/** The value that `encode` was given. */
export const decode = (text: string): Either.Either<unknown, ContentFormatError> =>
  Either.flatMap(Either.try({ try: (): unknown => JSON.parse(text), catch: damaged }), (envelope) =>
    unseal(envelope, true)
  )

/** Whether an opened value has the fields of `Content`. */
export const isContent = (value: unknown): value is Content =>
  Metadata.isRecord(value) &&
  (typeof value.data === "string" || Bytes.isBytes(value.data)) &&
  typeof value.contentType === "string" &&
  Metadata.isRecord(value.metadata)
