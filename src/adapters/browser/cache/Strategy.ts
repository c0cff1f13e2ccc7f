/**
 * Copies in front of a server. Reads follow a strategy. Writes always go to the server, which tests their conditions.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as FiberMap from "effect/FiberMap"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import * as Envelope from "../../../formats/Envelope.js"
import * as File from "../../../formats/File.js"
import * as Options from "../../../internal/Options.js"
import * as Bytes from "../../../model/Bytes.js"
import { type ContentError, fromJson } from "../../../model/ContentError.js"
import * as Metadata from "../../../model/Metadata.js"
import type { QueryResult } from "../../../model/Query.js"
import type * as ContentAdapter from "../../ContentAdapter.js"
import * as Derive from "../../common/Derive.js"
import type { CallOptions, Driver, ReadOptions, Stored } from "../../Driver.js"
import { type AnswerCache, isGone } from "./AnswerCache.js"

/** The name of every strategy. */
export const names = ["network-first", "cache-first", "stale-while-revalidate"] as const

/** Whether a read asks the server or the cache first. */
export type Strategy = (typeof names)[number]

type Op<A> = Effect.Effect<A, ContentError>
type SavedQuery = Omit<QueryResult, "errors"> & { readonly errors: ReadonlyArray<unknown> }

const entryName = (uri: string, format: ReadOptions["format"]): string => `${format ?? "entry"}:${uri}`
const allNames = (uri: string): ReadonlyArray<string> =>
  ([undefined, "bytes", "source"] as const).map((format) => entryName(uri, format))

const isStored = (value: unknown): value is Stored => Envelope.isContent(value) && "revision" in value
const isList = (value: unknown): value is ReadonlyArray<string> => Array.isArray(value)
const isSavedQuery = (value: unknown): value is SavedQuery => Metadata.isRecord(value) && Array.isArray(value.errors)

/**
 * Whether a plain read's data is the whole file, so that it can stand in for the source or the bytes. Markdown would lack
 * its comments, and text of another size has been decoded from another encoding. Saving either would alter the file.
 */
const isWholeFile = ({ contentType, data, size, uri }: Stored): boolean =>
  !File.hasFrontmatter(uri, contentType) && Bytes.sizeOf(data) === size

/** A copy holds a file's bytes once, as `source`, where older code also finds them. */
const pack = (stored: Stored): Stored =>
  stored.file && stored.source ? { ...stored, file: { ...stored.file, bytes: new Uint8Array() } } : stored
const unpack = (stored: Stored): Stored =>
  stored.file && stored.source ? { ...stored, file: { ...stored.file, bytes: stored.source } } : stored

const isUnreachable = (error: ContentError): boolean =>
  error._tag === "ContentAdapterError" || (error._tag === "ContentOperationError" && error.reason === "timeout")

/** Falls back to a copy. Without one the failure stays: being offline is never reported as absence. */
const orSaved = <A>(asked: Op<A>, saved: Effect.Effect<A | undefined>): Op<A> =>
  Effect.catchIf(asked, isUnreachable, (error) =>
    Effect.flatMap(saved, (answer) => (answer === undefined ? Effect.fail(error) : Effect.succeed(answer)))
  )

/** The calls of a server's adapter, with copies in front. */
export const driver = (
  network: ContentAdapter.Service,
  copies: AnswerCache,
  strategy: Strategy
): Effect.Effect<Omit<Driver, "name">, never, Scope.Scope> =>
  Effect.gen(function* () {
    const revalidations = yield* FiberMap.make<string>()
    const runFork = yield* FiberSet.makeRuntime()
    const clock = yield* Effect.clock
    /** When the watcher last reported that it had missed events. Older copies may be stale. */
    let missedChangesAt = 0

    const saved = <A>(name: string, is: (value: unknown) => value is A): Effect.Effect<A | undefined> =>
      Effect.map(copies.get(name, is), (copy) => copy?.answer)
    // The cache is shared by the whole origin, so an answer to one caller's own credentials stays out of it.
    const networkFirst = <A>(name: string, is: (value: unknown) => value is A, call: CallOptions, ask: Op<A>): Op<A> =>
      call.authentication === undefined ? orSaved(copies.refresh(name, ask), saved(name, is)) : ask

    const drop = (uris: ReadonlyArray<string>): Effect.Effect<void> => copies.drop(uris.flatMap(allNames))
    /** If the entry is gone or denied in one format, its copies in all formats are dropped. */
    const droppingIfGone = <A>(uri: string, ask: Op<A>): Op<A> =>
      Effect.tapError(ask, (error) => (isGone(error) ? drop([uri]) : Effect.void))

    const read: Driver["read"] = (uri, call) => {
      const ask = network.read(uri, call)
      if (call.authentication !== undefined || call.version !== undefined) return ask
      const name = entryName(uri, call.format)
      const refresh = Effect.map(droppingIfGone(uri, copies.refresh(name, Effect.map(ask, pack))), unpack)
      if (call.noCache) return refresh
      const maxAge = call.maxAge === undefined ? Number.POSITIVE_INFINITY : Options.maxAgeMillis(call.maxAge)
      const freshCopy = (from: string, since: number): Effect.Effect<Stored | undefined> =>
        Effect.zipWith(copies.get(from, isStored), Clock.currentTimeMillis, (copy, now) =>
          copy && copy.fetchedAt >= since && now - copy.fetchedAt < maxAge ? unpack(copy.answer) : undefined
        )
      const plainCopy = Effect.map(freshCopy(entryName(uri, undefined), 0), (entry) =>
        entry && isWholeFile(entry) ? entry : undefined
      )
      const anyCopy = Effect.filterOrElse(freshCopy(name, 0), Boolean, () => plainCopy)
      if (strategy === "network-first") return orSaved(refresh, anyCopy)
      return Effect.flatMap(freshCopy(name, missedChangesAt), (entry) => {
        if (entry === undefined) return orSaved(refresh, anyCopy)
        if (strategy === "cache-first") return Effect.succeed(entry)
        return Effect.as(FiberMap.run(revalidations, name, Effect.ignore(refresh), { onlyIfMissing: true }), entry)
      })
    }

    // A write builds on what `stat` says, so the server is always asked first.
    const stat: Driver["stat"] = (uri, call) =>
      call.authentication !== undefined
        ? network.stat(uri, call)
        : orSaved(
            droppingIfGone(uri, network.stat(uri, call)),
            Effect.map(saved(entryName(uri, undefined), isStored), (entry) => entry && Derive.toStat(entry))
          )

    /** If the server cannot be reached the copies stay, because they are all that there is to read. */
    const changing = <A>(uris: ReadonlyArray<string>, change: Op<A>): Op<A> =>
      Effect.tapBoth(change, {
        onSuccess: () => Effect.uninterruptible(drop(uris)),
        onFailure: (error) => (error._tag === "ContentConflictError" ? drop(uris) : Effect.void)
      })
    /** The server may store something other than what was sent, so the new copy comes from a read. */
    const recache = (uri: string, call: CallOptions): Effect.Effect<void> =>
      call.authentication === undefined ? Effect.ignore(read(uri, { noCache: true })) : Effect.void
    const { createDirectory, move, transact } = network

    return {
      read,
      stat,
      list: (folder, call) => networkFirst(`list:${folder}`, isList, call, network.list(folder, call)),
      scan: network.scan,
      query: (plan, call) => {
        const ask = Effect.map(
          network.query(plan, call),
          (result): SavedQuery => ({ ...result, errors: result.errors.map((error) => error.toJSON()) })
        )
        const name = `query:${Envelope.encode([plan.pattern.source, plan.query])}`
        return Effect.map(networkFirst(name, isSavedQuery, call, ask), (result) => ({
          ...result,
          errors: result.errors.flatMap((json) => fromJson(json) ?? [])
        }))
      },
      write: (uri, content, call) =>
        Effect.zipLeft(changing([uri], network.write(uri, content, call)), recache(uri, call)),
      delete: (uri, call) => changing([uri], network.delete(uri, call)),
      move: move && ((from, to, call) => Effect.zipLeft(changing([from, to], move(from, to, call)), recache(to, call))),
      transact:
        transact &&
        ((steps, call) =>
          changing(
            steps.flatMap((step) => (step.type === "read" ? [] : step.uri)),
            transact(steps, call)
          )),
      createDirectory,
      services: network.services,
      watch: (emit) =>
        network.subscribe((signal) => {
          if (signal.type === "resync") missedChangesAt = clock.unsafeCurrentTimeMillis()
          else runFork(drop(signal.from === undefined ? [signal.uri] : [signal.from, signal.uri]))
          emit(signal)
        })
    }
  })
