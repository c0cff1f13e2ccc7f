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
import type { StepResult, Stored, Written } from "../adapters/Driver.js"
import type * as Operation from "../middleware/Operation.js"
import { annotate, type ContentError, isNotFoundError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Core from "./Core.js"
import * as Execution from "./Execution.js"
import * as Presentation from "./Presentation.js"

/** An operation that can be a step. */
export type Step = Operation.Read | Operation.Write | Operation.Delete

/** A step as it left the middleware, and its place among the steps that went in. */
export interface Arrival {
  readonly step: Step
  readonly index: number
}

/** Applies the steps that arrived, with one result for each. */
export type Commit = (arrivals: ReadonlyArray<Arrival>) => Effect.Effect<ReadonlyArray<StepResult>, ContentError>

/** What a step gives. A read that need not find anything may give null. */
export type Outcome = Operation.Result<Step> | null

const toResult = (
  core: Core.Core,
  step: Step,
  result: StepResult | undefined
): Effect.Effect<Operation.Result<Step>, ContentError> => {
  if (step._tag === "Write") return Effect.succeed({ uri: step.uri, revision: (result as Written).revision })
  if (step._tag === "Delete") return Effect.succeed(result === true)
  return result === null
    ? Effect.fail(Failure.notFound(step.uri))
    : Presentation.normalise(result as Stored, step.options.format, core.adapter.description.constraints)
}

const optional = (step: Step, result: Effect.Effect<Outcome, ContentError>): Effect.Effect<Outcome, ContentError> =>
  step._tag === "Read" && step.options.failIfNotFound === false
    ? Effect.catchIf(result, isNotFoundError, () => Effect.succeed(null))
    : result

/** Runs the steps through the pipeline, and commits them together. */
export const together = (
  core: Core.Core,
  steps: ReadonlyArray<Step>,
  commit: Commit
): Effect.Effect<Array<Outcome>, ContentError> =>
  Effect.gen(function* () {
    const committed = yield* Deferred.make<ReadonlyArray<StepResult>, ContentError>()
    const arrivals: Array<Arrival> = []
    const fibers: Array<Fiber.RuntimeFiber<Outcome, ContentError>> = []

    /** Starts a step, and waits until it has arrived, or until middleware have answered or refused it. */
    const launch = (given: Step, index: number): Effect.Effect<void, ContentError, Scope.Scope> =>
      Effect.gen(function* () {
        const arrived = yield* Deferred.make<void, ContentError>()
        let seat: number | undefined
        const answer: Core.Answer<Step> = (step) => {
          // A middleware that calls the handler again meets the same failure. After success, it makes a call of its own.
          if (seat !== undefined) {
            return Effect.zipRight(committed, Execution.execute(core.adapter, step)) as ReturnType<Core.Answer<Step>>
          }
          const taken = arrivals.push({ step, index }) - 1
          seat = taken
          return Deferred.succeed(arrived, undefined).pipe(
            Effect.zipRight(committed),
            Effect.flatMap((results) => toResult(core, step, results[taken]))
          )
        }
        const sent = Effect.mapError(optional(given, Core.send(core, given, answer)), (error) =>
          annotate(error, { uri: given.uri })
        )
        fibers.push(yield* Effect.forkScoped(Effect.onExit(sent, (exit) => Deferred.done(arrived, Exit.asVoid(exit)))))
        yield* arrived
      })

    const exit = yield* Effect.forEach(steps, launch, { discard: true }).pipe(
      // A step that gave up while it waited, on a timeout say, must not be committed.
      Effect.andThen(() =>
        Effect.forEach(fibers, (fiber): Effect.Effect<unknown, ContentError> => fiber.unsafePoll() ?? Effect.void, {
          discard: true
        })
      ),
      Effect.andThen(() => commit(arrivals)),
      Effect.exit
    )
    yield* Deferred.done(committed, exit)
    const outcomes = yield* Effect.forEach(fibers, Fiber.await)
    yield* exit
    return yield* Effect.all(outcomes)
  }).pipe(Effect.scoped)
