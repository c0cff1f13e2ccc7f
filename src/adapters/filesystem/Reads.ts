/**
 * The calls that read one entry.
 */

import * as Fs from "node:fs"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Beside from "../../formats/Beside.js"
import * as Document from "../../formats/Document.js"
import * as File from "../../formats/File.js"
import type { ByteRange } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Derivable, Essentials, Extras, ReadOptions, Stored, StoredStat } from "../Driver.js"
import * as Acl from "./Acl.js"
import * as Codec from "./Codec.js"
import * as Disk from "./Disk.js"
import * as EntrySnapshot from "./EntrySnapshot.js"
import * as Errors from "./Errors.js"
import * as FileSnapshot from "./FileSnapshot.js"
import type { Recovery } from "./Recovery.js"
import * as ResolvedPath from "./ResolvedPath.js"
import type { Root } from "./Root.js"

/** The driver's calls that read one entry. */
export type Reads = Pick<Essentials, "read"> & Pick<Derivable, "stat" | "exists"> & Pick<Extras, "readStream">

const chunkBytes = 256 * 1024

const fileOf = ({ file, uri }: EntrySnapshot.EntrySnapshot): FileSnapshot.FileSnapshot => {
  if (file === undefined) throw Failure.notFound(uri)
  return file
}

/** The entry in a snapshot. It throws if there is none, or if it cannot be decoded. */
const entryOf = (
  root: Root,
  snapshot: EntrySnapshot.EntrySnapshot,
  format?: ReadOptions["format"],
  mode?: number
): Stored => {
  const file = fileOf(snapshot)
  const revision = EntrySnapshot.revisionOf(file.digest, snapshot.sidecar?.digest)
  const files = {
    bytes: EntrySnapshot.bytesOf(root, file),
    sidecar: snapshot.sidecar?.bytes,
    measures: mode === undefined ? file.stats : { ...file.stats, mode },
    revision
  }
  return Codec.decode(root, snapshot.uri, files, format)
}

/** The reads of a folder. */
export const make = (recovery: Recovery, statCache: EntrySnapshot.StatCache): Reads => {
  const { root } = recovery
  const needed = EntrySnapshot.requireBytes(root)
  const isDocument = (uri: string, sidecar: FileSnapshot.Loaded | undefined): boolean =>
    File.holdsFields(uri, Codec.label(root, uri, sidecar?.bytes).contentType, root)
  const readForStat = (uri: string): Effect.Effect<EntrySnapshot.EntrySnapshot, ContentError> =>
    EntrySnapshot.read(recovery, uri, (sidecar, size) => isDocument(uri, sidecar) && needed(sidecar, size))

  const statOf = (snapshot: EntrySnapshot.EntrySnapshot, withAttributes = false, mode?: number): StoredStat => {
    const { sidecar, uri } = snapshot
    const file = fileOf(snapshot)
    const label = Codec.label(root, uri, sidecar?.bytes)
    const { contentType, metadata } = label
    const format = File.formatOf(uri, contentType, root)
    const own =
      format === "frontmatter"
        ? Beside.add(Errors.orThrow(Document.decodeHead(EntrySnapshot.bytesOf(root, file), true, root)) ?? {}, label)
        : format === "data"
          ? entryOf(root, snapshot).metadata
          : metadata
    const revision = EntrySnapshot.revisionOf(file.digest, sidecar?.digest)
    const stat = { ...Codec.summary(uri, contentType, own, file.stats), revision }
    return withAttributes ? { ...stat, attributes: Codec.attributes(label, mode ?? file.stats.mode) } : stat
  }

  const withMode = <A>(
    snapshot: EntrySnapshot.EntrySnapshot,
    isAsked: boolean | undefined,
    make: (mode?: number) => A
  ): Effect.Effect<A, ContentError> =>
    isAsked
      ? Effect.flatMap(Acl.portableMode(root, snapshot), (mode) => Errors.attempt(snapshot.uri, () => make(mode)))
      : Errors.attempt(snapshot.uri, make)

  /** Streams the snapshot's file. An edit in place fails the stream, and a replacement after it was opened does not. */
  const chunks = (
    snapshot: EntrySnapshot.EntrySnapshot,
    { end, start = 0 }: ByteRange
  ): Stream.Stream<Uint8Array, ContentError> => {
    const { resolved, uri } = snapshot
    const { stats } = fileOf(snapshot)
    const last = Math.min(end ?? stats.size, stats.size)
    const opened = Effect.flatMap(recovery.beforeRead, (overlay) =>
      Errors.attempt(uri, () => Disk.open(EntrySnapshot.sourceOf(resolved, overlay) ?? resolved.real))
    ).pipe(Effect.mapError((error) => (Errors.isAbsence(error) ? Failure.stale(uri) : error)))
    const next = (descriptor: number, position: number) =>
      Effect.flatMap(
        FileSnapshot.readAt(uri, descriptor, new Uint8Array(Math.min(chunkBytes, last - position)), position),
        (chunk) =>
          Errors.attempt(uri, () => {
            if (chunk.length === 0 || !FileSnapshot.isSameVersion(Fs.fstatSync(descriptor), stats))
              throw Failure.stale(uri)
            return Option.some([chunk, position + chunk.length] as const)
          })
      )
    return Stream.flatMap(Stream.acquireRelease(opened, Disk.close), (descriptor) =>
      Stream.unfoldEffect(start, (position) => (position < last ? next(descriptor, position) : Effect.succeedNone))
    )
  }

  return {
    read: (uri, { format }) =>
      Effect.flatMap(EntrySnapshot.read(recovery, uri, needed), (snapshot) =>
        withMode(snapshot, format === "source", (mode) => entryOf(root, snapshot, format, mode))
      ),
    stat: (uri, { forWrite, withAttributes }) =>
      Effect.flatMap(readForStat(uri), (snapshot) => {
        if (forWrite) statCache.set(snapshot)
        return withMode(snapshot, withAttributes, (mode) => statOf(snapshot, withAttributes, mode))
      }),
    exists: (uri) =>
      Effect.flatMap(recovery.beforeRead, (overlay) =>
        Errors.attempt(uri, () => EntrySnapshot.sourceOf(ResolvedPath.resolve(root, uri), overlay) !== undefined)
      ),
    readStream: (uri, { ifRevision, range = {} }) =>
      Stream.unwrap(
        Effect.flatMap(readForStat(uri), (snapshot) =>
          Errors.attempt(uri, () => {
            const { bytes } = fileOf(snapshot)
            if (ifRevision !== undefined && ifRevision !== EntrySnapshot.revision(snapshot)) throw Failure.stale(uri)
            const whole = isDocument(uri, snapshot.sidecar)
              ? (entryOf(root, snapshot, "bytes").data as Uint8Array)
              : bytes
            if (whole === undefined) return chunks(snapshot, range)
            const part = whole.subarray(range.start, range.end)
            return part.length === 0 ? Stream.empty : Stream.make(part)
          })
        )
      )
  }
}
