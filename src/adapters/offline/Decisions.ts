/**
 * The items that wait for someone to decide: conflicts and refused edits.
 */
import * as Effect from "effect/Effect"
import * as Envelope from "../../formats/Envelope.js"
import * as Input from "../../formats/Input.js"
import * as Callback from "../../internal/Callback.js"
import type { ContentInput, ContentMetadata } from "../../model/Content.js"
import { annotate, type ContentError, fromJson } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Metadata from "../../model/Metadata.js"
import * as Heads from "./Heads.js"
import type { Conflict, Failed, Service, Status } from "./Offline.js"
import * as Outbox from "./Outbox.js"
import * as Replica from "./Replica.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

/** Answers a new conflict with content, with null to delete, or with nothing to leave it open. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that only takes note returns nothing
export type OnConflict = (conflict: Conflict) => Callback.Awaitable<ContentInput | null | undefined | void>

const toConflict = ({ item, uri, version }: Outbox.Slot): Conflict | undefined =>
  item?.conflict && {
    uri: ContentUri.format(uri),
    local: Version.toContent(version),
    remote: Version.toContent(item.conflict.theirs.version),
    base: Version.toContent(item.base.version),
    overlaps: item.conflict.overlaps
  }

const toFailed = ({ item, uri, version }: Outbox.Slot): Failed | undefined =>
  item?.failure && {
    uri: ContentUri.format(uri),
    content: Version.toContent(version),
    error: fromJson(item.failure) ?? Envelope.damaged("the reason for a refusal is lost")
  }

/** The queue's part of the status. */
export const backlog = ({ outbox }: Replica.Replica): Op<Pick<Status, "pending" | "failed" | "conflicts">> =>
  Effect.gen(function* () {
    const labels = yield* outbox.labels
    const stuck = labels.filter(({ state }) => state !== "pending")
    const slots = yield* Effect.forEach(stuck, ({ uri }) => outbox.load(uri))
    const failed = slots.flatMap((slot) => toFailed(slot) ?? [])
    const conflicts = slots.flatMap((slot) => toConflict(slot) ?? [])
    return { pending: labels.length - failed.length - conflicts.length, failed, conflicts }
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

/** The frontmatter for a resolution. A conflict can be resolved with no network, so the merge may fail to load. */
const headFor = (
  metadata: ContentMetadata,
  [base, ours, theirs]: ReadonlyArray<string | undefined>
): Effect.Effect<string | undefined> =>
  ours === undefined || theirs === undefined
    ? Effect.succeed(ours ?? theirs)
    : Effect.match(Version.loadMerge, {
        onSuccess: ({ mergeHeads }) => mergeHeads({ base, ours, theirs }, metadata) ?? ours,
        onFailure: () => (Heads.newComments(ours, base).length > 0 ? ours : theirs)
      })

/** The remote side that was shown becomes the base, so whatever has happened there since is still merged. */
const settle = ({ local, outbox }: Replica.Replica, slot: Outbox.Slot, content: ContentInput | null): Op<void> =>
  Effect.gen(function* () {
    const { item, uri } = slot
    if (!item?.conflict)
      return yield* Failure.badArgument(`"${uri}" is not in conflict. See status() for those that are.`)
    const { theirs } = item.conflict
    const next = { ...item, base: theirs, conflict: undefined, after: undefined }
    if (content === null) return yield* outbox.save(slot, next, null)
    const { constraints } = local.description
    const input = yield* Input.parse(content, constraints.limits)
    const sides = [item.base.version, slot.version ?? theirs.version, theirs.version ?? slot.version]
    const kept = <Field extends "contentType" | "metadata">(field: Field) =>
      preferring(sides[0]?.[field], sides[1]?.[field], sides[2]?.[field]) as Version.Version[Field] | undefined
    const version = Version.from({
      data: input.data,
      contentType: input.contentType ?? kept("contentType") ?? Input.contentType(uri, input, constraints),
      metadata: input.metadata ?? kept("metadata") ?? {}
    })
    const heads = sides.map((side) => side?.head)
    const head = Version.isIn(version, theirs.version) ? heads[2] : yield* headFor(version.metadata, heads)
    yield* outbox.save(slot, next, { ...version, head })
  })

/** Puts a conflict, if the entry has one, to the user's function. Gives whether that has ended it. */
export const consult = (replica: Replica.Replica, onConflict: OnConflict, uri: string): Op<boolean> =>
  Effect.gen(function* () {
    const seen = yield* replica.outbox.load(uri)
    const conflict = toConflict(seen)
    if (conflict === undefined) return false
    const answer = yield* Callback.run("onConflict", () => onConflict(conflict))
    if (answer === undefined) return false
    // The answer knows nothing of an edit that was made while it was awaited.
    return yield* replica.outbox.modify(uri, (slot) =>
      slot.record === seen.record ? Effect.as(settle(replica, slot, answer), true) : Effect.succeed(false)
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
    decide: (slot: Outbox.Slot) => Op<void>,
    first?: (path: string) => Op<void>
  ): Op<void> =>
    ContentUri.parse(uri, local.description.constraints.limits).pipe(
      Effect.tap((path) => first?.(path) ?? Effect.void),
      Effect.flatMap((path) => outbox.modify(path, decide)),
      Effect.map(decided),
      Effect.mapError((error) => annotate(error, { operation, uri }))
    )

  const retry = (uri: string, isNamed: boolean): Op<void> =>
    at("retry", uri, (slot) => {
      if (slot.item?.failure) return outbox.save(slot, { ...slot.item, failure: undefined })
      return isNamed
        ? Failure.badArgument(`"${uri}" has no failed edit. See status() for those that have.`)
        : Effect.void
    })

  const discard = (slot: Outbox.Slot): Op<void> =>
    Effect.gen(function* () {
      const { item, uri } = slot
      if (item === undefined) return yield* Failure.badArgument(`"${uri}" has no edit to discard. It is in sync.`)
      const base = item.conflict?.theirs ?? item.base
      // With no base to go back to, the entry is left missing, and is pulled again.
      const restored = { order: item.order, base, deleted: base.version === null, head: base.version?.head }
      yield* outbox.commit([[slot, restored]], Outbox.replace(slot, base.version ?? null))
      stale.add(uri)
      const now = yield* outbox.load(uri)
      const isRestored = now.item !== undefined && Version.isIn(now.version, base.version ?? null)
      if (isRestored) yield* Replica.release(replica, now, base)
    })

  /** Takes back the deletes that wait for an entry, or else its content would be left nowhere. */
  const restoreSources = (uri: string, labels: ReadonlyArray<Outbox.Label>): Op<void> =>
    Effect.forEach(
      labels.filter(({ after }) => after === uri),
      (source) =>
        Effect.zipRight(
          restoreSources(source.uri, labels),
          outbox.modify(source.uri, (slot) => (slot.item?.after === uri ? discard(slot) : Effect.void))
        ),
      { discard: true }
    )
  const unmove = (path: string): Op<void> =>
    Effect.flatMap(outbox.labels, (labels) =>
      labels.some(({ uri }) => uri === path) ? restoreSources(path, labels) : Effect.void
    )

  return {
    resolve: (uri, content) => at("resolve", uri, (slot) => settle(replica, slot, content)),
    discard: (uri) => at("discard", uri, discard, unmove),
    retry: (uri) =>
      uri !== undefined
        ? retry(uri, true)
        : Effect.flatMap(outbox.labels, (labels) =>
            Effect.forEach(
              labels.filter(({ state }) => state === "failed"),
              (label) => retry(ContentUri.format(label.uri), false),
              { discard: true }
            )
          )
  }
}
