/**
 * The adapter's tables, and the migrations that make them. docs/postgres.md describes the format.
 */
import * as Effect from "effect/Effect"
import * as Envelope from "../../formats/Envelope.js"
import { ContentAdapterError, type ContentError } from "../../model/ContentError.js"
import type { Database, Run } from "./Connection.js"
import type { StatementError } from "./Errors.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"

interface Names {
  readonly entries: Sql.Sql
  readonly fields: Sql.Sql
  readonly changes: Sql.Sql
  readonly state: Sql.Sql
}

/** Which tables to open. */
export interface Name {
  readonly table: string
  readonly schema: string | undefined
  /** If `schema` has no such tables and the current schema has, those are meant. */
  readonly orCurrentSchema: boolean
}

/** One store's tables. */
export interface Tables extends Names {
  /** Names the store's advisory locks and its notification channel. */
  readonly id: number
  /** The same for every adapter on these tables, however its URL is spelt. A copy on another server has its own. */
  readonly location: string
  /** False if the columns for files are missing and this adapter may not add them. It then keeps values only. */
  readonly keepsFiles: boolean
}

/**
 * The format version that this code writes, and the newest that it reads. A running server stops writing when it sees a
 * higher one, so a migration that older code can safely ignore does not raise it.
 */
export const version = 1

/** The tables as first released. This never changes: a later format is a migration on top of it. */
const create = ({ changes, entries, fields, state }: Names): Sql.Sql => sql`
    CREATE TABLE ${entries} (
      uri text COLLATE "C" PRIMARY KEY,
      content_type text NOT NULL,
      metadata json NOT NULL,
      data bytea NOT NULL,
      is_text boolean NOT NULL,
      is_reserved boolean NOT NULL,
      size bigint NOT NULL,
      revision text NOT NULL,
      created_at timestamptz NOT NULL,
      updated_at timestamptz NOT NULL
    );
    CREATE INDEX ON ${entries} (uri) WHERE NOT is_reserved;
    CREATE INDEX ON ${entries} (size);
    CREATE INDEX ON ${entries} (created_at);
    CREATE INDEX ON ${entries} (updated_at);
    CREATE TABLE ${fields} (
      uri text COLLATE "C" REFERENCES ${entries} ON DELETE CASCADE,
      key bytea,
      rest bytea NOT NULL,
      PRIMARY KEY (uri, key)
    );
    CREATE INDEX ON ${fields} (key, uri);
    ALTER TABLE ${fields} ALTER key SET STATISTICS 500;
    CREATE TABLE ${changes} (
      position bigint PRIMARY KEY,
      stamp text NOT NULL DEFAULT md5(random()::text),
      type text NOT NULL,
      uri text NOT NULL,
      moved_from text
    );
    INSERT INTO ${changes} (position, type, uri) VALUES (0, 'start', '');
    CREATE TABLE ${state} (id integer PRIMARY KEY, version integer NOT NULL, position bigint NOT NULL);
    INSERT INTO ${state} VALUES (1 + floor(random() * 2147483646), 1, 0)`

/**
 * Adds the columns for a file's layout. Older code leaves them as they are when it writes a row, so a layout counts
 * only while `layout_revision` is the row's revision. Every other statement queues behind this one, hence the timeout.
 */
const addLayout = ({ entries }: Names): Sql.Sql => sql`
    SET LOCAL lock_timeout = '5s';
    ALTER TABLE ${entries} ADD layout_revision text, ADD layout_head bytea, ADD layout_body bytea,
      ADD layout_attributes json, ADD layout_fault json`

/** The refusal of tables that a later rex-content has migrated. */
export const tooNew = (found: number): ContentError => Envelope.tooNew("The PostgreSQL schema", found, version)

const unusable = (message: string): ContentError => new ContentAdapterError({ retryable: false, message })

/** The cause of the error that a read-only adapter gives when its tables have not been created. */
class MissingTables extends Error {}

const missing = (table: string): ContentError =>
  new ContentAdapterError({
    retryable: false,
    cause: new MissingTables(`"${table}_state" does not exist`),
    context: { code: "42P01" },
    message: `The table "${table}" is not set up. Check its name, or open it once without "readOnly".`
  })

/** Whether the error says that the tables have not been created. */
export const isMissing = ({ cause }: ContentError): boolean => cause instanceof MissingTables

// The lock is "rex" in ASCII. All stores share it, because migrations are rare and short.
const beginMigration = sql`BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(7497080)`

/** Finds the tables, and creates or migrates them unless `readOnly`. Any number of servers may do so at once. */
export const open = (
  database: Database,
  options: Name & { readonly readOnly: boolean }
): Effect.Effect<Tables, ContentError> =>
  Effect.gen(function* () {
    const { readOnly, table } = options
    const [[current, encoding, started, name = ""] = []] = yield* database.run<[string | null, string, string, string]>(
      sql`SELECT current_schema()::text, current_setting('server_encoding'),
        extract(epoch FROM pg_postmaster_start_time())::text, current_database()::text`
    )
    if (encoding !== "UTF8") {
      return yield* unusable(`The database's encoding is ${encoding}. Use one that was created with ENCODING 'UTF8'.`)
    }
    const holders = options.orCurrentSchema
      ? (yield* database.run<[string]>(
          sql`SELECT schemaname::text FROM pg_catalog.pg_tables WHERE tablename = ${`${table}_state`}`
        )).flat()
      : []
    const candidates = [options.schema, current ?? "public"].filter((each) => each !== undefined)
    const schema = candidates.find((each) => holders.includes(each)) ?? options.schema ?? current ?? "public"
    // A server has many addresses, and a restored snapshot has all of its ids. Its start time tells it apart.
    const location = `postgres://${started}/${[name, schema, table].map(encodeURIComponent).join("/")}/`
    const names: Names = {
      entries: Sql.name(schema, table),
      fields: Sql.name(schema, `${table}_fields`),
      changes: Sql.name(schema, `${table}_changes`),
      state: Sql.name(schema, `${table}_state`)
    }

    const inspect = <E>(run: Run<E>): Effect.Effect<Tables | undefined, E | ContentError> =>
      Effect.gen(function* () {
        // `to_regclass` can answer from a cache that predates the wait for the lock.
        const [[keepsFiles] = []] = yield* run<[string]>(sql`
          SELECT EXISTS (
            SELECT FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_class class ON class.oid = attrelid
              JOIN pg_catalog.pg_namespace namespace ON namespace.oid = relnamespace
            WHERE nspname = ${schema} AND relname = ${table} AND attname = 'layout_revision'
          )::text FROM pg_catalog.pg_tables WHERE schemaname = ${schema} AND tablename = ${`${table}_state`}`)
        if (keepsFiles === undefined) return undefined
        const [[id, found] = []] = yield* run<[string, string]>(sql`SELECT id::text, version::text FROM ${names.state}`)
        if (id === undefined) return yield* unusable(`The table "${table}_state" is empty. Restore it from a backup.`)
        if (Number(found) > version) return yield* tooNew(Number(found))
        return { ...names, id: Number(id), location, keepsFiles: keepsFiles === "true" }
      })
    const migrate = (run: Run): Effect.Effect<Tables, StatementError> =>
      Effect.gen(function* () {
        const tables = yield* inspect(run)
        if (tables?.keepsFiles) return tables
        yield* run(tables === undefined ? create(names) : addLayout(names))
        return yield* migrate(run)
      })

    // Tables that are up to date need neither the lock nor the right to create anything.
    const existing = yield* inspect(database.run)
    if (existing !== undefined && (existing.keepsFiles || readOnly)) return existing
    if (readOnly) return yield* missing(table)
    // A user who may only read and write rows, or a standby, goes on with the tables as they are.
    return yield* Effect.catchTag(database.transaction(beginMigration, migrate), "ContentAccessError", (error) =>
      existing === undefined ? Effect.fail(error) : Effect.succeed(existing)
    )
  })
