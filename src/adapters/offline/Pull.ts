/**
 * Finds the entries whose copies are out of date, by comparing revisions.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Stream from "effect/Stream"
import type { Stat, Summary } from "../../model/Content.js"
import { annotate, type ContentError, isContentError } from "../../model/ContentError.js"
import * as Pattern from "../../model/Pattern.js"
import type { Service } from "../ContentAdapter.js"
import * as Derive from "../common/Derive.js"
import * as Fetch from "./Fetch.js"
import * as Records from "./Records.js"
import * as Replica from "./Replica.js"
import * as ReplicaIndex from "./ReplicaIndex.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>
type Listing = ReadonlyMap<string, Fetch.Outdated["listed"]>

const batchEntries = 250
const batchBytes = 8 * 1024 * 1024

const statOf = (adapter: Service, uri: string): Op<Fetch.Outdated["listed"]> =>
  Effect.catchIf(Records.unlessAbsent(adapter.stat(uri, {})), Derive.isUndecodable, (error) =>
    Effect.succeed(annotate(error, { uri }))
  )

const scan = (adapter: Service): Op<Iterable<Summary | ContentError>> =>
  Stream.runCollect(adapter.scan(Pattern.all, {}))

/** A scan by path, with `stat` for the summaries that carry no revision. */
const withRevisions = (
  items: Iterable<Summary | ContentError>,
  stat: (uri: string) => Op<Fetch.Outdated["listed"]>
): Op<Listing> =>
  Effect.gen(function* () {
    const listing = new Map<string, Fetch.Outdated["listed"]>()
    const lacking: Array<string> = []
    for (const item of items) {
      if (isContentError(item)) listing.set(item.uri ?? "", item)
      else if (Predicate.hasProperty(item, "revision")) listing.set(item.uri, item as Stat)
      else lacking.push(item.uri)
    }
    yield* Records.each(lacking, (uri) => Effect.map(stat(uri), (found) => listing.set(uri, found)))
    return listing
  })

/** The local side of a comparison. */
interface LocalState {
  /** The revision of each entry, or why it cannot be read. */
  readonly copies: ReadonlyMap<string, Pick<Stat, "revision"> | ContentError | undefined>
  readonly rows: ReplicaIndex.Rows
  readonly queued: ReadonlySet<string>
  readonly hasAdopted: boolean
}

/** Queues an entry that something else has put into the local adapter or changed there, so that no pull replaces it. */
const adopt = (replica: Replica.Replica, uri: string): Op<void> =>
  replica.outbox.modify(uri, (entry) =>
    Effect.gen(function* () {
      if (entry.item !== undefined || entry.version === null) return
      const base = yield* Replica.baseOf(replica, entry)
      if (!base.version)
        yield* replica.outbox.save(entry, {
          order: yield* replica.outbox.nextOrder,
          base,
          deleted: false,
          overlay: entry.overlay
        })
    })
  )

/** Reads the state of these local entries, or of all, and queues those that something else has changed. */
export const scanLocal = (replica: Replica.Replica, uris?: ReadonlyArray<string>): Op<LocalState> =>
  Effect.gen(function* () {
    const { replicaIndex, local, outbox } = replica
    const each = <A>(some: ReadonlyArray<string>, statRemote: (uri: string) => Op<A>): Op<Array<[string, A]>> =>
      Records.each(some, (uri) => Effect.map(statRemote(uri), (found): [string, A] => [uri, found]))
    const found: Listing = uris
      ? new Map(yield* each(uris, (uri) => statOf(local, uri)))
      : yield* withRevisions(yield* scan(local), (uri) => statOf(local, uri))
    // A malformed file has no stat, and gives its revision only with its source.
    const malformed = Array.from(found).flatMap(([uri, copy]) => (isContentError(copy) ? uri : []))
    const sources = yield* each(malformed, (uri) =>
      Effect.catchIf(Records.unlessAbsent(Version.read(local, uri)), Derive.isUndecodable, Effect.succeed)
    )
    const copies: LocalState["copies"] = new Map([...found, ...sources])
    const queued = new Set((yield* outbox.itemStats).map(({ uri }) => uri))
    const rows: ReplicaIndex.Rows = uris
      ? new Map((yield* each(uris, replicaIndex.row)).flatMap(([uri, row]) => (row ? [[uri, row]] : [])))
      : yield* replicaIndex.rows
    const known = queued.size
    for (const [uri, copy] of copies) {
      const row = rows.get(uri)
      if (!copy || isContentError(copy) || queued.has(uri)) continue
      if (row !== undefined && (row.local ?? copy.revision) === copy.revision) continue
      yield* adopt(replica, uri)
      queued.add(uri)
    }
    return { copies, rows, queued, hasAdopted: queued.size > known }
  })

const outdated = (
  { copies, queued, rows }: LocalState,
  listing: Listing,
  uncopied: ReadonlyArray<ReplicaIndex.Uncopied>,
  maxSize: number
): ReadonlyArray<Fetch.Outdated> => {
  const notes = new Map(uncopied.map((each) => [each.uri, each]))
  const wanted: Array<Fetch.Outdated> = []
  for (const uri of new Set([...listing.keys(), ...copies.keys(), ...rows.keys(), ...notes.keys()])) {
    const copy = copies.get(uri)
    const listed = listing.get(uri)
    // A local entry that cannot be read even as source may be someone's unfinished edit.
    if (queued.has(uri) || isContentError(copy)) continue
    const row = rows.get(uri)
    const isCurrent = isContentError(listed)
      ? false
      : listed === undefined
        ? copy === undefined && !rows.has(uri) && !notes.has(uri)
        : copy === undefined
          ? listed.size > maxSize && notes.get(uri)?.revision === listed.revision
          : row?.remote === listed.revision && !row.isUnverified
    if (!isCurrent) wanted.push({ uri, revision: copy?.revision ?? null, listed, row })
  }
  return wanted
}

/** Deletes first, then page by page, so that a batch rewrites few pages. */
const batches = (wanted: ReadonlyArray<Fetch.Outdated>): ReadonlyArray<ReadonlyArray<Fetch.Outdated>> => {
  const keyed = wanted.map((each) => ({ each, key: each.listed ? ReplicaIndex.pageOf(each.uri) : "" }))
  const all: Array<Array<Fetch.Outdated>> = []
  let bytes = 0
  for (const { each } of keyed.sort((self, that) => Number(self.key > that.key) - Number(self.key < that.key))) {
    const size = each.listed === undefined || isContentError(each.listed) ? 0 : each.listed.size
    const last = all.at(-1)
    const fits = last !== undefined && last.length < batchEntries && bytes + size <= batchBytes
    bytes = fits ? bytes + size : size
    if (fits) last.push(each)
    else all.push([each])
  }
  return all
}

/**
 * Brings these entries up to date, or all. `push` runs between batches, so that edits need not wait for a long pull.
 * An entry that gets a retryable error from a remote that answers is left stale, and the first such error is given.
 */
export const pull = (
  replica: Replica.Replica,
  uris: ReadonlyArray<string> | undefined,
  push: Op<void>
): Op<ContentError | undefined> =>
  Effect.gen(function* () {
    const { replicaIndex, connection, maxPullSize } = replica
    const found = yield* scanLocal(replica, uris)
    const asked = (uri: string) => Effect.map(Fetch.statRemote(replica, uri), (listed) => [uri, listed] as const)
    const listing: Listing = uris
      ? new Map(
          yield* Effect.forEach(
            uris.filter((uri) => !found.queued.has(uri)),
            asked,
            { concurrency: 8 }
          )
        )
      : yield* withRevisions(yield* connection.use(scan), (uri) => Fetch.statRemote(replica, uri))
    const uncopied = (yield* replicaIndex.state).uncopied.filter(({ uri }) => uris?.includes(uri) ?? true)
    const skipped: Array<Fetch.Skipped> = []
    for (const [index, wanted] of batches(outdated(found, listing, uncopied, maxPullSize)).entries()) {
      if (index > 0) yield* push
      skipped.push(...(yield* Fetch.batch(replica, wanted)))
    }
    for (const { uri } of skipped) replica.stale.add(uri)
    // A first pull is not complete while it lacks an entry, which would pass for absent.
    if (uris === undefined && skipped.every(({ revision }) => revision !== null)) yield* replicaIndex.complete
    if (found.hasAdopted) yield* push
    return skipped[0]?.error
  })
