/**
 * Brings remote entries into the replica, a batch at a time.
 */

import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import * as OptimisticRetry from "../../internal/OptimisticRetry.js"
import * as Bytes from "../../model/Bytes.js"
import type { Stat } from "../../model/Content.js"
import { annotate, type ContentError, isContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import type { Service } from "../ContentAdapter.js"
import * as Member from "../composite/Member.js"
import type { Stored, Written } from "../Driver.js"
import { Remote, type Service as Server } from "../http/Remote.js"
import * as Outbox from "./Outbox.js"
import * as Overlay from "./Overlay.js"
import * as Records from "./Records.js"
import type { Replica } from "./Replica.js"
import type * as ReplicaIndex from "./ReplicaIndex.js"
import * as Tabs from "./Tabs.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

/** An entry whose copy is out of date. */
export interface Outdated {
  readonly uri: string
  /** The local revision before the remote was asked. The copy replaces no other. */
  readonly revision: string | null
  /** What the remote says of it, or `undefined` if it has gone. */
  readonly listed: Stat | ContentError | undefined
  readonly row?: ReplicaIndex.Row | undefined
}

/** An entry that got a retryable error from a remote that answers. */
export interface Skipped extends Outdated {
  readonly error: ContentError
}

interface Fetched extends Outdated {
  readonly entry?: Stored | undefined
  readonly uncopied?: ReplicaIndex.Uncopied | undefined
}

/** The outcome of a call about one entry. Only a failure of the connection fails. */
const orEntryError = <A>({ connection }: Replica, call: Op<A>): Op<A | ContentError> =>
  Effect.catchIf(call, (error) => !connection.isTransient(error) || connection.isEntryFault(error), Effect.succeed)

/** What the remote says of one entry. */
export const statRemote = (replica: Replica, uri: string): Op<Outdated["listed"]> =>
  orEntryError(replica, Records.unlessAbsent(replica.connection.use((remote) => remote.stat(uri, {}), 0, uri)))

/** The server behind a bare Http adapter. Its batched read would go around formats, a wrapper or a hook. */
const serverOf = ({ description, services }: Service): Server | undefined =>
  description.id === "http" && description.capabilities.streams && Member.formatsOf(description) === undefined
    ? Option.getOrUndefined(Context.getOption(services, Remote))
    : undefined

/** Reads in few requests. An entry that this leaves out is read by itself. */
const readAhead = (server: Server, uris: ReadonlyArray<string>): Op<ReadonlyMap<string, Stored>> =>
  Effect.gen(function* () {
    const found = new Map<string, Stored>()
    for (const [index, item] of (yield* server.readMany(uris.map(ContentUri.format), { format: "source" })).entries()) {
      const uri = uris[index] as string
      if (!isContentError(item) && !Version.isRaw(uri, Version.from(uri, item))) found.set(uri, item)
    }
    return found
  })

/** The fields are named, because what an adapter lists may be its own entry, with all of the data. */
const toUncopied = (
  uri: string,
  { contentType, createdAt, metadata, revision, size, updatedAt }: Stat
): ReplicaIndex.Uncopied => ({
  uri,
  revision,
  stat: { uri, contentType, metadata, size, updatedAt, revision, ...(createdAt && { createdAt }) }
})

const toFailedCopy = (replica: Replica, uri: string, error: ContentError): Op<ReplicaIndex.Uncopied> =>
  Effect.gen(function* () {
    // The revision lets a repair be conditional. Such a file gives it only with its bytes.
    const bytes = replica.connection.use((remote) => remote.read(uri, { format: "bytes" }))
    const raw = error._tag === "ContentFormatError" ? yield* orEntryError(replica, bytes) : error
    return { uri, revision: isContentError(raw) ? undefined : raw.revision, error: annotate(error, { uri }).toJSON() }
  })

const fetchAll = (replica: Replica, batch: ReadonlyArray<Outdated>): Op<ReadonlyArray<Fetched | Skipped>> =>
  Effect.gen(function* () {
    const { connection, local, maxPullSize } = replica
    const small = batch.flatMap(({ listed }) =>
      !listed || isContentError(listed) || listed.size > maxPullSize ? [] : listed
    )
    const bytes = small.reduce((sum, { size }) => sum + size, 0)
    const uris = small.map(({ uri }) => uri)
    const server = uris.length > 1 ? serverOf(yield* connection.connect) : undefined
    const ahead =
      server &&
      (yield* orEntryError(
        replica,
        connection.use(() => readAhead(server, uris), bytes, uris[0])
      ))
    const fetchOne = (wanted: Outdated): Op<Fetched | Skipped> =>
      Effect.gen(function* () {
        const { listed, uri } = wanted
        const failed = (error: ContentError): Op<Fetched | Skipped> =>
          connection.isTransient(error)
            ? Effect.succeed({ ...wanted, error })
            : Effect.map(toFailedCopy(replica, uri, error), (uncopied) => ({ ...wanted, uncopied }))
        if (listed === undefined) return wanted
        const isMalformed = isContentError(listed) && listed._tag === "ContentFormatError"
        if (isContentError(listed) && !(isMalformed && local.description.capabilities.files))
          return yield* failed(listed)
        if (!isContentError(listed) && listed.size > maxPullSize)
          return { ...wanted, uncopied: toUncopied(uri, listed) }
        const entry =
          (isContentError(ahead) ? undefined : ahead?.get(uri)) ??
          (yield* orEntryError(
            replica,
            connection.use((remote) => Version.read(remote, uri), bytes, uri)
          ))
        if (isContentError(entry)) return isNotFoundError(entry) ? wanted : yield* failed(entry)
        if (isContentError(listed) && entry.size > maxPullSize) return yield* failed(listed)
        // A listing reads only the frontmatter, so it does not show a body that cannot be decoded.
        return Version.isRaw(uri, Version.from(uri, entry)) && !local.description.capabilities.files
          ? { ...wanted, uncopied: toUncopied(uri, entry) }
          : { ...wanted, entry }
      })
    const fetched = yield* Effect.forEach(batch, fetchOne, batch.length > 1 ? { concurrency: 8 } : undefined)
    // A fault of the back end says nothing of the entry, so a copy that is there stays.
    return fetched.filter(
      (each: Fetched) => each.revision === null || each.uncopied?.error?._tag !== "ContentAdapterError"
    )
  })

/** Applies the steps together if it can. Each gives the new revision, or its own failure. */
const applyAll = (
  { local, outbox }: Replica,
  steps: ReadonlyArray<Records.Change>
): Effect.Effect<ReadonlyArray<Either.Either<string | null, ContentError>>> => {
  const oneByOne = Effect.forEach(steps, (step) => Effect.either(Records.apply(local, step)))
  return outbox.isAtomic && local.transact && steps.length > 1
    ? Effect.matchEffect(local.transact(steps, {}), {
        onFailure: () => oneByOne,
        onSuccess: (results) =>
          Effect.succeed(results.map((result) => Either.right(result === true ? null : (result as Written).revision)))
      })
    : oneByOne
}

/** Records which of these paths have no copy, and tells watchers, since the local adapter cannot. */
const recordUncopied = (replica: Replica, notes: ReadonlyMap<string, ReplicaIndex.Uncopied | undefined>): Op<void> =>
  Effect.gen(function* () {
    const before = new Map((yield* replica.replicaIndex.state).uncopied.map((each) => [each.uri, each]))
    const isSame = (self?: ReplicaIndex.Uncopied, that?: ReplicaIndex.Uncopied): boolean =>
      Metadata.equals([!self, self?.revision, self?.error?.message], [!that, that?.revision, that?.error?.message])
    const changed = new Map(Array.from(notes).filter(([uri, note]) => !isSame(note, before.get(uri))))
    if (changed.size === 0) return
    yield* replica.replicaIndex.update((known) => ({
      ...known,
      uncopied: [
        ...known.uncopied.filter(({ uri }) => !changed.has(uri)),
        ...[...changed.values()].flatMap((note) => note ?? [])
      ]
    }))
    for (const [uri, note] of changed) {
      if (note) replica.emit({ type: before.has(uri) ? "update" : "create", uri })
      else if (!(yield* replica.local.exists(uri, {}))) replica.emit({ type: "delete", uri })
    }
  })

/**
 * The row for a local entry that is already what was fetched, or that an overlay makes so. Writing it again would make
 * its revision stale for nothing.
 */
const rowInPlace = ({ local }: Replica, fetched: Fetched): Effect.Effect<ReplicaIndex.Row | undefined> => {
  const { entry, revision, row, uri } = fetched
  if (entry === undefined || revision === null || row === undefined) return Effect.succeed(undefined)
  if (!row.isUnverified) return Effect.succeed(row.remote === entry.revision ? row : undefined)
  return Effect.match(Version.read(local, uri), {
    onFailure: () => undefined,
    onSuccess: (stored) => {
      const [ours, theirs] = [stored, entry].map((side) => Version.from(uri, side)) as [
        Version.Version,
        Version.Version
      ]
      if (stored.revision !== revision || !Version.hasSameValues(ours, theirs)) return undefined
      const kept = { local: revision, remote: entry.revision }
      if (theirs.file === undefined) return { ...kept, overlay: row.overlay }
      if (ours.file === undefined || Overlay.afterWrite(local.description, undefined, theirs)) {
        return { ...kept, overlay: Overlay.of(theirs) }
      }
      if (!Bytes.equals(ours.file.bytes, theirs.file.bytes)) return undefined
      // A file that was made here has no mode. It needs none, since a write without one keeps the remote's.
      return ours.file.attributes?.mode === undefined || Version.isIn(theirs, ours) ? kept : undefined
    }
  })
}

const store = (replica: Replica, fetched: ReadonlyArray<Fetched>): Op<void> =>
  Effect.gen(function* () {
    const { replicaIndex, local, outbox } = replica
    const queued = new Set((yield* outbox.itemStats).map(({ uri }) => uri))
    const isUntouched = ({ revision, uri }: Fetched): Op<boolean> =>
      queued.has(uri) || outbox.isAtomic
        ? Effect.succeed(!queued.has(uri))
        : Effect.map(Records.unlessAbsent(local.stat(uri, {})), (stat) => (stat?.revision ?? null) === revision)
    const batch = yield* Effect.filter(fetched, isUntouched)
    const notes = new Map(batch.map(({ uncopied, uri }) => [uri, uncopied]))
    // A copy that is about to go is recorded as uncopied first, so that its entry is never reported as absent.
    yield* recordUncopied(replica, new Map(Array.from(notes).filter(([, note]) => note)))

    const inPlace = yield* Effect.forEach(batch, (each) => rowInPlace(replica, each))
    // Deletes come first, to free the names of folders.
    const changes = batch
      .filter((_, index) => inPlace[index] === undefined)
      .toSorted((self, that) => Number(!!self.entry) - Number(!!that.entry))
      .flatMap((each) => {
        const version = each.entry ? Version.from(each.uri, each.entry) : null
        // The remote's file is in a code page that it does not name, so no file made here may replace it.
        const unknown = each.entry?.source && {}
        const overlay = version?.file ? Overlay.afterWrite(local.description, undefined, version) : unknown
        return Outbox.replace(each, version).map((step) => ({ ...each, step, overlay }))
      })
    const before = yield* Records.each(changes, ({ uri }) => replicaIndex.row(uri))
    // The rows are blanked first. After a crash, a new revision would otherwise pass for an edit.
    yield* replicaIndex.set(changes.map(({ uri }) => [uri, {}]))
    const outcomes = yield* applyAll(
      replica,
      changes.map(({ step }) => step)
    )

    const rows = new Map(batch.map(({ uri }, index) => [uri, inPlace[index]]))
    /** Old copies whose successors the local adapter refuses. They go, and the remote answers in their place. */
    const outgrown: Array<Fetched> = []
    let failure: ContentError | undefined
    for (const [index, { entry, overlay, revision, uri }] of changes.entries()) {
      const outcome = outcomes[index] as (typeof outcomes)[number]
      if (Either.isRight(outcome)) {
        if (outcome.right !== null) rows.set(uri, { local: outcome.right, remote: entry?.revision, overlay })
        continue
      }
      const isRefused = !OptimisticRetry.isRace(outcome.left) && outcome.left._tag !== "ContentAdapterError"
      if (isRefused && entry) {
        const uncopied = toUncopied(uri, entry)
        if (revision === null) {
          notes.set(uri, uncopied)
          continue
        }
        outgrown.push({ uri, revision, listed: uncopied.stat, uncopied })
      } else if (!OptimisticRetry.isRace(outcome.left)) failure ??= outcome.left
      rows.set(uri, before[index])
      notes.delete(uri)
    }
    yield* recordUncopied(replica, notes)
    yield* replicaIndex.set(rows)
    if (outgrown.length > 0) yield* store(replica, outgrown)
    if (failure) return yield* failure
  })

const isSkipped = (each: Fetched | Skipped): each is Skipped => "error" in each

/** Fetches the entries and stores them. One that has been edited in the meantime is left as it is. */
export const batch = (replica: Replica, wanted: ReadonlyArray<Outdated>): Op<ReadonlyArray<Skipped>> =>
  Effect.flatMap(fetchAll(replica, wanted), (all) => {
    const uris = wanted.map(({ uri }) => uri)
    const fetched = all.filter((each) => !isSkipped(each))
    const stored = replica.outbox.withLock(uris, Effect.uninterruptible(store(replica, fetched)))
    return Effect.as(Tabs.withLock(replica.id, "copy", stored), all.filter(isSkipped))
  })

/** Copies an entry that the replica lacks, ahead of the pull. Gives whether the remote has it. */
export const fetchNow = (replica: Replica, uri: string): Op<boolean> =>
  Effect.gen(function* () {
    const listed = yield* statRemote(replica, uri)
    if (listed === undefined) return false
    const [skipped] = yield* batch(replica, [{ uri, revision: null, listed }])
    return skipped ? yield* Effect.fail(skipped.error) : true
  })
