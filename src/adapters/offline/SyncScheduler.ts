/**
 * When syncing happens: after edits, at the remote's change events, at intervals, and again after a failure.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Queue from "effect/Queue"
import type * as Scope from "effect/Scope"
import * as Backoff from "../../internal/Backoff.js"
import { type ContentError, toContentError } from "../../model/ContentError.js"
import type { Signal } from "../Driver.js"
import * as Outbox from "./Outbox.js"
import * as Pull from "./Pull.js"
import * as Push from "./Push.js"
import type { Replica } from "./Replica.js"
import * as Resolution from "./Resolution.js"
import * as Tabs from "./Tabs.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The options that matter here, with durations in milliseconds. */
export interface Settings {
  readonly autoSync: boolean
  readonly throttle: number
  readonly retryDelay: number
  readonly pollInterval: number | undefined
  readonly onConflict: Resolution.OnConflict | undefined
}

/** The syncing of one replica. */
export interface SyncScheduler {
  /** A full sync, as soon as no other is running. */
  readonly sync: Op<void>
  /** Asks for a sync, since there is something to send or to rebuild. */
  readonly request: () => void
  readonly isSyncing: () => boolean
  /** Why the last sync failed. */
  readonly error: () => ContentError | undefined
}

const maxRetryDelay = 30_000

/** More changes than this are found sooner by comparing everything. */
const maxSinglePulls = 50

/** Calls a listener on an event of the page or worker, if there is one. */
const onGlobal = (type: string, listener: () => void): Effect.Effect<unknown, never, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.sync(() => globalThis.addEventListener?.(type, listener)),
    () => Effect.sync(() => globalThis.removeEventListener?.(type, listener))
  )

/** Syncs until the Scope closes. `changed` runs when a sync starts or ends. */
export const make = (
  replica: Replica,
  settings: Settings,
  changed: () => void
): Effect.Effect<SyncScheduler, never, Scope.Scope> =>
  Effect.gen(function* () {
    const { replicaIndex, connection, outbox, stale, stalled } = replica
    const { onConflict, retryDelay, throttle } = settings
    const backoff = { initial: retryDelay, max: Math.max(retryDelay, maxRetryDelay) }
    const due = yield* Queue.dropping<true>(1)
    let wantsAll = true
    let isSyncing = false
    /** The last sync failed as a whole, and not just for some entries. */
    let isBackingOff = false
    let error: ContentError | undefined

    const wake = (): void => void Queue.unsafeOffer(due, true)
    const wakeForAll = (): void => {
      wantsAll = true
      wake()
    }
    const push = Push.push(replica, (uri) =>
      onConflict ? Resolution.askOnConflict(replica, onConflict, uri) : Effect.succeed(false)
    )

    /** Gives the error of an entry that has to be tried again, if all else went well. */
    const pushAndPull = (isWhole: boolean): Op<ContentError | undefined> =>
      Effect.gen(function* () {
        const pushed = yield* Effect.either(push)
        // A remote that answers at all may still be read from.
        if (Either.isLeft(pushed) && !(connection.isOnline() && connection.remote()))
          return yield* Effect.fail(pushed.left)
        const { ready } = yield* replicaIndex.state
        const uris = isWhole || wantsAll || !ready || stale.size > maxSinglePulls ? undefined : Array.from(stale)
        wantsAll = false
        stale.clear()
        const pushAgain = Either.isRight(pushed) && stalled.size === 0 ? push : Effect.void
        const skipped = uris?.length === 0 ? undefined : yield* Pull.pull(replica, uris, pushAgain)
        if (Either.isLeft(pushed)) return yield* Effect.fail(pushed.left)
        const itemStats = yield* outbox.itemStats
        const isBehind = stale.size > 0 || !(yield* replicaIndex.state).ready
        if ((isBehind && !skipped) || Outbox.hasDue(itemStats, stalled)) wake()
        return skipped ?? Array.from(stalled.values())[0]
      })

    const syncOnce = (isWhole: boolean): Op<void> => {
      const setSyncing = (value: boolean): Effect.Effect<void> =>
        Effect.sync(() => {
          isSyncing = value
          changed()
        })
      const run = Effect.zipRight(setSyncing(true), pushAndPull(isWhole)).pipe(
        Effect.catchAllDefect((defect) => Effect.fail(toContentError(defect))),
        Effect.onError(() =>
          Effect.sync(() => {
            wantsAll = true
            isBackingOff = true
          })
        ),
        Effect.flatMap((entryError) => {
          isBackingOff = false
          return entryError ? Effect.fail(entryError) : Effect.void
        }),
        Effect.tapBoth({
          onSuccess: () => Effect.sync(() => (error = undefined)),
          onFailure: (failure) => Effect.sync(() => (error = failure))
        }),
        Effect.ensuring(setSyncing(false))
      )
      // After a wipe, the replica has the name that its next user gave it.
      return Effect.flatMap(
        replicaIndex.update((known) => known),
        ({ id }) => Tabs.withLock(id, "sync", run)
      )
    }

    const onSignal = (signal: Signal): void => {
      if (signal.type === "resync") wantsAll = true
      else stale.add(signal.uri).add(signal.from ?? signal.uri)
      wake()
    }

    const loop = Effect.gen(function* () {
      let isSubscribed = false
      let interval = Number.POSITIVE_INFINITY
      const subscribe = Effect.gen(function* () {
        const remote = yield* Effect.tapError(connection.connect, () =>
          Effect.sync(() => {
            isBackingOff = true
            connection.setOnline(false)
          })
        )
        const { capabilities } = remote.description
        if (!isSubscribed) {
          isSubscribed = yield* Effect.isSuccess(remote.subscribe(onSignal))
          wantsAll = true
        }
        const reportsAll = isSubscribed && capabilities.watch
        const usual = !reportsAll
          ? 30_000
          : remote.description.latency === "network"
            ? 300_000
            : Number.POSITIVE_INFINITY
        interval = settings.pollInterval ?? usual
      })
      let polledAt = yield* Clock.currentTimeMillis
      for (let failures = 0; ; ) {
        const outcome = yield* Effect.either(Effect.zipRight(subscribe, syncOnce(false)))
        const now = yield* Clock.currentTimeMillis
        if (Either.isLeft(outcome)) error = outcome.left
        failures = Either.isLeft(outcome) ? failures + 1 : 0
        const wait =
          failures > 0 ? yield* Backoff.millis(backoff, failures - 1) : Math.max(0, polledAt + interval - now)
        const pause = throttle > 0 ? Effect.sleep(throttle) : Effect.yieldNow()
        const poll = Effect.sync(() => {
          // A retry is no reason to compare everything, but it must not put off the comparison that is due.
          if (now + wait < polledAt + interval) return
          wantsAll = true
          polledAt = now + wait
        })
        const next = Number.isFinite(wait) ? Effect.race(Queue.take(due), Effect.delay(poll, wait)) : Queue.take(due)
        yield* Effect.zip(pause, next, { concurrent: true })
      }
    })

    if (settings.autoSync) {
      yield* onGlobal("online", wakeForAll)
      yield* Effect.forkScoped(Effect.interruptible(loop))
    }
    // The browser may be wrong about whether the remote can be reached, so a sync follows to find out.
    yield* onGlobal("offline", () => {
      connection.setOnline(false)
      wakeForAll()
    })

    return {
      // The loop has to take over after a failure, since no edit wakes it then.
      sync: Effect.tapError(syncOnce(true), () => Effect.sync(wake)),
      // While it backs off, one more edit is no reason to try sooner.
      request: () => !isBackingOff && wake(),
      isSyncing: () => isSyncing,
      error: () => error
    }
  })
