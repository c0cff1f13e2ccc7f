/**
 * An entry as a row: the columns to select, and what they decode to.
 */
import { Buffer } from "node:buffer"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as Input from "../../formats/Input.js"
import type { Entry, Stat } from "../../model/Content.js"
import { annotate, type ContentError, type ErrorJson } from "../../model/ContentError.js"
import type { Limits } from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import * as FileRecord from "../common/FileRecord.js"
import type { ReadOptions, Stored } from "../Driver.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"

/** What `statColumns` selects. */
export type StatRow = readonly [
  uri: string,
  revision: string,
  createdAt: string,
  updatedAt: string,
  size: string,
  contentType: string,
  metadata: string,
  fault: string | null
]

/** What `layoutColumns` selects. The head is null if the row has no layout. */
export type LayoutRow = readonly [...StatRow, attributes: string | null, head: string | null, body: string | null]

/** What `entryColumns` selects. The data is null if it is over the limit. */
export type EntryRow = readonly [...LayoutRow, isText: string, data: string | null]

/** Whether a row was selected with its data. */
export const isEntryRow = (row: LayoutRow | EntryRow): row is EntryRow => row.length === 13

/** An entry with the layout of its file. */
export interface Row extends Entry {
  readonly layout: FileRecord.Layout | undefined
}

/** The most data that a row may have. It comes back as one string of base64, and a string's length is limited. */
export const maxDataBytes: number = 360 * 1024 * 1024

/** A time as milliseconds, which no setting of the session can change. */
const millis = (column: Sql.Sql): Sql.Sql => sql`round(extract(epoch FROM ${column}) * 1000)::bigint::text`

/** Part of the layout, or null if the layout belongs to an older revision. */
const ofLayout = ({ keepsFiles }: Tables, value: Sql.Sql): Sql.Sql =>
  keepsFiles ? sql`CASE WHEN layout_revision = revision THEN ${value} END` : sql`NULL::text`

/** What a stat needs. */
export const statColumns = (tables: Tables): Sql.Sql =>
  sql`uri, revision, ${millis(sql`created_at`)}, ${millis(sql`updated_at`)}, size::text, content_type, metadata::text,
    ${ofLayout(tables, sql`layout_fault::text`)}`

/** All but the data. Without `body`, the text's bytes in another encoding than UTF-8 are given as empty. */
export const layoutColumns = (tables: Tables, { body }: { readonly body: boolean }): Sql.Sql => {
  const parts = [
    sql`layout_attributes::text`,
    sql`encode(layout_head, 'base64')`,
    body ? sql`encode(layout_body, 'base64')` : sql`CASE WHEN layout_body IS NOT NULL THEN '' END`
  ]
  return Sql.join([statColumns(tables), ...parts.map((part) => ofLayout(tables, part))], ", ")
}

/** The whole entry. With `where`, only the rows that meet it have their data. */
export const entryColumns = (
  tables: Tables,
  limits: Limits,
  { body, where = sql`true` }: { readonly body: boolean; readonly where?: Sql.Sql }
): Sql.Sql =>
  sql`${layoutColumns(tables, { body })}, is_text::text,
    CASE WHEN ${where} AND octet_length(data) <= ${Math.min(limits.entryBytes, maxDataBytes)} THEN encode(data, 'base64') END`

const decodeRecord = (
  uri: string,
  what: string,
  envelope: string
): Either.Either<Record<string, unknown>, ContentError> =>
  Envelope.decode(envelope).pipe(
    Either.filterOrLeft(Metadata.isRecord, () => Envelope.damaged(`its ${what} is not an object`)),
    Either.mapLeft((error) => annotate(error, { uri }))
  )

const decodeFault = (uri: string, fault: string | null): Either.Either<ErrorJson | undefined, ContentError> =>
  fault === null
    ? Either.right(undefined)
    : Either.map(decodeRecord(uri, "layout", fault), (json) => json as unknown as ErrorJson)

const decodeStat = (row: StatRow | LayoutRow | EntryRow): Either.Either<Stat, ContentError> => {
  const [uri, revision, createdAt, updatedAt, size, contentType, envelope] = row
  return Either.map(decodeRecord(uri, "metadata", envelope), (metadata) => ({
    uri,
    contentType,
    metadata,
    size: Number(size),
    createdAt: new Date(Number(createdAt)),
    updatedAt: new Date(Number(updatedAt)),
    revision
  }))
}

/** Decodes a stat. It fails for a malformed file. */
export const toStat = (row: StatRow | LayoutRow | EntryRow): Either.Either<Stat, ContentError> => {
  const [uri, , , , , , , text] = row
  return Either.flatMap(decodeFault(uri, text), (fault) => {
    const error = FileRecord.faultOf(uri, { fault })
    return error === undefined ? decodeStat(row) : Either.left(error)
  })
}

const fromBase64 = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, "base64"))

/** Decodes the layout, if the row has one. */
export const toLayout = (row: LayoutRow | EntryRow): Either.Either<FileRecord.Layout | undefined, ContentError> => {
  const [uri, , , , , , , fault, attributes, head, body] = row
  if (head === null) return Either.right(undefined)
  return Either.all({
    fault: decodeFault(uri, fault),
    attributes: attributes === null ? Either.right(undefined) : decodeRecord(uri, "layout", attributes)
  }).pipe(
    Either.map((parts): unknown => ({
      ...parts,
      head: fromBase64(head),
      body: body === null ? undefined : fromBase64(body)
    })),
    Either.filterOrLeft(FileRecord.isLayout, () => annotate(Envelope.damaged("its attributes are invalid"), { uri }))
  )
}

/** Decodes the whole row. */
export const toRow = (row: EntryRow, limits: Limits): Either.Either<Row, ContentError> =>
  Either.flatMap(Either.all([decodeStat(row), toLayout(row)]), ([stat, layout]) => {
    const [, , , , , , , , , , , isText, base64] = row
    if (base64 === null) return Either.left(annotate(Input.tooLarge(limits), { uri: stat.uri }))
    const data = isText === "true" ? Buffer.from(base64, "base64").toString() : fromBase64(base64)
    return Either.right({ ...stat, data, layout })
  })

/** The answer to a read of a row that the caller owns. */
export const toStored = ({ layout, ...entry }: Row, { format }: ReadOptions): Either.Either<Stored, ContentError> =>
  FileRecord.toStored(entry, layout, format)
