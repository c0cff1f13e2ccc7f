/**
 * An entry's file and sidecar, as they were together at one moment. It takes no lock.
 */

import * as Fs from "node:fs"
import * as Effect from "effect/Effect"
import * as Input from "../../formats/Input.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Denial from "./Denial.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
import * as Journal from "./Journal.js"
import * as Names from "./Names.js"
import type { Recovery } from "./Recovery.js"
import * as ResolvedPath from "./ResolvedPath.js"
import * as Root from "./Root.js"
import * as Sidecar from "./Sidecar.js"

/** What is on disk for a URI. */
export interface EntrySnapshot {
  readonly uri: string
  readonly resolved: ResolvedPath.ResolvedPath
  readonly file: FileSnapshot.FileSnapshot | undefined
  readonly sidecarPath: string
  readonly sidecar: FileSnapshot.Loaded | undefined
}

/** Whether to load the bytes of a large file. A small file's are always loaded. */
export type WantsBytes = (sidecar: FileSnapshot.Loaded | undefined, size: number) => boolean

/** Always loads the bytes. A file that is too large is refused before any of it is hashed. */
export const requireBytes =
  ({ limits }: Root.Root): WantsBytes =>
  (_, size) => {
    if (size > limits.entryBytes) throw Input.tooLarge(limits)
    return true
  }

/** The revision of a file with a sidecar, from their digests. */
export const revisionOf = (file: string, sidecar: string | undefined): string =>
  sidecar === undefined ? file : `${file}.${sidecar}`

/** The entry's revision, or `undefined` if it is absent. */
export const revision = ({ file, sidecar }: EntrySnapshot): string | undefined =>
  file && revisionOf(file.digest, sidecar?.digest)

/** The bytes of the entry's file. It throws if they were too many to load. */
export const bytesOf = (root: Root.Root, file: Pick<FileSnapshot.FileSnapshot, "bytes">): Uint8Array => {
  if (file.bytes === undefined || file.bytes.length > root.limits.entryBytes) throw Input.tooLarge(root.limits)
  return file.bytes
}

const overlaid = (overlay: Journal.Overlay, path: string): string | null | undefined =>
  overlay.size === 0 ? undefined : overlay.get(path.normalize("NFC"))

/** The file that holds an entry's data, if any does. */
export const sourceOf = (resolved: ResolvedPath.ResolvedPath, overlay: Journal.Overlay): string | undefined => {
  const undone = resolved.kind === "blocked" ? undefined : overlaid(overlay, resolved.real)
  if (undone !== undefined) return undone ?? undefined
  return resolved.kind === "file" && overlaid(overlay, resolved.path) !== null ? resolved.real : undefined
}

/** The absolute path of an entry's sidecar, in the Unicode form that it has on disk. */
export const sidecarPathOf = (root: Root.Root, uri: string): string => {
  const path = Root.pathOf(root, Sidecar.pathOf(uri))
  if (Names.isPlain(uri) || Disk.lstat(path) !== undefined) return path
  // A copy by way of an older Mac decomposes every name.
  const decomposed = Root.pathOf(root, Sidecar.pathOf(uri).normalize("NFD"))
  return Disk.lstat(decomposed) === undefined ? path : decomposed
}

/** The sidecar at a path, if there is one. */
export const readSidecar = (root: Root.Root, path: string | null): FileSnapshot.Loaded | undefined => {
  if (path === null || Disk.lstat(path) === undefined) return undefined
  Root.refuseLinks(root, path)
  return Errors.ifPresent(() =>
    Disk.using(Disk.open(Root.realPath(path)), (descriptor) => {
      const stats = Fs.fstatSync(descriptor)
      // Escapes and indentation make a sidecar larger than its metadata, but never by this much.
      if (stats.size <= root.limits.metadataBytes * 256) return FileSnapshot.read(descriptor, stats)
      throw Failure.overLimit("The metadata", root.limits.metadataBytes, "bytes", "limits.metadataBytes")
    })
  )
}

/** One try, or `undefined` if a writer got in the way. */
const tryRead = (
  root: Root.Root,
  overlay: Journal.Overlay,
  uri: string,
  wantsBytes: WantsBytes
): Effect.Effect<EntrySnapshot | undefined, ContentError> => {
  const resolved = ResolvedPath.resolve(root, uri)
  const source = sourceOf(resolved, overlay)
  const sidecarPath = sidecarPathOf(root, uri)
  const withSidecar = (): EntrySnapshot => {
    const undone = overlaid(overlay, sidecarPath)
    const sidecar =
      resolved.kind === "blocked" ? undefined : readSidecar(root, undone === undefined ? sidecarPath : undone)
    return { uri, resolved, file: undefined, sidecarPath, sidecar }
  }
  if (source === undefined) return Effect.succeed(withSidecar())

  // A change renames files before sidecars, under a journal. So if there is no journal once the file is open, and the
  // file is still in place once the sidecar is read, the two belong together.
  const pair = (stats: Fs.Stats): EntrySnapshot | undefined => {
    if (!stats.isFile() || (overlay === Journal.noOverlay && Journal.exists(root))) return undefined
    const snapshot = withSidecar()
    const now = Disk.lstat(source)
    return now?.ino === stats.ino && now.ctimeMs === stats.ctimeMs ? snapshot : undefined
  }
  const small = Disk.using(Disk.open(source), (descriptor) => {
    const stats = Fs.fstatSync(descriptor)
    if (stats.size > Disk.smallBytes) return "large"
    const file = FileSnapshot.read(descriptor, stats)
    const snapshot = pair(stats)
    return snapshot && { ...snapshot, file }
  })
  if (small !== "large") return Effect.succeed(small)
  const large = (descriptor: number): Effect.Effect<EntrySnapshot | undefined, ContentError> =>
    Errors.suspend(uri, () => {
      const stats = Fs.fstatSync(descriptor)
      const snapshot = pair(stats)
      if (snapshot === undefined) return Effect.succeed(undefined)
      const keep = wantsBytes(snapshot.sidecar, stats.size) && stats.size <= root.limits.entryBytes
      return Effect.flatMap(FileSnapshot.readLarge(root, uri, descriptor, stats, keep), (file) =>
        Errors.attempt(uri, () =>
          FileSnapshot.isSameVersion(Fs.fstatSync(descriptor), stats) ? { ...snapshot, file } : undefined
        )
      )
    })
  return Disk.withDescriptor(root, uri, () => Disk.open(source), large)
}

/** Takes a snapshot of an entry, and retries if a writer gets in the way. */
export const read = (
  recovery: Recovery,
  uri: string,
  wantsBytes: WantsBytes,
  tries = 0
): Effect.Effect<EntrySnapshot, ContentError> => {
  const retry = (): Effect.Effect<EntrySnapshot, ContentError> =>
    tries >= 50
      ? Effect.fail(Errors.keepsChanging(uri))
      : Effect.zipRight(
          tries < 5 ? Effect.succeed(0) : Disk.backOff({ initial: 1, max: 2 }, tries - 5),
          read(recovery, uri, wantsBytes, tries + 1)
        )
  return Effect.matchEffect(
    Effect.flatMap(recovery.beforeRead, (overlay) =>
      Errors.suspend(uri, () => tryRead(recovery.root, overlay, uri, wantsBytes))
    ),
    {
      onSuccess: (snapshot) => (snapshot === undefined ? retry() : Effect.succeed(snapshot)),
      onFailure: (error) => (Errors.isAbsence(error) ? retry() : Effect.fail(Denial.explain(error)))
    }
  )
}

const statCacheMillis = 5

/**
 * The store stats an entry just before it writes it. That one snapshot is kept for a moment, so that the write need not
 * read and hash the file again. It may be stale, which the commit's own check finds out.
 */
export interface StatCache {
  readonly set: (snapshot: EntrySnapshot) => void
  /** Empties the cache, and gives its snapshot if that is of this URI and has not expired. */
  readonly take: (uri: string) => EntrySnapshot | undefined
}

/** An empty cache. */
export const makeStatCache = (): StatCache => {
  let kept: EntrySnapshot | undefined
  let keptAt = 0
  return {
    set: (snapshot) => {
      kept = snapshot.file !== undefined && snapshot.file.stats.size <= Disk.smallBytes ? snapshot : undefined
      keptAt = performance.now()
    },
    take: (uri) => {
      const snapshot = kept
      kept = undefined
      return snapshot?.uri === uri && performance.now() - keptAt < statCacheMillis ? snapshot : undefined
    }
  }
}
