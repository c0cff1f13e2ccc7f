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
import type { Followers } from "./Subscriptions.js"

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
    if (!(yield* target.spots).some((spot) => spot.mount === mount)) return []
    const home = yield* target.home
    if (home === undefined) return content === undefined || target.belongs(mount, content.contentType) ? [change] : []
    if (home.mount === mount) return [change]
    if (type !== "delete") return []
    // The entry has gone on to another store, and the last word on a URI must be its final state.
    return yield* Effect.match(home.mount.store.read(home.uri), {
      onSuccess: ({ contentType, data, metadata }) => [
        { type: "update", uri, content: { data, contentType, metadata }, timestamp } as const
      ],
      onFailure: (error) => (isNotFoundError(error) ? [change] : [])
    })
  })

/** Watches and live queries. They end when `closed` does. */
export const make = (
  resolver: Resolver,
  followers: Followers,
  query: Operations["query"],
  closed: Effect.Effect<void>
): Pick<Operations, "subscribe" | "watch" | "liveQuery"> => {
  /** One stream from each store that the glob reaches, now or later. */
  const gather = <A>(
    pattern: string | undefined,
    open: (mount: Mount, glob: string) => Effect.Effect<Stream.Stream<A, ContentError>, ContentError, Scope.Scope>
  ) =>
    Effect.gen(function* () {
      const reach = yield* resolver.reach(pattern)
      const mailbox = yield* Mailbox.make<readonly [Mount, A], ContentError>(16)
      yield* Effect.forkScoped(Effect.interruptible(Effect.zipRight(closed, mailbox.end)))
      yield* followers.follow({
        wanted: Effect.map(resolver.reachNow(pattern), ({ mounts }) => mounts),
        onError: mailbox.fail,
        attach: (mount) =>
          Effect.flatMap(open(mount, reach.glob), (items) =>
            Stream.runForEach(items, (item) => mailbox.offer([mount, item])).pipe(
              Effect.catchAll(mailbox.fail),
              Effect.interruptible,
              Effect.forkScoped
            )
          )
      })
      return { reach, items: Mailbox.toStream(mailbox) }
    })

  const subscribe: Operations["subscribe"] = (pattern, options) =>
    Effect.map(
      gather(pattern, ({ store }, glob) => store.subscribe(glob, options)),
      ({ items, reach }) =>
        items.pipe(
          Stream.mapConcatEffect(([mount, given]) => {
            const change = {
              ...given,
              uri: nameIn(reach, given.uri),
              ...(given.from && { from: nameIn(reach, given.from) })
            }
            return reach.space !== "" || resolver.routed().length === 1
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
      // Unpaged, a store's own live query tells of every change that can matter, and of no other.
      gather(given.pattern, ({ store }, pattern) =>
        Effect.succeed(store.liveQuery({ ...given, pattern, limit: undefined, offset: undefined }))
      ).pipe(
        Effect.map(({ items }) => items),
        Stream.unwrapScoped,
        Stream.chunks,
        Stream.mapEffect(() => query(given)),
        Stream.changesWith((self, that) => Metadata.equals(gist(self), gist(that)))
      )
  }
}

const gist = ({ entries, errors, total }: QueryResult): unknown => [
  entries,
  total,
  errors.map(({ message }) => message)
]
