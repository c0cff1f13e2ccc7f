/**
 * The driver's one stream of signals: its own changes at once, and those of other programs as the watcher finds them.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as RcRef from "effect/RcRef"
import type * as Scope from "effect/Scope"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Signal, Stored, Watch } from "../Driver.js"
import type { Watched } from "./Catalog.js"
import * as Disk from "./Disk.js"
import type { FileSystemOptions } from "./FileSystemOptions.js"
import type { Gate } from "./Gate.js"
import * as Names from "./Names.js"
import * as Slot from "./Slot.js"
import * as Watcher from "./Watcher.js"
import type { Announce } from "./Writes.js"

/** The two ends of the stream, and what the watcher knows. */
export interface News {
  readonly announce: Announce
  readonly watch: Watch
  readonly files: Watched
}

/** The news of a folder. It is watched while anyone listens, or for the whole Scope with `watch: true`. */
export const make = (
  gate: Gate,
  turns: KeyedLock,
  { watch, watchOptions = {} }: FileSystemOptions
): Effect.Effect<News, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const listeners = new Set<(signal: Signal) => void>()
    let running: Watcher.Watcher | undefined

    /** The entry for a signal. If it is large or cannot be decoded, each listener finds out by reading it. */
    const entryOf = (slot: Slot.Slot | undefined): Stored | undefined => {
      const bytes = slot?.file && "bytes" in slot.file ? slot.file.bytes : undefined
      if (slot === undefined || bytes === undefined || bytes.length > Disk.small) return undefined
      return Either.getOrUndefined(Either.try(() => Slot.entry(gate.root, slot)))
    }
    const publish = (
      type: "create" | "update" | "delete" | "move",
      uri: string,
      slot?: Slot.Slot,
      from?: string
    ): void => {
      if (listeners.size === 0) return
      const signal = { type, uri, from, entry: entryOf(slot) }
      for (const emit of listeners) emit(signal)
    }

    const started = Watcher.start(gate, turns, watchOptions, (type, uri, look) =>
      publish(type, uri, look && Slot.of(look))
    )
    const watcher = yield* RcRef.make({
      acquire: Effect.tap(started, (made) => {
        running = made
        return Effect.addFinalizer(() =>
          Effect.sync(() => {
            if (running === made) running = undefined
          })
        )
      })
    })
    if (watch === true) yield* RcRef.get(watcher)

    return {
      files: Effect.suspend(() => running?.files ?? Effect.succeed(undefined)),
      announce: (slot, from) => {
        const { file, place, uri } = slot.look
        if (from !== undefined) running?.note(from, place, undefined)
        if (!Names.isPrivate(uri)) running?.note(uri, place, Slot.revision(slot))
        const type = slot.file === undefined ? "delete" : file === undefined ? "create" : "update"
        publish(from === undefined ? type : "move", uri, slot, from)
      },
      watch: (emit) =>
        Effect.gen(function* () {
          yield* Effect.acquireRelease(
            Effect.sync(() => listeners.add(emit)),
            () => Effect.sync(() => listeners.delete(emit))
          )
          if (watch === false) return
          const { uris } = yield* RcRef.get(watcher)
          if (watchOptions.ignoreInitial === false) for (const uri of uris()) emit({ type: "create", uri })
        })
    }
  })
