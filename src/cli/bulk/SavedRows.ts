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

const header = Buffer.from("rex-content rows 1\n")
const frameBytes = 12

/** The bytes of some rows. */
export const encode = (rows: ReadonlyArray<Row<unknown>>): Uint8Array => serialize(rows)

/** The batch that `encode` made these bytes of. */
export const decode = <A>(bytes: Uint8Array): Batch<A> => ({ rows: deserialize(bytes), bytes })

/** What else decides a row. This file's own fingerprint stands for the code, so no change to a parser can be forgotten. */
const keyOf = ({ defaultContentType, formats, limits, path }: Root, name: string): string => {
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
export const read = <A>(root: Root, path: string): Array<Batch<A>> => {
  const batches: Array<Batch<A>> = []
  try {
    if (!Disk.lstat(path)?.isFile()) return batches
    const file = Fs.readFileSync(path)
    const key = keyOf(root, path)
    for (let at = header.equals(file.subarray(0, header.length)) ? header.length : file.length; at < file.length; ) {
      const start = at + frameBytes
      const bytes = file.subarray(start, start + file.readUInt32BE(at))
      if (frameOf(key, bytes).equals(file.subarray(at, start))) batches.push(decode(bytes))
      at = start + bytes.length
    }
    return batches
  } catch {
    return batches
  }
}

/** The file that holds these batches. */
export function* chunks(root: Root, path: string, batches: Iterable<Batch<unknown>>): Iterable<Uint8Array> {
  const key = keyOf(root, path)
  yield header
  for (const { bytes, rows } of batches) {
    const encoded = bytes ?? encode(rows)
    yield frameOf(key, encoded)
    yield encoded
  }
}
