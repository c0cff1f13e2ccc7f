/**
 * What a store's methods share, and their one way to the adapter: through the pipeline.
 */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as FiberRef from "effect/FiberRef"
import type { Service } from "../adapters/ContentAdapter.js"
import * as KeyedLock from "../internal/KeyedLock.js"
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
  readonly turns: KeyedLock.KeyedLock
  readonly isOpen: () => boolean
  /** Ends when this store is disposed, or one that it extends. */
  readonly closed: Effect.Effect<void>
}

/** What the middleware share for the length of one call. */
export type State = Operation.Operation["state"]

/** Runs a call that changes these paths, or all below `folder`, after the earlier calls that do. */
export const inTurn = <A, E, R>(
  core: Core,
  paths: ReadonlyArray<string>,
  use: (state: State) => Effect.Effect<A, E, R>,
  folder?: string
): Effect.Effect<A, E, R> =>
  FiberRef.getWith(KeyedLock.standIn, (queues) =>
    queues(core.turns).take(paths, (release) => Effect.locally(use(new Map()), KeyedLock.current, release), folder)
  )

/** Takes the adapter's place for one operation. It gets the operation as the middleware left it. */
export type Answer<Of extends Operation.Operation> = (
  operation: Of
) => Effect.Effect<Operation.Result<Of>, ContentError>

// The answer rides on the operation, so it survives a middleware's `{ ...operation }`.
const AnswerId: unique symbol = Symbol("rex-content/Answer")

interface Addressed {
  readonly [AnswerId]?: { readonly tag: string; readonly answer: Answer<Operation.Operation> }
}

const settle = (
  adapter: Service,
  operation: Operation.Operation,
  answer: Answer<Operation.Operation> | undefined
): Effect.Effect<Operation.Result, ContentError> => {
  const refusal = Execution.refusal(operation, adapter.description)
  if (refusal !== undefined) return Effect.fail(refusal)
  return answer === undefined ? Execution.execute(adapter, operation) : answer(operation)
}

/** The innermost handler, which middleware wrap. */
export const terminal = (adapter: Service): Operation.Handler =>
  Effect.flatMap(Operation.Operation, (given) =>
    Effect.flatMap(Execution.recheck(given, adapter.description), (operation) => {
      const addressed = (given as Addressed)[AnswerId]
      return settle(adapter, operation, addressed?.tag === operation._tag ? addressed.answer : undefined)
    })
  )

/** Sends an operation through the pipeline. */
export const send = <Of extends Operation.Operation>(
  { adapter, handler }: Core,
  operation: Of,
  answer?: Answer<Of>
): Effect.Effect<Operation.Result<Of>, ContentError> =>
  handler === undefined
    ? (settle(adapter, operation, answer as Answer<Operation.Operation> | undefined) as ReturnType<Answer<Of>>)
    : Operation.run(
        handler,
        answer === undefined ? operation : { ...operation, [AnswerId]: { tag: operation._tag, answer } }
      )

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
