/**
 * One file as it was at one moment, and how to tell whether it has changed since.
 */
import { createHash, hash } from "node:crypto"
import * as Fs from "node:fs"
import { promisify } from "node:util"
import * as Effect from "effect/Effect"
import type { ContentError } from "../../model/ContentError.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import type { Root } from "./Root.js"

/** A file's state. */
export interface FileSnapshot {
  readonly stats: Fs.Stats
  readonly digest: string
  /** Absent for a large file that was only hashed. */
  readonly bytes: Uint8Array | undefined
}

/** A file's state, with its bytes. */
export interface Loaded extends FileSnapshot {
  readonly bytes: Uint8Array
}

const digestLength = 32

/** What stands for these bytes in a revision. */
export const digestOf = (bytes: Uint8Array): string => hash("sha256", bytes).slice(0, digestLength)

/** The same, for bytes that come in chunks. */
export const digester = (): { readonly add: (chunk: Uint8Array) => void; readonly end: () => string } => {
  const state = createHash("sha256")
  return { add: (chunk) => void state.update(chunk), end: () => state.digest("hex").slice(0, digestLength) }
}

/**
 * A file's stats as text, which differs after any change in a later clock tick. No program can set the change time
 * back. Many are kept, and `join` makes one flat string where a template makes a rope.
 */
export const fingerprint = (stats: Fs.Stats): string => [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join(" ")

/**
 * The milliseconds until a fingerprint is reliable. File times advance in ticks, so a second edit in the same tick
 * leaves the same fingerprint. FAT and HFS+ count whole seconds, and others the kernel's ticks.
 */
export const millisUntilReliable = ({ ctimeMs, mtimeMs }: Fs.Stats): number =>
  (Number.isInteger(ctimeMs) && ctimeMs % 10 === 0 && mtimeMs % 1000 === 0
    ? Math.max(ctimeMs, mtimeMs) + 2100
    : ctimeMs + 40) - Date.now()

/** Reads an open file at once. */
export const read = (descriptor: number, stats: Fs.Stats): Loaded => {
  const bytes = Disk.fill(descriptor, new Uint8Array(stats.size))
  return { stats, bytes, digest: digestOf(bytes) }
}

/** Fills as much of a buffer as one call in the thread pool gives. */
export const readAt = (
  uri: string,
  descriptor: number,
  buffer: Uint8Array,
  position: number
): Effect.Effect<Uint8Array, ContentError> =>
  Effect.map(
    Errors.promise(uri, () => promisify(Fs.read)(descriptor, buffer, 0, buffer.length, position)),
    ({ bytesRead }) => buffer.subarray(0, bytesRead)
  )

/** Reads an open file chunk by chunk. Unless its bytes are wanted, an unchanged file is hashed only once. */
export const readLarge = (
  root: Root,
  uri: string,
  descriptor: number,
  stats: Fs.Stats,
  keep: boolean
): Effect.Effect<FileSnapshot, ContentError> =>
  Effect.gen(function* () {
    const key = `${stats.dev} ${fingerprint(stats)}`
    const known = root.digests.get(key)
    if (known !== undefined && !keep) return { stats, digest: known, bytes: undefined }
    // Once the fingerprint is reliable, `isUnchanged` need not read the file again.
    const wait = millisUntilReliable(stats)
    if (wait >= 0 && wait < 3000 && stats.size > 8 * Disk.smallBytes) yield* Disk.sleep(wait + 2)
    const isReliable = millisUntilReliable(stats) < 0
    const isKept = keep || stats.size <= 8 * Disk.smallBytes
    const buffer = new Uint8Array(isKept ? stats.size : Disk.smallBytes)
    const digesting = digester()
    let size = 0
    while (size < stats.size) {
      const from = isKept ? size : 0
      const chunk = yield* readAt(uri, descriptor, buffer.subarray(from, from + Disk.smallBytes), size)
      if (chunk.length === 0) break
      if (known === undefined) digesting.add(chunk)
      size += chunk.length
    }
    const digest = known ?? digesting.end()
    if (isReliable) root.digests.set(key, digest)
    return { stats, digest, bytes: isKept ? buffer.subarray(0, size) : undefined }
  })

/** Whether two stats are of the same file, with no write in between that its times would show. */
export const isSameVersion = (self: Fs.Stats, that: Fs.Stats): boolean =>
  self.ino === that.ino && self.size === that.size && self.mtimeMs === that.mtimeMs

const isSameAccess = (self: Fs.Stats, that: Fs.Stats): boolean =>
  self.mode === that.mode && self.uid === that.uid && self.gid === that.gid

/** Whether a path still holds what the snapshot saw, with the same permissions, or still holds nothing. */
export const isUnchanged = (path: string, snapshot: FileSnapshot | undefined): boolean => {
  if (snapshot === undefined) return Disk.lstat(path) === undefined
  const { bytes, stats } = snapshot
  const hasSameBytes = (descriptor: number): boolean =>
    bytes === undefined ||
    bytes.length > 8 * Disk.smallBytes ||
    Buffer.compare(Disk.fill(descriptor, Buffer.allocUnsafe(bytes.length)), bytes) === 0
  const check = (descriptor: number): boolean => {
    if (!hasSameBytes(descriptor)) return false
    const now = Fs.fstatSync(descriptor)
    return isSameVersion(now, stats) && isSameAccess(now, stats)
  }
  return Errors.ifPresent(() => Disk.using(Disk.open(path), check)) ?? false
}
