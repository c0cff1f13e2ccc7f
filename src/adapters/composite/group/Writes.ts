/**
 * How a group changes things. A condition is tested against the copy that readers get, and again by the member that
 * takes the change first, so that it holds between processes too. The caller holds the turn for the path.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { ContentAccessError, ContentAdapterError, type ContentError } from "../../../model/ContentError.js"
import * as Conditions from "../../Conditions.js"
import type { DeleteOptions, Draft, WriteOptions, Written } from "../../Driver.js"
import * as Member from "../Member.js"
import * as Group from "./Group.js"
import type { News } from "./News.js"
import * as Reads from "./Reads.js"

type Call<A> = Effect.Effect<A, ContentError>

const isWritable = ({ adapter }: Group.Seat): boolean => !adapter.description.constraints.readOnly

/** The visible copy, if the conditions allow the change. An unconditional change goes ahead without knowing. */
const admit = (group: Group.Group, uri: string, options: WriteOptions): Call<Reads.Held | undefined> =>
  Reads.locate(group, uri, options).pipe(
    Effect.catchIf(
      ({ context }) => options.ifRevision === undefined && (!options.failIfExists || !!context.absentWhereReachable),
      () => Effect.succeed(undefined)
    ),
    Effect.tap((held) => {
      const conflict = Conditions.conflict(uri, held && Group.revision(held.seat, held.entry.revision), options)
      // The revision may well be that of a member that is down.
      const unanswered = options.ifRevision === undefined ? undefined : held?.faults[0]?.error
      return conflict === undefined ? Effect.void : Effect.fail(unanswered ?? conflict)
    })
  )

const settle = (
  group: Group.Group,
  uri: string,
  reached: ReadonlyArray<Group.Seat>,
  faults: ReadonlyArray<Group.Fault>
) => {
  const missed = [...(group.behind.get(uri) ?? []), ...faults.map(({ seat }) => seat)]
  const behind = new Set(missed.filter((seat) => !reached.includes(seat)))
  if (behind.size === 0) group.behind.delete(uri)
  else group.behind.set(uri, behind)
}

/** Writes to the first member that takes it, and then to the others if the policy says so. */
export const write = (
  group: Group.Group,
  news: News,
  uri: string,
  content: Draft,
  options: WriteOptions
): Call<Written> =>
  Effect.gen(function* () {
    const { writes } = group.policy
    const { failIfExists, ifRevision, ...call } = options
    const held = yield* admit(group, uri, options)
    const conditions = (seat: Group.Seat): WriteOptions => {
      if ((ifRevision === undefined && !failIfExists) || group.behind.get(uri)?.has(seat)) return {}
      return seat === held?.seat ? { ifRevision: held.entry.revision } : { failIfExists: true }
    }

    const writers = group.seats.filter(isWritable)
    const faults: Array<Group.Fault> = []
    const reached: Array<Group.Seat> = []
    let result: Written | undefined
    for (const seat of writers) {
      const given = result === undefined ? { ...call, ...conditions(seat) } : call
      const answer = yield* Effect.either(seat.adapter.write(uri, Member.copy(content), given))
      if (Either.isRight(answer)) {
        const { created, revision } = answer.right
        result ??= { revision: Group.revision(seat, revision), created: created && held === undefined }
        reached.push(seat)
        if (writes === "first-success" || writes === "primary-only") break
      } else {
        // Past the member that holds the revision, nobody could test it.
        const isLast =
          writes === "all" || writes === "primary-only" || (ifRevision !== undefined && seat === held?.seat)
        if (result === undefined && (isLast || Group.isFinal(answer.left))) return yield* answer.left
        faults.push({ seat, error: answer.left })
      }
    }
    if (result === undefined)
      return yield* faults[0]?.error ?? Effect.dieMessage("A group with no writer is read-only.")
    settle(group, uri, reached, faults)
    news.tell({ type: result.created ? "create" : "update", uri }, result.revision)
    if (writes === "all" && faults.length > 0) return yield* Group.partial(group, "write", uri, faults)
    yield* Group.tolerate(group, "write", uri, faults)
    return result
  })

const refuseReadOnly = (group: Group.Group, seat: Group.Seat, uri: string): ContentError =>
  new ContentAccessError({
    uri,
    message: `"${uri}" would come back from the ${group.policy.name} adapter's read-only ${Group.label(seat)}, so it was not deleted. Remove it there first.`
  })

const cameBack = (uri: string, seat: Group.Seat): ContentError =>
  new ContentAdapterError({
    ...{ operation: "delete", uri, retryable: false, context: { failed: [seat.index] } },
    message: `"${uri}" is still read from ${Group.label(seat)} after its delete. Remove it there too if it should be gone.`
  })

/** Deletes the visible copy last, so that a delete that fails never uncovers an older copy. */
export const remove = (group: Group.Group, news: News, uri: string, options: DeleteOptions): Call<boolean> =>
  Effect.gen(function* () {
    const { deletes } = group.policy
    const { ifRevision, ...call } = options
    const held = yield* admit(group, uri, options)
    const [primary] = group.seats
    const isSweep = deletes === "all" || deletes === "at-least-one"
    const last = deletes === "primary-only" ? primary : (held?.seat ?? primary)
    const others = isSweep ? group.seats.filter((seat) => seat !== last).reverse() : []
    const targets = last === undefined ? others : [...others, last]
    for (const seat of targets.filter((each) => !isWritable(each))) {
      const isThere = yield* seat.adapter.exists(uri, { authentication: options.authentication })
      if (isThere) return yield* refuseReadOnly(group, seat, uri)
    }

    const faults: Array<Group.Fault> = []
    const reached: Array<Group.Seat> = []
    let existed = false
    for (const seat of targets.filter(isWritable)) {
      const condition = ifRevision !== undefined && seat === held?.seat ? { ifRevision: held.entry.revision } : {}
      const answer = yield* Effect.either(seat.adapter.delete(uri, { ...call, ...condition }))
      if (Either.isRight(answer)) {
        existed ||= answer.right
        reached.push(seat)
      } else if (deletes !== "at-least-one" || Group.isFinal(answer.left) || "ifRevision" in condition) {
        return yield* answer.left
      } else faults.push({ seat, error: answer.left })
    }
    if (reached.length === 0 && faults[0] !== undefined) return yield* faults[0].error
    settle(group, uri, reached, faults)
    yield* Group.tolerate(group, "delete", uri, faults)

    const left = isSweep ? undefined : yield* Effect.orElseSucceed(Reads.locate(group, uri, call), () => undefined)
    if (left !== undefined) yield* group.report(cameBack(uri, left.seat))
    if (existed)
      news.tell({ type: left ? "update" : "delete", uri }, left && Group.revision(left.seat, left.entry.revision))
    return existed
  })
