/**
 * Stored data in the form that the caller asked for, and source form taken apart again.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { ReadOptions, Stored } from "../adapters/Driver.js"
import type * as DocumentModule from "../formats/Document.js"
import * as File from "../formats/File.js"
import * as Text from "../formats/Text.js"
import { load } from "../internal/Load.js"
import * as Bytes from "../model/Bytes.js"
import type { Constraints } from "../model/Capabilities.js"
import type { ContentMetadata, Data, Entry, Json } from "../model/Content.js"
import { type ContentError, ContentFormatError, messageOf } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import type { Format } from "./StoreOptions.js"

let loaded: typeof DocumentModule | undefined

// The frontmatter parsers outweigh the rest of the store, and a page that never asks for source form needs none.
const loadDocument: Effect.Effect<typeof DocumentModule, ContentError> = Effect.suspend(() =>
  loaded !== undefined
    ? Effect.succeed(loaded)
    : Effect.tap(
        load("frontmatter", () => import("../formats/Document.js")),
        (module) => {
          loaded = module
        }
      )
)

/** The data as text. */
export const toText = (data: Data, { encoding }: Constraints): Either.Either<string, ContentFormatError> =>
  typeof data === "string" ? Either.right(data) : Either.map(Text.decode(data, encoding), ({ text }) => text)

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

/** An adapter's entry as middleware see it: text for text types and bytes for others, unless the read says otherwise. */
export const normalise = (
  stored: Stored,
  format: ReadOptions["format"],
  constraints: Constraints
): Either.Either<Stored, ContentError> => {
  const { contentType, data, source, uri } = stored
  const wantsText = format !== "bytes" && ContentType.isText(contentType)
  if (wantsText === (typeof data === "string")) return Either.right(stored)
  if (typeof data === "string") return Either.right({ ...stored, data: Bytes.from(data) })
  const text = toText(data, constraints)
  if (format !== "source") return Either.map(text, (decoded) => ({ ...stored, data: decoded }))
  if (source !== undefined || Either.isLeft(text)) return Either.right(stored)
  return Either.right({
    ...stored,
    data: text.right,
    source: File.hasFrontmatter(uri, contentType) ? undefined : data
  })
}

/** The entry as a file. What middleware changed in it is changed in the file too. */
export const sourceBytes = (found: Stored, constraints: Constraints): Effect.Effect<Uint8Array, ContentError> => {
  const { contentType, data, source, uri } = found
  if (File.hasFrontmatter(uri, contentType)) {
    return Effect.flatMap(loadDocument, (Document) => Document.encode(found, source, constraints))
  }
  const isIntact = source !== undefined && Either.getOrUndefined(toText(source, constraints)) === data
  return Effect.succeed(isIntact ? source : Bytes.from(data))
}

/** A Markdown file's body and frontmatter. */
export const parseSource = (
  source: Data,
  constraints: Constraints
): Effect.Effect<{ readonly data: string; readonly metadata: ContentMetadata }, ContentError> =>
  Effect.flatMap(loadDocument, (Document) => Document.decode(source, constraints))

const dataIn = (found: Stored, format: Format, constraints: Constraints): Effect.Effect<Data | Json, ContentError> => {
  switch (format) {
    case "bytes":
      return Effect.succeed(Bytes.from(found.data))
    case "text":
      return toText(found.data, constraints)
    case "json":
      return Either.flatMap(toText(found.data, constraints), toJson)
    case "source":
      if (File.hasFrontmatter(found.uri, found.contentType)) {
        return Effect.flatMap(sourceBytes(found, constraints), (bytes) => toText(bytes, constraints))
      }
      return ContentType.isText(found.contentType) ? toText(found.data, constraints) : Effect.succeed(found.data)
  }
}

/** The entry for the caller, with its data in the format. */
export const present = (
  found: Stored,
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
