/**
 * Writes a stream: in one request if it is short, and otherwise in parts.
 */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Extras, Written } from "../Driver.js"
import type { Client } from "./Client.js"
import { type Commit, isConditional } from "./Commit.js"
import * as Errors from "./Errors.js"
import * as Multipart from "./Multipart.js"
import * as ObjectFormat from "./ObjectFormat.js"
import type { PrepareWrite, Upload } from "./PrepareWrite.js"
import type { Server } from "./Server.js"

/** What writing a stream depends on. */
export interface Settings {
  readonly partSize: number
  readonly constraints: Constraints
  readonly server: Server
}

/** How much of a conditional stream stays in memory, so that its upload can start again. */
const maxReplayBytes = 32 * 1024 * 1024

/** The driver's `writeStream`. */
export const make = (
  client: Client,
  prepare: PrepareWrite,
  commit: Commit,
  { constraints: { limits }, partSize, server }: Settings
): Extras["writeStream"] => {
  /** Uploads in parts. After a collision it starts again, if the stream was short enough to be kept. */
  const putParts = (
    target: Upload,
    file: File.File,
    data: Stream.Stream<Uint8Array, ContentError>
  ): Effect.Effect<Written, ContentError, Scope.Scope> =>
    Effect.gen(function* () {
      const pull = yield* Stream.toPull(Stream.rechunk(Multipart.split(data, partSize), 1))
      const rest = Stream.repeatEffectChunkOption(pull)
      const bytes = Option.getOrElse(yield* Stream.runHead(rest), () => file.bytes)
      const { headers, manifest, tail } = yield* ObjectFormat.pack(
        { ...file, bytes },
        { isWhole: false, isText: false },
        target.before,
        target.settings
      )
      const body = Stream.succeed(bytes).pipe(Stream.concat(rest), Stream.concat(Stream.succeed(tail)))
      let kept: Array<Uint8Array> | undefined = []
      const keeping = Stream.map(Multipart.split(body, partSize), (part) => {
        if (kept !== undefined && kept.push(part) * partSize > maxReplayBytes) kept = undefined
        return part
      })
      let attempts = 0
      const attempt = Effect.gen(function* () {
        const parts = attempts++ === 0 ? keeping : Stream.fromIterable(kept ?? [])
        return yield* commit.write(target, yield* Multipart.upload(client, target.key, headers, parts), manifest)
      })
      return yield* client.retry(Effect.scoped(attempt), (failure) => kept !== undefined && Errors.isCollision(failure))
    })

  return (uri, { attributes, contentType, data, metadata }, options) =>
    Effect.gen(function* () {
      const empty = { contentType, metadata, data: new Uint8Array() }
      const start = prepare.write(uri, { ...empty, file: File.make(uri, empty.data, empty, attributes) }, options)
      const first = yield* start
      const putWhole = (bytes: Uint8Array): Effect.Effect<Written, ContentError> => {
        let attempts = 0
        const started = Effect.suspend(() => (attempts++ === 0 ? Effect.succeed(first) : start))
        return commit.change(
          options,
          Effect.flatMap(started, ({ file, target }) => commit.put(target, { ...file, bytes }))
        )
      }
      const peeked = yield* Buffering.peek(data, partSize)
      if (Bytes.isBytes(peeked)) return yield* putWhole(peeked)
      if (!isConditional(options) || (yield* server.multipart.get))
        return yield* putParts(first.target, first.file, peeked)
      const bytes = yield* Buffering.peek(peeked, limits.entryBytes)
      if (Bytes.isBytes(bytes)) return yield* putWhole(bytes)
      const remedy = `This server ignores conditions on uploads in parts. Give the content type and metadata and no condition, or raise "limits.entryBytes".`
      return yield* Failure.unsupported("S3", "conditionalWrites", remedy)
    }).pipe(Effect.scoped)
}
