/**
 * What a job has made of each file, kept for the next command. It is only ever a cache: each row carries the fingerprint
 * of its file, and whatever is damaged, from other settings or from another build is skipped.
 *
 * After the header's line come batches. Each is a length of four bytes, a checksum of eight, and rows in V8's own format.
 */
import { createHash } from "node:crypto"
import * as Fs from "node:fs"
import { fileURLToPath } from "node:url"
import { deserialize, serialize } from "node:v8"
import * as Disk from "../../adapters/filesystem/Disk.js"
import * as FileSnapshot from "../../adapters/filesystem/FileSnapshot.js"
import type { Root } from "../../adapters/filesystem/Root.js"
import type { Row } from "./Jobs.js"

/** Some rows, with their bytes if they have been encoded. */
export interface Batch<A> {
  readonly rows: ReadonlyArray<Row<A>>
  readonly bytes: Uint8Array | undefined
}

/** Rows as they stand in the file. */
export interface Framed<A> extends Batch<A> {
  readonly frame: Uint8Array
  readonly bytes: Uint8Array
}

const header = Buffer.from("rex-content rows 1\n")
const frameBytes = 12

/** The bytes of some rows. */
export const encode = (rows: ReadonlyArray<Row<unknown>>): Uint8Array => serialize(rows)

/** The batch that `encode` made these bytes of. */
export const decode = <A>(bytes: Uint8Array): Batch<A> => ({ rows: deserialize(bytes), bytes })

/** What else decides a row. This file's own fingerprint stands for the code, so no change to a parser can be forgotten. */
export const keyOf = ({ defaultContentType, formats, limits, path }: Root, name: string): string => {
  const build = FileSnapshot.fingerprint(Fs.statSync(fileURLToPath(import.meta.url)))
  return JSON.stringify([name, path, formats, defaultContentType, limits, import.meta.url, build, process.version])
}

const frameOf = (key: string, bytes: Uint8Array): Buffer => {
  const frame = Buffer.alloc(frameBytes)
  frame.writeUInt32BE(bytes.length)
  createHash("sha256").update(key).update(bytes).digest().copy(frame, 4)
  return frame
}

/** The sound batches of the file at a path. It has none if it cannot be read. */
export const read = <A>(path: string, key: string): Array<Framed<A>> => {
  const batches: Array<Framed<A>> = []
  try {
    if (!Disk.lstat(path)?.isFile()) return batches
    const file = Fs.readFileSync(path)
    for (let at = header.equals(file.subarray(0, header.length)) ? header.length : file.length; at < file.length; ) {
      const start = at + frameBytes
      const bytes = file.subarray(start, start + file.readUInt32BE(at))
      const frame = frameOf(key, bytes)
      if (frame.equals(file.subarray(at, start))) batches.push({ rows: deserialize(bytes), bytes, frame })
      at = start + bytes.length
    }
    return batches
  } catch {
    return batches
  }
}

/** A batch, ready to be written. */
export const framed = <A>(key: string, { rows, bytes = encode(rows) }: Batch<A>): Framed<A> => ({
  rows,
  bytes,
  frame: frameOf(key, bytes)
})

/** The file that holds these batches. */
export function* chunks(batches: Iterable<Framed<unknown>>): Iterable<Uint8Array> {
  yield header
  for (const { bytes, frame } of batches) yield* [frame, bytes]
}
