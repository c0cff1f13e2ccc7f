/**
 * The adapter's reads. The replica answers what it knows, and the remote all the rest, so nothing is absent by mistake.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import type { Summary } from "../../model/Content.js"
import { type ContentError, fromJson, isNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import type { Pattern } from "../../model/Pattern.js"
import * as Conditions from "../Conditions.js"
import * as Derive from "../common/Derive.js"
import * as RootErrors from "../common/RootErrors.js"
import type { Derivable, Driver, Essentials, Extras, Stored, StoredStat } from "../Driver.js"
import * as Fetch from "./Fetch.js"
import * as Overlay from "./Overlay.js"
import * as Replica from "./Replica.js"
import type * as ReplicaIndex from "./ReplicaIndex.js"

type Op<A> = Effect.Effect<A, ContentError>
type Item = Summary | ContentError

const toItem = ({ error, stat }: ReplicaIndex.Uncopied): Item | [] => stat ?? fromJson(error) ?? []

/** The reads of a replica. `lacking` runs when a listing finds it incomplete. */
export const make = (
  replica: Replica.Replica,
  lacking: () => void
): Pick<Driver, "read" | "stat" | "list" | "scan" | "query" | "readStream"> => {
  const { replicaIndex, connection, local, outbox } = replica

  /** Asks the local adapter, after copying the entry if that is needed. `far` answers for an entry that has no copy. */
  const localOrRemote = <A>(
    uri: string,
    fromLocal: () => Op<A>,
    fromRemote: (known: ReplicaIndex.Uncopied) => Op<A>
  ): Op<A> =>
    Effect.catchIf(
      fromLocal(),
      (error) => isNotFoundError(error) && !ContentUri.isReserved(uri),
      (absence) =>
        Effect.gen(function* () {
          const entry = yield* outbox.load(uri)
          if (!(yield* Replica.needsRemote(replica, entry)))
            return yield* entry.revision === null ? absence : fromLocal()
          if (!(yield* Replica.uncopied(replica, uri)) && !(yield* Fetch.fetchNow(replica, uri))) return yield* absence
          const known = yield* Replica.uncopied(replica, uri)
          return yield* known ? fromRemote(known) : fromLocal()
        })
    )

  const withOverlay = (stored: Stored): Op<Stored> =>
    ContentUri.isReserved(stored.uri)
      ? Effect.succeed(stored)
      : Effect.flatMap(outbox.overlayOf(stored), (overlay) => Overlay.toStored(stored, overlay, local.description))

  const readLocal: Essentials["read"] = (uri, options) =>
    Effect.flatMap(local.read(uri, options), (stored) => {
      if (options.format === "source") return withOverlay(stored)
      if (options.format === undefined || File.hasFrontmatter(uri, stored.contentType)) return Effect.succeed(stored)
      return Effect.map(withOverlay(stored), ({ file }) => (file ? { ...stored, data: file.bytes } : stored))
    })

  const read: Essentials["read"] = (uri, options) =>
    localOrRemote(
      uri,
      () => readLocal(uri, options),
      (known) =>
        Effect.mapError(
          connection.use((remote) => remote.read(uri, options), known.stat?.size),
          (error) => (connection.isTransient(error) && options.format === undefined && fromJson(known.error)) || error
        )
    )

  /** Where the local adapter has no attributes to give, the overlay or the remote may have them. */
  const withAttributes = (stat: StoredStat): Op<StoredStat> =>
    Effect.gen(function* () {
      const { uri } = stat
      if (stat.attributes || ContentUri.isReserved(uri)) return stat
      if (!(yield* local.exists(uri, {})) && connection.isOnline()) {
        const remoteStat = connection.use((remote) => remote.stat(uri, { withAttributes: true }))
        return { ...stat, attributes: (yield* Effect.orElseSucceed(remoteStat, () => stat)).attributes }
      }
      return { ...stat, attributes: (yield* outbox.overlayOf(stat))?.file?.attributes }
    })

  const stat: Derivable["stat"] = (uri, options) => {
    const fromLocal = (): ReturnType<Derivable["stat"]> => local.stat(uri, { withAttributes: options.withAttributes })
    const anywhere = localOrRemote(uri, fromLocal, ({ error, stat }) =>
      stat ? Effect.succeed(Metadata.clone(stat)) : Effect.fail(fromJson(error) ?? Failure.notFound(uri))
    )
    if (options.withAttributes) return Effect.flatMap(anywhere, withAttributes)
    if (!options.forWrite) return anywhere
    // A write that finds nothing is queued as a new entry, and so replaces nothing on the remote.
    return Effect.flatMap(Replica.uncopied(replica, uri), (known) =>
      known || connection.isOnline()
        ? Effect.catchIf(anywhere, (error) => !known && connection.isTransient(error), fromLocal)
        : fromLocal()
    )
  }

  const readStream: Extras["readStream"] = (uri, options) => {
    const slice = ({ data, revision }: Stored): Stream.Stream<Uint8Array, ContentError> =>
      Conditions.conflict(uri, revision, options)
        ? Stream.fail(Failure.stale(uri))
        : Stream.succeed(Bytes.from(data).subarray(options.range?.start, options.range?.end))
    return Stream.unwrap(
      localOrRemote(
        uri,
        () => Effect.map(readLocal(uri, { format: "bytes" }), slice),
        (known) =>
          Effect.flatMap(connection.connect, ({ readStream }) =>
            readStream
              ? Effect.succeed(readStream(uri, options))
              : Effect.map(
                  connection.use((remote) => remote.read(uri, { format: "bytes" }), known.stat?.size),
                  slice
                )
          )
      )
    )
  }

  /** Joins the local items with those that only the remote has: all of them until a pull has ended. */
  const joined = <A>(
    fromLocal: Op<ReadonlyArray<A>>,
    fromRemote: Op<ReadonlyArray<A>>,
    noted: (uncopied: ReadonlyArray<ReplicaIndex.Uncopied>) => ReadonlyArray<A>,
    uriOf: (item: A) => string | undefined
  ): Op<ReadonlyArray<A>> =>
    Effect.gen(function* () {
      const { ready, uncopied } = yield* replicaIndex.state
      const own = yield* fromLocal
      const isWhole = ready && (own.length > 0 || (yield* Replica.verify(replica)))
      if (isWhole && uncopied.length === 0) return own
      if (!isWhole) lacking()
      const hidden = new Set([...own.map(uriOf), ...(yield* outbox.itemStats).map(({ uri }) => uri)])
      return [...own, ...(isWhole ? noted(uncopied) : yield* fromRemote).filter((item) => !hidden.has(uriOf(item)))]
    })

  /** A list of any folder tests the root, and one that is not there costs least. */
  const probe = "rex-root-check"

  /** Fails if the remote says that its root is missing. In an outage the copies still answer. */
  const checkRoot = (folder: string): Op<unknown> =>
    Effect.catchIf(
      connection.use((remote) => remote.list(folder === "" ? probe : `${folder}/${probe}`, { failIfNotFound: true })),
      (error) => !RootErrors.isMissing(error),
      () => Effect.void
    )

  const collect = (items: Stream.Stream<Item, ContentError>): Op<ReadonlyArray<Item>> =>
    Effect.map(Stream.runCollect(items), (all) => Array.from(all))

  const scan = (pattern: Pattern): Stream.Stream<Item, ContentError> =>
    ContentUri.isReserved(pattern.folder)
      ? local.scan(pattern, {})
      : Stream.fromIterableEffect(
          joined(
            collect(local.scan(pattern, {})),
            connection.use((remote) => collect(remote.scan(pattern, {}))),
            (uncopied) => uncopied.filter(({ uri }) => pattern.matches(uri)).flatMap(toItem),
            ({ uri }) => uri
          )
        )

  return {
    read,
    stat,
    readStream,
    scan,
    list: (folder, { failIfNotFound }) =>
      ContentUri.isReserved(folder)
        ? local.list(folder, {})
        : joined(
            Effect.zipRight(failIfNotFound ? checkRoot(folder) : Effect.void, local.list(folder, {})),
            connection.use((remote) => remote.list(folder, {})),
            (uncopied) => uncopied.map(({ uri }) => uri),
            (uri) => uri
          ),
    query: (plan, options) =>
      Effect.gen(function* () {
        // The remote can page and filter by itself, while there are no edits to lay over its answer.
        const isRemote =
          !(yield* replicaIndex.state).ready &&
          !ContentUri.isReserved(plan.pattern.folder) &&
          (yield* outbox.itemStats).length === 0
        if (isRemote) lacking()
        return yield* isRemote
          ? connection.use((remote) => remote.query(plan, {}))
          : Derive.queryByScan(scan)(plan, options)
      })
  }
}
