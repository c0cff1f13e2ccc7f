/**
 * The calls that change something. Each fetches the old object first: to test its revision, which covers more than the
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
import type { Client, Reply, Request } from "./Client.js"
import * as Errors from "./Errors.js"
import * as Multipart from "./Multipart.js"
import type { ObjectInfo } from "./ObjectFormat.js"
import * as ObjectFormat from "./ObjectFormat.js"
import { maxKeyBytes, type Objects } from "./Objects.js"
import * as Probe from "./Probe.js"
import * as Xml from "./Xml.js"

/** What writing depends on. */
export interface Settings {
  readonly prefix: string
  readonly partSize: number
  readonly constraints: Constraints
  readonly support: Probe.Support
}

/** A change whose conditions held for the object `before`. */
interface Target {
  readonly uri: string
  readonly key: string
  readonly before: ObjectInfo | undefined
  readonly options: WriteOptions
}

/** The object that a write replaces. */
interface Old {
  readonly info: ObjectInfo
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

const orUndefined = <A>(effect: Effect.Effect<A, ContentError>): Effect.Effect<A | undefined, ContentError> =>
  Effect.catchTag(effect, "ContentNotFoundError", () => Effect.succeed(undefined))

const mayHaveLanded = (error: ContentError): ContentError =>
  amend(error, { message: `${error.message} The change may have landed: check first.` })

/** The writing half of the driver. */
export const make = (
  client: Client,
  objects: Objects,
  { constraints, partSize, prefix, support }: Settings
): Pick<Essentials, "write" | "delete"> & Pick<Extras, "writeStream"> => {
  const { limits } = constraints
  let isMultipartConditional: boolean | undefined

  const head = (uri: string): Effect.Effect<ObjectInfo | undefined, ContentError> =>
    orUndefined(objects.head(uri, { lenient: true }))

  const checkConditions = (
    uri: string,
    before: ObjectInfo | undefined,
    options: WriteOptions
  ): Effect.Effect<Target, ContentError> => {
    const key = before?.key ?? prefix + uri
    const error =
      Bytes.sizeOf(key) > maxKeyBytes ? keyTooLong(uri) : Conditions.conflict(uri, before?.revision, options)
    return error === undefined ? Effect.succeed({ uri, key, before, options }) : Effect.fail(error)
  }

  /**
   * Sends the request that makes the change. If a reply is lost, the retry can fail its condition because of the first
   * try. A caller who took that for a conflict would apply its edit twice. So `recover` then checks the object: it gives
   * the result if the object shows the change, and "replaced" if it shows that a later write came on top.
   */
  const commit = <A>(
    { before, options, uri }: Target,
    request: Request,
    onReply: (reply: Reply) => Effect.Effect<A, ContentError>,
    recover: (current: ObjectInfo | undefined) => A | "replaced" | undefined
  ): Effect.Effect<A, ContentError> =>
    Effect.suspend(() => {
      let lostReply: ContentError | undefined
      const condition = isConditional(options) ? Probe.condition(before?.etag, support.unquoted) : {}
      const onFailure = (failure: Errors.RequestError): Effect.Effect<A, ContentError> =>
        Effect.gen(function* () {
          const error = Errors.toContentError(failure)
          const isConflict = Errors.isPreconditionFailed(failure)
          const conflict = before === undefined ? Failure.alreadyExists(uri) : Failure.stale(uri)
          if (lostReply === undefined && !client.hasHiddenRetries) return yield* isConflict ? conflict : error
          const inDoubt = mayHaveLanded(lostReply ?? error)
          const result = recover(yield* Effect.mapError(head(uri), () => (lostReply || isConflict ? inDoubt : error)))
          if (result === "replaced") return yield* inDoubt
          if (result !== undefined) return result
          return yield* lostReply !== undefined ? inDoubt : isConflict ? conflict : error
        })
      return client.sendOnce({ ...request, headers: { ...request.headers, ...condition } }).pipe(
        Effect.tapError((failure) =>
          Effect.sync(() => {
            if (Errors.isInDoubt(failure)) lostReply = Errors.toContentError(failure)
          })
        ),
        client.retry,
        Effect.matchEffect({ onSuccess: onReply, onFailure })
      )
    })

  const commitWrite = (
    target: Target,
    request: Request,
    manifest: ObjectFormat.Manifest
  ): Effect.Effect<Written, ContentError> => {
    const written = (etag: string): Written => ({
      revision: ObjectFormat.revisionOf(etag, manifest),
      created: target.before === undefined
    })
    return commit<Written>(
      target,
      request,
      ({ headers, text }) => {
        const etag = Xml.first(text, "ETag") ?? headers.get("etag")
        return etag === null ? Effect.fail(Errors.malformed("ETag")) : Effect.succeed(written(etag))
      },
      (current) => {
        if (current?.manifest.write === manifest.write) return written(current.etag)
        return current && ObjectFormat.includesWrite(current.manifest, manifest.write) ? "replaced" : undefined
      }
    )
  }

  /** The file that a draft makes of the old object. Its `bytes` may be left empty where the edit does not need them. */
  const edit = (uri: string, draft: Draft, old: Old | undefined): Effect.Effect<File.File, ContentError> => {
    const base = old && File.make(uri, old.bytes, draft, old.attributes)
    return Effect.mapError(
      Eithers.toEffect(FileCodec.edit(uri, base, draft, File.withoutFormats(constraints))),
      (error) => annotate(error, { uri })
    )
  }

  const put = (target: Target, file: File.File, isText = false): Effect.Effect<Written, ContentError> =>
    Effect.gen(function* () {
      const { bytes } = file
      const { headers, manifest, tail } = yield* ObjectFormat.pack(file, { isWhole: true, isText }, target.before)
      const body = tail.length === 0 ? bytes : Bytes.concat([bytes, tail])
      return yield* commitWrite(target, { method: "PUT", key: target.key, headers, body }, manifest)
    })

  const downloadOld = (uri: string): Effect.Effect<Old | undefined, ContentError> =>
    orUndefined(
      Effect.map(objects.download(uri, { lenient: true }), ({ bytes, info, tail }) => {
        const { attributes } = Either.getOrElse(ObjectFormat.fieldsOf(info.manifest, tail), () => info.manifest)
        return { info, bytes, attributes }
      })
    )

  const statOld = (uri: string): Effect.Effect<Old | undefined, ContentError> =>
    Effect.gen(function* () {
      const info = yield* objects.head(uri, { lenient: true })
      // An object whose tail is damaged or too large to read can still be replaced.
      const { attributes } = yield* Effect.catchIf(objects.fields(uri, info), Derive.isUndecodable, () =>
        Effect.succeed(info.manifest)
      )
      return { info, bytes: none, attributes }
    }).pipe(
      orUndefined,
      // The object was replaced between the requests for its headers and its tail.
      Effect.catchTag("ContentConflictError", () => statOld(uri))
    )

  /** The old object, with its bytes only if the edit needs them: for frontmatter, or for the encoding of text. */
  const loadOld = (uri: string, { contentType, data, file }: Draft): Effect.Effect<Old | undefined, ContentError> =>
    Effect.gen(function* () {
      if (file === undefined && File.hasFrontmatter(uri, contentType)) return yield* downloadOld(uri)
      const old = yield* statOld(uri)
      const isText = file === undefined && typeof data === "string" && ContentType.isText(contentType)
      const isEncodingUnknown = old !== undefined && !old.info.manifest.isText && old.info.size <= limits.entryBytes
      return isText && isEncodingUnknown ? yield* downloadOld(uri) : old
    })

  const write: Essentials["write"] = (uri, draft, options) =>
    Effect.gen(function* () {
      const { contentType, data } = draft
      const old = yield* loadOld(uri, draft)
      const target = yield* checkConditions(uri, old?.info, options)
      const file = yield* edit(uri, draft, old)
      const isText =
        typeof data === "string" && !File.hasFrontmatter(uri, contentType) && Bytes.equals(file.bytes, data)
      return yield* put(target, file, isText)
    })

  const writeStream: Extras["writeStream"] = (uri, { attributes, contentType, data, metadata }, options) =>
    Effect.gen(function* () {
      const old = yield* statOld(uri)
      const target = yield* checkConditions(uri, old?.info, options)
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
      const bytes = Option.getOrElse(yield* Stream.runHead(rest), () => none)
      const { headers, manifest, tail } = yield* ObjectFormat.pack(
        { ...empty, bytes },
        { isWhole: false, isText: false },
        target.before
      )
      const body = Stream.succeed(bytes).pipe(Stream.concat(rest), Stream.concat(Stream.succeed(tail)))
      return yield* commitWrite(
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
        const before = yield* head(uri)
        if (before === undefined && ifRevision === undefined) return false
        const target = yield* checkConditions(uri, before, { ifRevision })
        return yield* commit(
          target,
          { method: "DELETE", key: target.key },
          () => Effect.succeed(true),
          (current) => (current === undefined ? true : undefined)
        )
      })
  }
}
