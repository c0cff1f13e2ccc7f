/**
 * What comes before and after a group's write or delete: the check that it would lose no copy, and the record of the
 * members that it missed.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { pause } from "../../../internal/TimeSlice.js"
import type { ContentError } from "../../../model/ContentError.js"
import * as ContentUri from "../../../model/ContentUri.js"
import * as Conditions from "../../Conditions.js"
import type { CallOptions, WriteOptions } from "../../Driver.js"
import * as Copies from "./Copies.js"
import * as Group from "./Group.js"
import * as Records from "./Records.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A change that may go ahead. Its `diverged` copies are hidden ones, which it must leave alone. */
export interface Plan extends Copies.Comparison {
  readonly uri: string
  /** For a write with no condition: the last copy that this process wrote, if only members that are down have it. */
  readonly unreachable: Group.LastWrite | undefined
}

/** Another process's change is a divergence until it has reached its last member. It gets this long to do so. */
const waitsMillis = [10, 40, 160]

/** No user can reach the library's own records to resolve their conflicts, so the copy that loses is kept aside. */
const setAside = (
  group: Group.Group,
  uri: string,
  { entry, fingerprint, replica }: Copies.Copy,
  options: CallOptions
) =>
  Effect.gen(function* () {
    if (entry === undefined || !Group.isWritable(replica)) return
    const { contentType, data, metadata } = entry
    const path = `${Records.folder}/conflicts/${fingerprint.values}/${ContentUri.basename(uri)}`
    yield* replica.adapter.write(path, { data, contentType, metadata }, { authentication: options.authentication })
    const message = `The copies of "${uri}" had diverged. That of ${Group.label(replica)} is now "${path}".`
    yield* group.report(Group.trouble("write", uri, [replica], message))
  })

const checkConditions = (
  uri: string,
  { copies, faults, isDeleted, visible }: Copies.Comparison,
  options: WriteOptions
) => {
  const earlier = faults.filter(({ replica }) => visible === undefined || replica.index < visible.replica.index)
  const refused = earlier.find(({ error }) => Group.isFinal(error))
  if (refused !== undefined || copies.length === 0) return (refused ?? faults[0])?.error
  const conflict = Conditions.conflict(uri, visible && Group.revision(visible.replica, visible.revision ?? ""), options)
  // The revision may well be that of a member that is down, and an outdated copy shows that it has the entry.
  const dependsOnFault =
    options.ifRevision === undefined ? options.failIfExists && !visible && copies.some(Copies.exists) : conflict
  return (dependsOnFault && !isDeleted ? earlier[0]?.error : undefined) ?? conflict
}

/** Compares the copies, and fails unless the conditions hold and the change would neither replace nor hide a diverged one. */
export const make = (
  group: Group.Group,
  uri: string,
  options: WriteOptions,
  isTarget: (replica: Group.Replica) => boolean,
  attempt = 0
): Op<Plan> =>
  Effect.gen(function* () {
    const comparison = yield* Copies.compare(group, uri, options)
    const refusal = checkConditions(uri, comparison, options)
    if (refusal !== undefined) return yield* Effect.fail(refusal)

    // If a copy is still what this process wrote to both members, the visible one has been edited since, and is newer.
    const last = group.lastWrites.get(uri)
    const hadLast = (replica: Group.Replica | undefined): boolean =>
      last?.replicas.some((it) => it === replica) === true
    const isUnedited = ({ fingerprint, record, replica }: Copies.Copy): boolean =>
      last !== undefined &&
      record === undefined &&
      hadLast(replica) &&
      hadLast(comparison.visible?.replica ?? group.replicas[0]) &&
      Copies.covers(last.fingerprint, fingerprint)
    const diverged = comparison.diverged.filter((copy) => !isUnedited(copy))

    const blocking = diverged.filter(({ record, replica }) => record !== undefined || isTarget(replica))
    if (blocking.length > 0) {
      const wait = waitsMillis[attempt]
      if (wait !== undefined)
        return yield* Effect.zipRight(pause(wait), make(group, uri, options, isTarget, attempt + 1))
      if (!ContentUri.isReserved(uri)) return yield* Effect.fail(Copies.conflict(uri, comparison, blocking))
      for (const copy of blocking) yield* setAside(group, uri, copy, options)
    }
    const isUnreachable =
      !Group.isConditional(options) && !comparison.visible && comparison.faults.some(({ replica }) => hadLast(replica))
    const hidden = diverged.filter((copy) => !blocking.includes(copy))
    return { ...comparison, uri, diverged: hidden, unreachable: isUnreachable ? last : undefined }
  })

/** A member that stays down holds one of the first copies that were replaced, and one that comes and goes one of the last. */
const keptAtEachEnd = 16

/** The copies that a record of the change has to name. None if no member is left with a copy that could pass for newer. */
const replacedBy = (
  { policy }: Group.Group,
  { copies, diverged, faults, unreachable }: Plan,
  reached: ReadonlyArray<Group.Replica>
): ReadonlyArray<Records.Fingerprint> => {
  const isMissed = (replica: Group.Replica): boolean =>
    !reached.includes(replica) && (Group.isWritable(replica) || reached.every(({ index }) => replica.index < index))
  const seen = copies.filter((copy) => !diverged.includes(copy))
  if (!faults.some(({ replica }) => isMissed(replica))) {
    return seen
      .filter(
        (copy) => isMissed(copy.replica) && (Copies.exists(copy) || copy.record || policy.reads === "primary-only")
      )
      .map(({ fingerprint }) => fingerprint)
  }
  // A member that did not answer may hold any copy that came before this one.
  const all = [
    ...seen.flatMap(({ record }) => record?.replaced ?? []),
    ...(unreachable ? [unreachable.fingerprint] : []),
    ...seen.map(({ fingerprint }) => fingerprint)
  ]
  const distinct = Array.from(new Map(all.map((each) => [JSON.stringify(each), each])).values())
  return distinct.filter((_, index) => index < keptAtEachEnd || index >= distinct.length - keptAtEachEnd)
}

/**
 * Records, in each member that a change reached, what the others still hold. `written` has the revision that each gave
 * to a write, and is `undefined` for a delete.
 */
export const finish = (
  group: Group.Group,
  plan: Plan,
  reached: ReadonlyArray<Group.Replica>,
  written: ReadonlyArray<string> | undefined,
  options: CallOptions
): Effect.Effect<void> =>
  Effect.gen(function* () {
    const { uri } = plan
    const { deletes, writes } = group.policy
    group.lastWrites.delete(uri)
    if (writes === "primary-only") return
    const id = Conditions.freshRevision()
    const replaced = written || deletes !== "visible" ? [...replacedBy(group, plan, reached)] : []

    // A member's hooks may store something other than it was given. Such a copy is no edit, and the first one stands.
    const readBack = yield* Effect.forEach(
      written ? reached : [],
      (it) => Effect.either(Copies.read(it, uri, options)),
      {
        concurrency: "unbounded"
      }
    )
    const [first, ...others] = readBack.map((answer, index) =>
      Either.isRight(answer) && answer.right.revision === written?.[index] ? answer.right : undefined
    )
    for (const other of others) {
      if (first && other && !Copies.covers(first.fingerprint, other.fingerprint)) {
        replaced.push({ ...other.fingerprint, change: id })
      }
    }

    const record = replaced.length > 0 ? { id, deleted: written === undefined, replaced } : undefined
    if (first !== undefined) {
      const fingerprint = { ...first.fingerprint, change: record?.id }
      Group.rememberWrite(group, uri, { fingerprint, file: first.entry?.file, replicas: reached })
    }
    for (const replica of reached) {
      yield* Effect.catchAll(replica.records.write(uri, record, options), (error) => {
        const message = `${Group.label(replica)} could not record which copies of "${uri}" are older: ${error.message}`
        return group.report(
          Group.trouble(
            written ? "write" : "delete",
            uri,
            [replica],
            `The ${group.policy.name} adapter's ${message}`,
            error
          )
        )
      })
    }
  })
