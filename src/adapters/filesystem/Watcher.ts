/**
 * When to look again: shortly after a hint from the system, or on a timer where there are no hints. No timer or watch
 * here holds the process open.
 */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Backoff from "../../internal/Backoff.js"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Watched } from "./Catalog.js"
import * as Disk from "./Disk.js"
import * as Errno from "./Errno.js"
import type { FileWatchOptions } from "./FileSystemOptions.js"
import type { Gate } from "./Gate.js"
import * as Hints from "./Hints.js"
import * as Tracker from "./Tracker.js"

/** A running watcher. */
export interface Watcher extends Pick<Tracker.Tracker, "note"> {
  /** Catches up with the events so far. */
  readonly files: Watched
  /** The entries that it knows of. */
  readonly uris: () => ReadonlyArray<string>
}

// One save is several events, so they are gathered for a moment.
const gatherMillis = 15
// Some editors move the old file away before they write the new one, and that is no delete.
const graceMillis = 40
const tickMillis = 1000
// Even where there are events, some changes cause none, such as an edit through a hard link.
const surveyEveryTicks = 30
// The kernel drops events when its queue is full, and Node does not say so.
const floodEvents = 4000
const retryBackoff: Backoff.Settings = { initial: 50, max: 5000 }

/** Starts to watch. It ends once the folder's state is known, so no later change is missed. */
export const start = (
  gate: Gate,
  turns: KeyedLock,
  { ignorePermissionErrors, interval }: FileWatchOptions,
  changed: Tracker.Observer["changed"]
): Effect.Effect<Watcher, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { root } = gate
    const due = new Set<string>()
    const failed = new Set<string>()
    const wake = yield* Effect.makeLatch()
    const hasFailed = yield* Effect.makeLatch()
    const alone = (yield* Effect.makeSemaphore(1)).withPermits(1)
    const faults = new Map<string, ContentError>()
    const warnings: Array<string> = []
    let isPolling = interval !== undefined
    let events = 0
    let rootIdentity: string | undefined

    const hint = (uri: string): void => {
      due.add(++events > floodEvents ? "" : uri)
      wake.unsafeOpen()
    }
    const hints = yield* Effect.acquireRelease(
      Effect.sync(() => Hints.make(root, (uri) => tracker.isFolder(uri), hint)),
      ({ close }) => Effect.sync(close)
    )
    const matters = (error: ContentError): boolean => !(ignorePermissionErrors && error._tag === "ContentAccessError")
    const tracker: Tracker.Tracker = Tracker.make(gate, turns, {
      changed,
      entering: (folder) => {
        faults.delete(folder.uri)
        try {
          if (folder.uri === "") rootIdentity = Hints.identityOf(root.path)
          if (!isPolling) hints.attach(folder)
        } catch (thrown) {
          // A folder that may not be read is reported when it is listed.
          if (Errno.codeOf(thrown) === "EACCES") return
          isPolling = true
          hints.close()
          warnings.push(
            `The system refuses to watch the folder (${Errno.codeOf(thrown)}), so it is polled every second.`
          )
        }
      },
      left: (uri) => {
        faults.delete(uri)
        hints.detach(uri)
        if (uri === "") rootIdentity = undefined
      },
      failed: (error) => faults.set(error.uri ?? "", error),
      retry: (uri) => {
        failed.add(uri)
        hasFailed.unsafeOpen()
      }
    })

    const warn = Effect.suspend(() => Effect.forEach(warnings.splice(0), (text) => Effect.logWarning(text)))
    const flush = alone(
      Effect.gen(function* () {
        const uris = new Set([...due, ...failed])
        const hadFaults = new Set(faults.keys())
        due.clear()
        failed.clear()
        events = 0
        const isCovered = (uri: string): boolean =>
          uri !== "" && (uris.has(ContentUri.dirname(uri)) || isCovered(ContentUri.dirname(uri)))
        // Someone who gives up on a query must not take the hints with them.
        yield* Effect.onInterrupt(
          Disk.slice.forEach(uris, (uri) => (isCovered(uri) ? Effect.void : tracker.examine(uri, false))),
          () => Effect.sync(() => uris.forEach(hint))
        )
        for (const [uri, error] of faults) {
          if (!hadFaults.has(uri) && matters(error)) warnings.push(`A folder is not watched. ${error.message}`)
        }
        yield* warn
      })
    )

    yield* gate.settle
    yield* tracker.examine("", true)
    const fault = Array.from(faults.values()).find(matters)
    if (fault !== undefined) return yield* fault
    yield* warn

    const react = Effect.gen(function* () {
      yield* wake.await
      yield* Disk.sleepUnref(gatherMillis)
      if (Array.from(due).some(tracker.isMissing)) yield* Disk.sleepUnref(graceMillis)
      yield* wake.close
      yield* flush
    })
    const retry = Effect.gen(function* () {
      yield* hasFailed.await
      for (let attempt = 0; failed.size > 0; attempt++) {
        yield* Effect.flatMap(Backoff.millis(retryBackoff, attempt), Disk.sleepUnref)
        yield* flush
      }
      hasFailed.unsafeClose()
    })
    let ticks = 0
    const tick = Effect.gen(function* () {
      yield* Disk.sleepUnref(interval === undefined ? tickMillis : Duration.toMillis(interval))
      // Nothing watches the folder above the root, so a root that comes or goes is noticed here.
      const isRootKept = Errno.succeeds(() => {
        if (Hints.identityOf(root.path) !== rootIdentity) hint("")
      })
      if (isPolling || !isRootKept || ++ticks % surveyEveryTicks === 0) due.add("")
      for (const uri of tracker.links) due.add(uri)
      if (due.has("") || tracker.links.size > 0) yield* flush
    })
    for (const loop of [react, retry, tick]) yield* Effect.forkScoped(Effect.interruptible(Effect.forever(loop)))

    const isTrusted = (): boolean => !isPolling && faults.size + failed.size === 0 && rootIdentity !== undefined
    return {
      uris: () => tracker.files().flatMap(({ kind, uri }) => (kind === "unnamed" ? [] : [uri])),
      note: (uri, place, revision) => {
        tracker.note(uri, place, revision)
        if (!isPolling) hint(uri)
      },
      // Between two turns the loop has polled, so the events of all earlier edits have arrived.
      files: Effect.suspend(() =>
        isTrusted()
          ? Effect.map(Effect.all([Disk.slice.yieldNow, Disk.slice.yieldNow, flush]), () =>
              isTrusted() ? tracker.files() : undefined
            )
          : Effect.succeed(undefined)
      )
    }
  })
