/**
 * An entry as an object. docs/s3.md describes the format.
 *
 * The body is the file that other tools expect, and one header holds the rest. A tail follows the file only where the
 * header will not do: when the metadata does not fit, and when the ETag would not change. A server tests conditions
 * against the ETag, which is a hash of the body alone, so a body must not come back with other metadata.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Encoding from "effect/Encoding"
import * as Envelope from "../../formats/Envelope.js"
import * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { ContentMetadata, Data } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import * as Conditions from "../Conditions.js"
import * as Errors from "./Errors.js"

/** What a file has beside its bytes and its type. */
export interface Fields {
  readonly metadata: ContentMetadata
  readonly attributes?: File.Attributes | undefined
}

/** What the header holds. */
export interface Manifest {
  /** Tells a writer whose reply was lost that the object is its own. */
  readonly write: string
  /** The ends of the last few writes' ids, for a writer whose object has been replaced meanwhile. */
  readonly earlierWrites?: string | undefined
  /** A hash of the content type, the metadata and any frontmatter that was set aside. */
  readonly digest: string
  readonly contentType: string
  /** Absent if it is in the tail. */
  readonly metadata?: ContentMetadata | undefined
  /** Frontmatter that was set aside is wherever the metadata is. The other attributes are always here. */
  readonly attributes?: File.Attributes | undefined
  /** Whether the data was given as a string, and the file is that string in UTF-8. */
  readonly isText: boolean
  /** The bytes at the end of the body that are not the file's. */
  readonly tail: number
  /** The latest bodies that had no tail, each as `<body>:<digest>`. A body is a hash, or `#<size>` if it was not ours. */
  readonly seen: ReadonlyArray<string>
  readonly createdAt?: Date | undefined
  readonly updatedAt: Date
}

/** What an object's headers say. One that another tool wrote gets the manifest that its headers imply. */
export interface ObjectInfo {
  readonly key: string
  /** Without its quotes. */
  readonly etag: string
  readonly revision: string
  /** The bytes of the file. */
  readonly size: number
  readonly manifest: Manifest
  readonly headers: Headers
  readonly isFromHead: boolean
}

/** What to send. The tail goes after the file. */
export interface Packed {
  readonly manifest: Manifest
  readonly headers: Readonly<Record<string, string>>
  readonly tail: Uint8Array
}

const userPrefix = "x-amz-meta-"

/** The header that holds the manifest. */
export const header = `${userPrefix}rex`

/** Amazon allows 2 KB for all user headers together. */
const maxHeaderBytes = 1900
const maxSeen = 16
const maxEarlierWrites = 8

const hash = (data: Data, bytes: number): Effect.Effect<string> =>
  Effect.map(
    Effect.promise(() => crypto.subtle.digest("SHA-256", Bytes.from(data) as Uint8Array<ArrayBuffer>)),
    (digest) => Encoding.encodeHex(new Uint8Array(digest, 0, bytes))
  )

// The mode is left out. A change of the mode alone would need a tail, and the body would no longer be the file.
const digestOf = (contentType: string, { attributes, metadata }: Fields): Effect.Effect<string> =>
  hash(
    Envelope.encode(
      [contentType, metadata, attributes?.frontmatter, attributes?.sidecar].filter((part) => part !== undefined)
    ),
    8
  )

/** An ETag without its quotes, and without the `W/` that a proxy adds. */
export const unquote = (etag: string): string => etag.replace(/^W\//, "").replaceAll('"', "")

/** Whether a reply is about a folder. SeaweedFS answers a GET of one as if it were an empty object with an empty ETag. */
export const isFolder = (headers: Headers): boolean => headers.get("etag") === '""'

/** The revision of an object with this ETag and manifest. */
export const revisionOf = (etag: string, { digest }: Manifest): string => `${unquote(etag)}.${digest}`

const writesOf = ({ earlierWrites, write }: Manifest): ReadonlyArray<string> =>
  [String(write).slice(-8), ...(earlierWrites?.split(" ") ?? [])].filter((id) => id !== "")

/** Whether an object is, or has recently replaced, the one that this write made. */
export const includesWrite = (manifest: Manifest, write: string): boolean =>
  writesOf(manifest).includes(write.slice(-8))

/**
 * Whether every write that led from `before` to an object is known: it names `before` among those that it replaced, or
 * it is the first at its key. A write that it does not include then has no part in it.
 */
export const isTraceable = (manifest: Manifest, before: Manifest | undefined): boolean =>
  before === undefined
    ? manifest.earlierWrites === undefined && manifest.createdAt?.getTime() === manifest.updatedAt.getTime()
    : before.write !== "" && includesWrite(manifest, before.write)

/** The content types that tools send when they do not know the real one. */
const isGeneric = (type: string, uri: string): boolean =>
  /^(?:(?:application|binary)\/octet-stream|application\/x-www-form-urlencoded)$/.test(ContentType.essence(type)) ||
  (ContentType.essence(type) === "text/plain" && File.hasFrontmatter(uri, type))

const impliedManifest = (uri: string, headers: Headers, size: number, fallback: string): Effect.Effect<Manifest> => {
  const given = headers.get("content-type")
  const contentType =
    ContentType.isValid(given) && !isGeneric(given, uri) ? given : (ContentType.fromUri(uri) ?? fallback)
  const metadata: ContentMetadata = {}
  for (const [name, value] of File.hasFrontmatter(uri, contentType) ? [] : headers) {
    if (name.startsWith(userPrefix) && name !== header)
      Metadata.setField(metadata, name.slice(userPrefix.length), value)
  }
  const updatedAt = new Date(headers.get("last-modified") ?? 0)
  return Effect.map(digestOf(contentType, { metadata }), (digest) => ({
    write: "",
    digest,
    contentType,
    metadata,
    isText: false,
    tail: 0,
    seen: [`#${size}:${digest.slice(0, 8)}`],
    updatedAt
  }))
}

const isManifest = (value: unknown): value is Manifest =>
  Metadata.isRecord(value) &&
  typeof value.digest === "string" &&
  ContentType.isValid(value.contentType) &&
  (value.metadata === undefined || Metadata.isRecord(value.metadata)) &&
  (value.attributes === undefined || File.isAttributes(value.attributes)) &&
  Number.isSafeInteger(value.tail) &&
  (value.earlierWrites === undefined || typeof value.earlierWrites === "string") &&
  Array.isArray(value.seen) &&
  value.seen.every((body) => typeof body === "string") &&
  value.updatedAt instanceof Date

const decodeManifest = (text: string): Either.Either<Manifest, ContentError> =>
  Encoding.decodeBase64String(text).pipe(
    Either.mapLeft(() => Envelope.damaged(`${header} is not base64`)),
    Either.flatMap(Envelope.decode),
    Either.filterOrLeft(isManifest, () => Envelope.damaged(`${header} lacks a field`))
  )

/** Reads the headers of a reply to GET or HEAD. With `lenient`, a manifest that is damaged, and not newer, counts as none. */
export const fromHeaders = (
  { key, uri }: { readonly key: string; readonly uri: string },
  headers: Headers,
  options: { readonly defaultContentType: string | undefined; readonly lenient: boolean; readonly isFromHead: boolean }
): Effect.Effect<ObjectInfo, ContentError> =>
  Effect.gen(function* () {
    const etag = headers.get("etag")
    if (etag === null) return yield* Errors.malformed("ETag")
    const length = Number(headers.get("content-range")?.split("/")[1] ?? headers.get("content-length") ?? 0)
    const text = headers.get(header)
    const foreign = Effect.suspend(() =>
      impliedManifest(uri, headers, length, options.defaultContentType ?? ContentType.binary)
    )
    const manifest = yield* text === null
      ? foreign
      : Effect.catchIf(
          Eithers.toEffect(decodeManifest(text)),
          (error) => options.lenient && !Envelope.isTooNew(error),
          () => foreign
        )
    return {
      key,
      etag: unquote(etag),
      revision: revisionOf(etag, manifest),
      size: Math.max(0, length - manifest.tail),
      manifest,
      headers,
      isFromHead: options.isFromHead
    }
  })

/** The digest in white space, which JSON, XML, CSS and most binary formats ignore at the end of a file. */
const padding = ({ digest }: Pick<Manifest, "digest">): Uint8Array =>
  Bytes.from(Array.from(digest, (digit) => Number.parseInt(digit, 16).toString(2).padStart(4, "0")).join("")).map(
    (bit) => (bit === 0x30 ? 0x20 : 0x09)
  )

/** Whether the bytes are the tail that the manifest announces. They are not if another tool changed the body alone. */
export const isPadding = (manifest: Manifest, tail: Uint8Array): boolean => Bytes.equals(tail, padding(manifest))

/** The fields of an object. The tail is read only if the manifest has no metadata. */
export const fieldsOf = ({ attributes, metadata }: Manifest, tail: Uint8Array): Either.Either<Fields, ContentError> =>
  metadata !== undefined
    ? Either.right({ metadata, attributes })
    : Either.gen(function* () {
        const text = new TextDecoder().decode(tail)
        const record = yield* Either.try({ try: (): unknown => JSON.parse(text), catch: Envelope.damaged })
        const metadata = yield* Envelope.open(record)
        if (!Metadata.isRecord(metadata)) return yield* Either.left(Envelope.damaged("its metadata is not an object"))
        const frontmatter = Metadata.isRecord(record) ? record.frontmatter : undefined
        return { metadata, attributes: typeof frontmatter === "string" ? { ...attributes, frontmatter } : attributes }
      })

/** The headers and tail for a file that replaces `before`. Of a stream, only the first `bytes` are at hand. */
export const pack = (
  { attributes, bytes, contentType, sidecar: metadata = {} }: File.File,
  { isText, isWhole }: { readonly isWhole: boolean; readonly isText: boolean },
  before: ObjectInfo | undefined,
  settings: Readonly<Record<string, string>>
): Effect.Effect<Packed> =>
  Effect.gen(function* () {
    const digest = yield* digestOf(contentType, { metadata, attributes })
    const [body, short] = [yield* hash(bytes, 4), digest.slice(0, 8)]
    const earlier = before?.manifest.seen ?? []
    const mayBeSame = (other = ""): boolean => {
      const size = other.startsWith("#") ? Number(other.slice(1)) : Number.NaN
      return other === body || (isWhole ? size === bytes.length : size >= bytes.length)
    }
    const isAmbiguous = earlier.some((mark) => mayBeSame(mark.split(":")[0]) && !mark.endsWith(`:${short}`))

    const updatedAt = new Date(yield* Clock.currentTimeMillis)
    const createdAt = before === undefined ? updatedAt : before.manifest.createdAt
    const packed = (fields: Partial<Fields>, tail: Uint8Array): Packed => {
      const seen = tail.length > 0 ? earlier : Array.from(new Set([`${body}:${short}`, ...earlier])).slice(0, maxSeen)
      const manifest: Manifest = {
        write: Conditions.freshRevision(),
        earlierWrites: before && writesOf(before.manifest).slice(0, maxEarlierWrites).join(" "),
        digest,
        contentType,
        ...fields,
        isText,
        tail: tail.length,
        seen,
        createdAt,
        updatedAt
      }
      const headers = {
        ...settings,
        "content-type": contentType,
        [header]: Encoding.encodeBase64(Envelope.encode(manifest))
      }
      return { manifest, headers, tail }
    }
    const inHeader = packed({ metadata, attributes }, isAmbiguous ? padding({ digest }) : new Uint8Array())
    const used = Object.entries(inHeader.headers)
      .filter(([name]) => name.startsWith(userPrefix))
      .reduce((sum, [name, value]) => sum + (name === header ? 0 : name.length) + value.length, 0)
    const hasFields = Object.keys(metadata).length > 0 || attributes?.frontmatter !== undefined
    if (used <= maxHeaderBytes || !hasFields) return inHeader
    const record = JSON.stringify({ ...Envelope.seal(metadata), frontmatter: attributes?.frontmatter })
    // The digest is in this tail too, so that a change of the content type alone changes the ETag.
    const tail = Bytes.concat([Bytes.from(`\n${record}`), padding({ digest })])
    return packed({ attributes: attributes && { ...attributes, frontmatter: undefined } }, tail)
  })
