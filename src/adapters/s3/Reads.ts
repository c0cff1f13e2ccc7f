/**
 * The calls that change nothing.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Input from "../../formats/Input.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { ByteRange, ContentMetadata, Stat } from "../../model/Content.js"
import { annotate, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Derive from "../common/Derive.js"
import type { Derivable, Essentials, Extras, ReadOptions, Stored, StoredStat } from "../Driver.js"
import type { Client, Request } from "./Client.js"
import * as Errors from "./Errors.js"
import * as ObjectFormat from "./ObjectFormat.js"
import * as Xml from "./Xml.js"

/** The longest key that S3 takes, in bytes. */
export const maxKeyBytes = 1024

/** An object's file, apart from its tail. */
export interface Download {
  readonly head: ObjectFormat.ObjectInfo
  readonly file: Uint8Array
  readonly tail: Uint8Array
}

/** The reading half of the driver, and what writers need of it. Both look past a damaged manifest, so that it can be replaced. */
export interface Reads
  extends Pick<Essentials, "read" | "list">,
    Pick<Derivable, "stat" | "exists">,
    Pick<Extras, "readStream"> {
  readonly head: (uri: string) => Effect.Effect<ObjectFormat.ObjectInfo | undefined, ContentError>
  /** The fields of the very object that `head` gave. It takes a request only if they are in the tail. */
  readonly fields: (uri: string, head: ObjectFormat.ObjectInfo) => Effect.Effect<ObjectFormat.Fields, ContentError>
  readonly download: (uri: string) => Effect.Effect<Download | undefined, ContentError>
}

type Body = Stream.Stream<Uint8Array, ContentError>

const bodyOf = ({ body }: Response): Body =>
  body === null
    ? Stream.empty
    : Stream.fromReadableStream({ evaluate: () => body, onError: Errors.fromNetwork, releaseLockOnEnd: true })

const slice = (bytes: Body, start: number, end: number): Body =>
  Stream.mapAccum(bytes, 0, (at, chunk) => [at + chunk.length, { at, chunk }]).pipe(
    Stream.takeUntil(({ at, chunk }) => at + chunk.length >= end),
    Stream.map(({ at, chunk }) => chunk.subarray(Math.max(0, start - at), Math.max(0, end - at))),
    Stream.filter((chunk) => chunk.length > 0)
  )

/** `fetch` undoes a Content-Encoding, so the stored length and ranges say nothing about the bytes that it gives. */
const isEncoded = ({ headers }: ObjectFormat.ObjectInfo): boolean =>
  /gzip|br|deflate|zstd/.test(headers.get("content-encoding") ?? "")

const toStat = (
  uri: string,
  { manifest, revision, size }: ObjectFormat.ObjectInfo,
  metadata: ContentMetadata
): Stat => {
  const { contentType, createdAt, updatedAt } = manifest
  return { uri, contentType, metadata, size, updatedAt, revision, ...(createdAt && { createdAt }) }
}

const orUndefined = <A>(effect: Effect.Effect<A, ContentError>): Effect.Effect<A | undefined, ContentError> =>
  Effect.catchTag(effect, "ContentNotFoundError", () => Effect.succeed(undefined))

/** Reads the objects whose keys start with `prefix`. */
export const make = (client: Client, prefix: string, constraints: Constraints): Reads => {
  const { defaultContentType, limits } = constraints
  /** The keys that a listing has shown in another form than NFC. */
  const spellings = new Map<string, string>()

  const open = (
    uri: string,
    request: Omit<Request, "key">,
    lenient = false
  ): Effect.Effect<readonly [ObjectFormat.ObjectInfo, Response], ContentError, Scope.Scope> =>
    Effect.gen(function* () {
      // Folders that were uploaded from macOS have their accents decomposed.
      for (const path of new Set([uri, spellings.get(uri) ?? uri.normalize("NFD")])) {
        const key = prefix + path
        if (Bytes.sizeOf(key) > maxKeyBytes) continue
        const response = yield* Effect.catchIf(client.open({ ...request, key }), Errors.isAbsent, () =>
          Effect.succeed(undefined)
        )
        if (response === undefined) continue
        return [
          yield* ObjectFormat.head({ key, uri }, response.headers, { defaultContentType, lenient }),
          response
        ] as const
      }
      return yield* Failure.notFound(uri)
    }).pipe(Effect.mapError((error) => annotate(error, { uri })))

  const head = (uri: string, lenient = false): Effect.Effect<ObjectFormat.ObjectInfo, ContentError> =>
    client.retry(Effect.scoped(Effect.map(open(uri, { method: "HEAD" }, lenient), ([found]) => found)))

  const download = (uri: string, lenient = false): Effect.Effect<Download, ContentError> =>
    Effect.gen(function* () {
      const [found, response] = yield* open(uri, { method: "GET" }, lenient)
      const { manifest } = found
      if (found.size > limits.entryBytes) return yield* annotate(Input.tooLarge(limits), { uri })
      const body = yield* response.headers.has("content-length") && !isEncoded(found)
        ? Effect.tryPromise({
            try: async () => new Uint8Array(await response.arrayBuffer()),
            catch: Errors.fromNetwork
          })
        : Buffering.collect(bodyOf(response), { ...limits, entryBytes: limits.entryBytes + manifest.tail })
      const end = Math.max(0, body.length - manifest.tail)
      const size =
        manifest.metadata === undefined || ObjectFormat.isPadding(manifest, body.subarray(end)) ? end : body.length
      return {
        head: { ...found, size },
        file: size === body.length ? body : body.slice(0, size),
        tail: body.subarray(size)
      }
    }).pipe(Effect.scoped, client.retry)

  /** Part of the body of the very object that `known` describes. */
  const part = (uri: string, known: ObjectFormat.ObjectInfo, start: number, end: number): Body =>
    Effect.gen(function* () {
      if (start >= end) return Stream.empty
      const headers = isEncoded(known) ? {} : { range: `bytes=${start}-${end - 1}` }
      const [found, response] = yield* client
        .retry(open(uri, { method: "GET", headers }))
        .pipe(Effect.mapError((error) => (error.context.status === 416 ? Failure.stale(uri) : error)))
      if (found.revision !== known.revision) return yield* Failure.stale(uri)
      return response.status === 206 ? bodyOf(response) : slice(bodyOf(response), start, end)
    }).pipe(Stream.unwrapScoped)

  const fields: Reads["fields"] = (uri, found) => {
    const { manifest, size } = found
    // If another tool has cut the body short, a range beyond its end would look like a change of the object.
    const length = Number(found.headers.get("content-length") ?? Number.POSITIVE_INFINITY)
    const end = manifest.metadata === undefined ? Math.min(size + manifest.tail, length) : size
    return Effect.flatMap(
      end <= size ? Effect.succeed(new Uint8Array()) : Buffering.collect(part(uri, found, size, end), limits),
      (tail) => Eithers.toEffect(ObjectFormat.fieldsOf(manifest, tail))
    )
  }

  const decode = (
    uri: string,
    { file: bytes, head, tail }: Download,
    { format }: ReadOptions
  ): Either.Either<Stored, ContentError> =>
    Either.gen(function* () {
      const { contentType, isText } = head.manifest
      const { attributes, metadata } = yield* ObjectFormat.fieldsOf(head.manifest, tail)
      const file = File.make(uri, bytes, { contentType, metadata }, attributes)
      const content =
        format === "bytes"
          ? FileCodec.viewBytes(uri, file, constraints)
          : isText && !File.hasFrontmatter(uri, contentType)
            ? { data: new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes), metadata }
            : format === "source"
              ? FileCodec.viewAny(uri, file, constraints)
              : yield* FileCodec.view(uri, file, constraints)
      const entry = { ...toStat(uri, head, content.metadata), data: content.data }
      return format === "source" ? { ...entry, file: File.copy(file) } : entry
    })

  const read: Reads["read"] = (uri, options) =>
    Effect.flatMap(download(uri), (found) => Eithers.toEffect(decode(uri, found, options))).pipe(
      Effect.mapError((error) => annotate(error, { uri }))
    )

  const stat: Reads["stat"] = (uri, options) =>
    Effect.gen(function* () {
      const finish = (found: Stat, { attributes }: ObjectFormat.Fields): StoredStat =>
        options.withAttributes ? { ...found, attributes } : found
      const found = File.hasFrontmatter(uri) ? undefined : yield* head(uri)
      if (found !== undefined && !isEncoded(found)) {
        const own = yield* fields(uri, found)
        return finish(toStat(uri, found, own.metadata), own)
      }
      const whole = yield* download(uri)
      const stored = yield* Eithers.toEffect(decode(uri, whole, {}))
      return finish(
        Derive.toStat(stored),
        yield* Eithers.toEffect(ObjectFormat.fieldsOf(whole.head.manifest, whole.tail))
      )
    }).pipe(
      Effect.mapError((error) => annotate(error, { uri })),
      Effect.catchTag("ContentConflictError", () => stat(uri, options))
    )

  const stream = (uri: string, { end, start = 0 }: ByteRange, ifRevision: string | undefined): Body =>
    Effect.gen(function* () {
      const found = yield* head(uri)
      const document = File.hasFrontmatter(uri, found.manifest.contentType)
        ? yield* read(uri, { format: "bytes" })
        : undefined
      if (ifRevision !== undefined && ifRevision !== (document ?? found).revision) return yield* Failure.stale(uri)
      if (document !== undefined) return Stream.succeed(Bytes.from(document.data).subarray(start, end))
      const size = isEncoded(found) ? Number.POSITIVE_INFINITY : found.size
      return part(uri, found, start, Math.min(end ?? size, size))
    }).pipe(Stream.unwrap)

  /** Folder markers, and keys that no URI can spell, are not entries. */
  const toPaths = (key: string): ReadonlyArray<string> => {
    const spelling = key.slice(prefix.length)
    const path = Option.getOrUndefined(Either.getRight(ContentUri.parse(`./${spelling}`, limits)))
    if (!key.startsWith(prefix) || path !== spelling.normalize("NFC")) return []
    if (path !== spelling) spellings.set(path, spelling)
    return [path]
  }

  const list: Reads["list"] = (folder) =>
    Effect.gen(function* () {
      const paths = new Set<string>()
      for (const spelling of new Set([folder, folder.normalize("NFD")])) {
        const query = {
          "list-type": "2",
          "encoding-type": "url",
          prefix: prefix + (folder === "" ? "" : `${spelling}/`)
        }
        if (Bytes.sizeOf(query.prefix) > maxKeyBytes) continue
        for (let next: Record<string, string> | undefined = query; next !== undefined; ) {
          const { text }: { text: string } = yield* client.send({ method: "GET", query: next })
          for (const key of yield* keysOf(text)) for (const path of toPaths(key)) paths.add(path)
          const token = Xml.first(text, "NextContinuationToken")
          if (Xml.first(text, "IsTruncated") !== "true") next = undefined
          else if (token && token !== next["continuation-token"]) next = { ...query, "continuation-token": token }
          else return yield* Errors.malformed("new continuation token")
        }
      }
      return Array.from(paths)
    })

  return {
    read,
    stat,
    list,
    exists: (uri) =>
      Effect.map(orUndefined(head(uri)), (found) => found !== undefined).pipe(
        Effect.catchIf(Derive.isUndecodable, () => Effect.succeed(true))
      ),
    readStream: (uri, { ifRevision, range = {} }) => stream(uri, range, ifRevision),
    fields,
    head: (uri) => orUndefined(head(uri, true)),
    download: (uri) => orUndefined(download(uri, true))
  }
}

/** The keys on a page of a listing. A server that encodes them says so, and Amazon then spells a space as `+`. */
export const keysOf = (page: string): Either.Either<ReadonlyArray<string>, ContentError> => {
  if (!page.includes("</ListBucketResult>")) return Either.left(Errors.malformed("listing"))
  const keys = Xml.all(page, "Key")
  if (Xml.first(page, "EncodingType") !== "url") return Either.right(keys)
  return Either.try({
    try: () => keys.map((key) => decodeURIComponent(key.replaceAll("+", " "))),
    catch: () => Errors.malformed("properly encoded keys")
  })
}
