/**
 * What queries have parsed, kept for the next process. It is only ever a cache: each row carries the fingerprint of the
 * file that it came from, and whatever is damaged, foreign or from another version is skipped.
 *
 * The first line is the header. Each other line is a checksum and an envelope with a batch of rows.
 */

import { createHash } from "node:crypto"
import * as Fs from "node:fs"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import type { ContentMetadata } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as CacheFile from "./CacheFile.js"
import * as Disk from "./Disk.js"
import * as Errors from "./Errors.js"
import type { Root } from "./Root.js"

/** What was parsed from one entry. */
export type Row = readonly [uri: string, fingerprint: string, contentType: string, metadata: ContentMetadata]

// Raise it whenever the layout changes, or a release reads some file's metadata differently.
const version = 2
const magic = "rex-content index "
const batchRows = 500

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

/** The same JSON in ASCII, which loads faster than text with wide characters. A regular expression takes twice as long. */
const toAscii = (json: string): Uint8Array => {
  const bytes = Buffer.allocUnsafe(json.length + (Buffer.byteLength(json) - json.length) * 5)
  let size = 0
  for (let at = 0; at < json.length; at++) {
    const unit = json.charCodeAt(at)
    if (unit < 0x80) bytes[size++] = unit
    else {
      bytes[size++] = 0x5c
      bytes[size++] = 0x75
      for (let shift = 12; shift >= 0; shift -= 4) bytes[size++] = "0123456789abcdef".charCodeAt((unit >> shift) & 15)
    }
  }
  return bytes.subarray(0, size)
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
      for (const row of Either.getOrElse(Envelope.decode(batch.toString()), () => []) as ReadonlyArray<Row>) add(row)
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
    const batch = toAscii(Envelope.encode(pending.splice(0)))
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
