/**
 * History as it is stored: an immutable record for each version, and a small log for each entry that names its records.
 * A log changes only by a conditional write, so processes that share it lose nothing, and moving a history is cheap.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Stream from "effect/Stream"
import type * as ContentAdapter from "../../adapters/ContentAdapter.js"
import { fold } from "../../adapters/common/Caseless.js"
import type { Attributes, Draft } from "../../adapters/Driver.js"
import * as Envelope from "../../formats/Envelope.js"
import * as Eithers from "../../internal/Eithers.js"
import * as KeyedLock from "../../internal/KeyedLock.js"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as Bytes from "../../model/Bytes.js"
import type { Capabilities } from "../../model/Capabilities.js"
import type { Content } from "../../model/Content.js"
import { annotate, type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentType from "../../model/ContentType.js"
import * as Metadata from "../../model/Metadata.js"
import * as GroupCommit from "./GroupCommit.js"
import type { Version } from "./History.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The version of the layout that this code writes, and the newest that it reads. */
const format = 1

/** A version as the log has it. */
export interface Logged extends Version {
  /** The name of its record. */
  readonly record: string
  /** Whether the data is in a file of its own beside the record. */
  readonly attached?: boolean | undefined
  /** The path that the entry had in this state, if it has moved since. */
  readonly formerUri?: string | undefined
}

/** The history of one entry. */
export interface Log {
  readonly uri: string
  /** Newest first. */
  readonly versions: ReadonlyArray<Logged>
  /** The last number that was used as an id. */
  readonly counter: number
  /** A revision that was written with `createVersion: false`. */
  readonly unversioned?: string | undefined
  /** The mode that the file was last seen with. A version comes back with this, so that it is not opened up again. */
  readonly mode?: number | undefined
}

/** A version's content, with the file that held it if there was one. */
export interface Kept extends Content {
  source?: Uint8Array | undefined
  /** All but the mode, which the log has. */
  attributes?: Attributes | undefined
}

/** Logs and records in an adapter. */
export interface Archive {
  /** The form of a path under which its history is filed. */
  readonly keyOf: (uri: string) => string
  readonly log: (uri: string) => Op<Log>
  readonly logs: Op<ReadonlyArray<Log>>
  /** Replaces a log by what `change` makes of it, and starts again if another process got there first. */
  readonly update: (uri: string, change: (log: Log) => Op<Log>) => Op<Log>
  /** Writes a record of an entry. Large data comes as a stream. */
  readonly save: (
    uri: string,
    kept: Kept,
    data?: Stream.Stream<Uint8Array, ContentError>
  ) => Op<Pick<Logged, "record" | "attached">>
  readonly load: (version: Logged) => Op<Kept>
  /** Removes records that no log names. One that stays behind does no harm. */
  readonly discard: (versions: ReadonlyArray<Pick<Logged, "record" | "attached">>) => Effect.Effect<void>
  readonly canStream: boolean
}

/** The value, or `undefined` if nothing is there. */
export const orAbsent = <A>(effect: Op<A>): Op<A | undefined> =>
  Effect.catchIf(effect, isNotFoundError, () => Effect.succeed(undefined))

const hex = (word: number): string => (word >>> 0).toString(16).padStart(8, "0")

/** FNV-1a, forwards and backwards. A path may be too long for a file name. Paths that collide share a file. */
const hash = (text: string): string => {
  const mix = (sum: number, byte: number): number => Math.imul(sum ^ byte, 0x01000193)
  const bytes = Bytes.from(text)
  return hex(bytes.reduce(mix, 0x811c9dc5)) + hex(bytes.reduceRight(mix, 0x811c9dc5))
}

const isLogged = (value: unknown): value is Logged =>
  Metadata.isRecord(value) && typeof value.id === "string" && /^[\da-f]{32}$/.test(String(value.record))

const isLog = (value: unknown): value is Log =>
  Metadata.isRecord(value) &&
  typeof value.uri === "string" &&
  typeof value.counter === "number" &&
  Array.isArray(value.versions) &&
  value.versions.every(isLogged)

const toLogs = (value: unknown): Either.Either<ReadonlyArray<Log>, ContentError> => {
  const { history, logs } = Metadata.isRecord(value) ? value : ({} as Record<string, unknown>)
  if (typeof history === "number" && history > format) return Either.left(Envelope.tooNew("History", history, format))
  return Array.isArray(logs) && logs.every(isLog) ? Either.right(logs) : Either.left(Envelope.damaged("it is no log"))
}

const toKept = (value: unknown): Either.Either<Kept, ContentError> =>
  Envelope.isContent(value) ? Either.right(value) : Either.left(Envelope.damaged("it is no version"))

const asDraft = (value: unknown): Draft => ({
  data: `${Envelope.encode(value)}\n`,
  contentType: "application/json",
  metadata: {}
})

/** The archive in a folder of an adapter. */
export const make = (adapter: ContentAdapter.Service, folder: string, caseSensitive: boolean): Archive => {
  const can = (): Capabilities => adapter.description.capabilities
  const lock = KeyedLock.make()
  const write = GroupCommit.make(adapter)
  const keyOf = (uri: string): string => (caseSensitive ? uri : fold(uri))
  const logPath = (uri: string): string => `${folder}/logs/${hash(keyOf(uri))}.json`
  const recordPath = (record: string, extension: string): string => `${folder}/versions/${record}.${extension}`

  const open = <A>(path: string, check: (value: unknown) => Either.Either<A, ContentError>) =>
    Effect.flatMap(adapter.read(path, { noCache: true }), ({ data, revision }) =>
      Eithers.toEffect(
        Envelope.decode(typeof data === "string" ? data : new TextDecoder().decode(data)).pipe(
          Either.flatMap(check),
          Either.mapBoth({
            onLeft: (error) => annotate(error, { uri: path }),
            onRight: (value) => ({ value, revision })
          })
        )
      )
    )
  const pick = (logs: ReadonlyArray<Log> | undefined, uri: string): Log =>
    logs?.find((log) => log.uri === keyOf(uri)) ?? { uri: keyOf(uri), versions: [], counter: 0 }
  const create = (uri: string, path: string, value: unknown, ifRevision?: string): Op<unknown> =>
    write({
      type: "write",
      uri: path,
      content: asDraft(value),
      options: {
        createDirectories: true,
        copyOf: [uri],
        ...(can().conditionalWrites && { ifRevision, failIfExists: ifRevision === undefined })
      }
    })

  const update: Archive["update"] = (uri, change) => {
    const path = logPath(uri)
    const attempt = Effect.gen(function* () {
      yield* adapter.learnCapabilities ?? Effect.void
      const file = yield* orAbsent(open(path, toLogs))
      const before = pick(file?.value, uri)
      const after = yield* change(before)
      if (after === before) return after
      const others = file?.value.filter((log) => log !== before) ?? []
      const logs = after.versions.length > 0 || after.unversioned !== undefined ? [...others, after] : others
      if (logs.length > 0 || !can().conditionalDeletes)
        yield* create(uri, path, { history: format, logs }, file?.revision)
      else if (file !== undefined) yield* adapter.delete(path, { ifRevision: file.revision })
      return after
    })
    return lock.take([path], () => OptimisticRetry.run(() => OptimisticRetry.attempt(attempt)))
  }

  return {
    keyOf,
    update,
    canStream: adapter.writeStream !== undefined,
    log: (uri) => Effect.map(orAbsent(open(logPath(uri), toLogs)), (file) => pick(file?.value, uri)),
    logs: Effect.suspend(() => adapter.list(`${folder}/logs`, {})).pipe(
      Effect.flatMap((paths) => Effect.forEach(paths, (path) => orAbsent(open(path, toLogs)), { concurrency: 16 })),
      Effect.map((files) => files.flatMap((file) => file?.value ?? []))
    ),
    save: (uri, { attributes, contentType, data, metadata, source }, stream) =>
      Effect.gen(function* () {
        const record = Array.from(crypto.getRandomValues(new Uint32Array(4)), hex).join("")
        if (stream !== undefined) {
          const attachment = { data: stream, contentType: ContentType.binary, metadata: {} }
          yield* adapter.writeStream?.(recordPath(record, "bin"), attachment, {
            createDirectories: true,
            copyOf: [uri]
          }) ?? Effect.void
        }
        yield* create(uri, recordPath(record, "json"), { contentType, metadata, data, source, attributes })
        return stream === undefined ? { record } : { record, attached: true }
      }),
    load: ({ attached, record }) =>
      Effect.flatMap(open(recordPath(record, "json"), toKept), ({ value }) =>
        attached
          ? Effect.map(adapter.read(recordPath(record, "bin"), {}), ({ data }) => ({ ...value, data }))
          : Effect.succeed(value)
      ),
    discard: (versions) =>
      Effect.forEach(
        versions.flatMap(({ attached, record }) =>
          (attached ? ["json", "bin"] : ["json"]).map((as) => recordPath(record, as))
        ),
        (path) => Effect.ignoreLogged(adapter.delete(path, {})),
        { discard: true }
      )
  }
}
