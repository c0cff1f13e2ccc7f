/**
 * Change events between the adapters that share one storage, in this page, other tabs and workers.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Signal, Watch } from "../Driver.js"

/** One adapter's end of a channel. */
export interface ChangeFeed {
  /** Sends events to the other adapters. */
  readonly post: (signals: ReadonlyArray<Signal>) => void
  /** Sends events to this adapter's own listeners. */
  readonly deliver: (signals: ReadonlyArray<Signal>) => void
  readonly watchOthers: Watch
}

/** Joins the channel of the storage that these parts name. */
export const make = (...name: ReadonlyArray<string>): Effect.Effect<ChangeFeed, never, Scope.Scope> =>
  Effect.gen(function* () {
    const listeners = new Set<(signal: Signal) => void>()
    const deliver: ChangeFeed["deliver"] = (signals) => {
      for (const signal of signals) for (const emit of listeners) emit(signal)
    }
    const channel = yield* Effect.acquireRelease(
      Effect.sync(() => new BroadcastChannel(JSON.stringify(["rex-content", ...name]))),
      (opened) => Effect.sync(() => opened.close())
    )
    // A tab that runs another version may send another format. That only shows that something has changed.
    channel.onmessage = ({ data }) => deliver(data?.rex === 1 ? data.signals : [{ type: "resync" }])
    return {
      deliver,
      post: (signals) => {
        if (signals.length > 0) channel.postMessage({ rex: 1, signals })
      },
      watchOthers: (emit) =>
        Effect.acquireRelease(
          Effect.sync(() => listeners.add(emit)),
          () => Effect.sync(() => listeners.delete(emit))
        )
    }
  })
