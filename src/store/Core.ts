/**
 * What a store's methods share, and their one way to the adapter: through the pipeline.
 */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Service } from "../adapters/ContentAdapter.js"
import type { KeyedLock } from "../internal/KeyedLock.js"
import * as Options from "../internal/Options.js"
import * as Operation from "../middleware/Operation.js"
import { annotate, type ContentError, isContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Execution from "./Execution.js"

/** The inside of a store. */
export interface Core {
  readonly adapter: Service
  /** The pipeline, or `undefined` when there is no middleware to pass. */
  readonly handler: Operation.Handler | undefined
  readonly services: Context.Context<never>
  /** Keeps the writes to each path in call order. */
  readonly lock: KeyedLock
  readonly answers: Answers
  readonly isOpen: () => boolean
  /** Ends when this store is disposed, or one that it extends. */
  readonly closed: Effect.Effect<void>
}

/** What the middleware share for the length of one call. */
export type State = Operation.Operation["state"]

/** One call on a store, as its steps know it. */
export interface Call extends Pick<Operation.Write, "state" | "partOf"> {
  readonly core: Core
  /** How long the call as a whole took to get through the middleware. */
  readonly passMillis: number
}

/** Takes the adapter's place for one operation. It gets the operation as the middleware left it. */
export type Answer<Of extends Operation.Operation> = (
  operation: Of
) => Effect.Effect<Operation.Result<Of>, ContentError>

/** The operations in the pipeline that the store answers itself, by their `origin`. */
export type Answers = WeakMap<Operation.Operation, Answer<Operation.Operation>>

const settle = (
  adapter: Service,
  operation: Operation.Operation,
  answer: Answer<Operation.Operation> | undefined
): Effect.Effect<Operation.Result, ContentError> => {
  const refusal = Execution.refusal(operation, adapter.description)
  if (refusal !== undefined) return Effect.fail(refusal)
  return answer === undefined ? Execution.execute(adapter, operation) : answer(operation)
}

/** The innermost handler, which middleware wrap. An operation that a middleware made up goes straight to the adapter. */
export const terminal = (adapter: Service, answers: Answers): Operation.Handler =>
  Effect.flatMap(Operation.Operation, (given) => {
    const checked = Execution.recheck(given, adapter.description)
    const answer = given.origin?._tag === given._tag ? answers.get(given.origin) : undefined
    return Either.isLeft(checked) ? Effect.fail(checked.left) : settle(adapter, checked.right, answer)
  })

/** Sends an operation through the pipeline. */
export const send = <Of extends Operation.Operation>(
  { adapter, answers, handler }: Core,
  operation: Of,
  answer?: Answer<Of>
): Effect.Effect<Operation.Result<Of>, ContentError> => {
  const own = answer as Answer<Operation.Operation> | undefined
  if (handler === undefined) return settle(adapter, operation, own) as ReturnType<Answer<Of>>
  if (own === undefined) return Operation.run(handler, operation)
  answers.set(operation, own)
  return Operation.run(handler, { ...operation, origin: operation })
}

/** Runs one of the store's methods: refuses it once the store is disposed, and names it in any error. */
export const method = <A, E, R>(
  core: Core,
  operation: string,
  uri: unknown,
  body: () => Effect.Effect<A, E, R>
): Effect.Effect<A, E | ContentError, R> =>
  Effect.catchAll(
    Effect.suspend(
      (): Effect.Effect<A, E | ContentError, R> => (core.isOpen() ? body() : Effect.fail(Failure.disposed("store")))
    ),
    (error) =>
      Effect.fail(
        isContentError(error) ? annotate(error, { operation, uri: typeof uri === "string" ? uri : undefined }) : error
      )
  )

/** The canonical path for a caller's URI. */
export const pathOf = (core: Core, uri: string): Either.Either<string, ContentError> =>
  ContentUri.parse(uri, core.adapter.description.constraints.limits)

/** A `method` on one entry. The URI and the options are checked before any I/O. */
export const entryMethod = <A, E, R>(
  core: Core,
  operation: string,
  uri: string,
  options: object | undefined,
  rules: Readonly<Record<string, Options.Rule>>,
  body: (path: string) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | ContentError, R> =>
  method(core, operation, uri, (): Effect.Effect<A, E | ContentError, R> => {
    const checked = options === undefined ? undefined : Options.check(operation, options, rules)
    if (checked !== undefined && Either.isLeft(checked)) return Effect.fail(checked.left)
    const path = pathOf(core, uri)
    return Either.isLeft(path) ? Effect.fail(path.left) : body(path.right)
  })
