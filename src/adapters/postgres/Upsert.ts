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

/** Groups that each fit one statement. */
const batches = (rows: ReadonlyArray<NewRow>): ReadonlyArray<ReadonlyArray<NewRow>> => {
  const groups: Array<Array<NewRow>> = []
  let bytes = 0
  for (const row of rows) {
    const group = groups.at(-1)
    bytes += bytesOf(row)
    if (group !== undefined && group.length < 200 && bytes <= 16 * 1024 * 1024) group.push(row)
    else {
      groups.push([row])
      bytes = bytesOf(row)
    }
  }
  return groups
}

const layoutValues = ({ layout, revision }: NewRow): Sql.Sql => {
  if (layout === undefined) return sql`, NULL, NULL, NULL, NULL, NULL`
  const { attributes, body = null, fault, head } = layout
  const json = (value: object | undefined): string | null => (value === undefined ? null : Envelope.encode(value))
  return sql`, ${revision}, ${head}, ${body}, ${json(attributes)}, ${json(fault)}`
}

const keysOf = (row: NewRow): ReadonlyArray<Buffer> =>
  ContentUri.isReserved(row.uri) ? [] : [...IndexKeys.of(row), ...(row.layout?.fault ? [IndexKeys.malformed] : [])]

const upsert = ({ entries, fields, keepsFiles }: Tables, batch: ReadonlyArray<NewRow>): Sql.Sql => {
  const forFiles = (part: Sql.Sql): Sql.Sql => (keepsFiles ? part : sql``)
  const values = (row: NewRow): Sql.Sql =>
    sql`(${row.uri}, ${row.contentType}, ${Envelope.encode(row.metadata)}, ${Bytes.from(row.data)},
      ${typeof row.data === "string"}, ${ContentUri.isReserved(row.uri)}, ${row.size}, ${row.revision},
      ${row.createdAt.toISOString()}, ${row.updatedAt.toISOString()} ${forFiles(layoutValues(row))})`
  const rows = batch.flatMap((row) => keysOf(row).map((key) => ({ uri: row.uri, key })))
  return sql`
    WITH stored AS (
      INSERT INTO ${entries} (uri, content_type, metadata, data, is_text, is_reserved, size, revision, created_at, updated_at
        ${forFiles(sql`, layout_revision, layout_head, layout_body, layout_attributes, layout_fault`)})
      VALUES ${Sql.join(batch.map(values), ", ")}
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
      )
    ), dropped AS (
      DELETE FROM ${fields} WHERE (uri, key) IN (
        SELECT uri, key FROM ${fields} WHERE uri = ANY(${batch.map(({ uri }) => uri)}::text[])
        EXCEPT SELECT uri, key FROM wanted
      )
    )
    INSERT INTO ${fields} AS kept SELECT * FROM wanted
    ON CONFLICT (uri, key) DO UPDATE SET rest = excluded.rest WHERE kept.rest <> excluded.rest`
}

/** The statements for these rows. Of their index keys, only those that differ are touched. */
export const statements = (tables: Tables, rows: ReadonlyArray<NewRow>): ReadonlyArray<Sql.Sql> =>
  batches(rows).map((batch) => upsert(tables, batch))
