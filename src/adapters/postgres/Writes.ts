/**
 * The calls that change something. Each computes the new rows from the current ones with no lock held, and commits on the
 * condition that those are unchanged. One that keeps losing, or is too large for one message, locks its paths first.
 */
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
import type { ChangeFeed } from "./ChangeFeed.js"
import type { Change } from "./ChangeLog.js"
import * as Commit from "./Commit.js"
import type { Database, Run } from "./Connection.js"
import type { CurrentRows, Found } from "./CurrentRows.js"
import * as Rows from "./Rows.js"
import { sql } from "./Sql.js"
import type { Tables } from "./Tables.js"
import type { NewRow } from "./Upsert.js"
import * as Upsert from "./Upsert.js"

type Result<A> = Either.Either<A, ContentError | FileRecord.CodecNeeded>

/** The current rows, with a transaction's changes on top. Nothing is stored until all its steps have succeeded. */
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

/** One call of the driver. */
interface Call<A> {
  readonly uris: ReadonlyArray<string>
  /** The paths whose data `decide` may ask for. */
  readonly toRead: ReadonlyArray<string>
  /** The paths that must have no entry. */
  readonly fresh?: ReadonlySet<string>
  /** The size of the data that it brings. */
  readonly bytes?: number
  readonly decide: (space: Workspace) => Result<A>
}

type Planned<A> = Commit.Plan & { readonly result: A }

/** How often a call tries to commit before it locks its paths first. */
const optimisticAttempts = 3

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
  { commit, feed, rows }: { readonly commit: Commit.Commit; readonly feed: ChangeFeed; readonly rows: CurrentRows },
  constraints: Constraints
): Pick<Essentials, "write" | "delete"> & Pick<Extras, "move" | "transact"> => {
  const { limits } = constraints

  const select = <E>(run: Run<E>, { toRead, uris }: Call<unknown>): Effect.Effect<Found, E> => {
    const columns = Rows.entryColumns(tables, limits, { body: true, where: sql`uri = ANY(${toRead}::text[])` })
    return Effect.map(
      run<Rows.EntryRow>(sql`SELECT ${columns} FROM ${tables.entries} WHERE uri = ANY(${uris}::text[])`),
      (found) => new Map(found.map((row) => [row[0], row]))
    )
  }

  /** The rows as they probably are, if there is a guess for each. */
  const guess = ({ fresh, toRead, uris }: Call<unknown>): Found | undefined => {
    const guesses = uris.map((uri) => {
      const row = rows.take(uri)
      return fresh?.has(uri) ? null : row
    })
    if (toRead.length > 0 || guesses.includes(undefined)) return undefined
    return new Map(guesses.flatMap((row) => (row ? [[row[0], row]] : [])))
  }

  const workspace = (found: Found, now: number): Workspace => {
    const pending = new Map<string, NewRow | undefined>()
    const current = (uri: string): Pick<NewRow, "revision" | "createdAt"> | undefined => {
      const row = found.get(uri)
      return pending.has(uri) ? pending.get(uri) : row && { revision: row[1], createdAt: new Date(Number(row[2])) }
    }
    const layoutOf = (uri: string): FileRecord.Layout | undefined => {
      const row = found.get(uri)
      // A row whose layout is damaged can still be replaced.
      return pending.has(uri) ? pending.get(uri)?.layout : row && Either.getOrUndefined(Rows.toLayout(row))
    }
    return {
      pending,
      changes: [],
      revision: (uri) => current(uri)?.revision,
      remove: (uri) => pending.set(uri, undefined),
      read: (uri) => {
        const [written, row] = [pending.get(uri), found.get(uri)]
        if (written === undefined)
          return row && Rows.isEntryRow(row) ? Rows.toRow(row, limits) : Either.left(Failure.notFound(uri))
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

  const plan = <A>({ decide, uris }: Call<A>, found: Found): Effect.Effect<Planned<A>, ContentError> =>
    FileRecord.withCodec(
      Effect.flatMap(Clock.currentTimeMillis, (now) => {
        const space = workspace(found, now)
        const planned = Either.flatMap(decide(space), (result) => {
          const { changes, pending } = space
          const stored = Array.from(pending.values()).filter((row) => row !== undefined)
          const oversized = stored.find((row) => Upsert.bytesOf(row) > Rows.maxDataBytes)
          if (oversized !== undefined) return Either.left(tooLarge(oversized))
          return Either.right({
            result,
            changes,
            basis: new Map(uris.map((uri) => [uri, found.get(uri)?.[1] ?? null])),
            written: stored.map((row) => Upsert.encode(tables, row)),
            removed: Array.from(pending.keys()).filter((uri) => pending.get(uri) === undefined)
          })
        })
        return Eithers.toEffect(planned)
      })
    )

  // Caches in this process get the event before the call returns.
  const finish = <A>({ result }: Planned<A>): Effect.Effect<A> => Effect.as(feed.flush, result)

  const withLocks = <A>(call: Call<A>): Effect.Effect<A, ContentError> =>
    Effect.flatMap(
      commit.locked(call.uris, (run) => Effect.flatMap(select(run, call), (found) => plan(call, found))),
      finish
    )

  const tryCommit = <A>(call: Call<A>, planned: Planned<A>, attempts: number): Effect.Effect<A, ContentError> =>
    Effect.flatMap(commit.optimistic(planned), (outcome) => {
      if (outcome === "done") return finish(planned)
      return outcome === "retry" && attempts > 1 ? onCurrentRows(call, attempts - 1) : withLocks(call)
    })

  // The rows come from one snapshot, so a refusal, or a result that changes nothing, was true at that moment.
  const onCurrentRows = <A>(call: Call<A>, attempts: number): Effect.Effect<A, ContentError> =>
    (call.toRead.length > 0 ? select(database.run, call) : rows.fetch(call.uris)).pipe(
      Effect.flatMap((found) => plan(call, found)),
      Effect.flatMap((planned) =>
        planned.changes.length === 0 ? Effect.succeed(planned.result) : tryCommit(call, planned, attempts)
      )
    )

  const atomically = <A>(call: Call<A>): Effect.Effect<A, ContentError> =>
    Effect.suspend(() => {
      const guessed = guess(call)
      if (!Commit.fits(call.uris.length, call.bytes ?? 0)) return withLocks(call)
      if (guessed === undefined) return onCurrentRows(call, optimisticAttempts)
      // Only a commit tests a guess, so nothing else may rest on one.
      return Effect.matchEffect(plan(call, guessed), {
        onFailure: () => onCurrentRows(call, optimisticAttempts),
        onSuccess: (planned) =>
          planned.changes.length === 0
            ? onCurrentRows(call, optimisticAttempts)
            : tryCommit(call, planned, optimisticAttempts)
      })
    })

  const transact = (steps: ReadonlyArray<Step>): Effect.Effect<ReadonlyArray<StepResult>, ContentError> => {
    const writes = steps.filter((step) => step.type === "write")
    return atomically({
      uris: Array.from(new Set(steps.map(({ uri }) => uri))),
      toRead: steps.flatMap(({ type, uri }) => (type === "read" ? [uri] : [])),
      fresh: new Set(writes.flatMap(({ options, uri }) => (options.failIfExists ? [uri] : []))),
      bytes: writes.reduce((sum, { content }) => sum + content.data.length, 0),
      decide: (space) => Either.all(steps.map((step) => apply(space, step)))
    })
  }

  return {
    transact,
    write: (uri, content, options) =>
      Effect.map(transact([{ type: "write", uri, content, options }]), ([written]) => written as Written),
    delete: (uri, options) =>
      Effect.map(transact([{ type: "delete", uri, required: false, options }]), ([existed]) => existed === true),
    move: (from, to, { failIfExists, ifRevision }) =>
      atomically({
        uris: [from, to],
        toRead: [from],
        decide: (space) =>
          Either.flatMap(space.read(from), (entry) => {
            const conflict =
              Conditions.conflict(from, entry.revision, { ifRevision }) ??
              Conditions.conflict(to, space.revision(to), { failIfExists })
            if (conflict !== undefined) return Either.left(conflict)
            space.remove(from)
            space.changes.push({ type: "move", uri: to, from })
            return Either.right(space.write(to, entry, entry.createdAt))
          })
      })
  }
}
