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
import type { Derivable, Driver, Essentials, Extras, Stored, StoredStat } from "../Driver.js"
import type * as Catalog from "./Catalog.js"
import * as Copy from "./Copy.js"
import * as Overlay from "./Overlay.js"
import * as Replica from "./Replica.js"

type Op<A> = Effect.Effect<A, ContentError>
type Item = Summary | ContentError

const toItem = ({ error, stat }: Catalog.Uncopied): Item | [] => stat ?? fromJson(error) ?? []

/** The reads of a replica. `lacking` runs when a listing finds it incomplete. */
export const make = (
  replica: Replica.Replica,
  lacking: () => void
): Pick<Driver, "read" | "stat" | "list" | "scan" | "query" | "readStream"> => {
  const { catalog, link, local, outbox } = replica

  /** Asks the local adapter, after copying the entry if that is needed. `far` answers for an entry that has no copy. */
  const nearOr = <A>(uri: string, near: () => Op<A>, far: (known: Catalog.Uncopied) => Op<A>): Op<A> =>
    Effect.catchIf(
      near(),
      (error) => isNotFoundError(error) && !ContentUri.isReserved(uri),
      (absence) =>
        Effect.gen(function* () {
          const slot = yield* outbox.load(uri)
          if (!(yield* Replica.isAway(replica, slot))) return yield* slot.revision === null ? absence : near()
          if (!(yield* Replica.uncopied(replica, uri)) && !(yield* Copy.demand(replica, uri))) return yield* absence
          const known = yield* Replica.uncopied(replica, uri)
          return yield* known ? far(known) : near()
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
    nearOr(
      uri,
      () => readLocal(uri, options),
      (known) =>
        Effect.mapError(
          link.use((remote) => remote.read(uri, options), known.stat?.size),
          (error) => (link.isPassing(error) && options.format === undefined && fromJson(known.error)) || error
        )
    )

  /** Where the local adapter has no attributes to give, the overlay or the remote may have them. */
  const withAttributes = (stat: StoredStat): Op<StoredStat> =>
    Effect.gen(function* () {
      const { uri } = stat
      if (stat.attributes || ContentUri.isReserved(uri)) return stat
      if (!(yield* local.exists(uri, {})) && link.isOnline()) {
        const remoteStat = link.use((remote) => remote.stat(uri, { withAttributes: true }))
        return { ...stat, attributes: (yield* Effect.orElseSucceed(remoteStat, () => stat)).attributes }
      }
      return { ...stat, attributes: (yield* outbox.overlayOf(stat))?.file?.attributes }
    })

  const stat: Derivable["stat"] = (uri, options) => {
    const near = (): ReturnType<Derivable["stat"]> => local.stat(uri, { withAttributes: options.withAttributes })
    const anywhere = nearOr(uri, near, ({ error, stat }) =>
      stat ? Effect.succeed(Metadata.clone(stat)) : Effect.fail(fromJson(error) ?? Failure.notFound(uri))
    )
    if (options.withAttributes) return Effect.flatMap(anywhere, withAttributes)
    if (!options.forWrite) return anywhere
    // A write that finds nothing is queued as a new entry, and so replaces nothing on the remote.
    return Effect.flatMap(Replica.uncopied(replica, uri), (known) =>
      known || link.isOnline() ? Effect.catchIf(anywhere, (error) => !known && link.isPassing(error), near) : near()
    )
  }

  const readStream: Extras["readStream"] = (uri, options) => {
    const slice = ({ data, revision }: Stored): Stream.Stream<Uint8Array, ContentError> =>
      Conditions.conflict(uri, revision, options)
        ? Stream.fail(Failure.stale(uri))
        : Stream.succeed(Bytes.from(data).subarray(options.range?.start, options.range?.end))
    return Stream.unwrap(
      nearOr(
        uri,
        () => Effect.map(readLocal(uri, { format: "bytes" }), slice),
        (known) =>
          Effect.flatMap(link.connect, ({ readStream }) =>
            readStream
              ? Effect.succeed(readStream(uri, options))
              : Effect.map(
                  link.use((remote) => remote.read(uri, { format: "bytes" }), known.stat?.size),
                  slice
                )
          )
      )
    )
  }

  /** Joins the local items with those that only the remote has: all of them until a pull has ended. */
  const joined = <A>(
    near: Op<ReadonlyArray<A>>,
    far: Op<ReadonlyArray<A>>,
    noted: (uncopied: ReadonlyArray<Catalog.Uncopied>) => ReadonlyArray<A>,
    uriOf: (item: A) => string | undefined
  ): Op<ReadonlyArray<A>> =>
    Effect.gen(function* () {
      const { ready, uncopied } = yield* catalog.overview
      const own = yield* near
      const isWhole = ready && (own.length > 0 || (yield* Replica.verify(replica)))
      if (isWhole && uncopied.length === 0) return own
      if (!isWhole) lacking()
      const hidden = new Set([...own.map(uriOf), ...(yield* outbox.labels).map(({ uri }) => uri)])
      return [...own, ...(isWhole ? noted(uncopied) : yield* far).filter((item) => !hidden.has(uriOf(item)))]
    })

  const collect = (items: Stream.Stream<Item, ContentError>): Op<ReadonlyArray<Item>> =>
    Effect.map(Stream.runCollect(items), (all) => Array.from(all))

  const scan = (pattern: Pattern): Stream.Stream<Item, ContentError> =>
    ContentUri.isReserved(pattern.folder)
      ? local.scan(pattern, {})
      : Stream.fromIterableEffect(
          joined(
            collect(local.scan(pattern, {})),
            link.use((remote) => collect(remote.scan(pattern, {}))),
            (uncopied) => uncopied.filter(({ uri }) => pattern.matches(uri)).flatMap(toItem),
            ({ uri }) => uri
          )
        )

  return {
    read,
    stat,
    readStream,
    scan,
    list: (folder) =>
      ContentUri.isReserved(folder)
        ? local.list(folder, {})
        : joined(
            local.list(folder, {}),
            link.use((remote) => remote.list(folder, {})),
            (uncopied) => uncopied.map(({ uri }) => uri),
            (uri) => uri
          ),
    query: (plan, options) =>
      Effect.gen(function* () {
        // The remote can page and filter by itself, while there are no edits to lay over its answer.
        const isRemote =
          !(yield* catalog.overview).ready &&
          !ContentUri.isReserved(plan.pattern.folder) &&
          (yield* outbox.labels).length === 0
        if (isRemote) lacking()
        return yield* isRemote ? link.use((remote) => remote.query(plan, {})) : Derive.queryByScan(scan)(plan, options)
      })
  }
}
