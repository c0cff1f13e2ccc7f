/**
 * The rows that a write is planned on. Most writes follow a stat or a read of their entry, so what those found is kept
 * for a while. It is only a guess, which the commit tests.
 */
import * as Effect from "effect/Effect"
import * as Batcher from "../../internal/Batcher.js"
import * as Lru from "../../internal/Lru.js"
import type { ContentError } from "../../model/ContentError.js"
import type { Database } from "./Connection.js"
import * as Rows from "./Rows.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"

/** Rows by their paths. An absent entry has none. */
export type Found = ReadonlyMap<string, Rows.LayoutRow | Rows.EntryRow>

/** One store's rows. */
export interface CurrentRows {
  /** Reads rows on one snapshot, without their data. Concurrent calls share a statement, so rows of theirs may come too. */
  readonly fetch: (uris: ReadonlyArray<string>) => Effect.Effect<Found, ContentError>
  readonly remember: (uri: string, row: Rows.LayoutRow | Rows.EntryRow | undefined) => void
  /** What was last seen at a path, if it is remembered: null for no entry. It is given once. */
  readonly take: (uri: string) => Rows.LayoutRow | null | undefined
}

const maxPaths = 1000

/** Starts with nothing remembered. */
export const make = (database: Database, tables: Tables): CurrentRows => {
  const columns = Rows.layoutColumns(tables, { body: true })
  const seen = Lru.make<Rows.LayoutRow | null>({ maxItems: 1000, maxSize: 4 * 1024 * 1024 })
  return {
    fetch: Batcher.make<ReadonlyArray<string>, Found, ContentError>({
      permits: Effect.unsafeMakeSemaphore(3),
      admit: () => {
        let paths = 0
        return (uris) => {
          paths += uris.length
          return paths === uris.length || paths <= maxPaths
        }
      },
      send: (wanted) =>
        Effect.map(
          database.run<Rows.LayoutRow>(
            sql`SELECT ${columns} FROM ${tables.entries} WHERE uri = ANY(${wanted().flat()}::text[])`
          ),
          (rows) => {
            const found = new Map(rows.map((row) => [row[0], row]))
            return () => found
          }
        )
    }),
    remember: (uri, row) => {
      if (row === undefined) return seen.set(uri, null)
      const [, revision, createdAt, updatedAt, size, contentType, , fault, attributes, head, body] = row
      // A read may have left the body out, and it can be large.
      if (body !== null) return seen.delete(uri)
      const kept = [uri, revision, createdAt, updatedAt, size, contentType, "", fault, attributes, head, body] as const
      seen.set(uri, kept, (head?.length ?? 0) + (attributes?.length ?? 0))
    },
    take: (uri) => {
      const row = seen.get(uri)
      seen.delete(uri)
      return row
    }
  }
}
