/**
 * Sends the queue. An item advances in small steps, each saved before the next, so a push can be cut off anywhere.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import { annotate, type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import type { Service } from "../ContentAdapter.js"
import * as Derive from "../common/Derive.js"
import * as Moves from "./Moves.js"
import type * as Outbox from "./Outbox.js"
import * as Replica from "./Replica.js"
import * as Send from "./Send.js"
import * as Twins from "./Twins.js"
import * as Version from "./Version.js"
import type { Merged } from "./VersionMerge.js"

type Op<A> = Effect.Effect<A, ContentError>

/** What an item needs of the remote next. */
type Next =
  | { readonly _tag: "Done" | "Wait" }
  | { readonly _tag: "Compare"; readonly item: Outbox.Item }
  | { readonly _tag: "Send"; readonly item: Outbox.Item; readonly sent: Outbox.Sent; readonly isRepeat: boolean }

const done: Next = { _tag: "Done" }

/** Releases an item that has nothing left to send, or else records what is about to be sent. */
const prepare = (
  replica: Replica.Replica,
  entry: Outbox.LocalEntry,
  hints: Send.MoveHints,
  twinOf: Twins.Check
): Op<Next> =>
  Effect.gen(function* () {
    const { outbox, stale } = replica
    const { item, unreadable, uri, version } = entry
    if (item === undefined || item.conflict || item.failure) {
      // A crash may have left the record of an edit that was never made.
      return entry.record === null ? done : yield* Effect.as(outbox.save(entry, item), done)
    }
    if (item.sent) return { _tag: "Send", item, sent: item.sent, isRepeat: true }
    if (unreadable) return yield* Effect.as(outbox.save(entry, { ...item, failure: unreadable.toJSON() }), done)
    const { after, base } = item
    if (after !== undefined && (yield* outbox.load(after)).item !== undefined) return { _tag: "Wait" }
    const clash = version !== null && typeof base.revision !== "string" ? yield* twinOf(uri) : undefined
    if (clash) return yield* Effect.as(outbox.save(entry, { ...item, failure: clash.toJSON() }), done)
    const isWiped = version === null && !item.deleted
    const move = yield* Send.moveOf(replica, entry, item, hints)
    // A move is sent even if its target has the content already. Only the remote can tell whether both are one file.
    if (isWiped || (!move && base.version !== undefined && Version.isIn(version, base.version))) {
      stale.add(uri)
      return yield* Effect.as(Replica.release(replica, entry, isWiped ? {} : base), done)
    }
    if (base.revision === undefined) return { _tag: "Compare", item }
    const sent: Outbox.Sent = { key: Conditions.freshRevision(), version, move, movedFrom: item.movedFrom }
    // The wait is over. Only a delete still needs the name, to pass it on.
    const next = version === null ? { ...item, sent } : { ...item, sent, after: undefined, moved: item.moved && {} }
    yield* outbox.save(entry, next)
    return { _tag: "Send", item: next, sent, isRepeat: false }
  })

/** Changes an item, unless another tab or the user has advanced it since `seen`. */
const advance = (
  { outbox }: Replica.Replica,
  uri: string,
  seen: Outbox.Item,
  change: (entry: Outbox.LocalEntry, item: Outbox.Item) => Op<void>
): Op<void> =>
  outbox.modify(uri, (entry) => {
    const { item } = entry
    const isSame =
      item && !item.conflict && item.sent?.key === seen.sent?.key && item.base.revision === seen.base.revision
    return isSame ? change(entry, item) : Effect.void
  })

/** Records that a change has landed. A move's source goes first: after a crash, the target's repeat gives the same result. */
const confirm = (
  replica: Replica.Replica,
  uri: string,
  seen: Outbox.Item,
  sent: Outbox.Sent,
  revision: string | null
) =>
  Effect.gen(function* () {
    const { move, version } = sent
    if (move?.revision !== undefined) yield* Moves.vacate(replica, move.from, move.revision)
    yield* advance(replica, uri, seen, (entry, item) => {
      const base = { revision, version: Version.over(version, move ? undefined : item.base.version) }
      // The entry may have been moved here, or away, while the change was on its way.
      const movedFrom = item.movedFrom === sent.movedFrom ? undefined : item.movedFrom
      const moved = item.after === undefined ? undefined : item.moved
      return !entry.unreadable && movedFrom === undefined && Version.isIn(entry.version, version)
        ? Replica.release(replica, entry, base)
        : replica.outbox.save(entry, { ...item, base, moved, movedFrom, sent: undefined })
    })
  })

/** What the remote holds. A file that it cannot give as source comes as bytes, and merges with nothing. */
const readTheirs = (remote: Service, uri: string): Op<Version.State & { readonly isUnreadable?: true }> =>
  Version.read(remote, uri).pipe(
    Effect.map((stored) => ({ revision: stored.revision, version: Version.from(uri, stored) })),
    Effect.catchIf(Derive.isUndecodable, () =>
      Effect.map(remote.read(uri, { format: "bytes" }), (raw) => ({
        revision: raw.revision,
        version: Version.from(uri, raw),
        isUnreadable: true as const
      }))
    ),
    Effect.catchTag("ContentNotFoundError", () => Effect.succeed(Version.absent))
  )

/** Moves the edits onto what the remote holds now, or else makes a conflict of them. */
const rebase = (replica: Replica.Replica, uri: string, seen: Outbox.Item, mayHaveLanded: boolean): Op<void> =>
  Effect.gen(function* () {
    const { connection, outbox } = replica
    const size = seen.base.version?.data.length
    const { isUnreadable, ...theirs } = yield* connection.use((remote) => readTheirs(remote, uri), size, uri)
    const { merge } = yield* Replica.loadMerge
    const options = Replica.fileOptions(replica)
    yield* advance(replica, uri, seen, (entry, { sent, ...item }) => {
      const ours = entry.version
      const isLost = entry.unreadable !== undefined || (ours === null && !item.deleted)
      if (isLost || theirs.revision === item.base.revision) return outbox.save(entry, item)
      // A move takes the base away from its source, and replaces that of its target. Neither is in conflict with its absence.
      const base = (item.moved || item.movedFrom) && theirs.version === null ? null : item.base.version
      // What was sent goes in first, which changes nothing if it has landed. The later edits were made on top of it.
      const inTwo = (first: Version.Version | null): Merged =>
        Either.flatMap(merge(uri, base, first, theirs.version, { ...options, mayFollow: true }), (both) =>
          merge(uri, Version.over(first, base), ours, Version.over(both, theirs.version), options)
        )
      const merged: Merged = isUnreadable
        ? Either.left([])
        : sent && mayHaveLanded && !Version.isIn(ours, theirs.version)
          ? inTwo(sent.version)
          : merge(uri, base, ours, theirs.version, options)
      if (Either.isLeft(merged)) return outbox.save(entry, { ...item, conflict: { theirs, overlaps: merged.left } })
      // An entry that needs no change keeps its revision.
      const isKept = Version.isIn(merged.right, ours) || Version.isIn(ours, theirs.version)
      return outbox.save(entry, { ...item, base: theirs }, isKept ? undefined : merged.right)
    })
  })

/** Whether a failure proves that the change was not made. A fault of the back end may also come after it. */
const isRefusal = ({ _tag }: ContentError): boolean =>
  _tag !== "ContentAdapterError" && _tag !== "ContentOperationError"

/** An edit that loses this many races in a row shows as failed, and the queue goes on. */
const maxAttempts = 10

/** Takes an item as far as it can go. Gives whether it waits for another. */
const pushOne = (
  replica: Replica.Replica,
  uri: string,
  waiting: string | undefined,
  twinOf: Twins.Check
): Op<boolean> =>
  Effect.gen(function* () {
    const { connection, outbox, stale } = replica
    const compare = (seen: Outbox.Item, mayHaveLanded: boolean): Op<void> =>
      Effect.catchIf(
        rebase(replica, uri, seen, mayHaveLanded),
        (error) => !connection.isTransient(error),
        (error) =>
          advance(replica, uri, seen, (entry, item) =>
            outbox.save(entry, { ...item, sent: mayHaveLanded ? item.sent : undefined, failure: error.toJSON() })
          )
      )

    let isWhole = true
    for (let attempt = 1; ; attempt++) {
      const next = yield* outbox.modify(uri, (entry) => prepare(replica, entry, { isWhole, waiting }, twinOf))
      if (next._tag === "Compare") {
        yield* compare(next.item, false)
        continue
      }
      if (next._tag !== "Send") return next._tag === "Wait"
      const { isRepeat, item: seen, sent } = next
      const size = sent.version?.data.length
      const outcome = yield* Effect.either(connection.use((remote) => Send.send(remote, uri, seen, sent), size, uri))
      if (Either.isRight(outcome)) {
        yield* confirm(replica, uri, seen, sent, outcome.right)
        // A hook on the remote may have stored something else, so the entry is fetched back.
        stale.add(uri)
        // Edits that came while this one was on its way belong to the next sync.
        if (!isRepeat) return false
        continue
      }
      const error = outcome.left
      if (connection.isTransient(error)) return yield* error
      const isSplit =
        sent.move?.revision !== undefined &&
        (OptimisticRetry.isRace(error) || isNotFoundError(error) || error._tag === "UnsupportedOperationError")
      if (isSplit) isWhole = false
      yield* isRepeat || isSplit || (OptimisticRetry.isRace(error) && attempt < maxAttempts)
        ? compare(seen, isRepeat)
        : advance(replica, uri, seen, (entry, item) => {
            // An edit that came meanwhile may be the correction.
            const failure = Version.isIn(entry.version, sent.version) ? error.toJSON() : undefined
            return outbox.save(entry, { ...item, sent: isRefusal(error) ? undefined : sent, failure })
          })
    }
  })

/**
 * Sends what is pending, in order. It stops at a failure of the connection. It passes over what is refused, and over an
 * entry that gets a retryable error from a remote that answers: that one goes into `stalled`, and is tried last next time.
 */
export const push = (replica: Replica.Replica, onConflict: (uri: string) => Op<boolean>): Op<void> =>
  Effect.gen(function* () {
    const { connection, outbox, stalled } = replica
    const itemStats = yield* outbox.itemStats
    const pending = new Set(itemStats.flatMap(({ state, uri }) => (state === "pending" ? uri : [])))
    for (const uri of stalled.keys()) if (!pending.has(uri)) stalled.delete(uri)
    if (pending.size === 0) return
    if (connection.remote() === undefined) yield* connection.use(() => Effect.void)
    const waiters = new Map(itemStats.map(({ after, uri }) => [after, uri]))

    /** Runs a step for an entry. Gives `undefined` if it has stalled. */
    const orStall = <A>(uri: string, step: Op<A>): Op<A | undefined> =>
      Effect.matchEffect(step, {
        onSuccess: (result) => {
          stalled.delete(uri)
          return Effect.succeed(result)
        },
        onFailure: (error) => {
          if (!connection.isEntryFault(error)) return Effect.fail(error)
          stalled.set(uri, annotate(error, { uri }))
          return Effect.succeed(undefined)
        }
      })
    const pushAndResolve = (uri: string, twinOf: Twins.Check): Op<boolean> =>
      Effect.gen(function* () {
        for (;;) {
          const waits = yield* pushOne(replica, uri, waiters.get(uri), twinOf)
          if (!(yield* onConflict(uri))) return waits
        }
      })
    const breakCycle = (uri: string): Op<boolean> =>
      Effect.catchIf(
        Effect.as(Moves.breakCycle(replica, uri), true),
        (error: ContentError) => !connection.isTransient(error),
        (error) =>
          outbox.modify(uri, (entry) =>
            Effect.as(outbox.save(entry, entry.item && { ...entry.item, failure: error.toJSON() }), true)
          )
      )

    let queue = [...Array.from(pending).filter((uri) => !stalled.has(uri)), ...stalled.keys()]
    while (queue.length > 0) {
      const waiting: Array<string> = []
      const twinOf = Twins.make(replica)
      for (const uri of queue) if (yield* orStall(uri, pushAndResolve(uri, twinOf))) waiting.push(uri)
      if (waiting.length === 0) return
      const left = yield* outbox.itemStats
      const queued = new Set<string | undefined>(left.map(({ uri }) => uri))
      const isWaiting = new Set(waiting)
      // In a chain of moves each waits for a later one or for an earlier one, so the direction alternates.
      queue = waiting.toReversed()
      if (left.some(({ after, uri }) => isWaiting.has(uri) && !queued.has(after))) continue
      const cycle = Moves.findCycle(left.filter(({ uri }) => isWaiting.has(uri)))
      if (cycle === undefined || !(yield* orStall(cycle, breakCycle(cycle)))) return
      queue = (yield* outbox.itemStats).flatMap(({ state, uri }) =>
        state === "pending" && !stalled.has(uri) ? uri : []
      )
    }
  })
