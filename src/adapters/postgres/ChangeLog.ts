/**
 * The writer's side of the log. Positions come from a row that stays locked until the commit. Unlike a sequence's, they
 * have no gaps and become visible in order, so no change can appear before a position that a watcher has passed.
 */
import type { ContentError } from "../../model/ContentError.js"
import type { Signal } from "../Driver.js"
import type * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import * as Tables from "./Tables.js"

/** What a transaction did to one entry. */
export type Change = Exclude<Signal, { type: "resync" }>

/** The channel on which watchers are woken. */
export const channelOf = ({ id }: Tables.Tables): string => `rex_${id}`

/**
 * Records the changes whose `uri` meets `only`, and keeps `size` earlier ones. It blocks every other writer, so it must go
 * in the same message as the commit. In tables of a newer format it makes the position null, which undoes the transaction.
 */
export const append = (
  tables: Tables.Tables,
  changes: ReadonlyArray<Change>,
  { only, size }: { readonly size: number; readonly only: Sql.Sql }
): Sql.Sql => {
  const { changes: log, state } = tables
  return sql`
    WITH change AS (
      SELECT type, uri, moved_from, row_number() OVER (ORDER BY ordinality) AS place FROM unnest(
        ${changes.map(({ type }) => type)}::text[],
        ${changes.map(({ uri }) => uri)}::text[],
        ${changes.map(({ from }) => from ?? null)}::text[]
      ) WITH ORDINALITY given (type, uri, moved_from) WHERE ${only}
    ), head AS (
      UPDATE ${state} SET position = CASE WHEN version <= ${Tables.version} THEN position + count END
      FROM (SELECT count(*) FROM change) counted WHERE count > 0 RETURNING position - count AS before
    ), added AS (
      INSERT INTO ${log} (position, type, uri, moved_from) SELECT before + place, type, uri, moved_from FROM head, change
    ), pruned AS (
      -- The lower bound excludes nothing. It persuades the planner to use the index.
      DELETE FROM ${log}
      WHERE position >= (SELECT min(position) FROM ${log}) AND position < (SELECT before FROM head) - ${size}
    )
    SELECT pg_notify(${channelOf(tables)}, '')::text FROM head`
}

/** Whether this is the error that `append` gives in tables of a newer format: a null where none may be. */
export const mayBeTooNew = (error: ContentError): boolean => error.context?.code === "23502"
