/**
 * An entry as a row: the columns to select, and what they decode to.
 */
import { Buffer } from "node:buffer"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as Input from "../../formats/Input.js"
import type { Entry, Stat } from "../../model/Content.js"
import { annotate, type ContentError } from "../../model/ContentError.js"
import type { Limits } from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import type * as Sql from "./Sql.js"
import { sql } from "./Sql.js"

/** What `statColumns` selects. */
export type StatRow = readonly [
  uri: string,
  revision: string,
  createdAt: string,
  updatedAt: string,
  size: string,
  contentType: string,
  metadata: string
]

/** What `entryColumns` selects. The data is null if it is over the limit. */
export type EntryRow = readonly [...StatRow, isText: string, data: string | null]

/** The most data that a row may have. It comes back as one string of base64, and a string's length is limited. */
export const maxDataBytes: number = 360 * 1024 * 1024

/** A time as milliseconds, which no setting of the session can change. */
const millis = (column: Sql.Sql): Sql.Sql => sql`round(extract(epoch FROM ${column}) * 1000)::bigint::text`

/** All but the data. */
export const statColumns: Sql.Sql = sql`uri, revision, ${millis(sql`created_at`)}, ${millis(sql`updated_at`)},
  size::text, content_type, metadata::text`

/** The whole entry. */
export const entryColumns = (limits: Limits): Sql.Sql => sql`${statColumns}, is_text::text,
  CASE WHEN octet_length(data) <= ${Math.min(limits.entryBytes, maxDataBytes)} THEN encode(data, 'base64') END`

/** Decodes all but the data. */
export const toStat = (row: StatRow | EntryRow): Either.Either<Stat, ContentError> => {
  const [uri, revision, createdAt, updatedAt, size, contentType, envelope] = row
  return Envelope.decode(envelope).pipe(
    Either.filterOrLeft(Metadata.isRecord, () => Envelope.damaged("its metadata is not an object")),
    Either.mapBoth({
      onLeft: (error) => annotate(error, { uri }),
      onRight: (metadata) => ({
        uri,
        contentType,
        metadata,
        size: Number(size),
        createdAt: new Date(Number(createdAt)),
        updatedAt: new Date(Number(updatedAt)),
        revision
      })
    })
  )
}

/** Decodes the whole entry. */
export const toEntry = (row: EntryRow, limits: Limits): Either.Either<Entry, ContentError> =>
  Either.flatMap(toStat(row), (stat) => {
    const [, , , , , , , isText, base64] = row
    if (base64 === null) return Either.left(annotate(Input.tooLarge(limits), { uri: stat.uri }))
    const bytes = Buffer.from(base64, "base64")
    return Either.right({ ...stat, data: isText === "true" ? bytes.toString() : new Uint8Array(bytes) })
  })
