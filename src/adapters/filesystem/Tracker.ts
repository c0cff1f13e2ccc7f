/**
 * What a watcher knows of the folder. Asked about a URI, it looks again, compares, and reports the difference.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { KeyedLock } from "../../internal/KeyedLock.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Disk from "./Disk.js"
import * as Errno from "./Errno.js"
import type { Gate } from "./Gate.js"
import * as Hints from "./Hints.js"
import * as Look from "./Look.js"
import * as Place from "./Place.js"
import * as Walk from "./Walk.js"

/** Whom the tracker tells what it finds. */
export interface Observer {
  readonly changed: (type: "create" | "update" | "delete", uri: string, look: Look.Look | undefined) => void
  /** Called before a folder is listed, so that a watch on it misses nothing. */
  readonly entering: (folder: Walk.Folder) => void
  readonly left: (uri: string) => void
  /** A folder could not be listed. What was known of it is kept. */
  readonly failed: (error: ContentError) => void
  /** A system call failed in a way that may pass. The URI must be examined again, or a change could go unreported. */
  readonly retry: (uri: string) => void
}

/** The known state of a folder. */
export interface Tracker {
  /** Looks at an entry, or at a folder and all below it. A quiet look reports nothing. */
  readonly examine: (uri: string, isQuiet: boolean) => Effect.Effect<void>
  /** Takes note of this store's own change, so that it is not reported again. */
  readonly note: (uri: string, place: Place.Place, revision: string | undefined) => void
  readonly files: () => ReadonlyArray<Walk.File>
  readonly isFolder: (uri: string) => boolean
  /** Whether a known entry is missing just now. */
  readonly isMissing: (uri: string) => boolean
  /** The entries behind symbolic links, whose changes cause no event in their own folders. */
  readonly links: ReadonlySet<string>
}

interface Known {
  readonly file: Walk.File
  readonly stamp: string | undefined
  readonly isSettled: boolean
  /** Absent if the entry has not been read. */
  readonly revision: string | undefined
}

/** Whether a failure, such as EMFILE or EIO, says nothing about the file. */
const isTransient = (error: ContentError): boolean =>
  error._tag === "ContentAdapterError" && Errno.codeOf(error) !== undefined

/** A tracker that knows nothing yet. */
export const make = (gate: Gate, turns: KeyedLock, observer: Observer): Tracker => {
  const { root } = gate
  const known = new Map<string, Known>()
  const folders = new Map<string, Walk.Folder>()
  const links = new Set<string>()
  let files: ReadonlyArray<Walk.File> | undefined

  const remember = (uri: string, state: Known | undefined): void => {
    files = undefined
    if (state === undefined) known.delete(uri)
    else known.set(uri, state)
    if (state?.file.kind === "link") links.add(uri)
    else links.delete(uri)
  }
  const fileOf = (uri: string, { path, real }: Place.Place): Walk.File => {
    return { uri, path: real, kind: path === real ? "plain" : "link", hasSidecar: true }
  }
  const placeOf = (uri: string): Either.Either<Place.Place, ContentError> =>
    Either.try({ try: () => Place.locate(root, uri), catch: (thrown) => Errno.classify(thrown, uri) })
  const evidenceOf = (file: Walk.File): Walk.Evidence | undefined =>
    Either.getOrUndefined(Either.try(() => Walk.evidence(root, file)))

  /** Compares one entry. It takes the entry's turn, so the store's own write is either not begun or noted. */
  const compare = (uri: string, listed: Walk.File | undefined, isQuiet: boolean): Effect.Effect<void> =>
    turns.take([uri], () =>
      Effect.gen(function* () {
        // A change that another process has under way may yet be undone.
        yield* Effect.ignore(gate.settle)
        const old = known.get(uri)
        let mustRetry = false
        const orAbsent = <A>(read: Effect.Effect<A, ContentError>): Effect.Effect<A | undefined> =>
          Effect.catchAll(read, (error) => {
            mustRetry ||= isTransient(error)
            return Effect.succeed(undefined)
          })
        const place = listed ? undefined : yield* orAbsent(Errno.attempt(uri, () => Place.locate(root, uri)))
        const file = listed ?? (place?.kind === "file" ? fileOf(uri, place) : undefined)
        const evidence = file && (yield* orAbsent(Errno.attempt(uri, () => Walk.evidence(root, file))))
        const isCheap = evidence !== undefined && (evidence.stats.size <= 8 * Disk.small || old?.revision !== undefined)
        const look = isCheap ? yield* orAbsent(Look.at(gate, uri, () => false)) : undefined
        // The first pass needs only the stamp.
        if (mustRetry && !(isQuiet && evidence)) return observer.retry(uri)
        if (file === undefined || evidence === undefined || (look !== undefined && look.file === undefined)) {
          remember(uri, undefined)
          if (old !== undefined && !isQuiet) observer.changed("delete", uri, undefined)
          return
        }
        const revision = look && Look.revision(look)
        const isChanged = revision && old?.revision ? revision !== old.revision : evidence.stamp !== old?.stamp
        const isLarge = evidence.stats.size > 8 * Disk.small
        remember(uri, {
          file,
          stamp: evidence.stamp,
          isSettled: evidence.isSettled,
          revision: isLarge && isChanged ? undefined : revision
        })
        if (isChanged && !isQuiet) observer.changed(old === undefined ? "create" : "update", uri, look)
      })
    )

  /** Settles a listed file by its stamp alone, where that is enough. */
  const isPlainToSee = (file: Walk.File, isQuiet: boolean): boolean => {
    const old = known.get(file.uri)
    if (file.kind === "unnamed") {
      if (old === undefined) remember(file.uri, { file, stamp: undefined, isSettled: false, revision: undefined })
      return true
    }
    const evidence = evidenceOf(file)
    if (!evidence?.isSettled) return false
    if (old !== undefined) return old.isSettled && old.stamp === evidence.stamp && old.file.kind === file.kind
    if (isQuiet) remember(file.uri, { file, stamp: evidence.stamp, isSettled: true, revision: undefined })
    return isQuiet
  }

  /** Compares a folder's whole tree, or only forgets it if it has gone. */
  const survey = (under: string, start: Walk.Folder | undefined, isQuiet: boolean): Effect.Effect<void> =>
    Effect.gen(function* () {
      const seen = new Set<string>()
      const entered = new Set<string>()
      const unread: Array<string> = []
      const doubtful: Array<Walk.File> = []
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
          if (!isPlainToSee(file, isQuiet)) doubtful.push(file)
          if (Disk.slice.isSpent()) yield* Disk.slice.yieldIfSpent
        }
      }
      const isSurveyed = (uri: string): boolean =>
        (uri === under || ContentUri.isWithin(uri, under)) && !unread.some((folder) => ContentUri.isWithin(uri, folder))
      for (const uri of folders.keys()) {
        if (entered.has(uri) || !isSurveyed(uri)) continue
        folders.delete(uri)
        observer.left(uri)
      }
      for (const uri of Array.from(known.keys()).filter((each) => !seen.has(each) && isSurveyed(each))) {
        if (known.get(uri)?.file.kind === "unnamed") remember(uri, undefined)
        else yield* compare(uri, undefined, isQuiet)
      }
      for (const file of doubtful) yield* compare(file.uri, file, isQuiet)
    })

  const examine: Tracker["examine"] = (uri, isQuiet) =>
    Effect.suspend(() => {
      if (uri === "") {
        const isThere = Either.getOrUndefined(Either.try(() => Hints.identityOf(root.path))) !== undefined
        return survey("", isThere ? { uri, path: root.path } : undefined, isQuiet)
      }
      const parent = ContentUri.dirname(uri)
      const place = Either.getOrUndefined(placeOf(uri))
      const isOrdinary = place !== undefined && (place.kind !== "folder" || place.path === place.real)
      // Only a listing tells what to make of twins, odd names, and links to folders.
      if (!isOrdinary || !folders.has(parent) || !/^[^\p{Cc}\ufffd]*$/u.test(uri)) return examine(parent, isQuiet)
      if (place.kind === "folder") return survey(uri, { uri, path: place.real, parent: folders.get(parent) }, isQuiet)
      if (folders.has(uri)) return Effect.zipRight(survey(uri, undefined, isQuiet), compare(uri, undefined, isQuiet))
      if (place.kind !== "file") return known.has(uri) ? compare(uri, undefined, isQuiet) : Effect.void
      return isPlainToSee(fileOf(uri, place), isQuiet) ? Effect.void : compare(uri, undefined, isQuiet)
    })

  return {
    examine,
    links,
    note: (uri, place, revision) =>
      remember(
        uri,
        revision === undefined ? undefined : { file: fileOf(uri, place), stamp: undefined, isSettled: false, revision }
      ),
    files: () => {
      files ??= Array.from(known.values(), ({ file }) => file)
      return files
    },
    isFolder: (uri) => folders.has(uri),
    isMissing: (uri) => {
      const path = known.get(uri)?.file.path
      return path !== undefined && evidenceOf({ uri, path, kind: "plain", hasSidecar: false }) === undefined
    }
  }
}
