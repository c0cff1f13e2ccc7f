/**
 * Watches the folder for other programs' changes. A system event only marks a URI as dirty, and `WatchedTree` then
 * finds out what changed. Without system events, a timer marks the root. Nothing here holds the process open, which is
 * why its waits are not on Effect's `Clock`.
 */
import * as Fs from "node:fs"
import * as Path from "node:path"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Backoff from "../../internal/Backoff.js"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import type { FileWatchOptions } from "./FileSystemOptions.js"
import type { Recovery } from "./Recovery.js"
import * as Root from "./Root.js"
import type { WatchedFiles } from "./Scan.js"
import * as Sidecar from "./Sidecar.js"
import type * as Walk from "./Walk.js"
import * as WatchedTree from "./WatchedTree.js"

/** A running watcher. */
export interface Watcher extends Pick<WatchedTree.WatchedTree, "record"> {
  /** The files, after the events so far have been handled. */
  readonly files: WatchedFiles
  /** The entries that it knows of. */
  readonly uris: () => ReadonlyArray<string>
}

// One save is several events, so they are debounced.
const debounceMillis = 15
// Some editors move the old file away before they write the new one, and that is no delete.
const graceMillis = 40
const tickMillis = 1000
// Even where there are events, some changes cause none, such as an edit through a hard link.
const rescanEveryTicks = 30
// The kernel drops events when its queue is full, and Node does not say so.
const floodEvents = 4000
const retryBackoff: Backoff.Settings = { initial: 50, max: 5000 }

/**
 * The `fs.watch` handles of a tree, one for each folder. @parcel/watcher cannot be told to let the process exit, and
 * Node's recursive mode on Linux holds a watch on every file, in `node_modules` too.
 */
interface Handles {
  /** Watches a folder and its sidecars, or checks that the watches still hold. It throws if the system refuses. */
  readonly attach: (folder: Walk.Folder) => void
  readonly detach: (uri: string) => void
  readonly close: () => void
}

interface Handle {
  readonly watcher: Fs.FSWatcher
  /** What was at the path when the watch began. Cleared if that folder may have been removed. */
  identity: string | undefined
}

/** No handles yet. `markDirty` gets the URI of an entry, or of a folder when anything below it may have changed. */
const makeHandles = (
  root: Root.Root,
  isFolder: (uri: string) => boolean,
  markDirty: (uri: string) => void
): Handles => {
  const handles = new Map<string, Handle>()
  const drop = (key: string): void => {
    handles.get(key)?.watcher.close()
    handles.delete(key)
  }

  const watch = (key: string, path: string, uri: string, named: (name: string, isRename: boolean) => void): void => {
    const identity = Disk.identityOf(path)
    if (identity !== undefined && handles.get(key)?.identity === identity) return
    drop(key)
    const invalidate = (): void => {
      const handle = handles.get(key)
      if (handle !== undefined) handle.identity = undefined
      markDirty(uri)
    }
    const listener = (type: Fs.WatchEventType, name: string | null): void => {
      // A folder's own removal comes under its own name, and a folder that is made again may get the same inode.
      if (name === null || Path.isAbsolute(name) || (type === "rename" && name === Path.basename(path))) invalidate()
      else named(name.normalize("NFC"), type === "rename")
    }
    const watcher = identity && Errors.ifPresent(() => Fs.watch(path, { persistent: false }, listener))
    if (watcher) handles.set(key, { watcher: watcher.on("error", invalidate), identity })
  }

  const attach: Handles["attach"] = ({ path, uri }) => {
    const child = (name: string): string => (uri === "" ? name : `${uri}/${name}`)
    watch(uri, path, uri, (name, isRename) => {
      if (uri === "" && name === ".rex" && isRename) markDirty("")
      else if (Root.isEntryPath(root, child(name)) && (isRename || !isFolder(child(name)))) markDirty(child(name))
    })
    if (uri === "")
      watch(".rex", Root.pathOf(root, ".rex"), "", (name, isRename) => name === "meta" && isRename && markDirty(""))
    watch(Sidecar.folderOf(uri), Root.pathOf(root, Sidecar.folderOf(uri)), uri, (name) => {
      const owner = Sidecar.ownerOf(name)
      if (owner === undefined) markDirty(uri)
      else if (Root.isEntryPath(root, child(owner))) markDirty(child(owner))
    })
  }

  return {
    attach,
    detach: (uri) => {
      drop(uri)
      drop(Sidecar.folderOf(uri))
    },
    close: () => {
      for (const key of handles.keys()) drop(key)
    }
  }
}

/** Starts to watch. It ends once the folder's state is known, so no later change is missed. */
export const start = (
  recovery: Recovery,
  locks: KeyedLock,
  { ignorePermissionErrors, interval }: FileWatchOptions,
  changed: WatchedTree.Observer["changed"]
): Effect.Effect<Watcher, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { root } = recovery
    const dirty = new Set<string>()
    const failed = new Set<string>()
    const wake = yield* Effect.makeLatch()
    const hasFailed = yield* Effect.makeLatch()
    const serially = (yield* Effect.makeSemaphore(1)).withPermits(1)
    const faults = new Map<string, ContentError>()
    const warnings: Array<string> = []
    let isPolling = interval !== undefined
    let events = 0
    let rootIdentity: string | undefined

    const markDirty = (uri: string): void => {
      dirty.add(++events > floodEvents ? "" : uri)
      wake.unsafeOpen()
    }
    const handles = yield* Effect.acquireRelease(
      Effect.sync(() => makeHandles(root, (uri) => tree.isFolder(uri), markDirty)),
      ({ close }) => Effect.sync(close)
    )
    const matters = (error: ContentError): boolean => !(ignorePermissionErrors && error._tag === "ContentAccessError")
    const tree: WatchedTree.WatchedTree = WatchedTree.make(recovery, locks, {
      changed,
      entering: (folder) => {
        faults.delete(folder.uri)
        try {
          if (folder.uri === "") rootIdentity = Disk.identityOf(root.path)
          if (!isPolling) handles.attach(folder)
        } catch (thrown) {
          // A folder that may not be read is reported when it is listed.
          if (Errors.codeOf(thrown) === "EACCES") return
          isPolling = true
          handles.close()
          warnings.push(
            `The system refuses to watch the folder (${Errors.codeOf(thrown)}), so it is polled every second.`
          )
        }
      },
      removed: (uri) => {
        faults.delete(uri)
        handles.detach(uri)
        if (uri === "") rootIdentity = undefined
      },
      failed: (error) => faults.set(error.uri ?? "", error),
      retry: (uri) => {
        failed.add(uri)
        hasFailed.unsafeOpen()
      }
    })

    const warn = Effect.suspend(() => Effect.forEach(warnings.splice(0), (text) => Effect.logWarning(text)))
    const flush = serially(
      Effect.gen(function* () {
        const uris = new Set([...dirty, ...failed])
        const hadFaults = new Set(faults.keys())
        dirty.clear()
        failed.clear()
        events = 0
        const isCovered = (uri: string): boolean =>
          uri !== "" && (uris.has(ContentUri.dirname(uri)) || isCovered(ContentUri.dirname(uri)))
        // A query that is interrupted must not lose the dirty marks.
        yield* Effect.onInterrupt(
          Disk.slice.forEach(uris, (uri) => (isCovered(uri) ? Effect.void : tree.refresh(uri, false))),
          () => Effect.sync(() => uris.forEach(markDirty))
        )
        for (const [uri, error] of faults) {
          if (!hadFaults.has(uri) && matters(error)) warnings.push(`A folder is not watched. ${error.message}`)
        }
        yield* warn
      })
    )

    yield* recovery.beforeRead
    yield* tree.refresh("", true)
    const fault = Array.from(faults.values()).find(matters)
    if (fault !== undefined) return yield* fault
    yield* warn

    const onEvents = Effect.gen(function* () {
      yield* wake.await
      yield* Disk.sleepUnref(debounceMillis)
      if (Array.from(dirty).some(tree.isMissing)) yield* Disk.sleepUnref(graceMillis)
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
      const isRootKept = Errors.succeeds(() => {
        if (Disk.identityOf(root.path) !== rootIdentity) markDirty("")
      })
      if (isPolling || !isRootKept || ++ticks % rescanEveryTicks === 0) dirty.add("")
      for (const uri of tree.links) dirty.add(uri)
      if (dirty.has("") || tree.links.size > 0) yield* flush
    })
    for (const loop of [onEvents, retry, tick]) yield* Effect.forkScoped(Effect.interruptible(Effect.forever(loop)))

    const isTrusted = (): boolean => !isPolling && faults.size + failed.size === 0 && rootIdentity !== undefined
    return {
      uris: () => tree.files().flatMap(({ kind, uri }) => (kind === "unaddressable" ? [] : [uri])),
      record: (uri, resolved, revision) => {
        tree.record(uri, resolved, revision)
        if (!isPolling) markDirty(uri)
      },
      // After two iterations the event loop has polled, so the events of all earlier edits have arrived.
      files: Effect.suspend(() =>
        isTrusted()
          ? Effect.map(Effect.all([Disk.slice.yieldNow, Disk.slice.yieldNow, flush]), () =>
              isTrusted() ? tree.files() : undefined
            )
          : Effect.succeed(undefined)
      )
    }
  })
