/**
 * A group's events. One write makes several members send one, and a change to a hidden copy is no change at all. So a
 * member's event is only a hint, and the group sends its own when the visible revision has changed.
 */
import * as Effect from "effect/Effect"
import * as ChangeDetector from "../../../internal/ChangeDetector.js"
import type { Signal, Watch } from "../../Driver.js"
import * as Group from "./Group.js"
import * as Reads from "./Reads.js"

interface Hint extends ChangeDetector.Hint {
  readonly replica: Group.Replica
}

/** The group's watcher, and the way for its own changes to reach it. */
export interface ChangeFeed {
  readonly watch: Watch
  /** `revision` is the one that readers now get, if there is an entry. */
  readonly report: (event: Exclude<Signal, { readonly type: "resync" }>, revision: string | undefined) => void
}

/** The feed of a group whose changes hold its lock. */
export const make = (group: Group.Group): ChangeFeed => {
  let report: ChangeFeed["report"] | undefined

  const watch: Watch = (emit) =>
    Effect.gen(function* () {
      const detector = yield* ChangeDetector.make<Reads.Found & { readonly revision: string }, Hint>({
        lock: group.lock,
        // After a delete, a member that is down is no reason to think that the entry is back.
        read: ({ uri }, last) =>
          Effect.map(
            Reads.locate(group, uri, { forWrite: last === null }),
            (found) => found && { ...found, revision: found.entry.revision }
          ),
        isIrrelevant: ({ replica }, found) => found !== undefined && found.replica.index < replica.index,
        emit: ({ type, uri }) => emit({ type, uri })
      })
      report = (event, revision) => {
        detector.record(event.uri, revision)
        emit(event)
      }
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          report = undefined
        })
      )
      for (const replica of group.replicas.slice(0, group.policy.reads === "primary-only" ? 1 : undefined)) {
        const onSignal = (signal: Signal): void => {
          if (signal.type === "resync") {
            detector.reset()
            emit(signal)
            return
          }
          if (signal.from !== undefined) detector.hint({ replica, type: "delete", uri: signal.from })
          detector.hint({ replica, type: signal.type === "move" ? "create" : signal.type, uri: signal.uri })
        }
        yield* Effect.catchAll(replica.adapter.subscribe(onSignal), (error) =>
          error._tag === "UnsupportedOperationError"
            ? Effect.void
            : Group.tolerate(group, "watch", "**", [{ replica, error }])
        )
      }
    })

  return { watch, report: (event, revision) => report?.(event, revision) }
}
