/**
 * A registry's changes: those of the stores that a glob reaches, as one stream under the registry's URIs.
 */
import * as Effect from "effect/Effect"
import * as Mailbox from "effect/Mailbox"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { Change } from "../model/Content.js"
import { type ContentError, isNotFoundError } from "../model/ContentError.js"
import * as Metadata from "../model/Metadata.js"
import type { QueryResult } from "../model/Query.js"
import type { Operations } from "../store/Store.js"
import { nameIn } from "./Listing.js"
import type { Mount } from "./Mounts.js"
import type { Resolver } from "./Resolver.js"
import type { Subscriptions } from "./Subscriptions.js"

type Op<A> = Effect.Effect<A, ContentError>

/** What one store's change, under its plain path, means for that path. */
const routed = (resolver: Resolver, mount: Mount, change: Change): Op<ReadonlyArray<Change>> =>
  Effect.gen(function* () {
    const { content, from, timestamp, type, uri } = change
    if (from !== undefined) {
      const { from: _, ...arrival } = change
      const left = yield* routed(resolver, mount, { type: "delete", uri: from, timestamp })
      const arrived = yield* routed(resolver, mount, { ...arrival, type: "create" })
      return left[0]?.type === "delete" && arrived.length > 0 ? [change] : [...left, ...arrived]
    }
    const target = yield* resolver.target(uri)
    if (!(yield* target.candidates).some((placement) => placement.mount === mount)) return []
    const current = yield* target.current
    if (current === undefined)
      return content === undefined || target.belongs(mount, content.contentType) ? [change] : []
    if (current.mount === mount) return [change]
    if (type !== "delete") return []
    // The entry has moved to another store, and the last event for a URI must show its final state.
    return yield* Effect.match(current.mount.store.read(current.uri), {
      onSuccess: ({ contentType, data, metadata }) => [
        { type: "update", uri, content: { data, contentType, metadata }, timestamp } as const
      ],
      onFailure: (error) => (isNotFoundError(error) ? [change] : [])
    })
  })

/** Watches and live queries. They end when `closed` does. */
export const make = (
  resolver: Resolver,
  subscriptions: Subscriptions,
  query: Operations["query"],
  closed: Effect.Effect<void>
): Pick<Operations, "subscribe" | "watch" | "liveQuery"> => {
  /** One stream from each store that the glob reaches, now or later. */
  const mergeStores = <A>(
    pattern: string | undefined,
    open: (mount: Mount, glob: string) => Effect.Effect<Stream.Stream<A, ContentError>, ContentError, Scope.Scope>
  ) =>
    Effect.gen(function* () {
      const globTarget = yield* resolver.globTarget(pattern)
      const mailbox = yield* Mailbox.make<readonly [Mount, A], ContentError>(16)
      yield* Effect.forkScoped(Effect.interruptible(Effect.zipRight(closed, mailbox.end)))
      yield* subscriptions.add({
        wanted: Effect.map(resolver.globTargetNow(pattern), ({ mounts }) => mounts),
        onError: mailbox.fail,
        attach: (mount) =>
          Effect.flatMap(open(mount, globTarget.glob), (items) =>
            Stream.runForEach(items, (item) => mailbox.offer([mount, item])).pipe(
              Effect.catchAll(mailbox.fail),
              Effect.interruptible,
              Effect.forkScoped
            )
          )
      })
      return { globTarget, items: Mailbox.toStream(mailbox) }
    })

  const subscribe: Operations["subscribe"] = (pattern, options) =>
    Effect.map(
      mergeStores(pattern, ({ store }, glob) => store.subscribe(glob, options)),
      ({ items, globTarget }) =>
        items.pipe(
          Stream.mapConcatEffect(([mount, given]) => {
            const change = {
              ...given,
              uri: nameIn(globTarget, given.uri),
              ...(given.from && { from: nameIn(globTarget, given.from) })
            }
            return globTarget.space !== "" || resolver.routed().length === 1
              ? Effect.succeed([change])
              : routed(resolver, mount, change)
          }),
          Stream.filter(({ type }) => options?.events?.includes(type) ?? true)
        )
    )

  return {
    subscribe,
    watch: (pattern, options) => Stream.unwrapScoped(subscribe(pattern, options)),
    liveQuery: (given = {}) =>
      // Unpaged, a store's own live query emits for every change that can matter, and for no other.
      mergeStores(given.pattern, ({ store }, pattern) =>
        Effect.succeed(store.liveQuery({ ...given, pattern, limit: undefined, offset: undefined }))
      ).pipe(
        Effect.map(({ items }) => items),
        Stream.unwrapScoped,
        Stream.chunks,
        Stream.mapEffect(() => query(given)),
        Stream.changesWith((self, that) => Metadata.equals(comparable(self), comparable(that)))
      )
  }
}

const comparable = ({ entries, errors, total }: QueryResult): unknown => [
  entries,
  total,
  errors.map(({ message }) => message)
]
