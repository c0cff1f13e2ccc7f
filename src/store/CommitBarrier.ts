/**
 * Several operations that pass through the pipeline one by one, and yet reach the adapter as one.
 *
 * Each step runs in its own fiber, and waits at the end of the pipeline. When the last has arrived they are committed
 * together, and each goes back out through the middleware with its true result. If one is refused, none is committed.
 */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import * as TimeSlice from "../internal/TimeSlice.js"
import * as Lookahead from "../middleware/Lookahead.js"
import type * as Operation from "../middleware/Operation.js"
import { annotate, type ContentError, ContentOperationError, isNotFoundError } from "../model/ContentError.js"
import type * as Apply from "./Apply.js"
import * as Core from "./Core.js"
import * as Execution from "./Execution.js"

type Op<A> = Effect.Effect<A, ContentError>

/** A step as it left the middleware, and its place among the steps that went in. */
export interface Arrival {
  readonly step: Apply.Step
  readonly index: number
}

/** Applies the steps that arrived. Each result is an effect, since a read that found nothing fails by itself. */
export type Commit = (arrivals: ReadonlyArray<Arrival>) => Op<ReadonlyArray<Op<Operation.Result<Apply.Step>>>>

/** What a step gives. A read that need not find anything may give null. */
export type Result = Operation.Result<Apply.Step> | null

const finish = (step: Apply.Step, result: Op<Result>): Op<Result> =>
  Effect.catchAll(result, (error) =>
    step._tag === "Read" && step.options.failIfNotFound === false && isNotFoundError(error)
      ? Effect.succeed(null)
      : Effect.fail(annotate(error, { uri: step.uri }))
  )

const deadlocked = ({ partOf = "Transaction", uri }: Apply.Step): ContentError =>
  new ContentOperationError({
    uri,
    reason: "timeout",
    message: `A middleware holds up a step of this ${partOf.toLowerCase()}. It may hold a lock or a semaphore's permit around the whole operation or an earlier step, which then waits for itself. Pass on operations that have "partOf" without the lock, or use the adapter's "concurrency" option.`
  })

/**
 * Fails if a step seems to wait for the very operation that it is part of, and otherwise never ends. A lock cannot be
 * seen from here, so the sign of one is that a harmless operation does not get through either.
 */
const deadlock = (
  { core, passMillis }: Core.Call,
  step: Apply.Step,
  hasArrived: () => boolean,
  waiting: number
): Op<never> =>
  Effect.gen(function* () {
    const { options, state, uri } = step
    yield* TimeSlice.pause(1000)
    if (hasArrived()) return yield* Effect.never
    const probe = Core.send(core, { _tag: "Exists", uri, state, options: { authentication: options.authentication } })
    const allowance = TimeSlice.pause(2000 + 4 * passMillis)
    const isOpen = yield* Effect.raceFirst(Effect.as(Effect.ignore(probe), true), Effect.as(allowance, false))
    // A lock around writes alone lets the probe by. Then only time tells it from a middleware that is slow.
    if (isOpen) yield* waiting > 0 ? TimeSlice.pause(60_000) : Effect.never
    return yield* hasArrived() ? Effect.never : Effect.fail(deadlocked(step))
  }).pipe(Effect.interruptible)

/** Sends one operation. As a step of a larger one, it fails rather than wait for ever. */
export const alone = <Of extends Apply.Step>(
  call: Core.Call,
  step: Of,
  answer: Core.Answer<Of>
): Op<Operation.Result<Of>> => {
  const { core } = call
  if (step.partOf === undefined || core.handler === undefined) return Core.send(core, step, answer)
  return Effect.suspend(() => {
    let hasArrived = false
    const sent = Core.send(core, step, (given) => {
      hasArrived = true
      return answer(given)
    })
    return Effect.raceFirst(
      Effect.interruptible(sent),
      deadlock(call, step, () => hasArrived, 0)
    )
  })
}

/** Without middleware there is nothing to wait for. */
const directly = ({ core }: Core.Call, steps: ReadonlyArray<Apply.Step>, apply: Commit): Op<Array<Result>> => {
  for (const step of steps) {
    const refusal = Execution.refusal(step, core.adapter.description)
    if (refusal !== undefined) return Effect.fail(annotate(refusal, { uri: step.uri }))
  }
  return Effect.flatMap(apply(steps.map((step, index) => ({ step, index }))), (results) =>
    Effect.forEach(steps, (step, index) => finish(step, results[index] as Op<Result>))
  )
}

/** A step that has been sent. */
interface Launched {
  /** Ends when the step has arrived, or when middleware have answered or refused it. */
  readonly arrival: Op<void>
  /** What the step waits for if it has let later ones start. */
  readonly goOn: Deferred.Deferred<void, ContentError>
}

/** How many steps a middleware may work on at once. */
const lookahead = 64

const throughPipeline = (call: Core.Call, steps: ReadonlyArray<Apply.Step>, apply: Commit): Op<Array<Result>> =>
  Effect.gen(function* () {
    const { core } = call
    const committed = yield* Deferred.make<ReadonlyMap<number, Op<Result> | undefined>, ContentError>()
    const arrivals: Array<Arrival> = []
    const fibers: Array<Fiber.RuntimeFiber<Result, ContentError>> = []
    const underWay: Array<Launched> = []

    const finishOldest = Effect.suspend(() => {
      const { arrival, goOn } = underWay.shift() as Launched
      return Effect.zipRight(Deferred.succeed(goOn, undefined), arrival)
    })

    /** Starts a step, and waits until the next may start. */
    const launch = (given: Apply.Step, index: number): Effect.Effect<void, ContentError, Scope.Scope> =>
      Effect.gen(function* () {
        const signal = Deferred.make<void, ContentError>()
        const [arrived, released, goOn] = [yield* signal, yield* signal, yield* signal]
        const arrive = (exit: Exit.Exit<void, ContentError>): Effect.Effect<unknown> =>
          Effect.zipRight(Deferred.done(arrived, exit), Deferred.done(released, exit))
        let hasArrived = false
        const answer: Core.Answer<Apply.Step> = (step) => {
          // A middleware that calls the handler again meets the same failure. After success, it makes a call of its own.
          if (hasArrived) {
            const own = Execution.execute(core.adapter, step) as ReturnType<typeof answer>
            return Effect.zipRight(Deferred.await(committed), own)
          }
          hasArrived = true
          arrivals.push({ step, index })
          return arrive(Exit.void).pipe(
            Effect.zipRight(Deferred.await(committed)),
            Effect.flatMap((results) => results.get(index) as ReturnType<typeof answer>)
          )
        }
        Lookahead.allow(given, (work) =>
          Effect.zipRight(Deferred.succeed(released, undefined), Effect.zipLeft(work, Deferred.await(goOn)))
        )
        const sent = Effect.onExit(finish(given, Core.send(core, given, answer)), (exit) => arrive(Exit.asVoid(exit)))
        const fiber = yield* Effect.forkScoped(sent)
        fibers.push(fiber)
        const until = (done: Deferred.Deferred<void, ContentError>): Op<void> =>
          Effect.gen(function* () {
            // A step that only waits for a few promises is spared the two fibers and the timer of the race below.
            for (let turns = 0; turns < 8; turns++) {
              yield* Effect.yieldNow()
              if (yield* Deferred.isDone(done)) return yield* Deferred.await(done)
            }
            const stuck = deadlock(call, given, () => hasArrived, arrivals.length + underWay.length)
            yield* Effect.raceFirst(Effect.interruptible(Deferred.await(done)), stuck).pipe(
              Effect.tapError(() => Fiber.interrupt(fiber))
            )
          })
        yield* until(released)
        if (!hasArrived && underWay.push({ goOn, arrival: until(arrived) }) >= lookahead) yield* finishOldest
      })

    // A step that gave up while it waited, on a timeout say, must not be committed.
    const stillWaiting = Effect.suspend(() =>
      Effect.forEach(fibers, (fiber): Op<unknown> => fiber.unsafePoll() ?? Effect.void, { discard: true })
    )
    const exit = yield* Effect.gen(function* () {
      yield* Effect.forEach(steps, launch, { discard: true })
      while (underWay.length > 0) yield* finishOldest
      yield* stillWaiting
      const results = yield* apply(arrivals.sort((self, that) => self.index - that.index))
      return new Map(arrivals.map(({ index }, at) => [index, results[at]]))
    }).pipe(Effect.exit)
    yield* Deferred.done(committed, exit)
    for (const { goOn } of underWay) yield* Deferred.done(goOn, Exit.asVoid(exit))
    const outcomes = yield* Effect.forEach(fibers, Fiber.await)
    yield* exit
    return yield* Effect.forEach(outcomes, (outcome) => outcome)
  }).pipe(Effect.scoped)

/** Runs the steps through the pipeline, and applies them together. */
export const together = (call: Core.Call, steps: ReadonlyArray<Apply.Step>, apply: Commit): Op<Array<Result>> =>
  (call.core.handler === undefined ? directly : throughPipeline)(call, steps, apply)

/** Runs a change of one step. It waits for no other, so a middleware may send it again after a failure. After success, it makes a call of its own. */
export const single = (call: Core.Call, step: Apply.Step, apply: Commit): Op<Array<Result>> => {
  let isApplied = false
  const answer: Core.Answer<Apply.Step> = (given) =>
    isApplied
      ? (Execution.execute(call.core.adapter, given) as ReturnType<typeof answer>)
      : Effect.flatMap(apply([{ step: given, index: 0 }]), ([result]) => {
          isApplied = true
          return result as ReturnType<typeof answer>
        })
  return Effect.map(finish(step, alone(call, step, answer)), (result) => [result])
}
