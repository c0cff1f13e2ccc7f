/**
 * What comes before a change. The old object is fetched to test its revision, which covers more than the ETag does, and
 * to carry over what an edit should keep.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import { annotate, type ContentError, ContentLimitError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Conditions from "../Conditions.js"
import * as Derive from "../common/Derive.js"
import type { Draft, WriteOptions } from "../Driver.js"
import type { Client } from "./Client.js"
import * as Names from "./Names.js"
import type { ObjectInfo } from "./ObjectFormat.js"
import * as ObjectFormat from "./ObjectFormat.js"
import * as ObjectSettings from "./ObjectSettings.js"
import { maxKeyBytes, type Objects } from "./Objects.js"
import type { Server } from "./Server.js"

/** A change whose conditions held for the object `before`. */
export interface Target {
  readonly uri: string
  readonly key: string
  readonly before: ObjectInfo | undefined
  readonly options: WriteOptions
}

/** A write, with the settings that its object is to have. */
export interface Upload extends Target {
  readonly settings: ObjectSettings.Settings
}

/** The object that a write replaces. */
interface Old {
  readonly info: ObjectInfo
  readonly bytes: Uint8Array
  readonly attributes: File.Attributes | undefined
}

type Op<A> = Effect.Effect<A, ContentError>

/** The steps before a change. */
export interface PrepareWrite {
  /** The object at a path, if there is one, even with a damaged manifest. */
  readonly head: (uri: string) => Op<ObjectInfo | undefined>
  readonly checkConditions: (uri: string, before: ObjectInfo | undefined, options: WriteOptions) => Op<Target>
  /** Tests a write's conditions, and makes its file. A new name is reserved until the Scope closes. */
  readonly write: (
    uri: string,
    draft: Draft,
    options: WriteOptions
  ) => Effect.Effect<{ readonly target: Upload; readonly file: File.File }, ContentError, Scope.Scope>
}

/** What writing depends on. */
export interface Settings {
  readonly prefix: string
  readonly constraints: Constraints
  readonly server: Server
  /** Whether the server may be probed before there is a need. */
  readonly mayProbe: boolean
  /** The headers for new objects. */
  readonly headers: ObjectSettings.Settings | undefined
}

const keyTooLong = (uri: string): ContentError =>
  new ContentLimitError({
    uri,
    context: { limit: maxKeyBytes },
    message: `With its prefix, the key is over the ${maxKeyBytes} bytes that S3 allows. Shorten the URI or "prefix".`
  })

const none = new Uint8Array()

const orUndefined = <A>(effect: Effect.Effect<A, ContentError>): Effect.Effect<A | undefined, ContentError> =>
  Effect.catchTag(effect, "ContentNotFoundError", () => Effect.succeed(undefined))

/** The steps, for the objects under a prefix. */
export const make = (
  client: Client,
  objects: Objects,
  { constraints, headers: forNewObjects, mayProbe, prefix, server }: Settings
): PrepareWrite => {
  const { limits } = constraints
  const claimName = Names.make(client, prefix, server.sharesNames)
  const settingsOf = ObjectSettings.reader(client)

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

  /** The file that a draft makes of the old object. Its `bytes` may be left empty where the edit does not need them. */
  const edit = (uri: string, draft: Draft, old: Old | undefined): Effect.Effect<File.File, ContentError> => {
    const base = old && File.make(uri, old.bytes, draft, old.attributes)
    return Effect.mapError(
      Eithers.toEffect(FileCodec.edit(uri, base, draft, File.withoutFormats(constraints))),
      (error) => annotate(error, { uri })
    )
  }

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

  return {
    head,
    checkConditions,
    write: (uri, draft, options) =>
      Effect.gen(function* () {
        const old = yield* loadOld(uri, draft)
        const target = yield* prepare(uri, old?.info, options)
        return { target, file: yield* edit(uri, draft, old) }
      })
  }
}
