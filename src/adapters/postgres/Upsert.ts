/**
 * The statements that store rows, together with their index keys.
 */
import type { Buffer } from "node:buffer"
import * as Envelope from "../../formats/Envelope.js"
import * as Bytes from "../../model/Bytes.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as IndexKeys from "./IndexKeys.js"
import type { Row } from "./Rows.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"

/** A row to be stored. */
export type NewRow = Required<Row>

/** The bytes of a row's data and layout. */
export const bytesOf = ({ data, layout }: NewRow): number =>
  Bytes.sizeOf(data) + (layout?.head.length ?? 0) + (layout?.body?.length ?? 0)

/** A row as a statement takes it. */
export interface Encoded {
  readonly uri: string
  readonly values: Sql.Sql
  readonly keys: ReadonlyArray<Buffer>
  /** About how much there is to send. */
  readonly bytes: number
}

/** Groups that each fit one statement. */
const batches = (rows: ReadonlyArray<Encoded>): ReadonlyArray<ReadonlyArray<Encoded>> => {
  const groups: Array<Array<Encoded>> = []
  let bytes = 0
  for (const row of rows) {
    const group = groups.at(-1)
    bytes += row.bytes
    if (group !== undefined && group.length < 200 && bytes <= 16 * 1024 * 1024) group.push(row)
    else {
      groups.push([row])
      bytes = row.bytes
    }
  }
  return groups
}

const layoutValues = ({ layout, revision }: NewRow): Sql.Sql => {
  const { attributes, body = null, fault, head = null } = layout ?? {}
  const json = (value: object | undefined): string | null => (value === undefined ? null : Envelope.encode(value))
  return sql`, ${layout ? revision : null}::text, ${head}::bytea, ${body}::bytea, ${json(attributes)}::json, ${json(fault)}::json`
}

const keysOf = (row: NewRow): ReadonlyArray<Buffer> =>
  ContentUri.isReserved(row.uri) ? [] : [...IndexKeys.of(row), ...(row.layout?.fault ? [IndexKeys.malformed] : [])]

/** Encodes a row, and works out its index keys. */
export const encode = ({ keepsFiles }: Tables, row: NewRow): Encoded => {
  const { uri } = row
  const [metadata, keys] = [Envelope.encode(row.metadata), keysOf(row)]
  const values = sql`(${uri}::text, ${row.contentType}::text, ${metadata}::json, ${Bytes.from(row.data)}::bytea,
    ${typeof row.data === "string"}::boolean, ${ContentUri.isReserved(uri)}::boolean, ${row.size}::bigint,
    ${row.revision}::text, ${row.createdAt.toISOString()}::timestamptz, ${row.updatedAt.toISOString()}::timestamptz
    ${keepsFiles ? layoutValues(row) : sql``})`
  const bytes = keys.reduce((sum, key) => sum + uri.length + key.length, bytesOf(row) + metadata.length)
  return { uri, values, keys, bytes }
}

const upsert = ({ entries, fields, keepsFiles }: Tables, batch: ReadonlyArray<Encoded>, only: Sql.Sql): Sql.Sql => {
  const forFiles = (part: Sql.Sql): Sql.Sql => (keepsFiles ? part : sql``)
  const values = batch.map((row) => row.values)
  const rows = batch.flatMap(({ keys, uri }) => keys.map((key) => ({ uri, key })))
  return sql`
    WITH stored AS (
      INSERT INTO ${entries} (uri, content_type, metadata, data, is_text, is_reserved, size, revision, created_at, updated_at
        ${forFiles(sql`, layout_revision, layout_head, layout_body, layout_attributes, layout_fault`)})
      SELECT * FROM (VALUES ${Sql.join(values, ", ")}) given (uri) WHERE ${only}
      ON CONFLICT (uri) DO UPDATE SET content_type = excluded.content_type, metadata = excluded.metadata,
        data = excluded.data, is_text = excluded.is_text, size = excluded.size, revision = excluded.revision,
        created_at = excluded.created_at, updated_at = excluded.updated_at
        ${forFiles(sql`, layout_revision = excluded.layout_revision, layout_head = excluded.layout_head,
          layout_body = excluded.layout_body, layout_attributes = excluded.layout_attributes,
          layout_fault = excluded.layout_fault`)}
    ), wanted (uri, key, rest) AS (
      SELECT * FROM unnest(
        ${rows.map(({ uri }) => uri)}::text[],
        ${rows.map(({ key }) => key.subarray(0, IndexKeys.indexedLength))}::bytea[],
        ${rows.map(({ key }) => key.subarray(IndexKeys.indexedLength))}::bytea[]
      ) given (uri) WHERE ${only}
    ), dropped AS (
      DELETE FROM ${fields} WHERE (uri, key) IN (
        SELECT uri, key FROM ${fields} WHERE uri = ANY(${batch.map(({ uri }) => uri)}::text[]) AND ${only}
        EXCEPT SELECT uri, key FROM wanted
      )
    )
    INSERT INTO ${fields} AS kept SELECT * FROM wanted
    ON CONFLICT (uri, key) DO UPDATE SET rest = excluded.rest WHERE kept.rest <> excluded.rest`
}

/** The statements for those of the rows whose `uri` meets `only`. Of their index keys, only those that differ are touched. */
export const statements = (tables: Tables, rows: ReadonlyArray<Encoded>, only: Sql.Sql): ReadonlyArray<Sql.Sql> =>
  batches(rows).map((batch) => upsert(tables, batch, only))
