/**
 * The driver's change events: those of its own writes at once, and those of other programs as the watcher finds them.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as RcRef from "effect/RcRef"
import type * as Scope from "effect/Scope"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Signal, Stored, Watch } from "../Driver.js"
import * as Disk from "./Disk.js"
import type { FileSystemOptions } from "./FileSystemOptions.js"
import * as Names from "./Names.js"
import * as PendingChange from "./PendingChange.js"
import type { Recovery } from "./Recovery.js"
import type { WatchedFiles } from "./Scan.js"
import * as Watcher from "./Watcher.js"
import type { Notify } from "./Writes.js"

/** The source of events, and the files that the watcher knows. */
export interface ChangeFeed {
  readonly notify: Notify
  readonly watch: Watch
  readonly files: WatchedFiles
}

/** The feed of a folder. The folder is watched while anyone listens, or for the whole Scope with `watch: true`. */
export const make = (
  recovery: Recovery,
  locks: KeyedLock,
  { watch, watchOptions = {} }: FileSystemOptions
): Effect.Effect<ChangeFeed, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const listeners = new Set<(signal: Signal) => void>()
    let running: Watcher.Watcher | undefined

    /** The entry for a signal. If it is large or cannot be decoded, each listener finds out by reading it. */
    const entryOf = (pending: PendingChange.PendingChange | undefined): Stored | undefined => {
      const bytes = pending?.file && "bytes" in pending.file ? pending.file.bytes : undefined
      if (pending === undefined || bytes === undefined || bytes.length > Disk.smallBytes) return undefined
      return Either.getOrUndefined(Either.try(() => PendingChange.entry(recovery.root, pending)))
    }
    const publish = (
      type: "create" | "update" | "delete" | "move",
      uri: string,
      pending?: PendingChange.PendingChange,
      from?: string
    ): void => {
      if (listeners.size === 0) return
      const signal = { type, uri, from, entry: entryOf(pending) }
      for (const emit of listeners) emit(signal)
    }

    const started = Watcher.start(recovery, locks, watchOptions, (type, uri, snapshot) =>
      publish(type, uri, snapshot && PendingChange.of(snapshot))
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
      notify: (pending, from) => {
        const { file, resolved, uri } = pending.snapshot
        if (from !== undefined) running?.record(from, resolved, undefined)
        if (!Names.isPrivate(uri)) running?.record(uri, resolved, PendingChange.revision(pending))
        const type = pending.file === undefined ? "delete" : file === undefined ? "create" : "update"
        publish(from === undefined ? type : "move", uri, pending, from)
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
