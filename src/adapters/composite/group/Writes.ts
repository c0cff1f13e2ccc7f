/**
 * How a group changes things. The caller's condition is tested against the copy that readers get. Each member is then
 * changed on condition that it still holds the copy that was compared, so that this holds between processes too.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as LazyCodec from "../../../formats/LazyCodec.js"
import * as Eithers from "../../../internal/Eithers.js"
import * as OptimisticRetry from "../../../internal/OptimisticRetry.js"
import * as Bytes from "../../../model/Bytes.js"
import { ContentAccessError, type ContentError } from "../../../model/ContentError.js"
import * as Failure from "../../../model/Failure.js"
import type { CallOptions, DeleteOptions, Draft, WriteOptions, Written } from "../../Driver.js"
import * as Member from "../Member.js"
import type { ChangeFeed } from "./ChangeFeed.js"
import * as Copies from "./Copies.js"
import * as Group from "./Group.js"
import * as Plan from "./Plan.js"
import * as Reads from "./Reads.js"

type Op<A> = Effect.Effect<A, ContentError>
type Condition = Pick<WriteOptions, "ifRevision" | "failIfExists">

/** A caller that set no condition must not see one of the group's own fail, so its change is planned again. */
const retrying = <A>(options: Condition, change: Op<A>): Op<A> =>
  OptimisticRetry.run(() => OptimisticRetry.attempt(change, () => !Group.isConditional(options)))

/** The condition that a member still holds the copy. For one that takes no conditions, the copy is read once more. */
const stillHolds = (
  uri: string,
  copy: Copies.Copy,
  capability: "conditionalWrites" | "conditionalDeletes",
  options: CallOptions
): Op<Condition> =>
  copy.replica.adapter.description.capabilities[capability]
    ? Effect.succeed(Copies.exists(copy) ? { ifRevision: copy.revision } : { failIfExists: true })
    : Effect.flatMap(Copies.read(copy.replica, uri, options), ({ revision }) =>
        revision === copy.revision ? Effect.succeed({}) : Effect.fail(Failure.stale(uri))
      )

/**
 * The draft for one member. A member edits its own old file, so one that holds another file than the entry's gets the
 * edited file instead. It takes that file's mode, without opening its own any further.
 */
const draftFor = (plan: Plan.Plan, replica: Group.Replica, draft: Draft): Op<Draft> =>
  Effect.gen(function* () {
    const { copies, outdated, unreachable, uri, visible } = plan
    const isCurrent = (copy: Copies.Copy): boolean =>
      visible !== undefined && !outdated.includes(copy) && Copies.covers(visible.fingerprint, copy.fingerprint)
    const base =
      visible?.entry?.file ??
      copies.find((copy) => isCurrent(copy) && copy.entry?.file)?.entry?.file ??
      unreachable?.file
    const own = copies.find((copy) => copy.replica === replica)?.entry?.file
    // Where the entry is in a member that keeps no files, the others' own files are all that is left of its comments.
    const keepsOwn = base
      ? own && Bytes.equals(base.bytes, own.bytes)
      : visible?.replica.adapter.description.capabilities.files === false || !own
    if (draft.file !== undefined || keepsOwn) return Member.copy(draft)
    const edited = (yield* LazyCodec.load).edit(
      uri,
      base,
      draft,
      (visible?.replica ?? replica).adapter.description.constraints
    )
    const file = yield* Eithers.toEffect(edited)
    const [mode, limit = 0o777] = [file.attributes?.mode, own?.attributes?.mode]
    const attributes = mode === undefined ? file.attributes : { ...file.attributes, mode: mode & (limit | 0o711) }
    return Member.copy({ ...draft, source: undefined, file: { ...file, attributes } })
  })

/** Writes to the first member that takes it, and then to the others if the policy says so. */
export const write = (
  group: Group.Group,
  feed: ChangeFeed,
  uri: string,
  draft: Draft,
  options: WriteOptions
): Op<Written> => {
  const { writes } = group.policy
  const { failIfExists: _, ifRevision, ...call } = options
  const writers = group.replicas.filter(Group.isWritable).slice(0, writes === "primary-only" ? 1 : undefined)
  const isToAll = writes === "all" || writes === "at-least-one"

  /** Succeeds with the error of a member that is down, and fails with any that the next member must not overrule. */
  const writeTo = (plan: Plan.Plan, replica: Group.Replica): Op<Either.Either<Written, ContentError>> =>
    Effect.gen(function* () {
      const send = (condition: Condition): Op<Written> =>
        Effect.flatMap(draftFor(plan, replica, draft), (it) =>
          replica.adapter.write(uri, it, { ...call, ...condition })
        )
      const copy = plan.copies.find((each) => each.replica === replica)
      if (copy !== undefined) {
        if (plan.diverged.includes(copy)) return yield* Effect.fail(Copies.conflict(uri, plan, [copy]))
        return yield* Effect.either(Effect.flatMap(stillHolds(uri, copy, "conditionalWrites", call), send))
      }
      // A member that could not be read may still create the entry. If it has one, nobody has seen that.
      const { error } = plan.faults.find((each) => each.replica === replica) as Group.Fault
      if (!replica.adapter.description.capabilities.conditionalWrites) return Either.left(error)
      const answer = yield* Effect.either(send({ failIfExists: true }))
      return Either.isLeft(answer) && OptimisticRetry.isRace(answer.left) ? yield* Effect.fail(error) : answer
    })

  const attempt = Effect.gen(function* () {
    const plan = yield* Plan.make(
      group,
      uri,
      options,
      (replica) => writers.includes(replica) && (isToAll || replica === writers[0])
    )
    const faults: Array<Group.Fault> = []
    const reached = new Map<Group.Replica, string>()
    for (const replica of writers) {
      const answer = yield* reached.size === 0
        ? writeTo(plan, replica)
        : Effect.catchAll(writeTo(plan, replica), (error) => Effect.succeed(Either.left(error)))
      if (Either.isRight(answer)) reached.set(replica, answer.right.revision)
      else {
        // Past the member that holds the revision, nobody could test it.
        const isLast = writes === "all" || (ifRevision !== undefined && replica === plan.visible?.replica)
        if (reached.size === 0 && (isLast || Group.isFinal(answer.left))) return yield* Effect.fail(answer.left)
        faults.push({ replica, error: answer.left })
      }
      if (reached.size > 0 && !isToAll) break
    }
    const [first] = reached
    if (first === undefined) return yield* Effect.fail((faults[0] as Group.Fault).error)
    yield* Plan.finish(group, plan, [...reached.keys()], [...reached.values()], call)
    return { faults, written: { revision: Group.revision(...first), created: plan.visible === undefined } }
  })

  return Effect.flatMap(retrying(options, attempt), ({ faults, written }) => {
    feed.report({ type: written.created ? "create" : "update", uri }, written.revision)
    // In a member where both names of a move are one file, the delete that follows would take both.
    const isRefusedMove =
      options.movedFrom !== undefined && faults.some(({ error }) => error._tag === "ContentConflictError")
    return faults.length > 0 && (writes === "all" || isRefusedMove)
      ? Effect.fail(Group.partial(group, "write", uri, faults))
      : Effect.as(Group.tolerate(group, "write", uri, faults), written)
  })
}

const refuseReadOnly = (group: Group.Group, replica: Group.Replica, uri: string): ContentError =>
  new ContentAccessError({
    uri,
    message: `"${uri}" would come back from the ${group.policy.name} adapter's read-only ${Group.label(replica)}, so it was not deleted. Remove it there first.`
  })

/** Deletes the visible copy last, so that a delete that fails never uncovers an older copy. */
export const remove = (group: Group.Group, feed: ChangeFeed, uri: string, options: DeleteOptions): Op<boolean> => {
  const { deletes } = group.policy
  const { ifRevision, ...call } = options
  const isFromAll = deletes === "all" || deletes === "at-least-one"

  const attempt = Effect.gen(function* () {
    const plan = yield* Plan.make(group, uri, options, (replica) => isFromAll && Group.isWritable(replica))
    const { copies, isDeleted, visible } = plan
    const only = deletes === "primary-only" ? group.replicas[0] : visible?.replica
    const isTarget = ({ replica }: Pick<Copies.Copy, "replica">): boolean => isFromAll || replica === only
    const faults = plan.faults.filter(isTarget)
    const mayMiss = deletes === "at-least-one" && faults.every(({ replica }) => Group.isWritable(replica))
    const fatal = visible || isDeleted ? (mayMiss ? undefined : faults[0]) : plan.faults[0]
    if (fatal !== undefined) return yield* Effect.fail(fatal.error)
    const targets = copies
      .filter(isTarget)
      .reverse()
      .sort((a, b) => Number(a === visible) - Number(b === visible))
    const kept = targets.find((copy) => Copies.exists(copy) && !Group.isWritable(copy.replica))
    if (kept !== undefined) return yield* Effect.fail(refuseReadOnly(group, kept.replica, uri))

    const reached: Array<Group.Replica> = []
    let hasDeleted = false
    for (const copy of targets.filter(({ replica }) => Group.isWritable(replica))) {
      const { replica } = copy
      const send = (condition: Condition): Op<boolean> => replica.adapter.delete(uri, { ...call, ...condition })
      const answer = yield* Effect.either(
        Copies.exists(copy)
          ? Effect.flatMap(stillHolds(uri, copy, "conditionalDeletes", call), send)
          : Effect.succeed(false)
      )
      if (Either.isRight(answer)) {
        hasDeleted ||= answer.right
        reached.push(replica)
      } else {
        const isLast = copy === visible && (ifRevision !== undefined || !hasDeleted)
        if (!mayMiss || isLast || Group.isFinal(answer.left)) return yield* Effect.fail(answer.left)
        faults.push({ replica, error: answer.left })
      }
    }
    yield* Plan.finish(group, plan, reached, undefined, call)
    yield* Group.tolerate(group, "delete", uri, faults)
    return hasDeleted && visible !== undefined
  })

  return Effect.gen(function* () {
    const existed = yield* retrying(options, attempt)
    const left = isFromAll ? undefined : yield* Effect.orElseSucceed(Reads.locate(group, uri, call), () => undefined)
    if (left !== undefined) {
      const message = `"${uri}" is still read from ${Group.label(left.replica)} after its delete. Remove it there too if it should be gone.`
      yield* group.report(Group.trouble("delete", uri, [left.replica], message))
    }
    if (existed) feed.report({ type: left ? "update" : "delete", uri }, left?.entry.revision)
    return existed
  })
}
