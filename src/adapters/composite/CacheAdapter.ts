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

type Call<A> = Effect.Effect<A, ContentError>

/** What a copy remembers of its original, in the metadata field `$rexCache`. */
interface Stamp extends Pick<Stored, "revision" | "size" | "updatedAt" | "createdAt"> {
  readonly version: number
  /** When the read of the source began, in milliseconds since 1970. */
  readonly cachedAt: number
}

const version = 1

const stamped = (
  { contentType, createdAt, data, metadata, revision, size, updatedAt }: Stored,
  cachedAt: number
): Draft => {
  const $rexCache: Stamp = { version, cachedAt, revision, size, updatedAt, ...(createdAt && { createdAt }) }
  return Member.copy({ data, contentType, metadata: { ...metadata, $rexCache } })
}

const isStamp = (value: unknown): value is Stamp =>
  Metadata.isRecord(value) &&
  value.version === version &&
  typeof value.cachedAt === "number" &&
  typeof value.revision === "string" &&
  value.updatedAt instanceof Date

const isNewer = (stamp: unknown): boolean => Metadata.isRecord(stamp) && Number(stamp.version) > version

const driver = (
  source: ContentAdapter.Service,
  cache: ContentAdapter.Service,
  { maxAge = 60 }: CacheOptions
): Effect.Effect<Driver, never, Scope.Scope> =>
  Effect.gen(function* () {
    const fork = yield* FiberSet.makeRuntime<never, void, never>()
    const clock = yield* Clock.clockWith(Effect.succeed)
    const turns = KeyedLock.make()
    const keyOf = source.description.constraints.caseSensitive ? String : Caseless.fold
    /** The paths whose copy is out of date and may still be in the cache. */
    const outdated = new Set<string>()
    /** The reads of the source that are under way. A change takes a read out of here, and its result is not kept. */
    const reading = new Set<{ readonly key: string }>()
    let lastGap = Number.NEGATIVE_INFINITY

    const quietly = <A>(call: Call<A>): Effect.Effect<A | undefined> =>
      Effect.catchAll(call, (error) =>
        Effect.as(
          isNotFoundError(error) ? Effect.void : Effect.logWarning(`The cache was passed by: ${error.message}`),
          undefined
        )
      )

    /** Takes effect at once, so that no observer who hears of the change can read the old copy. */
    const outdate = (uri: string): Effect.Effect<void> => {
      const key = keyOf(uri)
      if (ContentUri.isReserved(key)) return Effect.void
      outdated.add(key)
      for (const read of reading) if (read.key === key) reading.delete(read)
      return turns.take([key], () =>
        outdated.has(key)
          ? Effect.asVoid(quietly(Effect.map(cache.delete(key, {}), () => outdated.delete(key))))
          : Effect.void
      )
    }

    const fill = (uri: string, key: string, options: ReadOptions): Call<Stored> =>
      Effect.suspend(() => {
        const read = { key }
        const began = clock.unsafeCurrentTimeMillis()
        const keep = (entry: Stored): Effect.Effect<unknown> =>
          turns.take([key], () =>
            reading.has(read) && !Object.hasOwn(entry.metadata, "$rexCache")
              ? quietly(
                  Effect.map(
                    cache.write(key, stamped(entry, began), {}),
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
        const copy = outdated.has(key) ? undefined : yield* quietly(cache.read(key, {}))
        const { $rexCache: stamp, ...metadata } = copy?.metadata ?? {}
        if (isNewer(stamp)) return yield* source.read(uri, options)
        if (copy === undefined || !isStamp(stamp)) return yield* fill(uri, key, options)
        const { cachedAt, version: _, ...original } = stamp
        const age = clock.unsafeCurrentTimeMillis() - cachedAt
        const limit = Math.min(Options.maxAgeMillis(maxAge), Options.maxAgeMillis(options.maxAge ?? maxAge))
        if (!options.noCache && age >= 0 && age < limit && cachedAt > lastGap) {
          return { uri, data: copy.data, contentType: copy.contentType, metadata, ...original }
        }
        return yield* Effect.tapError(fill(uri, key, options), (error) =>
          isNotFoundError(error) ? outdate(uri) : Effect.void
        )
      })

    // Before, so that a crash leaves no old copy in a cache that lasts. After, for the reads that came in between.
    const changing = <A>(uris: ReadonlyArray<string>, change: Call<A>): Call<A> => {
      const evict = Effect.suspend(() => Effect.all(uris.map(outdate), { discard: true }))
      return Effect.zipRight(evict, Effect.ensuring(change, evict))
    }

    const hear = (signal: Signal): void => {
      if (signal.type === "resync") {
        lastGap = clock.unsafeCurrentTimeMillis()
        return
      }
      fork(outdate(signal.uri))
      if (signal.from !== undefined) fork(outdate(signal.from))
    }
    yield* Effect.catchAll(source.subscribe(hear), (error) =>
      error._tag === "UnsupportedOperationError"
        ? Effect.void
        : Effect.logWarning(`The cache cannot watch its source, and relies on "maxAge": ${error.message}`)
    )

    const { move, transact, writeStream } = source
    return {
      ...Member.toDriver(source),
      ...traits(source.description),
      read,
      write: (uri, content, options) => changing([uri], source.write(uri, content, options)),
      delete: (uri, options) => changing([uri], source.delete(uri, options)),
      move: move && ((from, to, options) => changing([from, to], move(from, to, options))),
      transact:
        transact &&
        ((steps, options) =>
          changing(
            steps.flatMap(({ type, uri }) => (type === "read" ? [] : [uri])),
            transact(steps, options)
          )),
      writeStream: writeStream && ((uri, content, options) => changing([uri], writeStream(uri, content, options)))
    }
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
      yield* Options.check("CacheAdapter", options, rules)
      const origin = yield* Member.start(source)
      const copies = yield* Member.start(cache)
      if (origin === copies || copies.description.constraints.readOnly) {
        return yield* Failure.badArgument("The cache must be a writable adapter other than the source.")
      }
      return yield* ContentAdapter.make(
        yield* driver(origin, copies, options),
        Member.options(origin.description, options)
      )
    })
  )
