/**
 * Stored data in the form that the caller asked for.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { ReadOptions, Stored } from "../adapters/Driver.js"
import * as File from "../formats/File.js"
import * as LazyCodec from "../formats/LazyCodec.js"
import * as Text from "../formats/text/Decoding.js"
import * as Eithers from "../internal/Eithers.js"
import type { Found } from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { Constraints } from "../model/Capabilities.js"
import type { Data, Entry, Json } from "../model/Content.js"
import { type ContentError, ContentFormatError, messageOf } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import type { Format } from "./StoreOptions.js"

/** The data as text. */
export const toText = (
  data: Data,
  { encoding }: Pick<Constraints, "encoding">
): Either.Either<string, ContentFormatError> =>
  typeof data === "string" ? Either.right(data) : Either.map(Text.decode(data, encoding), ({ text }) => text)

/** The encoding that came with an entry's file wins over the store's own. */
const encodingOf = ({ attributes }: Found, constraints: Constraints): Pick<Constraints, "encoding"> => ({
  encoding: attributes?.encoding ?? constraints.encoding
})

/** The value that JSON text holds. */
export const toJson = (text: string): Either.Either<Json, ContentFormatError> =>
  Either.try({
    try: (): Json => JSON.parse(text.replace(/^\ufeff/, " ")),
    catch: (cause) => {
      const position = /position (\d+)/.exec(messageOf(cause))?.[1]
      const lines = position === undefined ? undefined : text.slice(0, Number(position)).split("\n")
      return new ContentFormatError({
        cause,
        line: lines?.length,
        column: lines && (lines.at(-1)?.length ?? 0) + 1,
        message: `The data is not JSON: ${messageOf(cause)}. Read it as text, and correct it.`
      })
    }
  })

const decoded = (
  stored: Found,
  format: ReadOptions["format"],
  constraints: Constraints
): Either.Either<Found, ContentError> => {
  const { contentType, data, source, uri } = stored
  const wantsText = format !== "bytes" && ContentType.isText(contentType)
  if (wantsText === (typeof data === "string")) return Either.right(stored)
  if (typeof data === "string") return Either.right({ ...stored, data: Bytes.from(data) })
  const text = toText(data, constraints)
  if (format !== "source") return Either.map(text, (each) => ({ ...stored, data: each }))
  if (source !== undefined || Either.isLeft(text)) return Either.right(stored)
  return Either.right({
    ...stored,
    data: text.right,
    source: File.holdsFields(uri, contentType, constraints) ? undefined : data
  })
}

/**
 * An adapter's entry as middleware see it: text for text types and bytes for others, unless the read says otherwise.
 * They get the file in parts, so that one which hides `source` leaves no second copy of it behind.
 */
export const toFound = (
  stored: Stored,
  format: ReadOptions["format"],
  constraints: Constraints
): Effect.Effect<Found, ContentError> => {
  let parts: Found = stored
  if (stored.file !== undefined) {
    const { file, ...view } = stored
    parts = Object.assign(view, { source: file.bytes, attributes: file.attributes })
  }
  return Eithers.toEffect(decoded(parts, format, constraints))
}

/** The file that an entry was read from, if it has one. It may not hold what middleware have changed since. */
export const originalFile = (found: Found, rules: File.Rules): File.File | undefined => {
  const { attributes, source, uri } = found
  return source || attributes ? File.make(uri, source ?? new Uint8Array(), found, attributes, rules) : undefined
}

/** The entry as a file. What middleware changed in it is changed in the file too. */
export const toFile = (found: Found, constraints: Constraints): Effect.Effect<File.File, ContentError> => {
  const { attributes, contentType, data, metadata, source, uri } = found
  if (!File.holdsFields(uri, contentType, constraints) && !attributes?.frontmatter) {
    const isIntact =
      source !== undefined && Either.getOrUndefined(toText(source, encodingOf(found, constraints))) === data
    return Effect.succeed(File.make(uri, isIntact ? source : Bytes.from(data), found, attributes, constraints))
  }
  return Effect.flatMap(LazyCodec.load, (codec) =>
    Eithers.toEffect(codec.edit(uri, originalFile(found, constraints), { data, contentType, metadata }, constraints))
  )
}

const dataIn = (found: Found, format: Format, constraints: Constraints): Effect.Effect<Data | Json, ContentError> => {
  switch (format) {
    case "bytes":
      return Effect.succeed(Bytes.from(found.data))
    case "text":
      return Eithers.toEffect(toText(found.data, constraints))
    case "json":
      return Eithers.toEffect(Either.flatMap(toText(found.data, constraints), toJson))
    case "source":
      if (File.holdsFields(found.uri, found.contentType, constraints)) {
        return Effect.flatMap(toFile(found, constraints), ({ bytes }) =>
          Eithers.toEffect(toText(bytes, encodingOf(found, constraints)))
        )
      }
      return ContentType.isText(found.contentType)
        ? Eithers.toEffect(toText(found.data, constraints))
        : Effect.succeed(found.data)
  }
}

/** The entry for the caller, with its data in the format. */
export const present = (
  found: Found,
  path: string,
  format: Format | undefined,
  constraints: Constraints
): Effect.Effect<Entry<Data | Json>, ContentError> => {
  const entry = <T>(data: T): Entry<T> => {
    const { contentType, createdAt, metadata, revision, size, updatedAt } = found
    const made: Entry<T> = { uri: ContentUri.format(path), data, contentType, metadata, size, updatedAt, revision }
    if (createdAt !== undefined) made.createdAt = createdAt
    return made
  }
  return format === undefined
    ? Effect.succeed(entry(found.data))
    : Effect.map(dataIn(found, format, constraints), entry)
}

/** What the adapter needs to know of a format. */
export const hint = (format: Format | undefined): ReadOptions["format"] =>
  format === "bytes" || format === "source" ? format : undefined
