/**
 * The watcher's record of every file and folder. Given a URI, it reads the disk again, and reports what differs. Most
 * files are compared by fingerprint alone, without being opened.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Disk from "./Disk.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import type { Recovery } from "./Recovery.js"
import * as ResolvedPath from "./ResolvedPath.js"
import * as Walk from "./Walk.js"

/** Receives what a refresh finds. */
export interface Observer {
  readonly changed: (
    type: "create" | "update" | "delete",
    uri: string,
    snapshot: EntrySnapshot.EntrySnapshot | undefined
  ) => void
  /** Called before a folder is listed, so that a watch on it misses nothing. */
  readonly entering: (folder: Walk.Folder) => void
  readonly removed: (uri: string) => void
  /** A folder could not be listed. What was known of it is kept. */
  readonly failed: (error: ContentError) => void
  /** A system call failed in a way that may pass. The URI must be refreshed again, or a change could go unreported. */
  readonly retry: (uri: string) => void
}

/** The known state of a folder. */
export interface WatchedTree {
  /** Compares an entry, or a folder and all below it, with the disk. A quiet refresh only records what it finds. */
  readonly refresh: (uri: string, isQuiet: boolean) => Effect.Effect<void>
  /** Records this store's own change, so that it is not reported again. */
  readonly record: (uri: string, resolved: ResolvedPath.ResolvedPath, revision: string | undefined) => void
  readonly files: () => ReadonlyArray<Walk.File>
  readonly isFolder: (uri: string) => boolean
  /** Whether a known entry is missing just now. */
  readonly isMissing: (uri: string) => boolean
  /** The entries behind symbolic links, whose changes cause no event in their own folders. */
  readonly links: ReadonlySet<string>
}

interface Known {
  readonly file: Walk.File
  readonly fingerprint: Walk.Fingerprint | undefined
  readonly isReliable: boolean
  /** Absent if the entry has not been read. */
  readonly revision: string | undefined
}

/** Whether a failure, such as EMFILE or EIO, says nothing about the file. */
const isTransient = (error: ContentError): boolean =>
  error._tag === "ContentAdapterError" && Errors.codeOf(error) !== undefined

/** An empty tree. */
export const make = (recovery: Recovery, locks: KeyedLock, observer: Observer): WatchedTree => {
  const { root } = recovery
  const known = new Map<string, Known>()
  const folders = new Map<string, Walk.Folder>()
  const links = new Set<string>()
  let files: ReadonlyArray<Walk.File> | undefined

  const set = (uri: string, state: Known | undefined): void => {
    files = undefined
    if (state === undefined) known.delete(uri)
    else known.set(uri, state)
    if (state?.file.kind === "link") links.add(uri)
    else links.delete(uri)
  }
  const fileOf = (uri: string, { path, real }: ResolvedPath.ResolvedPath): Walk.File => {
    return { uri, path: real, kind: path === real ? "plain" : "link", hasSidecar: true }
  }
  const tryResolve = (uri: string): Either.Either<ResolvedPath.ResolvedPath, ContentError> =>
    Either.try({ try: () => ResolvedPath.resolve(root, uri), catch: (thrown) => Errors.classify(thrown, uri) })
  const statsOf = (file: Walk.File): Walk.EntryStats | undefined =>
    Either.getOrUndefined(Either.try(() => Walk.statEntry(root, file)))

  /** Compares one entry, under its lock: the store's own write has then either not begun, or been recorded. */
  const compare = (uri: string, listed: Walk.File | undefined, isQuiet: boolean): Effect.Effect<void> =>
    locks.take([uri], () =>
      Effect.gen(function* () {
        // A change that another process has under way may yet be undone.
        yield* Effect.ignore(recovery.beforeRead)
        const old = known.get(uri)
        let mustRetry = false
        const orAbsent = <A>(read: Effect.Effect<A, ContentError>): Effect.Effect<A | undefined> =>
          Effect.catchAll(read, (error) => {
            mustRetry ||= isTransient(error)
            return Effect.succeed(undefined)
          })
        const resolved = listed
          ? undefined
          : yield* orAbsent(Errors.attempt(uri, () => ResolvedPath.resolve(root, uri)))
        const file = listed ?? (resolved?.kind === "file" ? fileOf(uri, resolved) : undefined)
        const entryStats = file && (yield* orAbsent(Errors.attempt(uri, () => Walk.statEntry(root, file))))
        const isCheap =
          entryStats !== undefined && (entryStats.stats.size <= 8 * Disk.smallBytes || old?.revision !== undefined)
        const snapshot = isCheap ? yield* orAbsent(EntrySnapshot.read(recovery, uri, () => false)) : undefined
        // The initial scan needs only the fingerprint.
        if (mustRetry && !(isQuiet && entryStats)) return observer.retry(uri)
        if (file === undefined || entryStats === undefined || (snapshot !== undefined && snapshot.file === undefined)) {
          set(uri, undefined)
          if (old !== undefined && !isQuiet) observer.changed("delete", uri, undefined)
          return
        }
        const revision = snapshot && EntrySnapshot.revision(snapshot)
        const isChanged =
          revision && old?.revision ? revision !== old.revision : !Walk.hasFingerprint(entryStats, old?.fingerprint)
        const isLarge = entryStats.stats.size > 8 * Disk.smallBytes
        set(uri, {
          file,
          fingerprint: Walk.fingerprintOf(entryStats),
          isReliable: entryStats.isReliable,
          revision: isLarge && isChanged ? undefined : revision
        })
        if (isChanged && !isQuiet) observer.changed(old === undefined ? "create" : "update", uri, snapshot)
      })
    )

  /** Whether a stat shows that there is nothing to report, so that the file need not be read. */
  const isUnchangedByStat = (file: Walk.File, isQuiet: boolean): boolean => {
    const old = known.get(file.uri)
    if (file.kind === "unaddressable") {
      if (old === undefined) set(file.uri, { file, fingerprint: undefined, isReliable: false, revision: undefined })
      return true
    }
    const entryStats = statsOf(file)
    if (!entryStats?.isReliable) return false
    if (old !== undefined)
      return old.isReliable && Walk.hasFingerprint(entryStats, old.fingerprint) && old.file.kind === file.kind
    if (isQuiet)
      set(file.uri, { file, fingerprint: Walk.fingerprintOf(entryStats), isReliable: true, revision: undefined })
    return isQuiet
  }

  /** Compares a folder's whole tree, or only forgets it if it has gone. */
  const rescan = (under: string, start: Walk.Folder | undefined, isQuiet: boolean): Effect.Effect<void> =>
    Effect.gen(function* () {
      const seen = new Set<string>()
      const entered = new Set<string>()
      const unread: Array<string> = []
      const toCompare: Array<Walk.File> = []
      const pending = start === undefined ? [] : [start]
      for (let folder = pending.pop(); folder !== undefined; folder = pending.pop()) {
        entered.add(folder.uri)
        folders.set(folder.uri, folder)
        observer.entering(folder)
        const listing = yield* Effect.either(Walk.read(root, folder))
        if (Either.isLeft(listing)) {
          unread.push(folder.uri)
          observer.failed(listing.left)
          if (isTransient(listing.left)) observer.retry(folder.uri)
          continue
        }
        for (const inner of listing.right.folders.toReversed()) pending.push(inner)
        for (const file of listing.right.files) {
          seen.add(file.uri)
          if (!isUnchangedByStat(file, isQuiet)) toCompare.push(file)
          if (Disk.slice.isSpent()) yield* Disk.slice.yieldIfSpent
        }
      }
      const isRescanned = (uri: string): boolean =>
        (uri === under || ContentUri.isWithin(uri, under)) && !unread.some((folder) => ContentUri.isWithin(uri, folder))
      for (const uri of folders.keys()) {
        if (entered.has(uri) || !isRescanned(uri)) continue
        folders.delete(uri)
        observer.removed(uri)
      }
      for (const uri of Array.from(known.keys()).filter((each) => !seen.has(each) && isRescanned(each))) {
        if (known.get(uri)?.file.kind === "unaddressable") set(uri, undefined)
        else yield* compare(uri, undefined, isQuiet)
      }
      for (const file of toCompare) yield* compare(file.uri, file, isQuiet)
    })

  const refresh: WatchedTree["refresh"] = (uri, isQuiet) =>
    Effect.suspend(() => {
      if (uri === "") {
        const isThere = Either.getOrUndefined(Either.try(() => Disk.identityOf(root.path))) !== undefined
        return rescan("", isThere ? { uri, path: root.path } : undefined, isQuiet)
      }
      const parent = ContentUri.dirname(uri)
      const resolved = Either.getOrUndefined(tryResolve(uri))
      const isOrdinary = resolved !== undefined && (resolved.kind !== "folder" || resolved.path === resolved.real)
      // Ambiguous names, unaddressable names and links to folders are classified only by listing the parent.
      if (!isOrdinary || !folders.has(parent) || !/^[^\p{Cc}\ufffd]*$/u.test(uri)) return refresh(parent, isQuiet)
      if (resolved.kind === "folder")
        return rescan(uri, { uri, path: resolved.real, parent: folders.get(parent) }, isQuiet)
      if (folders.has(uri)) return Effect.zipRight(rescan(uri, undefined, isQuiet), compare(uri, undefined, isQuiet))
      if (resolved.kind !== "file") return known.has(uri) ? compare(uri, undefined, isQuiet) : Effect.void
      return isUnchangedByStat(fileOf(uri, resolved), isQuiet) ? Effect.void : compare(uri, undefined, isQuiet)
    })

  return {
    refresh,
    links,
    record: (uri, resolved, revision) =>
      set(
        uri,
        revision === undefined
          ? undefined
          : { file: fileOf(uri, resolved), fingerprint: undefined, isReliable: false, revision }
      ),
    files: () => {
      files ??= Array.from(known.values(), ({ file }) => file)
      return files
    },
    isFolder: (uri) => folders.has(uri),
    isMissing: (uri) => {
      const path = known.get(uri)?.file.path
      return path !== undefined && statsOf({ uri, path, kind: "plain", hasSidecar: false }) === undefined
    }
  }
}
