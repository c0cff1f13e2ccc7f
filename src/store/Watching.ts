/**
 * The store's streams of changes. An adapter's signals become changes by way of the pipeline, so a watcher sees the
 * content that a read would give it, and nothing that it may not read.
 */

import * as Clock from "effect/Clock"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Signal, Stored } from "../adapters/Driver.js"
import * as Backoff from "../internal/Backoff.js"
import * as Eithers from "../internal/Eithers.js"
import * as Inbox from "../internal/Inbox.js"
import * as Options from "../internal/Options.js"
import * as Streams from "../internal/Streams.js"
import type { Found } from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { Change } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Metadata from "../model/Metadata.js"
import type { Pattern } from "../model/Pattern.js"
import * as Query from "../model/Query.js"
import * as Core from "./Core.js"
import * as Execution from "./Execution.js"
import * as Listing from "./Listing.js"
import * as Reading from "./Reading.js"
import { rules, type WatchOptions } from "./StoreOptions.js"

type Event = Exclude<Signal, { readonly type: "resync" }>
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
    yield* background(Effect.zipRight(Effect.zipRight(hold, core.closed), end))
  })

const split = ({ entry, from, uri }: Event): ReadonlyArray<Event> => [
  { type: "delete", uri: from ?? uri },
  { type: "create", uri, entry }
]

/** Holds each path's events back until the path has been quiet, and then passes on their sum. */
const debounced = (
  events: Stream.Stream<Event, ContentError>,
  quiet: Duration.DurationInput
): Effect.Effect<Stream.Stream<Event, ContentError>, never, Scope.Scope> =>
  Effect.suspend(() => {
    const settled = Inbox.make<Event>()
    const held = new Map<string, { readonly first: Event["type"]; readonly timer: Fiber.Fiber<void> }>()
    const hold = (latest: Event): Effect.Effect<void> =>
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
    return Stream.runForEach(events, hold).pipe(
      Effect.tapError((error) => Effect.sync(() => settled.end(error))),
      Effect.ensuring(Effect.sync(() => settled.end())),
      background,
      Effect.as(settled.stream)
    )
  })

const readFor = (core: Core.Core, uri: string, announced?: Stored): Op<Found> =>
  Core.send(core, { _tag: "Read", uri, announced, streaming: true, options: { noCache: true }, state: new Map() })

/** Whether a read may well succeed later, with no change to the entry. */
const isPassing = (error: ContentError): boolean =>
  error._tag === "ContentAdapterError" || error._tag === "ContentOperationError"

/** Gives a function that keeps reading an entry in the background, and reports an update once that works. */
const rereading = (core: Core.Core, report: (event: Event) => void): Effect.Effect<Reread, never, Scope.Scope> =>
  Effect.map(Effect.scope, (scope) => {
    const pending = new Map<string, Fiber.Fiber<unknown>>()
    const read = (uri: string, retry: number): Op<Found> =>
      Effect.flatMap(Backoff.millis({ initial: 20, max: 30_000 }, retry), (wait) =>
        Effect.catchIf(Effect.zipRight(Effect.sleep(wait), readFor(core, uri)), isPassing, () => read(uri, retry + 1))
      )
    return (uri, hasFailed) => {
      const earlier = pending.get(uri)
      if (hasFailed === (earlier !== undefined)) return Effect.void
      pending.delete(uri)
      if (earlier !== undefined) return Fiber.interruptFork(earlier)
      return read(uri, 0).pipe(
        Effect.either,
        Effect.map((found) => pending.delete(uri) && found._tag === "Right" && report({ type: "update", uri })),
        Effect.interruptible,
        Effect.forkIn(scope),
        Effect.map((fiber) => pending.set(uri, fiber))
      )
    }
  })

/** Told after each read of an entry whether it failed for a passing reason. */
type Reread = (uri: string, hasFailed: boolean) => Effect.Effect<void>

/** The change for the watcher. A move of which it may see only one end becomes a delete or a create. */
const toChanges = (
  core: Core.Core,
  { entry, from, type, uri }: Event,
  reread: Reread
): Effect.Effect<ReadonlyArray<Change>> =>
  Effect.gen(function* () {
    const timestamp = yield* Clock.currentTimeMillis
    const left = type === "delete" ? uri : from
    const maySeeLeaving =
      left !== undefined && (yield* Effect.orElseSucceed(Reading.allows(core, left, "read", {}), () => false))
    const deleted: ReadonlyArray<Change> = maySeeLeaving
      ? [{ type: "delete", uri: ContentUri.format(left), timestamp }]
      : []
    if (type === "delete") return deleted

    const announced = entry && { ...entry, data: Bytes.copy(entry.data), metadata: Metadata.clone(entry.metadata) }
    const read = yield* Effect.either(readFor(core, uri, announced))
    // The change goes out without its content, and that follows as an update.
    yield* reread(uri, read._tag === "Left" && isPassing(read.left))
    // If it has gone again, the event for that is on its way.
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

/** What a watcher takes to be there. After a gap in the events, only this can tell what has gone. */
interface Presence {
  readonly note: (event: Event) => Op<ReadonlyArray<Event>>
  /** An event for every entry, from a fresh list. */
  readonly catchUp: (reason: "initial" | "resync") => Op<ReadonlyArray<Event>>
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
    note: (event) =>
      Effect.sync(() => {
        known.delete(event.from ?? event.uri)
        if (event.type !== "delete") known.add(event.uri)
        return [event]
      }),
    catchUp: (reason) =>
      Effect.gen(function* () {
        const before = new Set(reason === "initial" ? [] : known)
        const events = (yield* Listing.paths(core, pattern, {}))
          .filter(matches)
          .map((uri): Event => ({ type: before.delete(uri) ? "update" : "create", uri }))
        known.clear()
        for (const { uri } of events) known.add(uri)
        return [...Array.from(before, (uri): Event => ({ type: "delete", uri })), ...events]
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
      const {
        debounce,
        events,
        ignoreInitial = true
      } = yield* Eithers.toEffect(Options.check("watch", options, rules.watch))
      const { isShallow, pattern } = yield* Eithers.toEffect(Listing.select(core, glob, options))
      const matches = (path: string): boolean => pattern.matches(path) && (isShallow?.(path) ?? true)
      const keepsMoves = (events?.includes("move") ?? true) && debounce === undefined

      const inbox = Inbox.make<Signal | { readonly type: "initial" }>()
      const { put } = inbox
      if (!ignoreInitial) put({ type: "initial" })
      yield* listen(core, inbox, (signal) => {
        if (signal.type === "resync") return put(signal)
        const isWhole = signal.type !== "move" || (keepsMoves && matches(signal.uri) && matches(signal.from ?? ""))
        for (const event of isWhole ? [signal] : split(signal)) {
          if (matches(event.uri)) put(inbox.size() < backlogWithContent ? event : { ...event, entry: undefined })
        }
      })

      const reread = yield* rereading(core, put)
      const presence = yield* remember(core, pattern, matches)
      const noted = Stream.mapConcatEffect(inbox.stream, (signal) =>
        signal.type === "initial" || signal.type === "resync" ? presence.catchUp(signal.type) : presence.note(signal)
      )
      return (debounce === undefined ? noted : yield* debounced(noted, debounce)).pipe(
        Stream.mapConcatEffect((each) => toChanges(core, each, reread)),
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

/** `Store.liveQuery`. It listens before its first query, so no write can fall between the two. */
export const liveQuery = (core: Core.Core, query: Query.Query = {}): Stream.Stream<Query.QueryResult, ContentError> =>
  Streams.unwrapScoped(
    Core.method(core, "liveQuery", undefined, () =>
      Effect.gen(function* () {
        const { pattern } = yield* Eithers.toEffect(Query.plan(query, core.adapter.description.constraints.limits))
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
