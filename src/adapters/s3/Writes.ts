/**
 * The calls that change something. Each looks at the object first: to test a revision, which covers more than the
 * ETag does, and to carry over what an edit should keep. The server then tests that the ETag is still the same.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as Document from "../../formats/Document.js"
import * as File from "../../formats/File.js"
import * as Text from "../../formats/Text.js"
import * as Bytes from "../../model/Bytes.js"
import type { Data } from "../../model/Content.js"
import { amend, type ContentError, ContentLimitError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Limits } from "../../model/Limits.js"
import * as Conditions from "../Conditions.js"
import type { Draft, Essentials, Extras, WriteOptions, Written } from "../Driver.js"
import type { Client, Request } from "./Client.js"
import * as Errors from "./Errors.js"
import * as Layout from "./Layout.js"
import * as Multipart from "./Multipart.js"
import * as Probe from "./Probe.js"
import { maxKeyBytes, type Reads } from "./Reads.js"
import * as Xml from "./Xml.js"

/** What writing depends on. */
export interface Settings {
  readonly prefix: string
  readonly partSize: number
  readonly limits: Limits
  readonly support: Probe.Support
}

/** A write whose conditions held when it looked. */
interface Target {
  readonly uri: string
  readonly key: string
  readonly before: Layout.Head | undefined
  readonly options: WriteOptions
}

const isConditional = ({ failIfExists, ifRevision }: WriteOptions): boolean =>
  failIfExists === true || ifRevision !== undefined

const keyTooLong = (uri: string): ContentError =>
  new ContentLimitError({
    uri,
    context: { limit: maxKeyBytes },
    message: `With its prefix, the key is over the ${maxKeyBytes} bytes that S3 allows. Shorten the URI or "prefix".`
  })

/** The Markdown file for a draft: the smallest edit of its source, or else of the old file. */
const toFile = (draft: Draft, old: Uint8Array | undefined, limits: Limits): Either.Either<Uint8Array, ContentError> => {
  const base: Either.Either<Data | undefined, ContentError> =
    typeof draft.source === "string" && old !== undefined
      ? Text.encode(draft.source.replace(/^\ufeff/, ""), Text.markedForm(old))
      : Either.right(draft.source ?? old)
  return Either.flatMap(base, (file) => Document.encode(draft, file, { limits }))
}

/** The writing half of the driver. */
export const make = (
  client: Client,
  reads: Reads,
  { limits, partSize, prefix, support }: Settings
): Pick<Essentials, "write" | "delete"> & Pick<Extras, "writeStream"> => {
  let isMultipartConditional: boolean | undefined

  const aim = (
    uri: string,
    before: Layout.Head | undefined,
    options: WriteOptions
  ): Either.Either<Target, ContentError> => {
    const key = before?.key ?? prefix + uri
    const fault =
      Bytes.sizeOf(key) > maxKeyBytes ? keyTooLong(uri) : Conditions.conflict(uri, before?.revision, options)
    return fault === undefined ? Either.right({ uri, key, before, options }) : Either.left(fault)
  }

  /**
   * Sends the request that makes the change. If a reply is lost, the repeat may be refused because of the first try.
   * That is no conflict, and a caller who took it for one would make its edit twice. So `landed` has a look.
   */
  const commit = <A>(
    { before, options, uri }: Target,
    request: Request,
    result: (reply: { readonly headers: Headers; readonly text: string }) => Effect.Effect<A, ContentError>,
    landed: (now: Layout.Head | undefined) => A | undefined
  ): Effect.Effect<A, ContentError> =>
    Effect.suspend(() => {
      let doubt: ContentError | undefined
      const condition = isConditional(options) ? Probe.condition(before?.etag, support.unquoted) : {}
      const explain = (error: ContentError): Effect.Effect<A, ContentError> => {
        const conflict = before === undefined ? Failure.alreadyExists(uri) : Failure.stale(uri)
        if (doubt === undefined) return Effect.fail(Errors.isUnmet(error) ? conflict : error)
        const unknown = amend(doubt, { message: `${doubt.message} The change may have landed: check first.` })
        return Effect.mapError(
          Effect.flatMap(reads.head(uri), (now) => Effect.fromNullable(landed(now))),
          () => unknown
        )
      }
      return client.once({ ...request, headers: { ...request.headers, ...condition } }).pipe(
        Effect.tapError((error) =>
          Effect.sync(() => {
            if (Errors.isInDoubt(error)) doubt = error
          })
        ),
        client.retry,
        Effect.matchEffect({ onSuccess: result, onFailure: explain })
      )
    })

  const store = (target: Target, request: Request, label: Layout.Label): Effect.Effect<Written, ContentError> => {
    const written = (etag: string): Written => ({
      revision: Layout.revisionOf(etag, label),
      created: target.before === undefined
    })
    return commit(
      target,
      request,
      ({ headers, text }) => {
        const etag = Xml.first(text, "ETag") ?? headers.get("etag")
        return etag === null ? Effect.fail(Errors.malformed("ETag")) : Effect.succeed(written(etag))
      },
      (now) => (now?.label.write === label.write ? written(now.etag) : undefined)
    )
  }

  const put = (target: Target, { contentType, data, metadata }: Draft): Effect.Effect<Written, ContentError> =>
    Effect.gen(function* () {
      const bytes = Bytes.from(data)
      const file = { bytes, isWhole: true, isText: typeof data === "string" }
      const { headers, label, tail } = yield* Layout.pack({ contentType, metadata }, file, target.before)
      const body = tail.length === 0 ? bytes : Bytes.concat([bytes, tail])
      return yield* store(target, { method: "PUT", key: target.key, headers, body }, label)
    })

  const look = (uri: string, options: WriteOptions): Effect.Effect<Target, ContentError> =>
    Effect.flatMap(reads.head(uri), (before) => aim(uri, before, options))

  const write: Essentials["write"] = (uri, draft, options) =>
    Effect.gen(function* () {
      if (!File.hasFrontmatter(uri, draft.contentType)) return yield* put(yield* look(uri, options), draft)
      const old = yield* reads.download(uri)
      const target = yield* aim(uri, old?.head, options)
      const data = yield* toFile(draft, old?.file, limits)
      return yield* put(target, { contentType: draft.contentType, data, metadata: {} })
    })

  const writeStream: Extras["writeStream"] = (uri, content, options) =>
    Effect.gen(function* () {
      const target = yield* look(uri, options)
      const peeked = yield* Buffering.peek(content.data, partSize)
      if (Bytes.isBytes(peeked)) return yield* put(target, { ...content, data: peeked })

      if (isConditional(options)) {
        isMultipartConditional ??= yield* Probe.multipart(client, prefix, support)
        if (!isMultipartConditional) {
          const data = yield* Buffering.peek(peeked, limits.entryBytes)
          if (Bytes.isBytes(data)) return yield* put(target, { ...content, data })
          const remedy = `This server ignores conditions on uploads in parts. Give the content type and metadata and no condition, or raise "limits.entryBytes".`
          return yield* Failure.unsupported("S3", "conditionalWrites", remedy)
        }
      }

      const pull = yield* Stream.toPull(Stream.rechunk(Multipart.split(peeked, partSize), 1))
      const rest = Stream.repeatEffectChunkOption(pull)
      const bytes = Option.getOrElse(yield* Stream.runHead(rest), () => new Uint8Array())
      const { headers, label, tail } = yield* Layout.pack(
        content,
        { bytes, isWhole: false, isText: false },
        target.before
      )
      const body = Stream.succeed(bytes).pipe(Stream.concat(rest), Stream.concat(Stream.succeed(tail)))
      return yield* store(
        target,
        yield* Multipart.upload(client, target.key, headers, Multipart.split(body, partSize)),
        label
      )
    }).pipe(Effect.scoped)

  return {
    write,
    writeStream,
    delete: (uri, { ifRevision }) =>
      Effect.gen(function* () {
        const before = yield* reads.head(uri)
        if (before === undefined && ifRevision === undefined) return false
        const target = yield* aim(uri, before, { ifRevision })
        return yield* commit(
          target,
          { method: "DELETE", key: target.key },
          () => Effect.succeed(true),
          (now) => (now === undefined ? true : undefined)
        )
      })
  }
}
