/**
 * The objects under a prefix, by URI: their headers, their bodies and the listing. Reads and writes both build on this.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as Input from "../../formats/Input.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import { annotate, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Client, Reply, Request } from "./Client.js"
import * as Errors from "./Errors.js"
import type { ObjectInfo } from "./ObjectFormat.js"
import * as ObjectFormat from "./ObjectFormat.js"
import * as Transport from "./Transport.js"
import * as Xml from "./Xml.js"

/** The longest key that S3 takes, in bytes. */
export const maxKeyBytes = 1024

/** An object's body, split into the file and the tail. */
export interface Download {
  readonly info: ObjectInfo
  readonly bytes: Uint8Array
  readonly tail: Uint8Array
}

/** With `lenient`, a damaged manifest counts as none, so that a write can replace the object. */
export interface Options {
  readonly lenient?: boolean
}

/** What a listing says of an object. The times are in milliseconds, by the server's clock, and NaN if it gave none. */
export interface Listed {
  readonly etag: string
  readonly size: number
  readonly modified: number
  readonly listedAt: number
}

type Body = Stream.Stream<Uint8Array, ContentError>

/** A bucket's objects. An absent one is a `ContentNotFoundError`. */
export interface Objects {
  /** Fails for a wrong bucket or key. Later calls could not: to HEAD, a missing bucket looks like a missing object. */
  readonly checkBucket: Effect.Effect<void, ContentError>
  readonly head: (uri: string, options?: Options) => Effect.Effect<ObjectInfo, ContentError>
  readonly download: (uri: string, options?: Options) => Effect.Effect<Download, ContentError>
  /** Part of the body of the object that `info` describes. It is a conflict if that object has been replaced. */
  readonly range: (uri: string, info: ObjectInfo, start: number, end: number) => Body
  /** That object's fields. This takes a request only if they are in the tail. */
  readonly fields: (uri: string, info: ObjectInfo) => Effect.Effect<ObjectFormat.Fields, ContentError>
  /** The objects below a folder, by URI. */
  readonly list: (folder: string) => Effect.Effect<ReadonlyMap<string, Listed>, ContentError>
}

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

/** The keys on a page of a listing. A server that encodes them says so, and Amazon then spells a space as `+`. */
const keysOf = (page: string): Effect.Effect<ReadonlyArray<string>, ContentError> => {
  if (!page.includes("</ListBucketResult>")) return Effect.fail(Errors.malformed("listing"))
  const keys = Xml.all(page, "Key")
  if (Xml.first(page, "EncodingType") !== "url") return Effect.succeed(keys)
  return Effect.try({
    try: () => keys.map((key) => decodeURIComponent(key.replaceAll("+", " "))),
    catch: () => Errors.malformed("properly encoded keys")
  })
}

/** The objects whose keys start with `prefix`. */
export const make = (client: Client, prefix: string, { defaultContentType, limits }: Constraints): Objects => {
  /** For each URI that a listing has shown in another form than NFC, that form. */
  const storedPaths = new Map<string, string>()

  const open = (
    uri: string,
    request: Omit<Request, "key">,
    { lenient = false }: Options = {}
  ): Effect.Effect<readonly [ObjectInfo, Response], ContentError, Scope.Scope> =>
    Effect.gen(function* () {
      // Folders that were uploaded from macOS have their accents decomposed.
      for (const path of new Set([uri, storedPaths.get(uri) ?? uri.normalize("NFD")])) {
        const key = prefix + path
        if (Bytes.sizeOf(key) > maxKeyBytes) continue
        const response = yield* Effect.catchTag(client.open({ ...request, key }), "Refusal", (refusal) =>
          Errors.isAbsent(refusal)
            ? Effect.succeed(undefined)
            : // 416: the range lies beyond the end, so the object is no longer the one that the range was meant for.
              Effect.fail(refusal.status === 416 ? Failure.stale(uri) : refusal.error)
        )
        if (response === undefined || ObjectFormat.isFolder(response.headers)) continue
        const options = { defaultContentType, lenient, isFromHead: request.method === "HEAD" }
        const info = yield* ObjectFormat.fromHeaders({ key, uri }, response.headers, options)
        return [info, response] as const
      }
      return yield* Failure.notFound(uri)
    }).pipe(Effect.mapError((error) => annotate(error, { uri })))

  const download: Objects["download"] = (uri, options) =>
    Effect.gen(function* () {
      const [info, response] = yield* open(uri, { method: "GET" }, options)
      const { headers, manifest } = info
      if (info.size > limits.entryBytes) return yield* annotate(Input.tooLarge(limits), { uri })
      const body = yield* headers.has("content-length") && !Transport.isEncoded(headers)
        ? Errors.tryNetwork(async () => new Uint8Array(await response.arrayBuffer()))
        : Buffering.collect(bodyOf(response), { ...limits, entryBytes: limits.entryBytes + manifest.tail })
      const end = Math.max(0, body.length - manifest.tail)
      const hasTail = manifest.metadata === undefined || ObjectFormat.isPadding(manifest, body.subarray(end))
      const size = hasTail ? end : body.length
      const bytes = size === body.length ? body : body.slice(0, size)
      return { info: { ...info, size }, bytes, tail: body.subarray(size) }
    }).pipe(Effect.scoped, client.retry)

  const range: Objects["range"] = (uri, info, start, end) =>
    Effect.gen(function* () {
      if (start >= end) return Stream.empty
      const headers = Transport.isEncoded(info.headers) ? {} : { range: `bytes=${start}-${end - 1}` }
      const [current, response] = yield* client.retry(open(uri, { method: "GET", headers }))
      if (current.revision !== info.revision) return yield* Failure.stale(uri)
      return response.status === 206 ? bodyOf(response) : slice(bodyOf(response), start, end)
    }).pipe(Stream.unwrapScoped)

  const fields: Objects["fields"] = (uri, info) => {
    const { headers, manifest, size } = info
    // If another tool has cut the body short, a range beyond its end would look like a change of the object.
    const length = Number(headers.get("content-length") ?? Number.POSITIVE_INFINITY)
    const end = manifest.metadata === undefined ? Math.min(size + manifest.tail, length) : size
    return Effect.flatMap(
      end <= size ? Effect.succeed(new Uint8Array()) : Buffering.collect(range(uri, info, size, end), limits),
      (tail) => Eithers.toEffect(ObjectFormat.fieldsOf(manifest, tail))
    )
  }

  /** Folder markers, and keys that are not valid URIs, are not entries. */
  const toPaths = (key: string): ReadonlyArray<string> => {
    const stored = key.slice(prefix.length)
    const path = Either.getOrUndefined(ContentUri.parse(`./${stored}`, limits))
    if (!key.startsWith(prefix) || path !== stored.normalize("NFC")) return []
    if (path !== stored) storedPaths.set(path, stored)
    return [path]
  }

  const list: Objects["list"] = (folder) =>
    Effect.gen(function* () {
      const found = new Map<string, Listed>()
      for (const stored of new Set([folder, folder.normalize("NFD")])) {
        const query = {
          "list-type": "2",
          "encoding-type": "url",
          prefix: prefix + (folder === "" ? "" : `${stored}/`)
        }
        if (Bytes.sizeOf(query.prefix) > maxKeyBytes) continue
        for (let next: Record<string, string> | undefined = query; next !== undefined; ) {
          const { headers, text }: Reply = yield* client.send({ method: "GET", query: next })
          const listedAt = Date.parse(headers.get("date") ?? "")
          const details = Xml.blocks(text, "Contents")
          for (const [index, key] of (yield* keysOf(text)).entries()) {
            const field = (name: string): string => Xml.first(details[index] ?? "", name) ?? ""
            const [etag, modified] = [ObjectFormat.unquote(field("ETag")), Date.parse(field("LastModified"))]
            for (const path of toPaths(key)) {
              // Of two spellings of one name, reads take the NFC one.
              if (!found.has(path) || key === prefix + path)
                found.set(path, { etag, modified, listedAt, size: Number(field("Size")) })
            }
          }
          const token = Xml.first(text, "NextContinuationToken")
          if (Xml.first(text, "IsTruncated") !== "true") next = undefined
          else if (token && token !== next["continuation-token"]) next = { ...query, "continuation-token": token }
          else return yield* Errors.malformed("new continuation token")
        }
      }
      return found
    })

  const firstKey: Request = { method: "GET", query: { "list-type": "2", "max-keys": "1", prefix } }
  return {
    checkBucket: client.retry(client.sendOnce(firstKey)).pipe(
      Effect.flatMap(({ text }) => keysOf(text)),
      // A key that may not list the bucket can still read it.
      Effect.catchTag("Refusal", ({ code, error }) => (code === "AccessDenied" ? Effect.void : Effect.fail(error)))
    ),
    head: (uri, options) =>
      client.retry(Effect.scoped(Effect.map(open(uri, { method: "HEAD" }, options), ([info]) => info))),
    download,
    range,
    fields,
    list
  }
}
