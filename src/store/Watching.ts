/**
 * The store's streams of changes. An adapter's signals become changes by way of the pipeline, so a watcher sees the
 * content that a read would give it, and nothing that it may not read.
 */
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Signal } from "../adapters/Driver.js"
import * as Options from "../internal/Options.js"
import * as Streams from "../internal/Streams.js"
import * as Bytes from "../model/Bytes.js"
import type { Change } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Metadata from "../model/Metadata.js"
import type { Pattern } from "../model/Pattern.js"
import * as Query from "../model/Query.js"
import * as Core from "./Core.js"
import * as Execution from "./Execution.js"
import * as Inbox from "./Inbox.js"
import * as Listing from "./Listing.js"
import * as Reading from "./Reading.js"
import { rules, type WatchOptions } from "./StoreOptions.js"

type News = Exclude<Signal, { readonly type: "resync" }>
type Op<A> = Effect.Effect<A, ContentError>

// A watcher that is this far behind reads each entry when it gets there, so that its backlog holds no content.
const backlogWithContent = 1000

const background = <A, E>(effect: Effect.Effect<A, E>): Effect.Effect<Fiber.Fiber<A, E>, never, Scope.Scope> =>
  Effect.forkScoped(Effect.interruptible(effect))

/** Listens until the Scope or the store closes, and then ends the inbox. */
const listen = <A>(
  core: Core.Core,
  inbox: Inbox.Inbox<A>,
  listener: (signal: Signal) => void
): Effect.Effect<void, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* core.adapter.subscribe(listener)
    // Adapters hold no process open. Someone who waits for other writers should, and `Effect.never` does.
    const { capabilities } = core.adapter.description
    const hold = capabilities.watch && capabilities.persistence ? Effect.fork(Effect.never) : Effect.void
    const end = Effect.sync(() => inbox.end())
    yield* Effect.addFinalizer(() => end)
    yield* background(Effect.all([hold, core.closed, end]))
  })

const split = ({ entry, from, uri }: News): ReadonlyArray<News> => [
  { type: "delete", uri: from ?? uri },
  { type: "create", uri, entry }
]

/** Holds each path's news back until the path has been quiet, and then passes on their sum. */
const debounced = (
  news: Stream.Stream<News, ContentError>,
  quiet: Duration.DurationInput
): Effect.Effect<Stream.Stream<News, ContentError>, never, Scope.Scope> => {
  const settled = Inbox.make<News>()
  const held = new Map<string, { readonly first: News["type"]; readonly timer: Fiber.Fiber<void> }>()
  const hold = (latest: News): Effect.Effect<void> =>
    Effect.gen(function* () {
      const { first = latest.type, timer } = held.get(latest.uri) ?? {}
      if (timer !== undefined) yield* Fiber.interrupt(timer)
      const type = latest.type === "delete" ? "delete" : first === "create" ? "create" : "update"
      const pass = Effect.sync(() => {
        held.delete(latest.uri)
        settled.put({ ...latest, type })
      })
      held.set(latest.uri, { first, timer: yield* Effect.fork(Effect.delay(pass, quiet)) })
    })
  return Stream.runForEach(news, hold).pipe(
    Effect.tapError((error) => Effect.sync(() => settled.end(error))),
    Effect.ensuring(Effect.sync(() => settled.end())),
    background,
    Effect.as(settled.stream)
  )
}

/** The change for the watcher. A move of which it may see only one end becomes a delete or a create. */
const toChanges = (core: Core.Core, { entry, from, type, uri }: News): Effect.Effect<ReadonlyArray<Change>> =>
  Effect.gen(function* () {
    const timestamp = Date.now()
    const left = type === "delete" ? uri : from
    const maySeeLeaving =
      left !== undefined && (yield* Effect.orElseSucceed(Reading.allows(core, left, "read", {}), () => false))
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

/** What a watcher takes to be there. After a gap in the news, only this can tell what has gone. */
interface Presence {
  readonly note: (news: News) => Op<ReadonlyArray<News>>
  /** News of every entry, from a fresh list. */
  readonly catchUp: (reason: "initial" | "resync") => Op<ReadonlyArray<News>>
}

const remember = (core: Core.Core, pattern: Pattern, matches: (path: string) => boolean): Effect.Effect<Presence> => {
  // Gaps happen on networks. Elsewhere, a list at the start of every watch would be paid for nothing.
  const listed =
    core.adapter.description.latency === "network" ? Execution.list(core.adapter, pattern, {}) : Effect.succeed([])
  const atStart = Effect.map(
    Effect.orElseSucceed(listed, () => []),
    (paths) => new Set(paths.filter(matches))
  )
  return Effect.map(atStart, (known) => ({
    note: (news) =>
      Effect.sync(() => {
        known.delete(news.from ?? news.uri)
        if (news.type !== "delete") known.add(news.uri)
        return [news]
      }),
    catchUp: (reason) =>
      Effect.gen(function* () {
        const before = new Set(reason === "initial" ? [] : known)
        const news = (yield* Listing.paths(core, pattern, {}))
          .filter(matches)
          .map((uri): News => ({ type: before.delete(uri) ? "update" : "create", uri }))
        known.clear()
        for (const { uri } of news) known.add(uri)
        return [...Array.from(before, (uri): News => ({ type: "delete", uri })), ...news]
      })
  }))
}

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

      const inbox = Inbox.make<Signal | { readonly type: "initial" }>()
      if (!ignoreInitial) inbox.put({ type: "initial" })
      yield* listen(core, inbox, (signal) => {
        if (signal.type === "resync") return inbox.put(signal)
        const isWhole = signal.type !== "move" || (keepsMoves && matches(signal.uri) && matches(signal.from ?? ""))
        for (const news of isWhole ? [signal] : split(signal)) {
          if (matches(news.uri)) inbox.put(inbox.size() < backlogWithContent ? news : { ...news, entry: undefined })
        }
      })

      const presence = yield* remember(core, pattern, matches)
      const news = Stream.mapConcatEffect(inbox.stream, (signal) =>
        signal.type === "initial" || signal.type === "resync" ? presence.catchUp(signal.type) : presence.note(signal)
      )
      return (debounce === undefined ? news : yield* debounced(news, debounce)).pipe(
        Stream.mapConcatEffect((each) => toChanges(core, each)),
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
  Streams.unwrapScoped(
    Core.method(core, "liveQuery", undefined, () =>
      Effect.gen(function* () {
        const { pattern } = yield* Query.plan(query, core.adapter.description.constraints.limits)
        // Any number of changes during one run of the query call for just one more.
        const due = Inbox.make<void>()
        due.put()
        yield* listen(core, due, (signal) => {
          const matters =
            signal.type === "resync" || pattern.matches(signal.uri) || pattern.matches(signal.from ?? signal.uri)
          if (matters && due.size() === 0) due.put()
        })
        return Stream.changesWith(
          Streams.mapEffect(due.stream, () => Listing.query(core, query)),
          isSameResult
        )
      })
    )
  )
