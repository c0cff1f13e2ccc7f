/**
 * Tells which deletes are the second half of a move. The two halves reach the remote apart, and the source must stay
 * there for as long as the target may be refused.
 */
import * as Effect from "effect/Effect"
import * as Bytes from "../../model/Bytes.js"
import type { ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Step } from "../Driver.js"
import type * as Outbox from "./Outbox.js"
import * as Replica from "./Replica.js"

type Op<A> = Effect.Effect<A, ContentError>

/** What this adapter knows of its moves. */
export interface Moves {
  /** Takes note of steps that have been applied. */
  readonly note: (steps: ReadonlyArray<Step>) => void
  /** The entry that takes over from the one that a step deletes, if there is one. */
  readonly targetOf: (slot: Outbox.Slot, steps: ReadonlyArray<Step>, index: number) => Op<string | undefined>
}

/** How many other writes may come between the two halves. */
const memory = 256

/**
 * The store moves with a write and then a delete: as one transaction where it can, and otherwise as two calls, of
 * which the second has a condition.
 */
export const make = (replica: Replica.Replica): Moves => {
  /** The sizes of the last entries that were written by themselves, oldest first. */
  const recent = new Map<string, number>()

  const twinOf = ({ uri, version }: Outbox.Slot): Op<string | undefined> =>
    Effect.gen(function* () {
      const size = version ? Bytes.sizeOf(version.data) : (yield* Replica.uncopied(replica, uri))?.stat?.size
      for (const [other, otherSize] of Array.from(recent).reverse()) {
        if (other === uri || otherSize !== size) continue
        const twin = yield* replica.outbox.load(other)
        if (twin.item && twin.version && (!version || Bytes.equals(twin.version.data, version.data))) return other
      }
      return undefined
    })

  return {
    note: ([step, ...others]) => {
      if (step?.type !== "write" || others.length > 0) return
      recent.delete(step.uri)
      recent.set(step.uri, Bytes.sizeOf(step.content.data))
      if (recent.size > memory) recent.delete(recent.keys().next().value as string)
    },
    targetOf: (slot, steps, index) => {
      const step = steps[index]
      if (step?.type !== "delete") return Effect.succeed(undefined)
      const { conditionalDeletes } = replica.local.description.capabilities
      if (steps.length === 1 && (step.options.ifRevision !== undefined || !conditionalDeletes)) return twinOf(slot)
      const before = steps[index - 1]
      const isTarget = before?.type === "write" && before.uri !== step.uri && !ContentUri.isReserved(before.uri)
      return Effect.succeed(isTarget ? before.uri : undefined)
    }
  }
}
