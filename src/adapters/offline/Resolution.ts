/**
 * The items that wait for someone to decide: conflicts and refused edits.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import * as Input from "../../formats/Input.js"
import * as Callback from "../../internal/Callback.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content, ContentInput, ContentMetadata } from "../../model/Content.js"
import { annotate, type ContentError, fromJson } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Moves from "./Moves.js"
import type { Conflict, Failed, Service, Status } from "./Offline.js"
import * as Outbox from "./Outbox.js"
import * as Overlay from "./Overlay.js"
import * as Replica from "./Replica.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Answers a new conflict with content, with null to delete, or with nothing to leave it open. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that leaves the conflict open returns nothing
export type OnConflict = (conflict: Conflict) => Callback.Awaitable<ContentInput | null | undefined | void>

const toContent = (version: Version.Version | null | undefined): Content | null =>
  version ? Version.toContent(version) : null

const hasValues = (self: Version.Version | null, that: Version.Version | null): boolean =>
  self && that ? Version.hasSameValues(self, that) : self === that

const toConflict = ({ item, uri, version }: Outbox.LocalEntry): Conflict | undefined =>
  item?.conflict && {
    uri: ContentUri.format(uri),
    local: toContent(version),
    remote: toContent(item.conflict.theirs.version),
    base: toContent(item.base.version),
    overlaps: item.conflict.overlaps
  }

const toFailed = ({ item, uri, version }: Outbox.LocalEntry): Failed | undefined =>
  item?.failure && {
    uri: ContentUri.format(uri),
    content: toContent(version),
    error: fromJson(item.failure) ?? Envelope.damaged("the reason for a refusal is lost")
  }

/** The queue's part of the status. */
export const queueStatus = ({
  outbox,
  stalled
}: Replica.Replica): Op<Pick<Status, "pending" | "failed" | "conflicts" | "retrying">> =>
  Effect.gen(function* () {
    const itemStats = yield* outbox.itemStats
    const stuck = itemStats.filter(({ state }) => state !== "pending")
    const entries = yield* Effect.forEach(stuck, ({ uri }) => outbox.load(uri))
    const failed = entries.flatMap((entry) => toFailed(entry) ?? [])
    const conflicts = entries.flatMap((entry) => toConflict(entry) ?? [])
    const retrying: Array<Failed> = []
    for (const { state, uri } of itemStats) {
      const error = state === "pending" ? stalled.get(uri) : undefined
      if (error)
        retrying.push({ uri: ContentUri.format(uri), content: toContent((yield* outbox.load(uri)).version), error })
    }
    return { pending: itemStats.length - failed.length - conflicts.length, failed, conflicts, retrying }
  })

/** A value with the changes of both sides. Where they meet, ours stands. */
const preferring = (base: unknown, ours: unknown, theirs: unknown): unknown => {
  if (Metadata.equals(ours, base)) return theirs
  if (!Metadata.isRecord(ours) || !Metadata.isRecord(theirs)) return ours
  const merged: ContentMetadata = {}
  for (const key of new Set([...Object.keys(theirs), ...Object.keys(ours)])) {
    const of = (side: unknown): unknown => (Metadata.isRecord(side) && Object.hasOwn(side, key) ? side[key] : undefined)
    const field = preferring(of(base), of(ours), of(theirs))
    if (field !== undefined) Metadata.setField(merged, key, field)
  }
  return merged
}

/** A resolution in the file of the side that it picks, or else in one that has the comments of both. */
const withFile = (
  replica: Replica.Replica,
  uri: string,
  resolved: Version.Version,
  sides: ReadonlyArray<Version.Version | null | undefined>
): Effect.Effect<Version.Version> => {
  const [isOurs, isTheirs] = sides.slice(1).map((side) => side && Version.hasSameValues(side, resolved))
  if (isTheirs && !isOurs && sides[2]) return Effect.succeed(sides[2])
  if (resolved.file) return Effect.succeed(resolved)
  const sound = sides.map((side) => (side && !Version.isRaw(uri, side) ? side : null))
  const [base, ours, theirs] = sound
  const inFileOf = (side: Version.Version | null | undefined): Version.Version =>
    side?.file
      ? { ...resolved, file: side.file }
      : { ...resolved, source: sourceWith(Version.headOf(side), resolved.data) }
  // A conflict can be resolved with no network, so the merge may fail to load.
  return Effect.match(Replica.loadMerge, {
    onSuccess: ({ mergeFiles }) =>
      Either.getOrUndefined(mergeFiles(uri, sound, Version.toContent(resolved), Replica.fileOptions(replica))) ??
      inFileOf(ours),
    onFailure: () =>
      inFileOf(!theirs || Version.newComments(Version.headOf(ours), Version.headOf(base)).length > 0 ? ours : theirs)
  })
}

const sourceWith = (head: string | undefined, data: Content["data"]): string | undefined =>
  head === undefined || typeof data !== "string" ? undefined : Version.join(head, data)

/** The remote side that was shown becomes the base, so whatever has happened there since is still merged. */
const resolveWith = (replica: Replica.Replica, entry: Outbox.LocalEntry, content: ContentInput | null): Op<void> =>
  Effect.gen(function* () {
    const { local, outbox } = replica
    const { item, uri } = entry
    if (!item?.conflict)
      return yield* Failure.badArgument(`"${uri}" is not in conflict. See status() for those that are.`)
    const { theirs } = item.conflict
    const next = { ...item, base: theirs, conflict: undefined }
    if (content === null) return yield* outbox.save(entry, next, null)
    const { constraints } = local.description
    const parsed = Input.parse(content, constraints.limits)
    if (Either.isLeft(parsed)) return yield* Effect.fail(parsed.left)
    const input = parsed.right
    const sides = [item.base.version, entry.version ?? theirs.version, theirs.version ?? entry.version]
    const kept = <Field extends "contentType" | "metadata">(field: Field) =>
      preferring(sides[0]?.[field], sides[1]?.[field], sides[2]?.[field]) as Version.Version[Field] | undefined
    // A malformed side has no fields, and is picked by its bytes alone.
    const raw = sides.slice(1).find((side) => side && Version.isRaw(uri, side) && Bytes.equals(side.data, input.data))
    if (raw && Object.keys(input.metadata ?? {}).length === 0) return yield* outbox.save(entry, next, raw)
    const version = Version.from(uri, {
      data: input.data,
      contentType: input.contentType ?? kept("contentType") ?? Input.contentType(uri, input, constraints),
      metadata: input.metadata ?? kept("metadata") ?? {}
    })
    yield* outbox.save(entry, next, yield* withFile(replica, uri, version, sides))
  })

/** Puts a conflict, if the entry has one, to the user's function. Gives whether that has ended it. */
export const askOnConflict = (replica: Replica.Replica, onConflict: OnConflict, uri: string): Op<boolean> =>
  Effect.gen(function* () {
    const seen = yield* replica.outbox.load(uri)
    const conflict = toConflict(seen)
    if (conflict === undefined) return false
    const answer = yield* Callback.run("onConflict", () => onConflict(conflict))
    if (answer === undefined) return false
    // The answer knows nothing of an edit that was made while it was awaited.
    return yield* replica.outbox.modify(uri, (entry) =>
      entry.record === seen.record ? Effect.as(resolveWith(replica, entry, answer), true) : Effect.succeed(false)
    )
  }).pipe(
    Effect.catchAll(({ message }) =>
      Effect.as(Effect.logWarning(`rex-content: "${uri}" stays in conflict. ${message}`), false)
    )
  )

/** The user's calls. `decided` runs after each. */
export const make = (replica: Replica.Replica, decided: () => void): Pick<Service, "resolve" | "retry" | "discard"> => {
  const { local, outbox, stale } = replica
  const at = (
    operation: string,
    uri: string,
    decide: (entry: Outbox.LocalEntry) => Op<void>,
    first?: (path: string) => Op<void>
  ): Op<void> =>
    Either.match(ContentUri.parse(uri, local.description.constraints.limits), {
      onLeft: (error): Op<string> => Effect.fail(error),
      onRight: Effect.succeed
    }).pipe(
      Effect.tap((path) => first?.(path) ?? Effect.void),
      Effect.flatMap((path) => outbox.modify(path, decide)),
      Effect.map(decided),
      Effect.mapError((error) => annotate(error, { operation, uri }))
    )

  const retry = (uri: string, isNamed: boolean): Op<void> =>
    at("retry", uri, (entry) => {
      if (entry.item?.failure) return outbox.save(entry, { ...entry.item, failure: undefined })
      return isNamed
        ? Failure.badArgument(`"${uri}" has no failed edit. See status() for those that have.`)
        : Effect.void
    })

  const discard = (entry: Outbox.LocalEntry): Op<void> =>
    Effect.gen(function* () {
      const { item, uri } = entry
      if (item === undefined) return yield* Failure.badArgument(`"${uri}" has no edit to discard. It is in sync.`)
      const base = item.conflict?.theirs ?? item.base
      // With no base to go back to, the entry is left missing, and is pulled again.
      const version = base.version ?? null
      // The discarded edits may have changed the file, so its overlay does not carry over.
      const overlay = version ? Overlay.afterWrite(local.description, entry.overlay && {}, version) : undefined
      const restored = { order: item.order, base, deleted: base.version === null, overlay }
      yield* outbox.commit([[entry, restored]], Outbox.replace(entry, version))
      stale.add(uri)
      const now = yield* outbox.load(uri)
      const isRestored = now.item !== undefined && hasValues(now.version, version)
      if (isRestored) yield* Replica.release(replica, now, base)
    })

  /** Gives a move's source its content back. If the name has a new entry, that one no longer replaces the remote's. */
  const restoreSource = (entry: Outbox.LocalEntry, item: Outbox.Item): Op<void> => {
    if (!item.deleted) return outbox.save(entry, { ...Moves.detach(item), base: Version.absent })
    return item.moved?.unsent ? outbox.save(entry, Moves.detach(item), item.moved.unsent) : discard(entry)
  }

  /** The items that wait for an entry, the furthest first. A name that has a new entry ends the chain. */
  const sourcesOf = (uri: string, itemStats: ReadonlyArray<Outbox.ItemStat>): Op<ReadonlyArray<Outbox.LocalEntry>> =>
    Effect.gen(function* () {
      const found: Array<Outbox.LocalEntry> = []
      const targets = new Set([uri])
      for (const target of targets) {
        for (const itemStat of itemStats.filter(({ after, uri }) => after === target && !targets.has(uri))) {
          const entry = yield* outbox.load(itemStat.uri)
          found.unshift(entry)
          if (entry.item?.deleted) targets.add(entry.uri)
        }
      }
      return found
    })

  /** Takes back the moves to and from an entry that is about to be discarded, or else their content would be left nowhere. */
  const undoMoves = (path: string): Op<void> =>
    Effect.gen(function* () {
      const { item } = yield* outbox.load(path)
      if (item === undefined) return
      const sources = yield* sourcesOf(path, yield* outbox.itemStats)
      const taken = sources.find(({ item }) => item?.moved?.unsent && !item.deleted)
      if (taken) {
        return yield* Failure.badArgument(
          `"${path}" has unsent edits that were moved from "${taken.uri}", and that name has a new entry. Move or delete one of the two first.`
        )
      }
      const target = item.after === undefined ? undefined : yield* outbox.load(item.after)
      if (target?.item?.sent?.move?.from === path) {
        return yield* Failure.badArgument(
          `The move of "${path}" to "${target.uri}" has been sent, and may have landed. Sync first, or discard "${target.uri}".`
        )
      }
      for (const source of sources) {
        yield* outbox.modify(source.uri, (entry) =>
          entry.item && entry.item.after === source.item?.after ? restoreSource(entry, entry.item) : Effect.void
        )
      }
      if (item.after === undefined) return
      yield* outbox.modify(item.after, (entry) =>
        entry.item?.movedFrom === path ? outbox.save(entry, { ...entry.item, movedFrom: undefined }) : Effect.void
      )
    })

  return {
    resolve: (uri, content) => at("resolve", uri, (entry) => resolveWith(replica, entry, content)),
    discard: (uri) => at("discard", uri, discard, undoMoves),
    retry: (uri) =>
      uri !== undefined
        ? retry(uri, true)
        : Effect.flatMap(outbox.itemStats, (itemStats) =>
            Effect.forEach(
              itemStats.filter(({ state }) => state === "failed"),
              (itemStat) => retry(ContentUri.format(itemStat.uri), false),
              { discard: true }
            )
          )
  }
}
