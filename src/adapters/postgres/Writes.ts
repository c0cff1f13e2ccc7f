/**
 * The calls that change something. Each locks its paths, computes the new rows from the current ones, and stores them, all
 * in one transaction. Locks are taken together and in one order, so two of these never deadlock.
 */
import { Buffer } from "node:buffer"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import { type ContentError, ContentLimitError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Conditions from "../Conditions.js"
import * as FileRecord from "../common/FileRecord.js"
import type { Draft, Essentials, Extras, Step, StepResult, Written } from "../Driver.js"
import type { Change, ChangeFeed } from "./ChangeFeed.js"
import type { Database, Run } from "./Connection.js"
import type { StatementError } from "./Errors.js"
import * as Rows from "./Rows.js"
import * as Sql from "./Sql.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"
import type { NewRow } from "./Upsert.js"
import * as Upsert from "./Upsert.js"

type Result<A> = Either.Either<A, ContentError | FileRecord.CodecNeeded>

/** The locked rows, with a transaction's changes on top. Nothing is stored until all its steps have succeeded. */
interface Workspace {
  readonly revision: (uri: string) => string | undefined
  readonly read: (uri: string) => Result<Rows.Row>
  /** The record that a draft makes of the file at this path. */
  readonly edit: (uri: string, draft: Draft) => Result<FileRecord.FileRecord>
  readonly write: (uri: string, record: FileRecord.FileRecord, createdAt?: Date) => Written
  readonly remove: (uri: string) => void
  /** The rows to store, and `undefined` for those to delete. */
  readonly pending: ReadonlyMap<string, NewRow | undefined>
  readonly changes: Array<Change>
}

// A row that is not there yet cannot be locked, and the server has room for few advisory locks. So all paths share 64 locks.
const lockOf = (uri: string): number => Buffer.from(uri).reduce((hash, byte) => (hash * 31 + byte) % 65_521, 0) % 64

const begin = ({ id }: Tables, uris: ReadonlyArray<string>): Sql.Sql => {
  const locks = Array.from(new Set(uris.map(lockOf))).sort((a, b) => a - b)
  // The timeout frees the locks of a process that has frozen, or has lost its network.
  return sql`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off;
    SET LOCAL idle_in_transaction_session_timeout = '60s';
    SELECT pg_advisory_xact_lock(${Sql.integer(id)}, lock) FROM unnest(ARRAY[${Sql.join(locks.map(Sql.integer), ", ")}]::int[]) lock`
}

const tooLarge = ({ uri }: NewRow): ContentError =>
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
    return Either.map(space.edit(uri, step.content), (record) => space.write(uri, record))
  }
  if (revision === undefined) {
    return step.required ? Either.left(Failure.notFound(uri)) : Either.right(step.type === "read" ? null : false)
  }
  if (step.type === "read") return Either.flatMap(space.read(uri), (row) => Rows.toStored(row, step.options))
  space.remove(uri)
  space.changes.push({ type: "delete", uri })
  return Either.right(true)
}

/** The writing half of the driver. */
export const make = (
  database: Database,
  tables: Tables,
  feed: ChangeFeed,
  constraints: Constraints
): Pick<Essentials, "write" | "delete"> & Pick<Extras, "move" | "transact"> => {
  const { limits } = constraints
  const layoutColumns = Rows.layoutColumns(tables, { body: true })
  const entryColumns = Rows.entryColumns(tables, limits, { body: true })

  const select = <Row extends Rows.LayoutRow | Rows.EntryRow>(
    run: Run,
    columns: Sql.Sql,
    uris: ReadonlyArray<string>
  ): Effect.Effect<ReadonlyMap<string, Row>, StatementError> =>
    Effect.map(
      uris.length === 0
        ? Effect.succeed([])
        : run<Row>(sql`SELECT ${columns} FROM ${tables.entries} WHERE uri = ANY(${uris}::text[])`),
      (rows) => new Map(rows.map((row) => [row[0], row]))
    )

  const workspace = (
    locked: ReadonlyMap<string, Rows.LayoutRow>,
    withData: ReadonlyMap<string, Rows.EntryRow>,
    now: number
  ): Workspace => {
    const pending = new Map<string, NewRow | undefined>()
    const current = (uri: string): Pick<NewRow, "revision" | "createdAt"> | undefined => {
      const row = locked.get(uri)
      return pending.has(uri) ? pending.get(uri) : row && { revision: row[1], createdAt: new Date(Number(row[2])) }
    }
    const layoutOf = (uri: string): FileRecord.Layout | undefined => {
      const row = locked.get(uri)
      // A row whose layout is damaged can still be replaced.
      return pending.has(uri) ? pending.get(uri)?.layout : row && Either.getOrUndefined(Rows.toLayout(row))
    }
    return {
      pending,
      changes: [],
      revision: (uri) => current(uri)?.revision,
      remove: (uri) => pending.set(uri, undefined),
      read: (uri) => {
        const [written, row] = [pending.get(uri), withData.get(uri)]
        if (written === undefined)
          return row === undefined ? Either.left(Failure.notFound(uri)) : Rows.toRow(row, limits)
        const { data, layout, ...stat } = written
        return Either.right({ ...Metadata.clone(stat), data: Bytes.copy(data), layout })
      },
      edit: (uri, draft) =>
        tables.keepsFiles ? FileRecord.fromDraft(uri, draft, layoutOf(uri), constraints) : Either.right(draft),
      write: (uri, record, since) => {
        const { contentType, data, layout, metadata } = record
        const [before, updatedAt, revision] = [current(uri), new Date(now), Conditions.freshRevision()]
        const [size, createdAt] = [FileRecord.sizeOf(uri, record), since ?? before?.createdAt ?? updatedAt]
        pending.set(uri, { uri, data, contentType, metadata, layout, size, createdAt, updatedAt, revision })
        return { revision, created: before === undefined }
      }
    }
  }

  /** Runs `decide` on the entries at `uris`. It may ask for the data of those in `toRead`. */
  const atomically = <A>(
    uris: ReadonlyArray<string>,
    toRead: ReadonlyArray<string>,
    decide: (space: Workspace) => Result<A>
  ): Effect.Effect<A, ContentError> =>
    database
      .transaction(begin(tables, uris), (run) =>
        Effect.gen(function* () {
          const locked = yield* select<Rows.LayoutRow>(run, layoutColumns, uris)
          const withData = yield* select<Rows.EntryRow>(run, entryColumns, toRead)
          const { changes, pending, result } = yield* FileRecord.withCodec(
            Effect.flatMap(Clock.currentTimeMillis, (now) => {
              const space = workspace(locked, withData, now)
              return Eithers.toEffect(Either.map(decide(space), (result) => ({ ...space, result })))
            })
          )

          const written = Array.from(pending.values()).filter((row) => row !== undefined)
          const removed = Array.from(pending.keys()).filter((uri) => pending.get(uri) === undefined)
          const oversized = written.find((row) => Upsert.bytesOf(row) > Rows.maxDataBytes)
          if (oversized !== undefined) return yield* tooLarge(oversized)
          if (removed.length > 0) yield* run(sql`DELETE FROM ${tables.entries} WHERE uri = ANY(${removed}::text[])`)
          for (const statement of Upsert.statements(tables, written)) yield* run(statement)
          if (changes.length > 0) yield* feed.append(run, changes)
          return result
        })
      )
      // Caches in this process get the event before the call returns.
      .pipe(Effect.zipLeft(feed.flush))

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
