/**
 * Keeps the writes to each entry in call order. The lock is re-entrant, so work that is made of several calls, such as a
 * collection's `put` or a rename, takes one place in that order. A store's own commit is not re-entered: what a hook or a
 * middleware writes to the same entry from inside it waits for it.
 */
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import type { ContentError } from "../model/ContentError.js"
import type { KeyedLock, Ticket } from "./KeyedLock.js"

/** Runs the effect after the earlier writes to these URIs, and before the later ones. Its own calls do not wait. */
export type WithLock = <A, E, R>(
  uris: ReadonlyArray<string>,
  effect: Effect.Effect<A, E, R>
) => Effect.Effect<A, E | ContentError, R>

/** A store or a registry. */
export interface Lockable {
  /** Every store and registry of this library has it. */
  readonly withLock?: WithLock | undefined
}

interface Hold {
  readonly lock: KeyedLock
  readonly ticket: Ticket
  /** The keys, if it is that of a commit, below which users' code runs. */
  readonly committing: ReadonlyArray<string> | undefined
}

/** The locks that the running call holds, outermost first. */
export const holds: FiberRef.FiberRef<ReadonlyArray<Hold>> = /* @__PURE__ */ FiberRef.unsafeMake<ReadonlyArray<Hold>>(
  []
)

/** What is locked, and for what. */
interface Claim {
  readonly keys: ReadonlyArray<string>
  /** One of the keys, which also stands for every path below it. */
  readonly folder?: string | undefined
  readonly isCommit?: boolean | undefined
}

/** Runs the effect with the keys locked. It waits only for those that the call does not hold yet. */
export const hold = <A, E, R>(
  lock: KeyedLock,
  { folder, isCommit = false, keys }: Claim,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> =>
  FiberRef.getWith(holds, (all) => {
    const committing = all.at(-1)?.committing
    const outer = committing ? [] : all
    const holding = outer.filter((each) => each.lock === lock).map(({ ticket }) => ticket)
    const isHeld = (key: string): boolean =>
      all.some((each) => each.lock === lock && !each.committing && each.ticket.has(key)) && !committing?.includes(key)
    const wanted = all.length === 0 ? keys : keys.filter((key) => !isHeld(key))
    return lock.take(
      wanted,
      (ticket) => Effect.locally(effect, holds, [...outer, { lock, ticket, committing: isCommit ? keys : undefined }]),
      {
        folder,
        holding
      }
    )
  })

/** `withLock`, if the store has one. A hand-made store may not, and the calls' conditions keep it from losing an edit. */
export const on = <A, E, R>(
  store: Lockable,
  uris: ReadonlyArray<string>,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E | ContentError, R> => store.withLock?.(uris, effect) ?? effect

const patienceMillis = 500

/**
 * Runs a user's function at a point where later writes may go first. If it takes long, it may be waiting for a write of
 * its own to the same entry, so the call's locks are released and it cannot deadlock.
 */
export const releaseIfSlow = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.acquireUseRelease(
    Effect.map(FiberRef.get(holds), (all) =>
      setTimeout(() => {
        for (const { ticket } of all) ticket.release()
      }, patienceMillis)
    ),
    () => effect,
    (timer) => Effect.sync(() => clearTimeout(timer))
  )
