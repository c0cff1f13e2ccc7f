/**
 * `Store.delete`.
 */
import * as Effect from "effect/Effect"
import * as Eithers from "../internal/Eithers.js"
import * as WriteLock from "../internal/WriteLock.js"
import type * as Operation from "../middleware/Operation.js"
import { annotate, type ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Pattern from "../model/Pattern.js"
import * as Change from "./Change.js"
import * as Commit from "./Commit.js"
import * as Core from "./Core.js"
import * as Listing from "./Listing.js"
import * as Reading from "./Reading.js"
import { type DeleteOptions, rules } from "./StoreOptions.js"
import * as Transaction from "./Transaction.js"

type Op<A> = Effect.Effect<A, ContentError>

const removeOne = (core: Core.Core, path: string, given: Operation.DeleteOptions): Op<unknown> =>
  Commit.commit(core, path, () =>
    Effect.map(Eithers.toEffect(Change.canonical(core, given)), (options) => ({
      steps: [{ type: "delete", path, options }]
    }))
  )

/** Deletes all that is listed at or below the path, in as few transactions as the adapter allows. */
const removeAll = (core: Core.Core, path: string, given: Operation.DeleteOptions): Op<unknown> =>
  Effect.gen(function* () {
    const { authentication, keepLinked, softDelete } = given
    const found = yield* Listing.paths(core, Pattern.under(path), { authentication })
    // With nothing listed, a delete of the path itself still gives the answer that is due: refused, or not found.
    if (found.length === 0) return yield* removeOne(core, path, given)

    // What will be refused goes first, so that nothing is gone by then.
    const may = yield* Effect.forEach(found, (each) => Reading.allows(core, each, "delete", { authentication }))
    const steps = [false, true]
      .flatMap((isAllowed) => found.filter((_, index) => may[index] === isAllowed))
      .map((each): Change.Delete => {
        const options = { authentication, softDelete, keepLinked: each === path ? keepLinked : true }
        return { type: "delete", path: each, options }
      })
    const size = core.adapter.description.constraints.limits.transactionOperations
    const state: Core.State = new Map()
    for (let done = 0; done < steps.length; done += size) {
      yield* Effect.mapError(
        Transaction.commit(core, steps.slice(done, done + size), { authentication }, state),
        (error) => annotate(error, { context: { applied: done + Number(error.context.applied ?? 0) } })
      )
    }
  })

/** `Store.delete`. */
export const remove = (core: Core.Core, uri: string, given: DeleteOptions = {}): Op<void> =>
  Core.entryMethod(core, "delete", uri, given, rules.delete, (path): Op<void> => {
    const { recursive, ...options } = given
    if (!recursive) return Effect.asVoid(removeOne(core, path, options))
    const stray = (["ifRevision", "movedTo"] as const).find((name) => options[name] !== undefined)
    return stray === undefined
      ? Effect.asVoid(WriteLock.hold(core.lock, { keys: [path], folder: path }, removeAll(core, path, options)))
      : Effect.fail(Failure.badArgument(`A folder has no revision. Give "recursive" or "${stray}", not both.`))
  })
