/**
 * The store's streams of changes. An adapter's signals become changes by way of the pipeline, so a watcher sees the
 * content that a read would give it, and nothing that it may not read.
 */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Queue from "effect/Queue"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Signal } from "../adapters/Driver.js"
import * as Bytes from "../model/Bytes.js"
import type { Change } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Metadata from "../model/Metadata.js"
import * as Options from "../model/Options.js"
import * as Query from "../model/Query.js"
import * as Core from "./Core.js"
import * as Listing from "./Listing.js"
import { rules, type WatchOptions } from "./StoreOptions.js"

type News = Exclude<Signal, { readonly type: "resync" }>
type Op<A> = Effect.Effect<A, ContentError>

// A watcher that is this far behind reads each entry when it gets there, so that its backlog holds no content.
const backlogWithContent = 1000

/** Listens until the Scope or the store closes, and then ends the queue's stream. */
const listen = <A>(
  core: Core.Core,
  queue: Queue.Queue<A>,
  listener: (signal: Signal) => void
): Effect.Effect<Stream.Stream<A>, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* Effect.addFinalizer(() => Queue.shutdown(queue))
    yield* core.adapter.subscribe(listener)
    // Adapters hold no process open. Someone who waits for other writers should, and `Effect.never` does.
    const { capabilities } = core.adapter.description
    const waiting =
      capabilities.watch && capabilities.persistence ? Effect.raceFirst(core.closed, Effect.never) : core.closed
    yield* Effect.forkScoped(Effect.interruptible(Effect.zipRight(waiting, Queue.shutdown(queue))))
    return Stream.fromQueue(queue, { maxChunkSize: 1 })
  })

const split = ({ entry, from, uri }: News): ReadonlyArray<News> => [
  { type: "delete", uri: from ?? uri },
  { type: "create", uri, entry }
]

/** Holds each path's news back until the path has been quiet, and then passes on their sum. */
const debounced = (
  news: Stream.Stream<News, ContentError>,
  quiet: Duration.Duration
): Stream.Stream<News, ContentError> =>
  Stream.asyncPush<News, ContentError>((emit) => {
    const held = new Map<string, { readonly first: News["type"]; readonly timer: Fiber.Fiber<void> }>()
    const hold = (latest: News): Effect.Effect<void> =>
      Effect.gen(function* () {
        const { first = latest.type, timer } = held.get(latest.uri) ?? {}
        if (timer !== undefined) yield* Fiber.interrupt(timer)
        const type = latest.type === "delete" ? "delete" : first === "create" ? "create" : "update"
        const pass = Effect.sync(() => {
          held.delete(latest.uri)
          emit.single({ ...latest, type })
        })
        held.set(latest.uri, { first, timer: yield* Effect.fork(Effect.delay(pass, quiet)) })
      })
    return Stream.runForEach(news, hold).pipe(
      Effect.matchCause({ onFailure: (cause) => emit.halt(cause), onSuccess: () => emit.end() }),
      Effect.interruptible,
      Effect.forkScoped
    )
  })

/** The change for the watcher. A move of which it may see only one end becomes a delete or a create. */
const toChanges = (core: Core.Core, { entry, from, type, uri }: News): Effect.Effect<ReadonlyArray<Change>> =>
  Effect.gen(function* () {
    const timestamp = Date.now()
    const left = type === "delete" ? uri : from
    const maySeeLeaving =
      left !== undefined &&
      (yield* Core.send(core, {
        _tag: "CheckPermission",
        action: "read",
        uri: left,
        options: {},
        state: new Map()
      }).pipe(Effect.orElseSucceed(() => false)))
    const deleted: ReadonlyArray<Change> = maySeeLeaving
      ? [{ type: "delete", uri: ContentUri.format(left), timestamp }]
      : []
    if (type === "delete") return deleted

    const announced = entry && { ...entry, data: Bytes.copy(entry.data), metadata: Metadata.clone(entry.metadata) }
    const read = yield* Effect.either(
      Core.send(core, { _tag: "Read", uri, announced, streaming: true, options: { noCache: true }, state: new Map() })
    )
    // If it has gone again, the news of that is on its way.
    const isHidden = read._tag === "Left" && ["ContentAccessError", "ContentNotFoundError"].includes(read.left._tag)
    if (isHidden) return deleted
    const change: Change = {
      type: type === "move" && !maySeeLeaving ? "create" : type,
      uri: ContentUri.format(uri),
      timestamp
    }
    if (maySeeLeaving) change.from = ContentUri.format(left)
    if (read._tag === "Right" && read.right.stream === undefined) {
      change.content = { data: read.right.data, contentType: read.right.contentType, metadata: read.right.metadata }
    }
    return [change]
  })

/** `Store.subscribe`. */
export const subscribe = (
  core: Core.Core,
  glob?: string,
  options: WatchOptions = {}
): Effect.Effect<Stream.Stream<Change, ContentError>, ContentError, Scope.Scope> =>
  Core.method(core, "watch", glob, () =>
    Effect.gen(function* () {
      const { debounce, events, ignoreInitial = true } = yield* Options.check("watch", options, rules.watch)
      const { isShallow, pattern } = yield* Listing.select(core, glob, options)
      const matches = (path: string): boolean => pattern.matches(path) && (isShallow?.(path) ?? true)
      const keepsMoves = (events?.includes("move") ?? true) && debounce === undefined

      const queue = yield* Queue.unbounded<Signal>()
      let backlog = 0
      const signals = yield* listen(core, queue, (signal) => {
        if (signal.type === "resync") return void Queue.unsafeOffer(queue, signal)
        const isWhole = signal.type !== "move" || (keepsMoves && matches(signal.uri) && matches(signal.from ?? ""))
        for (const news of isWhole ? [signal] : split(signal)) {
          if (matches(news.uri))
            Queue.unsafeOffer(queue, ++backlog > backlogWithContent ? { ...news, entry: undefined } : news)
        }
      })

      // After a gap, only a memory of what was there can tell what has gone. Gaps happen on networks.
      const present = Effect.map(Listing.paths(core, pattern, {}), (paths) => paths.filter(matches))
      let known = new Set<string>()
      if (core.adapter.description.latency === "network") {
        const listed = core.adapter.list(pattern.path ?? pattern.folder, {})
        known = new Set((yield* Effect.orElseSucceed(listed, () => [])).filter(matches))
        if (pattern.path !== undefined && known.size === 0) known.add(pattern.path)
      }
      const catchUp: Op<ReadonlyArray<News>> = Effect.map(present, (paths) => {
        const now = new Set(paths)
        const gone = Array.from(known).filter((uri) => !now.has(uri))
        const news = paths.map((uri): News => ({ type: known.has(uri) ? "update" : "create", uri }))
        known = now
        return [...gone.map((uri): News => ({ type: "delete", uri })), ...news]
      })
      const track = (signal: Signal): Op<ReadonlyArray<News>> => {
        if (signal.type === "resync") return catchUp
        backlog--
        known.delete(signal.from ?? signal.uri)
        if (signal.type !== "delete") known.add(signal.uri)
        return Effect.succeed([signal])
      }

      const live = Stream.mapConcatEffect(signals, track)
      const initial = Effect.map(present, (paths) => paths.map((uri): News => ({ type: "create", uri })))
      return Stream.concat(
        ignoreInitial ? Stream.empty : Stream.fromIterableEffect(initial),
        debounce === undefined ? live : debounced(live, Duration.decode(debounce))
      ).pipe(
        Stream.mapConcatEffect((news) => toChanges(core, news)),
        Stream.filter(({ type }) => events?.includes(type) ?? true)
      )
    })
  )

const isSameResult = (self: Query.QueryResult, that: Query.QueryResult): boolean => {
  const faults = ({ errors }: Query.QueryResult): unknown => errors.map(({ message, uri }) => [uri, message])
  return (
    self.total === that.total &&
    Metadata.equals(self.entries, that.entries) &&
    Metadata.equals(faults(self), faults(that))
  )
}

/** `Store.liveQuery`. It listens before its first look, so no write can fall between the two. */
export const liveQuery = (core: Core.Core, query: Query.Query = {}): Stream.Stream<Query.QueryResult, ContentError> =>
  Stream.unwrapScoped(
    Core.method(core, "liveQuery", undefined, () =>
      Effect.gen(function* () {
        const { pattern } = yield* Query.plan(query, core.adapter.description.constraints.limits)
        // Any number of changes during one run of the query call for just one more.
        const due = yield* Queue.dropping<true>(1)
        const runs = yield* listen(core, due, (signal) => {
          const matters =
            signal.type === "resync" || pattern.matches(signal.uri) || pattern.matches(signal.from ?? signal.uri)
          if (matters) Queue.unsafeOffer(due, true)
        })
        Queue.unsafeOffer(due, true)
        return Stream.changesWith(
          Stream.mapEffect(runs, () => Listing.query(core, query)),
          isSameResult
        )
      })
    )
  )
