/**
 * Uploads in parts. The object appears whole when the upload is completed, and never in any other way.
 */
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { type ContentError, ContentLimitError } from "../../model/ContentError.js"
import type { Client, Request } from "./Client.js"
import * as Errors from "./Errors.js"
import * as Xml from "./Xml.js"

/** The smallest part that S3 takes, other than the last. */
export const minPartBytes: number = 5 * 1024 * 1024

const maxParts = 10_000

/** The bytes in parts of exactly this size, but for the last. R2 refuses parts of unequal size. */
export const split = (
  bytes: Stream.Stream<Uint8Array, ContentError>,
  size: number
): Stream.Stream<Uint8Array, ContentError> =>
  Stream.suspend(() => {
    let part = new Uint8Array(size)
    let filled = 0
    const take = (chunk: Uint8Array): ReadonlyArray<Uint8Array> => {
      const full: Array<Uint8Array> = []
      for (let rest = chunk; rest.length > 0; ) {
        const piece = rest.subarray(0, size - filled)
        part.set(piece, filled)
        filled += piece.length
        rest = rest.subarray(piece.length)
        if (filled < size) break
        full.push(part)
        part = new Uint8Array(size)
        filled = 0
      }
      return full
    }
    return Stream.concat(
      Stream.mapConcat(bytes, take),
      Stream.suspend(() => (filled === 0 ? Stream.empty : Stream.succeed(part.subarray(0, filled))))
    )
  })

const tooMany = (): ContentError =>
  new ContentLimitError({
    context: { limit: maxParts, option: "partSize" },
    message: `The stream needs more than the ${maxParts} parts that S3 allows. Raise "partSize".`
  })

/** Uploads the parts, and gives the request that completes the upload. It is aborted if the Scope ends in failure. */
export const upload = (
  client: Client,
  key: string,
  headers: Readonly<Record<string, string>>,
  parts: Stream.Stream<Uint8Array, ContentError>
): Effect.Effect<Request, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const start = Effect.flatMap(client.send({ method: "POST", key, query: { uploads: "" }, headers }), ({ text }) =>
      Effect.mapError(Effect.fromNullable(Xml.first(text, "UploadId")), () => Errors.malformed("UploadId"))
    )
    const abort = (uploadId: string): Effect.Effect<void> =>
      client
        .send({ method: "DELETE", key, query: { uploadId } })
        .pipe(Effect.interruptible, Effect.timeout("10 seconds"), Effect.ignore)
    const uploadId = yield* Effect.acquireRelease(start, (id, exit) => (Exit.isSuccess(exit) ? Effect.void : abort(id)))

    const send = ([body, index]: readonly [Uint8Array, number]): Effect.Effect<string, ContentError> =>
      Effect.gen(function* () {
        if (index >= maxParts) return yield* tooMany()
        const reply = yield* client.send({
          method: "PUT",
          key,
          query: { partNumber: String(index + 1), uploadId },
          body
        })
        const etag = reply.headers.get("etag") ?? (yield* Errors.malformed("ETag"))
        return `<Part>${Xml.element("PartNumber", index + 1)}${Xml.element("ETag", etag)}</Part>`
      })
    const sent = yield* Stream.runCollect(Stream.mapEffect(Stream.zipWithIndex(parts), send, { concurrency: 2 }))
    return {
      method: "POST",
      key,
      query: { uploadId },
      headers: { "content-type": "application/xml" },
      body: `<CompleteMultipartUpload>${Chunk.join(sent, "")}</CompleteMultipartUpload>`
    }
  })
