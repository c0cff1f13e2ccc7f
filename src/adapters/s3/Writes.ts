/**
 * The calls that change something. Each fetches the old object first: to test its revision, which covers more than the
 * ETag does, and to carry over what an edit should keep. The server then tests that the ETag is still the same.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Eithers from "../../internal/Eithers.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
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
import * as Names from "./Names.js"
import type { ObjectInfo } from "./ObjectFormat.js"
import * as ObjectFormat from "./ObjectFormat.js"
import * as ObjectSettings from "./ObjectSettings.js"
import { maxKeyBytes, type Objects } from "./Objects.js"
import * as Probe from "./Probe.js"
import type { Server } from "./Server.js"
import * as Xml from "./Xml.js"

/** What writing depends on. */
export interface Settings {
  readonly prefix: string
  readonly partSize: number
  readonly constraints: Constraints
  readonly server: Server
  /** Whether the server may be probed before there is a need. */
  readonly mayProbe: boolean
  /** The headers for new objects. */
  readonly headers: ObjectSettings.Settings | undefined
  /** Called after each change, and after each attempt that may have been one. */
  readonly onChange: (uri: string) => void
}

/** A change whose conditions held for the object `before`. */
interface Target {
  readonly uri: string
  readonly key: string
  readonly before: ObjectInfo | undefined
  readonly options: WriteOptions
}

/** A write, with the settings that its object is to have. */
interface Upload extends Target {
  readonly settings: ObjectSettings.Settings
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

/** How much of a conditional stream stays in memory, so that its upload can start again. */
const maxReplayBytes = 32 * 1024 * 1024

const orUndefined = <A>(effect: Effect.Effect<A, ContentError>): Effect.Effect<A | undefined, ContentError> =>
  Effect.catchTag(effect, "ContentNotFoundError", () => Effect.succeed(undefined))

const mayHaveLanded = (error: ContentError): ContentError =>
  amend(error, { message: `${error.message} The change may have landed: check first.` })

/** The writing half of the driver. */
export const make = (
  client: Client,
  objects: Objects,
  { constraints, headers: forNewObjects, mayProbe, onChange, partSize, prefix, server }: Settings
): Pick<Essentials, "write" | "delete"> & Pick<Extras, "writeStream"> => {
  const { limits } = constraints
  const claimName = Names.make(client, prefix, server.sharesNames)
  const settingsOf = ObjectSettings.reader(client)
  /** The methods that the bucket's policy allows only with a condition. */
  const demandsCondition = new Set<Request["method"]>()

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

  /** An object keeps its settings. One that is moved or copied brings those of its source. */
  const settingsFor = ({ before, options, uri }: Target): Effect.Effect<ObjectSettings.Settings, ContentError> =>
    Effect.gen(function* () {
      const from = options.movedFrom ?? options.copiedFrom
      const source = from === undefined ? undefined : yield* head(from)
      const fresh = ObjectSettings.forNew(forNewObjects, uri)
      if (from === undefined || source === undefined) {
        const own = before ? yield* settingsOf(uri, before) : fresh
        const originals = yield* Effect.forEach(options.copyOf ?? [], head, { concurrency: 16 })
        return ObjectSettings.forCopies(
          own,
          originals.flatMap((info) => info?.headers ?? [])
        )
      }
      return ObjectSettings.orEncrypted(yield* settingsOf(from, source), before?.headers ?? Object.entries(fresh))
    })

  const prepare = (
    uri: string,
    before: ObjectInfo | undefined,
    options: WriteOptions
  ): Effect.Effect<Upload, ContentError, Scope.Scope> =>
    Effect.gen(function* () {
      const target = yield* checkConditions(uri, before, options)
      if (before === undefined) {
        // One probe costs less than a check before each new object.
        if (mayProbe) yield* server.sharesNames.get
        yield* claimName(uri)
      }
      return { ...target, settings: yield* settingsFor(target) }
    })

  /** Runs a change. One that has a condition only because the bucket demands it is made again if a rival gets in first. */
  const change = <A>(
    uri: string,
    options: WriteOptions,
    attempt: Effect.Effect<A, ContentError, Scope.Scope>
  ): Effect.Effect<A, ContentError> =>
    Effect.ensuring(
      OptimisticRetry.run(() => OptimisticRetry.attempt(Effect.scoped(attempt), () => !isConditional(options))),
      Effect.sync(() => onChange(uri))
    )

  /**
   * Sends the request that makes the change. If a reply is lost, the retry can fail its condition because of the first
   * try. A caller who took that for a conflict would apply its edit twice. So `recover` then checks the object: it gives
   * the result if the object shows the change, "replaced" if it shows that a later write came on top, and "lost" if it
   * shows that the change has no part in it.
   */
  const commit = <A>(
    { before, options, uri }: Target,
    request: Request,
    onReply: (reply: Reply) => Effect.Effect<A, ContentError>,
    recover: (current: ObjectInfo | undefined) => A | "replaced" | "lost" | undefined
  ): Effect.Effect<A, ContentError> =>
    Effect.suspend(() => {
      let lostReply: ContentError | undefined
      const { method } = request
      const condition = Probe.condition(before?.etag, server.conditions.known()?.unquoted ?? false)
      const conditional = client.sendOnce({ ...request, headers: { ...request.headers, ...condition } })
      const send = Effect.suspend(() =>
        isConditional(options) || demandsCondition.has(method)
          ? conditional
          : Effect.catchIf(client.sendOnce(request), Errors.isDenied, () =>
              Effect.tap(conditional, () => Effect.sync(() => demandsCondition.add(method)))
            )
      )
      const isTransient = (failure: Errors.RequestError): boolean =>
        Errors.isRetryable(failure) && !(method === "POST" && Errors.isCollision(failure))
      const onFailure = (failure: Errors.RequestError): Effect.Effect<A, ContentError> =>
        Effect.gen(function* () {
          const error = Errors.toContentError(failure)
          const isConflict = Errors.isPreconditionFailed(failure)
          const conflict = before === undefined ? Failure.alreadyExists(uri) : Failure.stale(uri)
          if (lostReply === undefined && !client.hasHiddenRetries) return yield* isConflict ? conflict : error
          const inDoubt = mayHaveLanded(lostReply ?? error)
          const result = recover(yield* Effect.mapError(head(uri), () => (lostReply || isConflict ? inDoubt : error)))
          if (result === "replaced") return yield* inDoubt
          // While the condition holds, the first try may still be on its way.
          if (result === "lost" && isConflict) return yield* conflict
          if (result !== "lost" && result !== undefined) return result
          return yield* lostReply !== undefined ? inDoubt : isConflict ? conflict : error
        })
      return send.pipe(
        Effect.tapError((failure) =>
          Effect.sync(() => {
            if (Errors.isInDoubt(failure)) lostReply = Errors.toContentError(failure)
          })
        ),
        (sent) => client.retry(sent, isTransient),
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
        if (current === undefined) return undefined
        if (current.manifest.write === manifest.write) return written(current.etag)
        if (ObjectFormat.includesWrite(current.manifest, manifest.write)) return "replaced"
        return ObjectFormat.isTraceable(current.manifest, target.before?.manifest) ? "lost" : undefined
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

  const put = (target: Upload, file: File.File, isText = false): Effect.Effect<Written, ContentError> =>
    Effect.gen(function* () {
      const { bytes } = file
      const { headers, manifest, tail } = yield* ObjectFormat.pack(
        file,
        { isWhole: true, isText },
        target.before,
        target.settings
      )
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

  const statOld = (uri: string, attempts = 20): Effect.Effect<Old | undefined, ContentError> =>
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
      Effect.catchTag("ContentConflictError", (error) =>
        attempts > 1 ? statOld(uri, attempts - 1) : Effect.fail(error)
      )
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
    change(
      uri,
      options,
      Effect.gen(function* () {
        const { contentType, data } = draft
        const old = yield* loadOld(uri, draft)
        const target = yield* prepare(uri, old?.info, options)
        const file = yield* edit(uri, draft, old)
        const isText =
          typeof data === "string" && !File.hasFrontmatter(uri, contentType) && Bytes.equals(file.bytes, data)
        return yield* put(target, file, isText)
      })
    )

  /** Uploads in parts. After a collision it starts again, if the stream was short enough to be kept. */
  const putParts = (
    target: Upload,
    file: File.File,
    data: Stream.Stream<Uint8Array, ContentError>
  ): Effect.Effect<Written, ContentError, Scope.Scope> =>
    Effect.gen(function* () {
      const pull = yield* Stream.toPull(Stream.rechunk(Multipart.split(data, partSize), 1))
      const rest = Stream.repeatEffectChunkOption(pull)
      const bytes = Option.getOrElse(yield* Stream.runHead(rest), () => none)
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
        return yield* commitWrite(target, yield* Multipart.upload(client, target.key, headers, parts), manifest)
      })
      return yield* client.retry(Effect.scoped(attempt), (failure) => kept !== undefined && Errors.isCollision(failure))
    })

  const writeStream: Extras["writeStream"] = (uri, { attributes, contentType, data, metadata }, options) =>
    Effect.gen(function* () {
      const content = { contentType, metadata, data: none }
      const start = Effect.gen(function* () {
        const old = yield* statOld(uri)
        const target = yield* prepare(uri, old?.info, options)
        const empty = yield* edit(uri, { ...content, file: File.make(uri, none, content, attributes) }, old)
        return { empty, target }
      })
      const first = yield* start
      const putWhole = (bytes: Uint8Array): Effect.Effect<Written, ContentError> => {
        let attempts = 0
        const started = Effect.suspend(() => (attempts++ === 0 ? Effect.succeed(first) : start))
        return change(
          uri,
          options,
          Effect.flatMap(started, ({ empty, target }) => put(target, { ...empty, bytes }))
        )
      }
      const peeked = yield* Buffering.peek(data, partSize)
      if (Bytes.isBytes(peeked)) return yield* putWhole(peeked)
      if (!isConditional(options) || (yield* server.multipart.get)) {
        return yield* Effect.ensuring(
          putParts(first.target, first.empty, peeked),
          Effect.sync(() => onChange(uri))
        )
      }
      const bytes = yield* Buffering.peek(peeked, limits.entryBytes)
      if (Bytes.isBytes(bytes)) return yield* putWhole(bytes)
      const remedy = `This server ignores conditions on uploads in parts. Give the content type and metadata and no condition, or raise "limits.entryBytes".`
      return yield* Failure.unsupported("S3", "conditionalWrites", remedy)
    }).pipe(Effect.scoped)

  return {
    write,
    writeStream,
    delete: (uri, { ifRevision }) =>
      change(
        uri,
        { ifRevision },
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
      )
  }
}
