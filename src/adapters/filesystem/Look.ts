/**
 * An entry's file and sidecar, as they were together at one moment. It takes no lock.
 */
import * as Fs from "node:fs"
import * as Effect from "effect/Effect"
import * as Input from "../../formats/Input.js"
import { ContentAdapterError, type ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Disk from "./Disk.js"
import * as Errno from "./Errno.js"
import type { Gate } from "./Gate.js"
import * as Journal from "./Journal.js"
import * as Names from "./Names.js"
import * as Place from "./Place.js"
import * as Root from "./Root.js"
import * as Sidecar from "./Sidecar.js"
import * as Snapshot from "./Snapshot.js"

/** What is on disk for a URI. */
export interface Look {
  readonly uri: string
  readonly place: Place.Place
  readonly file: Snapshot.Snapshot | undefined
  readonly sidecarPath: string
  readonly sidecar: Snapshot.Loaded | undefined
}

/** Whether the bytes of a large file are wanted. A small file's always come. */
export type Want = (sidecar: Snapshot.Loaded | undefined, size: number) => boolean

/** For a caller that is lost without the bytes. A file that is too large is refused before any of it is hashed. */
export const whole =
  ({ limits }: Root.Root): Want =>
  (_, size) => {
    if (size > limits.entryBytes) throw Input.tooLarge(limits)
    return true
  }

/** The revision of a file with a sidecar, from their digests. */
export const revisionOf = (file: string, sidecar: string | undefined): string =>
  sidecar === undefined ? file : `${file}.${sidecar}`

/** The entry's revision, or `undefined` if it is absent. */
export const revision = ({ file, sidecar }: Look): string | undefined =>
  file && revisionOf(file.digest, sidecar?.digest)

/** The bytes of the entry's file. It throws if they were too many to load. */
export const bytesOf = (root: Root.Root, file: Pick<Snapshot.Snapshot, "bytes">): Uint8Array => {
  if (file.bytes === undefined || file.bytes.length > root.limits.entryBytes) throw Input.tooLarge(root.limits)
  return file.bytes
}

const through = (view: Journal.View, path: string): string | null | undefined =>
  view.size === 0 ? undefined : view.get(path.normalize("NFC"))

/** The file that holds an entry's data, if any does. */
export const sourceOf = (place: Place.Place, view: Journal.View): string | undefined => {
  const undone = place.kind === "blocked" ? undefined : through(view, place.real)
  if (undone !== undefined) return undone ?? undefined
  return place.kind === "file" && through(view, place.path) !== null ? place.real : undefined
}

/** The absolute path of an entry's sidecar, as the disk spells it. */
export const sidecarPathOf = (root: Root.Root, uri: string): string => {
  const path = Root.pathOf(root, Sidecar.pathOf(uri))
  if (Names.isPlain(uri) || Disk.lstat(path) !== undefined) return path
  // A copy by way of an older Mac decomposes every name.
  const decomposed = Root.pathOf(root, Sidecar.pathOf(uri).normalize("NFD"))
  return Disk.lstat(decomposed) === undefined ? path : decomposed
}

/** The sidecar at a path, if there is one. */
export const readSidecar = (root: Root.Root, path: string | null): Snapshot.Loaded | undefined => {
  if (path === null || Disk.lstat(path) === undefined) return undefined
  Root.confine(root, path)
  return Errno.ifPresent(() =>
    Disk.using(Disk.open(Root.realPath(path)), (descriptor) => {
      const stats = Fs.fstatSync(descriptor)
      // Escapes and indentation make a sidecar larger than its metadata, but never by this much.
      if (stats.size <= root.limits.metadataBytes * 256) return Snapshot.read(descriptor, stats)
      throw Failure.overLimit("The metadata", root.limits.metadataBytes, "bytes", "limits.metadataBytes")
    })
  )
}

/** One try, or `undefined` if a writer got in the way. */
const once = (
  root: Root.Root,
  view: Journal.View,
  uri: string,
  want: Want
): Effect.Effect<Look | undefined, ContentError> => {
  const place = Place.locate(root, uri)
  const source = sourceOf(place, view)
  const sidecarPath = sidecarPathOf(root, uri)
  const withSidecar = (): Look => {
    const undone = through(view, sidecarPath)
    const sidecar =
      place.kind === "blocked" ? undefined : readSidecar(root, undone === undefined ? sidecarPath : undone)
    return { uri, place, file: undefined, sidecarPath, sidecar }
  }
  if (source === undefined) return Effect.succeed(withSidecar())

  // A change renames files before sidecars, under a journal. So if there is no journal once the file is open, and the
  // file is still in place once the sidecar is read, the two belong together.
  const pair = (stats: Fs.Stats): Look | undefined => {
    if (!stats.isFile() || (view === Journal.plain && Journal.exists(root))) return undefined
    const look = withSidecar()
    const now = Disk.lstat(source)
    return now?.ino === stats.ino && now.ctimeMs === stats.ctimeMs ? look : undefined
  }
  const small = Disk.using(Disk.open(source), (descriptor) => {
    const stats = Fs.fstatSync(descriptor)
    if (stats.size > Disk.small) return "large"
    const file = Snapshot.read(descriptor, stats)
    const look = pair(stats)
    return look && { ...look, file }
  })
  if (small !== "large") return Effect.succeed(small)
  const large = (descriptor: number): Effect.Effect<Look | undefined, ContentError> =>
    Errno.suspend(uri, () => {
      const stats = Fs.fstatSync(descriptor)
      const look = pair(stats)
      if (look === undefined) return Effect.succeed(undefined)
      const keep = want(look.sidecar, stats.size) && stats.size <= root.limits.entryBytes
      return Effect.flatMap(Snapshot.readLarge(root, uri, descriptor, stats, keep), (file) =>
        Errno.attempt(uri, () =>
          Snapshot.isSameVersion(Fs.fstatSync(descriptor), stats) ? { ...look, file } : undefined
        )
      )
    })
  return Disk.holding(root, uri, () => Disk.open(source), large)
}

/** The error for a file that others change too fast to be read or replaced. */
export const restless = (uri: string): ContentError =>
  new ContentAdapterError({
    uri,
    retryable: true,
    message: `Another program keeps changing "${uri}". Try again when it has finished.`
  })

/** Looks at an entry. */
export const at = (gate: Gate, uri: string, want: Want, tries = 0): Effect.Effect<Look, ContentError> => {
  const again = (): Effect.Effect<Look, ContentError> =>
    tries >= 50
      ? Effect.fail(restless(uri))
      : Effect.zipRight(tries < 5 ? Effect.void : Disk.sleep(Math.random() * 4), at(gate, uri, want, tries + 1))
  return Effect.matchEffect(
    Effect.flatMap(gate.settle, (view) => Errno.suspend(uri, () => once(gate.root, view, uri, want))),
    {
      onSuccess: (look) => (look === undefined ? again() : Effect.succeed(look)),
      onFailure: (error) => (Errno.isAbsence(error) ? again() : Effect.fail(error))
    }
  )
}
