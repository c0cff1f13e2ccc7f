/**
 * Any adapter as the cache of another. Only reads are served from it: writes, lists and queries go to the source, which
 * keeps all its guarantees. A cache that fails costs time and a warning, and never an answer.
 */

import * as Clock from "effect/Clock"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as KeyedLock from "../../internal/KeyedLock.js"
import * as Options from "../../internal/Options.js"
import type { Description } from "../../model/Capabilities.js"
import { type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as ContentAdapter from "../ContentAdapter.js"
import * as Caseless from "../common/Caseless.js"
import * as CommonOptions from "../common/CommonOptions.js"
import type { Draft, Driver, ReadOptions, Signal, Stored, Traits } from "../Driver.js"
import { changedPaths, changes, intercept } from "../intercept.js"
import * as Member from "./Member.js"

/** The Cache adapter's options. */
export interface CacheOptions extends CommonOptions.CommonOptions {
  /** How long a copy is trusted when the source reports no change. A bare number is seconds. 60 by default. */
  readonly maxAge?: Duration.DurationInput | undefined
}

/** The rules for the options. */
export const rules: Options.Rules<CacheOptions> = { ...CommonOptions.rules, maxAge: Options.duration }

const traits = (source: Description): Traits => ({ ...Member.traits(source), id: "cache", name: "Cache" })

/** What the adapter can do over this source. */
export const describe = (source: Description, options: CacheOptions = {}): Description =>
  ContentAdapter.describe(traits(source), Member.options(source, options))

type Op<A> = Effect.Effect<A, ContentError>

/** What a copy remembers of its original, in the metadata field `$rexCache`. */
interface CacheInfo extends Pick<Stored, "revision" | "size" | "updatedAt" | "createdAt"> {
  readonly version: number
  /** When the read of the source began, in milliseconds since 1970. */
  readonly cachedAt: number
}

const version = 1

const toCopy = (
  { contentType, createdAt, data, metadata, revision, size, updatedAt }: Stored,
  cachedAt: number
): Draft => {
  const $rexCache: CacheInfo = { version, cachedAt, revision, size, updatedAt, ...(createdAt && { createdAt }) }
  return Member.copy({ data, contentType, metadata: { ...metadata, $rexCache } })
}

const isCacheInfo = (value: unknown): value is CacheInfo =>
  Metadata.isRecord(value) &&
  value.version === version &&
  typeof value.cachedAt === "number" &&
  typeof value.revision === "string" &&
  value.updatedAt instanceof Date

const isNewer = (info: unknown): boolean => Metadata.isRecord(info) && Number(info.version) > version

const driver = (
  source: ContentAdapter.Service,
  cache: ContentAdapter.Service,
  { maxAge = 60 }: CacheOptions
): Effect.Effect<Driver, never, Scope.Scope> =>
  Effect.gen(function* () {
    const fork = yield* FiberSet.makeRuntime<never, void, never>()
    const clock = yield* Clock.clockWith(Effect.succeed)
    const lock = KeyedLock.make()
    const keyOf = source.description.constraints.caseSensitive ? String : Caseless.fold
    /** The paths whose copy is out of date and may still be in the cache. */
    const outdated = new Set<string>()
    /** The reads of the source that are under way. A change takes a read out of here, and its result is not kept. */
    const reading = new Set<{ readonly key: string }>()
    let lastResync = Number.NEGATIVE_INFINITY

    const orWarn = <A>(call: Op<A>): Effect.Effect<A | undefined> =>
      Effect.catchAll(call, (error) =>
        Effect.as(
          isNotFoundError(error) ? Effect.void : Effect.logWarning(`The cache was passed by: ${error.message}`),
          undefined
        )
      )

    /** Takes effect at once, so that no listener who is told of the change can read the old copy. */
    const evict = (uri: string): Effect.Effect<void> => {
      const key = keyOf(uri)
      if (ContentUri.isReserved(key)) return Effect.void
      outdated.add(key)
      for (const read of reading) if (read.key === key) reading.delete(read)
      return lock.take([key], () =>
        outdated.has(key)
          ? Effect.asVoid(orWarn(Effect.map(cache.delete(key, {}), () => outdated.delete(key))))
          : Effect.void
      )
    }

    /** In a folder, a copy is no more open than its original. */
    const withMode = (uri: string, copy: Draft): Op<Draft> =>
      cache.description.schemes.includes("file")
        ? Effect.map(source.stat(uri, { withAttributes: true }), ({ attributes: { mode } = {} }) =>
            mode === undefined
              ? copy
              : { ...copy, file: File.make(uri, new Uint8Array(), copy, { mode: mode | 0o600 }) }
          )
        : Effect.succeed(copy)

    const fill = (uri: string, key: string, options: ReadOptions): Op<Stored> =>
      Effect.suspend(() => {
        const read = { key }
        const began = clock.unsafeCurrentTimeMillis()
        const keep = (entry: Stored): Effect.Effect<unknown> =>
          lock.take([key], () =>
            reading.has(read) && !Object.hasOwn(entry.metadata, "$rexCache")
              ? orWarn(
                  Effect.map(
                    Effect.flatMap(withMode(uri, toCopy(entry, began)), (copy) => cache.write(key, copy, {})),
                    () => reading.has(read) && outdated.delete(key)
                  )
                )
              : Effect.void
          )
        reading.add(read)
        return Effect.ensuring(
          Effect.tap(source.read(uri, options), keep),
          Effect.sync(() => reading.delete(read))
        )
      })

    const read: Driver["read"] = (uri, options) =>
      Effect.gen(function* () {
        // A copy is the plain content, as the adapter's own credentials see it.
        const isSpecial = (options.format ?? options.version ?? options.authentication) !== undefined
        if (isSpecial || ContentUri.isReserved(uri)) return yield* source.read(uri, options)
        const key = keyOf(uri)
        const copy = outdated.has(key) ? undefined : yield* orWarn(cache.read(key, {}))
        const { $rexCache: info, ...metadata } = copy?.metadata ?? {}
        if (isNewer(info)) return yield* source.read(uri, options)
        if (copy === undefined || !isCacheInfo(info)) return yield* fill(uri, key, options)
        const { cachedAt, version: _, ...original } = info
        const age = clock.unsafeCurrentTimeMillis() - cachedAt
        const limit = Math.min(Options.maxAgeMillis(maxAge), Options.maxAgeMillis(options.maxAge ?? maxAge))
        if (!options.noCache && age >= 0 && age < limit && cachedAt > lastResync) {
          return { uri, data: copy.data, contentType: copy.contentType, metadata, ...original }
        }
        return yield* Effect.tapError(fill(uri, key, options), (error) =>
          isNotFoundError(error) ? evict(uri) : Effect.void
        )
      })

    const onSignal = (signal: Signal): void => {
      if (signal.type === "resync") {
        lastResync = clock.unsafeCurrentTimeMillis()
        return
      }
      fork(evict(signal.uri))
      if (signal.from !== undefined) fork(evict(signal.from))
    }
    yield* Effect.catchAll(source.subscribe(onSignal), (error) =>
      error._tag === "UnsupportedOperationError"
        ? Effect.void
        : Effect.logWarning(`The cache cannot watch its source, and relies on "maxAge": ${error.message}`)
    )

    return intercept(
      { ...Member.toDriver(source), ...traits(source.description), read },
      (call, next) => {
        // Before, so that a crash leaves no old copy in a cache that lasts. After, for the reads that came in between.
        const evictAll = Effect.suspend(() => Effect.all(changedPaths(call).map(evict), { discard: true }))
        return Effect.zipRight(evictAll, Effect.ensuring(next(call), evictAll))
      },
      changes
    )
  })

/** The source behind a cache. The cache's entries are replaced and deleted at will, so give it an adapter of its own. */
export const layer = <E, R, E2, R2>(
  source: Member.Member<E, R>,
  cache: Member.Member<E2, R2>,
  options: CacheOptions = {}
): Layer.Layer<ContentAdapter.ContentAdapter, E | E2 | ContentError, R | R2> =>
  Layer.scoped(
    ContentAdapter.ContentAdapter,
    Effect.gen(function* () {
      yield* Eithers.toEffect(Options.check("CacheAdapter", options, rules))
      const origin = yield* Member.startAsIs(source)
      const copies = yield* Member.start(cache)
      if (origin === copies || copies.description.constraints.readOnly) {
        return yield* Effect.fail(Failure.badArgument("The cache must be a writable adapter other than the source."))
      }
      return yield* ContentAdapter.make(
        yield* driver(origin, copies, options),
        Member.options(origin.description, options)
      )
    })
  )
