/**
 * What queries have parsed, kept for the next process. It is only ever a cache: each row carries the fingerprint of the
 * file that it came from, and whatever is damaged, foreign or from another version is skipped.
 *
 * The first line is the header. Each other line is a checksum and a batch of rows in JSON.
 */

import { createHash } from "node:crypto"
import * as Fs from "node:fs"
import * as Effect from "effect/Effect"
import * as Envelope from "../../formats/Envelope.js"
import type { ContentMetadata, Json } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as CacheFile from "./CacheFile.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import type { Root } from "./Root.js"
import type { Fingerprint } from "./Walk.js"

/** What was parsed from one entry. */
export interface Row extends Fingerprint {
  readonly uri: string
  readonly contentType: string
  readonly metadata: ContentMetadata
}

/** Only metadata with a Date is tagged as in an envelope, so that the rest needs no copy on its way out or in. */
type Fields = readonly [uri: string, contentType: string, sidecar: string, isTagged: 0 | 1, metadata: Json]

/** The numbers of the fingerprints are 64-bit floats in base64, which are far quicker to write and read than digits. */
interface Batch {
  readonly stats: string
  readonly rows: ReadonlyArray<Fields>
}

// Raise it whenever the layout changes, or a release reads some file's metadata differently.
const version = 3
const magic = "rex-content index "
const batchRows = 500
const statsBytes = 32

/** What else decides how a file is read. */
const keyOf = ({ defaultContentType, encoding, formats, limits, path }: Root): string =>
  JSON.stringify([
    path,
    encoding,
    formats,
    defaultContentType,
    limits.metadataBytes,
    limits.metadataDepth,
    limits.entryBytes
  ])

const checksumOf = (key: string, batch: Uint8Array): string =>
  createHash("sha256").update(key).update(batch).digest("hex").slice(0, 16)

const hasDate = (value: unknown): boolean => {
  if (typeof value !== "object" || value === null) return false
  if (value instanceof Date) return true
  for (const key in value) if (hasDate((value as ContentMetadata)[key])) return true
  return false
}

const encode = (rows: ReadonlyArray<Row>): Uint8Array => {
  const stats = new DataView(new ArrayBuffer(rows.length * statsBytes))
  const fields = rows.map((row, index): Fields => {
    stats.setFloat64(index * statsBytes, row.ino)
    stats.setFloat64(index * statsBytes + 8, row.size)
    stats.setFloat64(index * statsBytes + 16, row.mtimeMs)
    stats.setFloat64(index * statsBytes + 24, row.ctimeMs)
    return hasDate(row.metadata)
      ? [row.uri, row.contentType, row.sidecar, 1, Envelope.toJson(row.metadata)]
      : [row.uri, row.contentType, row.sidecar, 0, row.metadata as Json]
  })
  return Buffer.from(JSON.stringify({ stats: Buffer.from(stats.buffer).toString("base64"), rows: fields }))
}

const decode = (bytes: Buffer, add: (row: Row) => void): void => {
  const batch: Batch = JSON.parse(bytes.toString())
  const numbers = Buffer.from(batch.stats, "base64")
  const stats = new DataView(numbers.buffer, numbers.byteOffset, numbers.length)
  batch.rows.forEach((fields, index) => {
    add({
      uri: fields[0],
      contentType: fields[1],
      sidecar: fields[2],
      metadata: (fields[3] === 1 ? Errors.orThrow(Envelope.fromJson(fields[4])) : fields[4]) as ContentMetadata,
      ino: stats.getFloat64(index * statsBytes),
      size: stats.getFloat64(index * statsBytes + 8),
      mtimeMs: stats.getFloat64(index * statsBytes + 16),
      ctimeMs: stats.getFloat64(index * statsBytes + 24)
    })
  })
}

/** Passes each sound row to `add`. */
export const load = (root: Root, path: string, add: (row: Row) => void): Effect.Effect<void> =>
  Effect.gen(function* () {
    if (!(yield* Errors.attempt("", () => Disk.lstat(path)?.isFile()))) return
    const bytes = yield* Errors.promise("", () => Fs.promises.readFile(path))
    const header = `${magic}${version}\n`
    if (bytes.toString("latin1", 0, header.length) !== header) return
    const key = keyOf(root)
    for (let start = header.length, end = bytes.indexOf(10, start); end > 0; end = bytes.indexOf(10, start)) {
      const line = bytes.subarray(start, end)
      const batch = line.subarray(17)
      start = end + 1
      if (line.toString("latin1", 0, 16) !== checksumOf(key, batch)) continue
      yield* Errors.attempt("", () => decode(batch, add))
      yield* Disk.slice.yieldIfSpent
    }
  }).pipe(Effect.ignore)

/** Throws unless the path is free, or holds an index that this code may replace. */
const refuseForeignFile = (path: string): void => {
  const head = Errors.ifPresent(() => Disk.using(Disk.open(path), (file) => Disk.fill(file, new Uint8Array(32))))
  // A power cut can leave zeros in place of what was not flushed.
  const text = new TextDecoder().decode(head).replace(/\0+$/, "")
  if (magic.startsWith(text)) return
  if (!text.startsWith(magic)) throw Failure.badArgument('"indexPath" names a file that is no index. Remove the file.')
  const found = Number.parseInt(text.slice(magic.length), 10)
  if (found > version) throw Envelope.tooNew("The saved index", found, version)
}

function* linesOf(key: string, rows: Iterable<Row>): Generator<Uint8Array> {
  const pending: Array<Row> = []
  const line = (): Uint8Array => {
    const batch = encode(pending.splice(0))
    return Buffer.concat([Buffer.from(`${checksumOf(key, batch)} `), batch, Buffer.from("\n")])
  }
  yield Buffer.from(`${magic}${version}\n`)
  for (const row of rows) if (pending.push(row) === batchRows) yield line()
  if (pending.length > 0) yield line()
}

/** Replaces the index in one step. */
export const save = (root: Root, path: string, rows: Iterable<Row>): Effect.Effect<void, ContentError> =>
  Errors.suspend("", () => {
    refuseForeignFile(path)
    return CacheFile.save(root, path, linesOf(keyOf(root), rows))
  })
