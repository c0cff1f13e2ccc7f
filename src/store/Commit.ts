/**
 * The one way in which a change becomes real:
 *
 * 1. Lock its paths, so that calls apply in the order in which they were made.
 * 2. Plan it, and prepare each step as an operation.
 * 3. Send the operations through the middleware, to wait for each other at the barrier.
 * 4. Apply them on the adapter, each on the condition that it was planned on.
 * 5. If such a condition fails, start again at 2.
 */
import * as Effect from "effect/Effect"
import * as Caseless from "../adapters/common/Caseless.js"
import type { Draft } from "../adapters/Driver.js"
import * as OptimisticRetry from "../internal/OptimisticRetry.js"
import * as WriteLock from "../internal/WriteLock.js"
import type * as Operation from "../middleware/Operation.js"
import { annotate, ContentAccessError, type ContentConflictError, type ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Apply from "./Apply.js"
import * as Change from "./Change.js"
import * as CommitBarrier from "./CommitBarrier.js"
import * as Core from "./Core.js"
import * as Execution from "./Execution.js"
import * as PrepareWrite from "./PrepareWrite.js"
import * as ReadFormat from "./ReadFormat.js"
import * as Reading from "./Reading.js"

type Op<A> = Effect.Effect<A, ContentError>

/** One result for each step of the change. */
export type Results = ReadonlyArray<CommitBarrier.Result>

/** Builds a change from what is there now. It may find that there is nothing to change, and give the results itself. */
export type Plan<E = never, R = never> = (
  call: Core.Call
) => Effect.Effect<Change.Change | { readonly results: Results }, E | ContentError, R>

/** Where middleware sent each put of the last attempt, by its index, if not to its own path. */
type Redirects = ReadonlyMap<number, string>
type Outcome = OptimisticRetry.Outcome<Results, Redirects>

interface Prepared {
  readonly step: Change.Step
  readonly operation: Apply.Step
  readonly finish?: PrepareWrite.Prepared["finish"]
}

/** Like `Effect.forEach`. Most changes have one step, for which that would cost as much as the step itself. */
const forEach = <A, B>(items: ReadonlyArray<A>, f: (item: A, index: number) => Op<B>): Op<Array<B>> =>
  items.length === 1 ? Effect.map(f(items[0] as A, 0), (result) => [result]) : Effect.forEach(items, f)

const prepare = (call: Core.Call, { steps }: Change.Change, redirects?: Redirects): Op<Array<Prepared>> => {
  const { core, partOf, state } = call
  // What the steps so far make of each path.
  const pending = new Map<string, Draft | null>()
  const one = (step: Change.Step, index: number): Op<Prepared> => {
    const { path: uri, restsOn } = step
    if (step.type === "write") {
      const context = { earlier: pending.get(uri), redirected: redirects?.get(index) }
      return Effect.map(PrepareWrite.prepare(call, step, context), (prepared) => {
        pending.set(uri, prepared.operation.content)
        return { step, ...prepared }
      })
    }
    if (step.type === "read") {
      const options = { ...step.options, format: ReadFormat.hint(step.options.format), noCache: true }
      const operation = { _tag: "Read", uri, options, state, partOf } as const
      return Effect.as(Reading.rehearse(core, uri, step.options, pending.get(uri)), { step, operation })
    }
    pending.set(uri, null)
    const options = restsOn === undefined ? step.options : { ifRevision: restsOn, ...step.options }
    return Effect.succeed({ step, operation: { _tag: "Delete", uri, options, state, partOf } })
  }
  return forEach(steps, (step, index) =>
    Effect.mapError(one(step, index), (error) => annotate(error, { uri: step.path }))
  )
}

/** The steps as the adapter is to get them, and which of their conditions the caller did not ask for. */
interface Settled {
  readonly steps: ReadonlyArray<Apply.Step>
  readonly own: ReadonlySet<Apply.Step>
}

/** Turns each step's expectation into its condition, and names the halves of a move by where middleware sent them. */
const settle = (
  { adapter }: Core.Core,
  arrivals: ReadonlyArray<CommitBarrier.Arrival>,
  prepared: ReadonlyArray<Prepared>
): Settled => {
  const sentTo = new Map(arrivals.map(({ index, step }) => [prepared[index]?.step.path, step.uri]))
  const keyOf = adapter.description.constraints.caseSensitive ? String : Caseless.fold
  const touched = new Set<string>()
  const own = new Set<Apply.Step>()
  const steps = arrivals.map(({ index, step: given }) => {
    if (given._tag === "Read") return given
    // A later step meets what an earlier one leaves, whose revision nobody knows yet.
    const guarded = touched.has(keyOf(given.uri)) ? given : Apply.conditional(adapter, given)
    touched.add(keyOf(given.uri))
    const { movedFrom, movedTo }: Operation.WriteOptions & Operation.DeleteOptions = guarded.options
    const other = sentTo.get(movedFrom ?? movedTo)
    const field = movedFrom === undefined ? "movedTo" : "movedFrom"
    const step = other === undefined ? guarded : { ...guarded, options: { ...guarded.options, [field]: other } }
    const restsOn = prepared[index]?.step.restsOn
    if (guarded !== given || (restsOn !== undefined && restsOn === given.options.ifRevision)) own.add(step)
    return step
  })
  return { steps, own }
}

/** Whether a conflict can only have come from a condition that the caller did not ask for. */
const isOwn = ({ own, steps }: Settled, { reason, uri }: ContentConflictError): boolean => {
  const suspects = steps.filter((step) => {
    const { failIfExists, ifRevision }: Operation.WriteOptions = step.options
    return reason === "stale" ? ifRevision !== undefined : failIfExists
  })
  const named = suspects.filter((step) => step.uri === uri)
  return own.size > 0 && (named.length > 0 ? named : suspects).every((step) => own.has(step))
}

const isRename = ([put, remove]: ReadonlyArray<Apply.Step>, [planned]: ReadonlyArray<Prepared>): boolean => {
  if (put?._tag !== "Write" || planned?.step.type !== "write" || planned.step.content._tag !== "Carried") return false
  const { content, stream } = planned.step
  const isKept = content.stored !== undefined && PrepareWrite.isSameContent(put.content, content.stored.content)
  return isKept && put.stream === stream && remove?.uri === content.stored?.uri
}

/** Steps 2 to 4, once. */
const attempt = (call: Core.Call, change: Change.Change, redirects?: Redirects): Op<Outcome> =>
  Effect.flatMap(prepare(call, change, redirects), (prepared) => {
    const { core, partOf } = call
    const { constraints } = core.adapter.description
    const { atomic = true, options = {} } = change
    // Middleware stand between the adapter and this function, and may repeat a step or replace its error.
    let lost: OptimisticRetry.Lost<Redirects> | undefined
    let mayHaveLanded = false

    const finished = ({ index, step }: CommitBarrier.Arrival): Op<CommitBarrier.Arrival> => {
      const finish = prepared[index]?.finish
      if (finish === undefined || step._tag !== "Write") return Effect.succeed({ index, step })
      return Effect.flatMap(finish(step), (write) => {
        if (write !== undefined) return Effect.succeed({ index, step: write })
        const error = Failure.stale(prepared[index]?.step.path ?? step.uri)
        lost = { _tag: "Lost", error, basis: "redirected", hint: new Map(redirects).set(index, step.uri) }
        return Effect.fail(error)
      })
    }

    const apply: CommitBarrier.Commit = (arrivals) =>
      Effect.flatMap(forEach(arrivals, finished), (ready) => {
        if (partOf === "Move" && ready[0]?.step._tag === "Delete") {
          // A middleware answered the write by itself, so there is no copy here that would make a delete safe.
          return Effect.fail(Failure.badArgument("A middleware held back the write of this move."))
        }
        const settled = settle(core, ready, prepared)
        const { steps } = settled
        const manner = { partOf, options, atomic, isRename: isRename(steps, prepared) }
        const wasInDoubt = mayHaveLanded
        mayHaveLanded = true
        return Effect.mapBoth(Apply.steps(core.adapter, steps, manner), {
          onSuccess: (results) =>
            steps.map((step, index) => Execution.resultOf(step, results[index] ?? null, constraints)),
          onFailure: (error) => {
            if (!OptimisticRetry.isRace(error)) return error
            mayHaveLanded = wasInDoubt
            if (!Change.isRepeatable(change) || !isOwn(settled, error)) return error
            const basis = Array.from(settled.own, ({ options }) => "ifRevision" in options && options.ifRevision).join()
            lost = { _tag: "Lost", error, basis, hint: redirects }
            return error
          }
        })
      })

    const [only] = prepared
    const isAlone = prepared.length === 1 && !(partOf === "Transaction" && Apply.transactOf(core.adapter))
    const sent: Op<Results> =
      only !== undefined && isAlone
        ? CommitBarrier.single(call, only.operation, apply)
        : CommitBarrier.together(
            call,
            prepared.map(({ operation }) => operation),
            apply
          )
    return Effect.matchEffect(sent, {
      onSuccess: (results) => Effect.succeed(OptimisticRetry.done(results)),
      onFailure: (error): Op<Outcome> => {
        if (lost === undefined || !OptimisticRetry.isRace(error)) return Effect.fail(error)
        return Effect.succeed(mayHaveLanded ? { _tag: "InDoubt", error } : { ...lost, error })
      }
    })
  })

/** A delete that says where its entry went hands its history to that path, so it needs leave to write there. */
const checkMoves = (core: Core.Core, { steps }: Change.Change): Op<unknown> => {
  const moves = core.handler && steps.filter((step) => step.type === "delete" && step.options.movedTo !== undefined)
  if (!moves?.length) return Effect.void
  const written = new Set(steps.flatMap(({ path, type }) => (type === "write" ? [path] : [])))
  return Effect.forEach(moves as ReadonlyArray<Change.Delete>, ({ options: { authentication, movedTo: uri = "" } }) =>
    Effect.filterOrFail(
      written.has(uri) ? Effect.succeed(true) : Reading.allows(core, uri, "write", { authentication }),
      (isAllowed) => isAllowed,
      () => new ContentAccessError({ uri, message: `You may not write "${uri}", so nothing can move there.` })
    )
  )
}

/** A change is planned on the adapter's conditions, so those are settled first. */
const planned = <E, R>(call: Core.Call, plan: Plan<E, R>): ReturnType<Plan<E, R>> => {
  const { learnCapabilities } = call.core.adapter
  return learnCapabilities ? Effect.flatMap(learnCapabilities, () => plan(call)) : plan(call)
}

const retrying = <E, R>(call: Core.Call, plan: Plan<E, R>): Effect.Effect<Results, E | ContentError, R> =>
  OptimisticRetry.run((redirects: Redirects | undefined) =>
    Effect.flatMap(planned(call, plan), (change): Op<Outcome> => {
      if ("results" in change) return Effect.succeed(OptimisticRetry.done(change.results))
      const isPiecemeal = call.partOf === "Transaction" && Apply.transactOf(call.core.adapter) === undefined
      return Effect.flatMap(checkMoves(call.core, change), () =>
        isPiecemeal ? Effect.map(oneByOne(call, change), OptimisticRetry.done) : attempt(call, change, redirects)
      )
    })
  )

/** Without transactions each step is a change of its own, and the error tells how many were applied. */
const oneByOne = (call: Core.Call, { steps }: Change.Change): Op<Results> =>
  Effect.forEach(steps, (step, applied) =>
    Effect.mapBoth(
      OptimisticRetry.run((redirects: Redirects | undefined) => attempt(call, { steps: [step] }, redirects)),
      {
        onSuccess: ([result = null]) => result,
        onFailure: (error) => annotate(error, { uri: step.path, context: { applied } })
      }
    )
  )

/** Commits a change to one entry. */
export const commit = <E = never, R = never>(
  core: Core.Core,
  path: string,
  plan: Plan<E, R>
): Effect.Effect<CommitBarrier.Result, E | ContentError, R> =>
  WriteLock.hold(
    core.lock,
    { keys: [path], isCommit: true },
    Effect.suspend(() => Effect.map(retrying({ core, state: new Map(), passMillis: 0 }, plan), ([it = null]) => it))
  )

/** Commits a move, a copy or a transaction. Middleware see it as a whole, and then each of its steps. */
export const commitAs = <Whole extends Operation.Transfer<"Move"> | Operation.Transfer<"Copy"> | Operation.Transaction>(
  core: Core.Core,
  whole: Whole,
  plan: Plan,
  present: (results: Results) => Op<Operation.Result<Whole>>
): Op<Operation.Result<Whole>> =>
  WriteLock.hold(
    core.lock,
    { keys: "uris" in whole ? whole.uris : [whole.from, whole.uri], isCommit: true },
    Effect.suspend(() => {
      const start = performance.now()
      return Core.send(core, whole, () => {
        const call = { core, state: whole.state, partOf: whole._tag, passMillis: performance.now() - start }
        return Effect.flatMap(retrying(call, plan), present)
      })
    })
  )
