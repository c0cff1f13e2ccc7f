/**
 * The calls that read one entry.
 */
import * as Fs from "node:fs"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as Document from "../../formats/Document.js"
import * as File from "../../formats/File.js"
import type { ByteRange } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import type { Derivable, Essentials, Extras, ReadOptions, Stored, StoredStat } from "../Driver.js"
import * as Codec from "./Codec.js"
import * as Disk from "./Disk.js"
import * as Errno from "./Errno.js"
import type { Gate } from "./Gate.js"
import type { Glance } from "./Glance.js"
import * as Look from "./Look.js"
import * as Place from "./Place.js"
import type { Root } from "./Root.js"
import * as Snapshot from "./Snapshot.js"

/** The driver's calls that read one entry. */
export type Reads = Pick<Essentials, "read"> & Pick<Derivable, "stat" | "exists"> & Pick<Extras, "readStream">

const chunkBytes = 256 * 1024

const fileOf = ({ file, uri }: Look.Look): Snapshot.Snapshot => {
  if (file === undefined) throw Failure.notFound(uri)
  return file
}

/** The entry that a look found. It throws if there is none, or if it cannot be decoded. */
const entryOf = (root: Root, look: Look.Look, format?: ReadOptions["format"]): Stored => {
  const file = fileOf(look)
  const revision = Look.revisionOf(file.digest, look.sidecar?.digest)
  const files = { bytes: Look.bytesOf(root, file), sidecar: look.sidecar?.bytes, measures: file.stats, revision }
  return Codec.decode(root, look.uri, files, format)
}

/** The reads of a folder. */
export const make = (gate: Gate, glance: Glance): Reads => {
  const { root } = gate
  const needed = Look.whole(root)
  const isDocument = (uri: string, sidecar: Snapshot.Loaded | undefined): boolean =>
    File.hasFrontmatter(uri, Codec.label(root, uri, sidecar?.bytes).contentType)
  const lightly = (uri: string): Effect.Effect<Look.Look, ContentError> =>
    Look.at(gate, uri, (sidecar, size) => isDocument(uri, sidecar) && needed(sidecar, size))

  const statOf = (look: Look.Look, withAttributes = false): StoredStat => {
    const { sidecar, uri } = look
    const file = fileOf(look)
    const label = Codec.label(root, uri, sidecar?.bytes)
    const { contentType, metadata } = label
    const own = File.hasFrontmatter(uri, contentType)
      ? Errno.orThrow(Document.decodeHead(Look.bytesOf(root, file), true, root))
      : metadata
    const revision = Look.revisionOf(file.digest, sidecar?.digest)
    const stat = { ...Codec.summary(uri, contentType, own ?? {}, file.stats), revision }
    return withAttributes ? { ...stat, attributes: Codec.attributes(label, file.stats.mode) } : stat
  }

  /** The chunks of the very file that the look saw. An edit in place fails the stream, and a replacement does not. */
  const chunks = (look: Look.Look, { end, start = 0 }: ByteRange): Stream.Stream<Uint8Array, ContentError> => {
    const { place, uri } = look
    const { stats } = fileOf(look)
    const last = Math.min(end ?? stats.size, stats.size)
    const opened = Effect.flatMap(gate.settle, (view) =>
      Errno.attempt(uri, () => Disk.open(Look.sourceOf(place, view) ?? place.real))
    ).pipe(Effect.mapError((error) => (Errno.isAbsence(error) ? Failure.stale(uri) : error)))
    const next = (descriptor: number, position: number) =>
      Effect.flatMap(
        Snapshot.readAt(uri, descriptor, new Uint8Array(Math.min(chunkBytes, last - position)), position),
        (chunk) =>
          Errno.attempt(uri, () => {
            if (chunk.length === 0 || !Snapshot.isSameVersion(Fs.fstatSync(descriptor), stats)) throw Failure.stale(uri)
            return Option.some([chunk, position + chunk.length] as const)
          })
      )
    return Stream.flatMap(Stream.acquireRelease(opened, Disk.close), (descriptor) =>
      Stream.unfoldEffect(start, (position) => (position < last ? next(descriptor, position) : Effect.succeedNone))
    )
  }

  return {
    read: (uri, { format }) =>
      Effect.flatMap(Look.at(gate, uri, needed), (look) => Errno.attempt(uri, () => entryOf(root, look, format))),
    stat: (uri, { forWrite, withAttributes }) =>
      Effect.flatMap(lightly(uri), (look) => {
        if (forWrite) glance.keep(look)
        return Errno.attempt(uri, () => statOf(look, withAttributes))
      }),
    exists: (uri) =>
      Effect.flatMap(gate.settle, (view) =>
        Errno.attempt(uri, () => Look.sourceOf(Place.locate(root, uri), view) !== undefined)
      ),
    readStream: (uri, { ifRevision, range = {} }) =>
      Stream.unwrap(
        Effect.flatMap(lightly(uri), (look) =>
          Errno.attempt(uri, () => {
            const { bytes } = fileOf(look)
            if (ifRevision !== undefined && ifRevision !== Look.revision(look)) throw Failure.stale(uri)
            const whole = isDocument(uri, look.sidecar) ? (entryOf(root, look, "bytes").data as Uint8Array) : bytes
            if (whole === undefined) return chunks(look, range)
            const part = whole.subarray(range.start, range.end)
            return part.length === 0 ? Stream.empty : Stream.make(part)
          })
        )
      )
  }
}
