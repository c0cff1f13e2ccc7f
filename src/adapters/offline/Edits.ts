/**
 * The adapter's writes. Each lands locally, together with its item in the queue.
 */
import * as Effect from "effect/Effect"
import { type ContentError, ContentFormatError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Failure from "../../model/Failure.js"
import * as Conditions from "../Conditions.js"
import type { Driver, Extras, Step, StepResult, Stored, Written } from "../Driver.js"
import * as Copy from "./Copy.js"
import * as Moves from "./Moves.js"
import type * as Outbox from "./Outbox.js"
import * as Records from "./Records.js"
import * as Replica from "./Replica.js"
import * as Version from "./Version.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A step's condition, with whether it needs its entry, as a test of one revision. */
const unmet = (step: Records.Change, revision: string | undefined): ContentError | undefined =>
  Conditions.conflict(step.uri, revision, step.options) ??
  (step.type === "delete" && step.required && revision === undefined ? Failure.notFound(step.uri) : undefined)

const malformed = (uri: string): ContentError =>
  new ContentFormatError({
    message: `"${uri}" would get frontmatter that is malformed, and a copy cannot keep that. Repair the original first.`
  })

/** The writes of a replica. `edited` runs after each. */
export const make = (replica: Replica.Replica, edited: () => void): Pick<Driver, "write" | "delete" | "transact"> => {
  const { link, local, outbox } = replica
  const moves = Moves.make(replica)

  /** Copies an entry that the pull has yet to bring. Only a write can do without: it is queued as a new entry. */
  const fetchFirst = (step: Step): Op<unknown> =>
    Effect.gen(function* () {
      const { type, uri } = step
      const mayBeBlind = type === "write" && step.options.ifRevision === undefined
      if ((mayBeBlind && !link.isOnline()) || (yield* local.exists(uri, {}))) return
      if (!(yield* Replica.isAway(replica, yield* outbox.load(uri)))) return
      if (!(yield* Replica.uncopied(replica, uri))) {
        yield* Effect.catchIf(Copy.demand(replica, uri), (error) => mayBeBlind && link.isPassing(error), Effect.succeed)
      }
      if (type === "read" && (yield* Replica.uncopied(replica, uri))) {
        return yield* Failure.unsupported("Offline", "transactions", `"${uri}" has no local copy. Read it by itself.`)
      }
    })

  const itemAfter = (slot: Outbox.Slot, before: Outbox.Item, step: Records.Change, after?: string): Outbox.Item => ({
    ...before,
    after,
    // A delete goes behind all else, so that a move never removes its source before its target has landed.
    order: step.type === "delete" && slot.item ? outbox.nextOrder() : before.order,
    deleted: step.type === "delete",
    head: step.type === "write" ? (Version.from(step.content).head ?? before.head) : undefined,
    failure: undefined
  })

  const attempt = (
    steps: ReadonlyArray<Step>,
    slots: ReadonlyMap<string, Outbox.Slot>
  ): Op<ReadonlyArray<StepResult>> =>
    Effect.gen(function* () {
      const items = new Map<Outbox.Slot, Outbox.Item>()
      const guarded: Array<Step> = []
      /** The steps that replace an entry which has no copy. */
      const far = new Set<number>()
      /** For each step that reads the source, the frontmatter at that point. */
      const heads = new Map<number, string | undefined>()
      for (const [index, step] of steps.entries()) {
        const slot = slots.get(step.uri)
        if (step.type === "read" && step.options.format === "source" && Version.hasHead(step.uri)) {
          const item = (slot && items.get(slot)) ?? (yield* outbox.load(step.uri)).item
          heads.set(index, yield* Replica.headOf(replica, step.uri, item))
        }
        if (step.type === "read" || slot === undefined) {
          guarded.push(step)
          continue
        }
        const earlier = items.get(slot)
        const { item, revision, uri } = slot
        if (earlier !== undefined || revision === undefined) guarded.push(step)
        else {
          const known = revision === null && !item?.deleted ? yield* Replica.uncopied(replica, uri) : undefined
          const error = unmet(step, revision ?? (known && (known.revision ?? "unknown")))
          if (error) return yield* error
          if (known) far.add(guarded.length)
          guarded.push(
            step.type === "write"
              ? { ...step, options: { ...Records.still(revision), createDirectories: step.options.createDirectories } }
              : { ...step, required: false, options: { ifRevision: revision ?? undefined } }
          )
          if (step.type === "delete" && revision === null && !known) continue
        }
        const before = earlier ??
          item ?? { order: outbox.nextOrder(), base: yield* Replica.baseOf(replica, slot), deleted: false }
        items.set(slot, itemAfter(slot, before, step, yield* moves.targetOf(slot, steps, index)))
      }
      if (items.size === 0 && !outbox.isAtomic) return [false]
      const results = yield* outbox.commit(Array.from(items), guarded)
      moves.note(steps)
      if (items.size > 0) edited()
      return results.map((result, index) => {
        if (heads.has(index)) return result && Version.withSource(result as Stored, heads.get(index))
        if (!far.has(index)) return result
        if (result !== false) return { ...(result as Written), created: false }
        replica.announce({ type: "delete", uri: (steps[index] as Step).uri })
        return true
      })
    })

  const transact: Extras["transact"] = (steps) => {
    const broken = steps.find(
      (step) => step.type === "write" && Version.hasHead(step.uri) && Version.isMalformed(step.content)
    )
    if (broken) return Effect.fail(malformed(broken.uri))
    const content = steps.filter(({ uri }) => !ContentUri.isReserved(uri))
    const uris = [...new Set(content.filter(({ type }) => type !== "read").map(({ uri }) => uri))]
    const load = Records.each(uris, outbox.load)
    const run = (slots: ReadonlyArray<Outbox.Slot>): Op<ReadonlyArray<StepResult>> =>
      Effect.catchIf(attempt(steps, new Map(slots.map((slot) => [slot.uri, slot]))), Records.isOvertaken, (error) =>
        // The condition that failed is the caller's own, unless another tab has changed something.
        Effect.flatMap(load, (now) =>
          now.some(
            ({ record, revision }, index) => record !== slots[index]?.record || revision !== slots[index]?.revision
          )
            ? run(now)
            : Effect.fail(error)
        )
      )
    return Effect.zipRight(Records.each(content, fetchFirst), outbox.holding(uris, Effect.flatMap(load, run)))
  }

  // The library's other records, such as history, stay local.
  return {
    write: (uri, content, options) =>
      ContentUri.isReserved(uri)
        ? local.write(uri, content, options)
        : Effect.map(transact([{ type: "write", uri, content, options }], {}), ([result]) => result as Written),
    delete: (uri, options) =>
      ContentUri.isReserved(uri)
        ? local.delete(uri, options)
        : Effect.map(transact([{ type: "delete", uri, required: false, options }], {}), ([was]) => was === true),
    transact: outbox.isAtomic ? transact : undefined
  }
}
