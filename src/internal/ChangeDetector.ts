/**
 * Turns hints that a path may have changed into events. Hints may repeat, come late or echo the watcher's own writes,
 * so each hinted path is read again, and an event goes out only if its revision is not the last one reported.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Inbox from "./Inbox.js"
import type { KeyedLock } from "./KeyedLock.js"

/** What happened to an entry. */
export type ChangeType = "create" | "update" | "delete"

/** A path that may have changed. `type` is believed only where the detector cannot tell by itself. */
export interface Hint {
  readonly uri: string
  readonly type?: ChangeType | undefined
}

/** What a detector needs. `A` is whatever a read gives. */
interface Options<A extends { readonly revision: string }, H extends Hint> {
  /** The entry, or `undefined` if there is none. `last` is the last revision reported, or null after a delete. */
  readonly read: (hint: H, last: string | null | undefined) => Effect.Effect<A | undefined, unknown>
  /** Gets no entry for a delete, nor if the read failed. A listener's own read then meets that failure. */
  readonly emit: (event: { readonly type: ChangeType; readonly uri: string; readonly entry: A | undefined }) => void
  /** The lock that the watcher's own changes hold until they have called `record`. */
  readonly lock?: KeyedLock | undefined
  /** Whether to drop a hint about a path that has had no event yet, and so has no revision to compare. */
  readonly isIrrelevant?: ((hint: H, entry: A | undefined) => boolean) | undefined
}

/** A running detector. */
export interface ChangeDetector<H extends Hint = Hint> {
  /** Queues a hint. Hints are checked one at a time, in order. */
  readonly hint: (hint: H) => void
  /** Notes a revision that listeners have been told of in some other way. `undefined` is a delete. */
  readonly record: (uri: string, revision: string | undefined) => void
  /** Forgets all revisions, after listeners were told to start afresh. */
  readonly reset: () => void
}

/** A detector that runs until the Scope closes. */
export const make = <A extends { readonly revision: string }, H extends Hint = Hint>({
  emit,
  isIrrelevant,
  lock,
  read
}: Options<A, H>): Effect.Effect<ChangeDetector<H>, never, Scope.Scope> =>
  Effect.gen(function* () {
    const hints = Inbox.make<H>()
    const reported = new Map<string, string | null>()

    const check = (hint: H): Effect.Effect<void> => {
      const { type = "update", uri } = hint
      return Effect.match(read(hint, reported.get(uri)), {
        onFailure: () => {
          reported.delete(uri)
          emit({ type, uri, entry: undefined })
        },
        onSuccess: (entry) => {
          const last = reported.get(uri)
          const revision = entry?.revision ?? null
          if (last === undefined ? isIrrelevant?.(hint, entry) : last === revision) return
          const isNew = last === undefined ? type === "create" : last === null
          reported.set(uri, revision)
          emit({ type: entry === undefined ? "delete" : isNew ? "create" : "update", uri, entry })
        }
      })
    }

    yield* hints.take.pipe(
      Effect.flatMap((hint) => lock?.take([hint.uri], () => check(hint)) ?? check(hint)),
      Effect.forever,
      Effect.interruptible,
      Effect.forkScoped
    )
    return {
      hint: hints.put,
      record: (uri, revision) => void reported.set(uri, revision ?? null),
      reset: () => reported.clear()
    }
  })
