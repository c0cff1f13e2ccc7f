/**
 * Sends the queue. An item moves in small steps, each saved before the next, so it can be cut off anywhere.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { ContentError } from "../../model/ContentError.js"
import * as Conditions from "../Conditions.js"
import * as Derive from "../common/Derive.js"
import type * as Outbox from "./Outbox.js"
import * as Records from "./Records.js"
import * as Replica from "./Replica.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>
type Sent = NonNullable<Outbox.Item["sent"]>

/** What an item needs of the remote next. */
type Next =
  | { readonly _tag: "Done" | "Wait" }
  | { readonly _tag: "Compare"; readonly item: Outbox.Item }
  | { readonly _tag: "Send"; readonly item: Outbox.Item; readonly sent: Sent; readonly isRepeat: boolean }

const done: Next = { _tag: "Done" }

/** Releases an item that has nothing left to send, or else notes what is about to be sent. */
const prepare = (replica: Replica.Replica, slot: Outbox.Slot): Op<Next> =>
  Effect.gen(function* () {
    const { outbox, stale } = replica
    const { item, unreadable, uri, version } = slot
    if (item === undefined || item.conflict || item.failure) {
      // A crash may have left the record of an edit that was never made.
      return slot.record === null ? done : yield* Effect.as(outbox.save(slot, item), done)
    }
    if (item.sent) return { _tag: "Send", item, sent: item.sent, isRepeat: true }
    if (unreadable) return yield* Effect.as(outbox.save(slot, { ...item, failure: unreadable.toJSON() }), done)
    const { after, base } = item
    if (after !== undefined && (yield* outbox.load(after)).item !== undefined) return { _tag: "Wait" }
    const isWiped = version === null && !item.deleted
    if (isWiped || (base.version !== undefined && Version.isIn(version, base.version))) {
      stale.add(uri)
      return yield* Effect.as(Replica.release(replica, slot, isWiped ? {} : base), done)
    }
    if (base.revision === undefined) return { _tag: "Compare", item }
    const sent: Sent = { key: Conditions.freshRevision(), version }
    yield* outbox.save(slot, { ...item, sent })
    return { _tag: "Send", item: { ...item, sent }, sent, isRepeat: false }
  })

/** Makes the change, on condition that the remote still holds the base. Gives the new revision. */
const send = ({ link }: Replica.Replica, uri: string, base: Outbox.Base, { key, version }: Sent): Op<string | null> =>
  link.use((remote) => {
    const options = { ...Records.still(base.revision), idempotencyKey: key }
    return version === null
      ? Effect.as(remote.delete(uri, options), null)
      : Effect.map(remote.write(uri, Version.toDraft(version), options), ({ revision }) => revision)
  }, version?.data.length)

/** Changes an item, unless another syncer or the user has moved it on since `seen`. */
const advance = (
  { outbox }: Replica.Replica,
  uri: string,
  seen: Outbox.Item,
  change: (slot: Outbox.Slot, item: Outbox.Item) => Op<void>
): Op<void> =>
  outbox.modify(uri, (slot) => {
    const { item } = slot
    const isSame =
      item && !item.conflict && item.sent?.key === seen.sent?.key && item.base.revision === seen.base.revision
    return isSame ? change(slot, item) : Effect.void
  })

const confirm = (replica: Replica.Replica, slot: Outbox.Slot, item: Outbox.Item, landed: Version.State): Op<void> => {
  const { revision, version } = landed
  const base = { revision, version: Version.headed(version, item.base.version) }
  return !slot.unreadable && Version.isIn(slot.version, version) && slot.version?.head === version?.head
    ? Replica.release(replica, slot, base)
    : replica.outbox.save(slot, { ...item, base, sent: undefined })
}

/** What the remote holds. A file that cannot be decoded is given as it is, and merges with nothing. */
const readTheirs = (
  { link }: Replica.Replica,
  uri: string,
  { version }: Outbox.Base
): Op<Version.State & { readonly isRaw?: true }> =>
  link.use(
    (remote) =>
      Effect.map(Version.read(remote, uri), Version.toState).pipe(
        Effect.catchIf(Derive.isUndecodable, () =>
          Effect.map(remote.read(uri, { format: "bytes" }), (raw) => ({
            ...Version.toState(raw),
            isRaw: true as const
          }))
        ),
        Effect.catchTag("ContentNotFoundError", () => Effect.succeed(Version.absent))
      ),
    version?.data.length
  )

/** Moves the edits onto what the remote holds now, or else makes a conflict of them. */
const rebase = (replica: Replica.Replica, uri: string, seen: Outbox.Item, mayHaveLanded: boolean): Op<void> =>
  Effect.gen(function* () {
    const { isRaw, ...theirs } = yield* readTheirs(replica, uri, seen.base)
    const { merge } = yield* Version.loadMerge
    yield* advance(replica, uri, seen, (slot, { sent, ...item }) => {
      const { base } = item
      const ours = slot.version
      const isLost = slot.unreadable !== undefined || (ours === null && !item.deleted)
      if (isLost || theirs.revision === base.revision) return replica.outbox.save(slot, item)
      // What was sent goes in first, which changes nothing if it has landed. The later edits were made on top of it.
      const inTwo = (first: Version.Version | null): Version.Merged =>
        Either.flatMap(merge(base.version, first, theirs.version, { mayFollow: true }), (both) =>
          merge(Version.headed(first, base.version), ours, Version.headed(both, theirs.version))
        )
      const merged: Version.Merged = isRaw
        ? Either.left([])
        : sent && mayHaveLanded && !Version.isIn(ours, theirs.version)
          ? inTwo(sent.version)
          : merge(base.version, ours, theirs.version)
      if (Either.isLeft(merged))
        return replica.outbox.save(slot, { ...item, conflict: { theirs, overlaps: merged.left } })
      const version = merged.right
      const isKept = Version.isIn(version, ours) && (version?.head === ours?.head || Version.isIn(ours, theirs.version))
      return replica.outbox.save(slot, { ...item, base: theirs }, isKept ? undefined : version)
    })
  })

/** Whether a failure proves that the change was not made. A fault may also come after it. */
const isVerdict = ({ _tag }: ContentError): boolean =>
  _tag !== "ContentAdapterError" && _tag !== "ContentOperationError"

/** An edit that is overtaken this many times in a row shows as failed, and the queue goes on. */
const mostAttempts = 10

/** Takes an item as far as it can go. Gives whether it waits for another. */
const pushOne = (replica: Replica.Replica, uri: string): Op<boolean> =>
  Effect.gen(function* () {
    const { link, outbox, stale } = replica
    const compare = (seen: Outbox.Item, mayHaveLanded: boolean): Op<void> =>
      Effect.catchIf(
        rebase(replica, uri, seen, mayHaveLanded),
        (error) => !link.isPassing(error),
        (error) =>
          advance(replica, uri, seen, (slot, item) =>
            outbox.save(slot, { ...item, sent: mayHaveLanded ? item.sent : undefined, failure: error.toJSON() })
          )
      )

    for (let attempt = 1; ; attempt++) {
      const next = yield* outbox.modify(uri, (slot) => prepare(replica, slot))
      if (next._tag === "Compare") {
        yield* compare(next.item, false)
        continue
      }
      if (next._tag !== "Send") return next._tag === "Wait"
      const { isRepeat, item: seen, sent } = next
      const outcome = yield* Effect.either(send(replica, uri, seen.base, sent))
      if (Either.isRight(outcome)) {
        const landed = { revision: outcome.right, version: sent.version }
        yield* advance(replica, uri, seen, (slot, item) => confirm(replica, slot, item, landed))
        // Edits that came while this one was on its way belong to the next round.
        if (!isRepeat) return false
        stale.add(uri)
        continue
      }
      const error = outcome.left
      if (link.isPassing(error)) return yield* error
      yield* isRepeat || (Records.isOvertaken(error) && attempt < mostAttempts)
        ? compare(seen, isRepeat)
        : advance(replica, uri, seen, (slot, item) => {
            // An edit that came meanwhile may be the correction.
            const failure = Version.isIn(slot.version, sent.version) ? error.toJSON() : undefined
            return outbox.save(slot, { ...item, sent: isVerdict(error) ? undefined : sent, failure })
          })
    }
  })

/** Sends what is pending, in order. It stops at a failure of the connection, and passes over what is refused. */
export const push = (replica: Replica.Replica, onConflict: (uri: string) => Op<boolean>): Op<void> =>
  Effect.gen(function* () {
    const waiting: Array<string> = []
    const settle = (uri: string): Op<void> =>
      Effect.gen(function* () {
        do if (yield* pushOne(replica, uri)) waiting.push(uri)
        while (yield* onConflict(uri))
      })
    for (const { state, uri } of yield* replica.outbox.labels) if (state === "pending") yield* settle(uri)
    // Of the sources of an entry that was moved several times, each waits for a later one.
    for (const uri of waiting.toReversed()) yield* settle(uri)
  })
