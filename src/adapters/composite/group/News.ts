/**
 * A group's changes. One write makes several members speak, and a change to a hidden copy is no change at all. So a
 * member's signal is only a hint to look, and news goes out when the visible revision is not the one last told.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Queue from "effect/Queue"
import type { KeyedLock } from "../../../internal/KeyedLock.js"
import type { Signal, Watch } from "../../Driver.js"
import * as Group from "./Group.js"
import * as Reads from "./Reads.js"

type Change = Exclude<Signal, { readonly type: "resync" }>

/** The group's watcher, and the way for its own changes to reach it. */
export interface News {
  readonly watch: Watch
  /** `revision` is the one that readers now get, if there is an entry. */
  readonly tell: (change: Change, revision: string | undefined) => void
}

/** News of a group whose changes hold these turns. */
export const make = (group: Group.Group, turns: KeyedLock): News => {
  let listener: { readonly emit: (signal: Signal) => void; readonly told: Map<string, string | undefined> } | undefined
  const tell: News["tell"] = (change, revision) => {
    listener?.told.set(change.uri, revision)
    listener?.emit(change)
  }

  const examine = (seat: Group.Seat, { type, uri }: Change): Effect.Effect<void> =>
    Effect.map(Effect.either(Reads.locate(group, uri, {})), (located) => {
      if (listener === undefined) return
      const { told } = listener
      if (Either.isLeft(located)) {
        // The entry cannot be decoded, or a member is down. Unless this is an echo, a listener's own read will tell.
        if (told.has(uri) && told.get(uri) === undefined && located.left.context.absentWhereReachable) return
        told.delete(uri)
        listener.emit({ type, uri })
        return
      }
      const held = located.right
      const revision = held && Group.revision(held.seat, held.entry.revision)
      if (told.has(uri) ? told.get(uri) === revision : held && held.seat.index < seat.index) return
      const isNew = told.has(uri) ? told.get(uri) === undefined : type === "create"
      tell({ type: held === undefined ? "delete" : isNew ? "create" : "update", uri }, revision)
    })

  const watch: Watch = (emit) =>
    Effect.gen(function* () {
      const hints = yield* Queue.unbounded<readonly [Group.Seat, Change]>()
      const told = new Map<string, string | undefined>()
      listener = { emit, told }
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          listener = undefined
        })
      )
      for (const seat of group.seats.slice(0, group.policy.reads === "primary-only" ? 1 : undefined)) {
        const hear = (signal: Signal): void => {
          if (signal.type === "resync") {
            told.clear()
            emit(signal)
            return
          }
          if (signal.from !== undefined) Queue.unsafeOffer(hints, [seat, { type: "delete", uri: signal.from }])
          Queue.unsafeOffer(hints, [seat, { type: signal.type === "move" ? "create" : signal.type, uri: signal.uri }])
        }
        yield* Effect.catchAll(seat.adapter.subscribe(hear), (error) =>
          error._tag === "UnsupportedOperationError"
            ? Effect.void
            : Group.tolerate(group, "watch", "**", [{ seat, error }])
        )
      }
      yield* Queue.take(hints).pipe(
        Effect.flatMap(([seat, change]) => turns.take([change.uri], () => examine(seat, change))),
        Effect.forever,
        Effect.interruptible,
        Effect.forkScoped
      )
    })

  return { watch, tell }
}
