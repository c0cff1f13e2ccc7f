/**
 * The calls that change something. Each locks its paths, works out the outcome from what is there, and stores it, all
 * in one transaction. Locks are taken together and in one order, so two of these never deadlock.
 */
import { Buffer } from "node:buffer"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content, Entry } from "../../model/Content.js"
import { type ContentError, ContentLimitError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import type { Limits } from "../../model/Limits.js"
import * as Metadata from "../../model/Metadata.js"
import * as Conditions from "../Conditions.js"
import type { Essentials, Extras, Step, StepResult, Written } from "../Driver.js"
import type { Change, ChangeLog } from "./ChangeLog.js"
import type { Database, Run } from "./Database.js"
import * as Keys from "./Keys.js"
import * as Rows from "./Rows.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"

type Result<A> = Either.Either<A, ContentError>
type Kept = Required<Entry>

/** What a transaction sees and does. Nothing is stored until it has succeeded. */
interface Workspace {
  readonly revision: (uri: string) => string | undefined
  readonly read: (uri: string) => Result<Entry>
  readonly write: (uri: string, content: Content, createdAt?: Date) => Written
  readonly remove: (uri: string) => void
  readonly changes: Array<Change>
}

// A row that is not there yet cannot be locked, and the server has room for few advisory locks. So paths share 64.
const lockOf = (uri: string): number => Buffer.from(uri).reduce((hash, byte) => (hash * 31 + byte) % 65_521, 0) % 64

const begin = ({ id }: Tables, uris: ReadonlyArray<string>): Sql.Sql => {
  const locks = Array.from(new Set(uris.map(lockOf))).sort((a, b) => a - b)
  // The timeout frees the locks of a process that has frozen, or has lost its network.
  return sql`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off;
    SET LOCAL idle_in_transaction_session_timeout = '60s';
    SELECT pg_advisory_xact_lock(${Sql.integer(id)}, lock) FROM unnest(ARRAY[${Sql.join(locks.map(Sql.integer), ", ")}]::int[]) lock`
}

/** Groups that each fit one statement. */
const batches = (all: ReadonlyArray<Kept>): ReadonlyArray<ReadonlyArray<Kept>> => {
  const groups: Array<Array<Kept>> = []
  let bytes = 0
  for (const entry of all) {
    const group = groups.at(-1)
    bytes += entry.size
    if (group !== undefined && group.length < 200 && bytes <= 16 * 1024 * 1024) group.push(entry)
    else {
      groups.push([entry])
      bytes = entry.size
    }
  }
  return groups
}

const toValues = (entry: Kept): Sql.Sql =>
  sql`(${entry.uri}, ${entry.contentType}, ${Envelope.encode(entry.metadata)}, ${Bytes.from(entry.data)},
    ${typeof entry.data === "string"}, ${ContentUri.isReserved(entry.uri)}, ${entry.size}, ${entry.revision},
    ${entry.createdAt.toISOString()}, ${entry.updatedAt.toISOString()})`

/** Stores entries. Of their fields, only those that differ are touched. */
const upsert = ({ entries, fields }: Tables, batch: ReadonlyArray<Kept>): Sql.Sql => {
  const rows = batch.flatMap((entry) =>
    ContentUri.isReserved(entry.uri) ? [] : Keys.of(entry).map((key) => ({ uri: entry.uri, key }))
  )
  return sql`
    WITH stored AS (
      INSERT INTO ${entries} (uri, content_type, metadata, data, is_text, is_reserved, size, revision, created_at, updated_at)
      VALUES ${Sql.join(batch.map(toValues), ", ")}
      ON CONFLICT (uri) DO UPDATE SET content_type = excluded.content_type, metadata = excluded.metadata,
        data = excluded.data, is_text = excluded.is_text, size = excluded.size, revision = excluded.revision,
        created_at = excluded.created_at, updated_at = excluded.updated_at
    ), wanted (uri, key, rest) AS (
      SELECT * FROM unnest(
        ${rows.map(({ uri }) => uri)}::text[],
        ${rows.map(({ key }) => key.subarray(0, Keys.indexedLength))}::bytea[],
        ${rows.map(({ key }) => key.subarray(Keys.indexedLength))}::bytea[]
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

const tooLarge = ({ uri }: Kept): ContentError =>
  new ContentLimitError({
    uri,
    context: { limit: Rows.maxDataBytes },
    message: `"${uri}" is over the ${Rows.maxDataBytes} bytes that an entry in PostgreSQL may have. Keep it in S3 or a folder.`
  })

const apply = (space: Workspace, step: Step): Result<StepResult> => {
  const { uri } = step
  const revision = space.revision(uri)
  const conflict = step.type === "read" ? undefined : Conditions.conflict(uri, revision, step.options)
  if (conflict !== undefined) return Either.left(conflict)
  if (step.type === "write") {
    space.changes.push({ type: revision === undefined ? "create" : "update", uri })
    return Either.right(space.write(uri, step.content))
  }
  if (revision === undefined) {
    return step.required ? Either.left(Failure.notFound(uri)) : Either.right(step.type === "read" ? null : false)
  }
  if (step.type === "read") return space.read(uri)
  space.remove(uri)
  space.changes.push({ type: "delete", uri })
  return Either.right(true)
}

/** The writing half of the driver. */
export const make = (
  database: Database,
  tables: Tables,
  log: ChangeLog,
  limits: Limits
): Pick<Essentials, "write" | "delete"> & Pick<Extras, "move" | "transact"> => {
  const select = <Row extends Rows.StatRow | Rows.EntryRow>(
    run: Run,
    columns: Sql.Sql,
    uris: ReadonlyArray<string>
  ): Effect.Effect<ReadonlyMap<string, Row>, ContentError> =>
    Effect.map(
      uris.length === 0
        ? Effect.succeed([])
        : run<Row>(sql`SELECT ${columns} FROM ${tables.entries} WHERE uri = ANY(${uris}::text[])`),
      (rows) => new Map(rows.map((row) => [row[0], row]))
    )

  /** Runs `decide` on the entries at `uris`. It may ask for the data of those in `toRead`. */
  const atomically = <A>(
    uris: ReadonlyArray<string>,
    toRead: ReadonlyArray<string>,
    decide: (space: Workspace) => Result<A>
  ): Effect.Effect<A, ContentError> =>
    database
      .transaction(begin(tables, uris), (run) =>
        Effect.gen(function* () {
          const stats = yield* select<Rows.StatRow>(run, Rows.statColumns, uris)
          const whole = yield* select<Rows.EntryRow>(run, Rows.entryColumns(limits), toRead)
          const pending = new Map<string, Kept | undefined>()
          const current = (uri: string): { readonly revision: string; readonly createdAt: Date } | undefined => {
            const row = stats.get(uri)
            return pending.has(uri)
              ? pending.get(uri)
              : row && { revision: row[1], createdAt: new Date(Number(row[2])) }
          }
          const changes: Array<Change> = []
          const result = yield* decide({
            changes,
            revision: (uri) => current(uri)?.revision,
            remove: (uri) => pending.set(uri, undefined),
            read: (uri) => {
              const [kept, row] = [pending.get(uri), whole.get(uri)]
              if (kept !== undefined)
                return Either.right({ ...Metadata.clone({ ...kept, data: "" }), data: Bytes.copy(kept.data) })
              return row === undefined ? Either.left(Failure.notFound(uri)) : Rows.toEntry(row, limits)
            },
            write: (uri, { contentType, data, metadata }, since) => {
              const [before, updatedAt, revision] = [current(uri), new Date(), Conditions.freshRevision()]
              const createdAt = since ?? before?.createdAt ?? updatedAt
              pending.set(uri, {
                uri,
                data,
                contentType,
                metadata,
                size: Bytes.sizeOf(data),
                createdAt,
                updatedAt,
                revision
              })
              return { revision, created: before === undefined }
            }
          })

          const written = Array.from(pending.values()).filter((kept) => kept !== undefined)
          const removed = Array.from(pending.keys()).filter((uri) => pending.get(uri) === undefined)
          const oversized = written.find(({ size }) => size > Rows.maxDataBytes)
          if (oversized !== undefined) return yield* tooLarge(oversized)
          if (removed.length > 0) yield* run(sql`DELETE FROM ${tables.entries} WHERE uri = ANY(${removed}::text[])`)
          for (const batch of batches(written)) yield* run(upsert(tables, batch))
          if (changes.length > 0) yield* log.append(run, changes)
          return result
        })
      )
      // Caches in this process hear of the change before its author does.
      .pipe(Effect.zipLeft(log.flush))

  const transact = (steps: ReadonlyArray<Step>): Effect.Effect<ReadonlyArray<StepResult>, ContentError> =>
    atomically(
      steps.map(({ uri }) => uri),
      steps.flatMap(({ type, uri }) => (type === "read" ? [uri] : [])),
      (space) => Either.all(steps.map((step) => apply(space, step)))
    )

  return {
    transact,
    write: (uri, content, options) =>
      Effect.map(transact([{ type: "write", uri, content, options }]), ([written]) => written as Written),
    delete: (uri, options) =>
      Effect.map(transact([{ type: "delete", uri, required: false, options }]), ([existed]) => existed === true),
    move: (from, to, { failIfExists, ifRevision }) =>
      atomically([from, to], [from], (space) =>
        Either.flatMap(space.read(from), (entry) => {
          const conflict =
            Conditions.conflict(from, entry.revision, { ifRevision }) ??
            Conditions.conflict(to, space.revision(to), { failIfExists })
          if (conflict !== undefined) return Either.left(conflict)
          space.remove(from)
          space.changes.push({ type: "move", uri: to, from })
          return Either.right(space.write(to, entry, entry.createdAt))
        })
      )
  }
}
