/**
 * The calls that change something. Each looks at the object first: to test a revision, which covers more than the
 * ETag does, and to carry over what an edit should keep. The server then tests that the ETag is still the same.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import { amend, annotate, type ContentError, ContentLimitError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Failure from "../../model/Failure.js"
import * as Conditions from "../Conditions.js"
import * as Derive from "../common/Derive.js"
import type { Draft, Essentials, Extras, WriteOptions, Written } from "../Driver.js"
import type { Client, Request } from "./Client.js"
import * as Errors from "./Errors.js"
import * as Multipart from "./Multipart.js"
import * as ObjectFormat from "./ObjectFormat.js"
import * as Probe from "./Probe.js"
import { maxKeyBytes, type Reads } from "./Reads.js"
import * as Xml from "./Xml.js"

/** What writing depends on. */
export interface Settings {
  readonly prefix: string
  readonly partSize: number
  readonly constraints: Constraints
  readonly support: Probe.Support
}

/** A write whose conditions held when it looked. */
interface Target {
  readonly uri: string
  readonly key: string
  readonly before: ObjectFormat.ObjectInfo | undefined
  readonly options: WriteOptions
}

/** The object that a write replaces. */
interface Old {
  readonly head: ObjectFormat.ObjectInfo
  readonly bytes: Uint8Array
  readonly attributes: File.Attributes | undefined
}

const isConditional = ({ failIfExists, ifRevision }: WriteOptions): boolean =>
  failIfExists === true || ifRevision !== undefined

const keyTooLong = (uri: string): ContentError =>
  new ContentLimitError({
    uri,
    context: { limit: maxKeyBytes },
    message: `With its prefix, the key is over the ${maxKeyBytes} bytes that S3 allows. Shorten the URI or "prefix".`
  })

const none = new Uint8Array()

/** The writing half of the driver. */
export const make = (
  client: Client,
  reads: Reads,
  { constraints, partSize, prefix, support }: Settings
): Pick<Essentials, "write" | "delete"> & Pick<Extras, "writeStream"> => {
  const { limits } = constraints
  let isMultipartConditional: boolean | undefined

  const aim = (
    uri: string,
    before: ObjectFormat.ObjectInfo | undefined,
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
    landed: (now: ObjectFormat.ObjectInfo | undefined) => A | undefined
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

  const store = (
    target: Target,
    request: Request,
    manifest: ObjectFormat.Manifest
  ): Effect.Effect<Written, ContentError> => {
    const written = (etag: string): Written => ({
      revision: ObjectFormat.revisionOf(etag, manifest),
      created: target.before === undefined
    })
    return commit(
      target,
      request,
      ({ headers, text }) => {
        const etag = Xml.first(text, "ETag") ?? headers.get("etag")
        return etag === null ? Effect.fail(Errors.malformed("ETag")) : Effect.succeed(written(etag))
      },
      (now) => (now?.manifest.write === manifest.write ? written(now.etag) : undefined)
    )
  }

  /** The file that a draft makes of the old object. Its `bytes` may be left empty where the edit does not need them. */
  const edit = (uri: string, draft: Draft, old: Old | undefined): Effect.Effect<File.File, ContentError> => {
    const base = old && File.make(uri, old.bytes, draft, old.attributes)
    return Effect.mapError(Eithers.toEffect(FileCodec.edit(uri, base, draft, constraints)), (error) =>
      annotate(error, { uri })
    )
  }

  const put = (target: Target, file: File.File, isText = false): Effect.Effect<Written, ContentError> =>
    Effect.gen(function* () {
      const { bytes } = file
      const { headers, manifest, tail } = yield* ObjectFormat.pack(file, { isWhole: true, isText }, target.before)
      const body = tail.length === 0 ? bytes : Bytes.concat([bytes, tail])
      return yield* store(target, { method: "PUT", key: target.key, headers, body }, manifest)
    })

  const downloadOld = (uri: string): Effect.Effect<Old | undefined, ContentError> =>
    Effect.map(reads.download(uri), (found) => {
      if (found === undefined) return undefined
      const { file, head, tail } = found
      const fields = Either.getOrElse(ObjectFormat.fieldsOf(head.manifest, tail), () => head.manifest)
      return { head, bytes: file, attributes: fields.attributes }
    })

  const statOld = (uri: string): Effect.Effect<Old | undefined, ContentError> =>
    Effect.gen(function* () {
      const head = yield* reads.head(uri)
      if (head === undefined) return undefined
      // An object whose tail is damaged or too large to read can still be replaced.
      const { attributes } = yield* Effect.catchIf(reads.fields(uri, head), Derive.isUndecodable, () =>
        Effect.succeed(head.manifest)
      )
      return { head, bytes: none, attributes }
    }).pipe(Effect.catchTags({ ContentConflictError: () => statOld(uri), ContentNotFoundError: () => statOld(uri) }))

  /** The old object, with its bytes only if the edit needs them: for frontmatter, or for the encoding of text. */
  const loadOld = (uri: string, { contentType, data, file }: Draft): Effect.Effect<Old | undefined, ContentError> =>
    Effect.gen(function* () {
      if (file === undefined && File.hasFrontmatter(uri, contentType)) return yield* downloadOld(uri)
      const old = yield* statOld(uri)
      const isText = file === undefined && typeof data === "string" && ContentType.isText(contentType)
      const isEncodingUnknown = old !== undefined && !old.head.manifest.isText && old.head.size <= limits.entryBytes
      return isText && isEncodingUnknown ? yield* downloadOld(uri) : old
    })

  const write: Essentials["write"] = (uri, draft, options) =>
    Effect.gen(function* () {
      const { contentType, data } = draft
      const old = yield* loadOld(uri, draft)
      const target = yield* Eithers.toEffect(aim(uri, old?.head, options))
      const file = yield* edit(uri, draft, old)
      const isText =
        typeof data === "string" && !File.hasFrontmatter(uri, contentType) && Bytes.equals(file.bytes, data)
      return yield* put(target, file, isText)
    })

  const writeStream: Extras["writeStream"] = (uri, { attributes, contentType, data, metadata }, options) =>
    Effect.gen(function* () {
      const old = yield* statOld(uri)
      const target = yield* Eithers.toEffect(aim(uri, old?.head, options))
      const content = { contentType, metadata, data: none }
      const empty = yield* edit(uri, { ...content, file: File.make(uri, none, content, attributes) }, old)
      const peeked = yield* Buffering.peek(data, partSize)
      if (Bytes.isBytes(peeked)) return yield* put(target, { ...empty, bytes: peeked })

      if (isConditional(options)) {
        isMultipartConditional ??= yield* Probe.multipart(client, prefix, support)
        if (!isMultipartConditional) {
          const bytes = yield* Buffering.peek(peeked, limits.entryBytes)
          if (Bytes.isBytes(bytes)) return yield* put(target, { ...empty, bytes })
          const remedy = `This server ignores conditions on uploads in parts. Give the content type and metadata and no condition, or raise "limits.entryBytes".`
          return yield* Failure.unsupported("S3", "conditionalWrites", remedy)
        }
      }

      const pull = yield* Stream.toPull(Stream.rechunk(Multipart.split(peeked, partSize), 1))
      const rest = Stream.repeatEffectChunkOption(pull)
      const bytes = Option.getOrElse(yield* Stream.runHead(rest), () => new Uint8Array())
      const { headers, manifest, tail } = yield* ObjectFormat.pack(
        { ...empty, bytes },
        { isWhole: false, isText: false },
        target.before
      )
      const body = Stream.succeed(bytes).pipe(Stream.concat(rest), Stream.concat(Stream.succeed(tail)))
      return yield* store(
        target,
        yield* Multipart.upload(client, target.key, headers, Multipart.split(body, partSize)),
        manifest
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
