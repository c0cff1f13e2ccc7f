/**
 * Middleware as users of Promises write it: `async (context, next) => …`.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"
import * as Runtime from "effect/Runtime"
import type { Draft } from "../adapters/Driver.js"
import * as Callback from "../internal/Callback.js"
import * as Deadlock from "../internal/Deadlock.js"
import * as Eithers from "../internal/Eithers.js"
import * as WriteLock from "../internal/WriteLock.js"
import * as Chain from "../middleware/Chain.js"
import type * as Middleware from "../middleware/Middleware.js"
import * as Operation from "../middleware/Operation.js"
import type { Content } from "../model/Content.js"
import { type ContentError, ContentLimitError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { Limits } from "../model/Limits.js"
import * as Pattern from "../model/Pattern.js"
import * as Query from "../model/Query.js"
import type { Adapter } from "./Adapter.js"
import * as Resource from "./Resource.js"

/** What a store adds to every context. */
interface Bindings {
  /** The adapter underneath. Calls on it pass no middleware. */
  readonly adapter: Adapter
  /** The names of the middleware that the call has entered, from the outermost to this one. */
  readonly middlewareChain: ReadonlyArray<string>
  /** The same function as the second argument. */
  readonly next: Next
}

// The bindings are optional here so that a test can write a context by hand.
interface ContextOf<Name extends string, Result> extends Partial<Bindings> {
  readonly operation: Name
  /** The entry's path, or the pattern of a list or a query. A middleware may change it before `next`. */
  uri: string
  /** What a write is about to store. A middleware may change it before `next`. */
  content?: Content | undefined
  options: Record<string, unknown>
  /** The result, once `next` has resolved. A middleware may change it, or set it and not call `next`. */
  result?: Result | undefined
  /** Where a move or a copy takes the entry from. */
  readonly from?: string | undefined
  /** The conditions, order and page of a query. */
  query?: Query.Query | undefined
  /** On a step of a move, a copy or a transaction, which of them it is part of. */
  readonly partOf?: "move" | "copy" | "transaction" | undefined
  /** State that all middleware share for the length of one call. */
  getState<T = unknown>(key: unknown): T | undefined
  setState(key: unknown, value: unknown): void
  /** Before `next`, has the data of a large streamed write or read held in memory, up to the limit for an entry. */
  buffer(): Promise<void>
}

type Tags = Exclude<keyof Operation.Results, "CheckPermission">

/** One operation. Checking `operation` narrows the type of `result`. */
export type MiddlewareContext = { [Tag in Tags]: ContextOf<Uncapitalize<Tag>, Operation.Results[Tag]> }[Tags]

/** Passes the operation on, and resolves to its context with the `result`. */
export type Next = (context?: MiddlewareContext) => Promise<MiddlewareContext>

/** A middleware of the user's own. It may return the context, a changed copy of it, or nothing. */
export interface MiddlewareFunction {
  // biome-ignore lint/suspicious/noConfusingVoidType: an async function that returns nothing gives Promise<void>
  (context: MiddlewareContext, next: Next): PromiseLike<MiddlewareContext | void>
  /** The store fails at start-up if its adapter lacks one of these. */
  readonly requires?: Middleware.Identity["requires"]
}

const unbuffered = (): ContentError =>
  new ContentLimitError("A middleware used the data of a large streamed entry. Await context.buffer() before next().")

/** Data that is still in a stream must not be mistaken for empty data, so access to it throws until it is buffered. */
const guardStreamed = (content: Content): void => {
  const refuse = (): never => {
    throw unbuffered()
  }
  Object.defineProperty(content, "data", { get: refuse, set: refuse, enumerable: false, configurable: true })
}

const subject = (operation: Operation.Operation): string => {
  if (operation._tag === "List") return operation.pattern.source
  return operation._tag === "Query" ? operation.plan.pattern.source : (Operation.uri(operation) ?? "")
}

/** The operation as the context now describes it. */
const revise = (
  operation: Operation.Operation,
  context: MiddlewareContext,
  limits: Limits
): Either.Either<Operation.Operation, ContentError> => {
  const { content, options, query, uri } = context
  const isMoved = uri !== subject(operation)
  switch (operation._tag) {
    case "List":
      return Either.map(isMoved ? Pattern.parse(uri, limits) : Either.right(operation.pattern), (pattern) => ({
        ...operation,
        options,
        pattern
      }))
    case "Query":
      return Either.map(Query.plan(isMoved ? { ...query, pattern: uri } : (query ?? {}), limits), (plan) => ({
        ...operation,
        options,
        plan
      }))
    case "Write": {
      const draft = {
        source: operation.content.source,
        ...(operation.stream && { data: new Uint8Array() }),
        ...content
      }
      return Either.right({ ...operation, options, uri, content: draft as Draft })
    }
    case "Transaction":
      return Either.right({ ...operation, options })
    default:
      return Either.right({ ...operation, options, uri })
  }
}

const changes: ReadonlyArray<string> = ["Write", "Delete", "Move", "Copy", "Transaction"]

const untilDone = /* @__PURE__ */ Effect.interruptible(/* @__PURE__ */ WriteLock.releaseIfSlow(Effect.never))

/** Handles operations with the function. `name` is for its errors. */
export const handle =
  (name: string, middleware: MiddlewareFunction, adapter: Adapter): Middleware.Handle =>
  <E, R>(given: Operation.Operation, next: Effect.Effect<Operation.Result, E, R>) => {
    if (given._tag === "CheckPermission") return next
    const middlewareChain = Chain.names(given)
    const { limits } = adapter.description.constraints
    return Effect.scopedWith((scope) =>
      Effect.flatMap(Effect.runtime<R>(), (runtime) => {
        let operation: Operation.Operation = given
        let isPassedOn = false
        let hasResult = false
        /** The empty data of a streamed read. Replacing it would have no effect on the stream, so that is refused. */
        let placeholder: unknown
        // Work that the function leaves running, because it was interrupted or did not await, ends with the scope.
        const toPromise = <A>(effect: Effect.Effect<A, unknown, R>): Promise<A> =>
          new Promise((resolve, reject) =>
            Runtime.runFork(runtime)(Effect.interruptible(effect), { scope }).addObserver(
              Exit.match({ onSuccess: resolve, onFailure: (cause) => reject(Resource.toError(cause)) })
            )
          )
        const context = {
          operation: Operation.name(given),
          uri: subject(given),
          content: given._tag === "Write" ? { ...given.content } : undefined,
          options: Object.fromEntries(Object.entries(given.options).filter(([, value]) => value !== undefined)),
          result: undefined,
          from: "from" in given ? given.from : undefined,
          query: given._tag === "Query" ? { ...given.plan.query } : undefined,
          partOf: given.partOf?.toLowerCase(),
          adapter,
          middlewareChain,
          next: (changed) => proceed(changed),
          getState: (key: unknown) => given.state.get(key),
          setState: (key: unknown, value: unknown) => void given.state.set(key, value),
          buffer: async () => {
            if (operation._tag === "Read") operation = { ...operation, streaming: false }
            if (operation._tag !== "Write" || operation.stream === undefined) return
            operation = await toPromise(Operation.withData(operation, limits))
            context.content = { ...operation.content, ...context.content }
          }
        } as MiddlewareContext
        if (given._tag === "Write" && given.stream !== undefined) guardStreamed(context.content as Content)

        const pass: Next = async (changed = context) => {
          const revised = Effect.flatMap(Eithers.toEffect(revise(operation, changed, limits)), (each) =>
            Operation.run(next, each)
          )
          const result = await toPromise(revised as Effect.Effect<Operation.Result, unknown, R>)
          hasResult = true
          if (given._tag === "Read") placeholder = (result as Operation.Found).data
          // The change is committed, so the lock may be released if the function is slow: it may be writing the entry again.
          if (changes.includes(given._tag)) Runtime.runFork(runtime)(untilDone, { scope })
          context.result = result as never
          changed.result = result as never
          return changed
        }
        const proceed: Next = (changed) => {
          isPassedOn = true
          const passed = pass(changed)
          // A function that forgets to await is told so below, and must not take the process down as well.
          passed.catch(() => undefined)
          return passed
        }
        const called = Callback.attempt(name, () => middleware(context, proceed))
        return Effect.flatMap(
          changes.includes(given._tag) ? Deadlock.failIfStuck(name, called, () => isPassedOn) : called,
          (returned) => {
            const { result } =
              typeof returned === "object" && returned !== null && "result" in returned ? returned : context
            const found = given._tag === "Read" ? (result as Operation.Found | null | undefined) : undefined
            if (found === null) return Effect.fail(Failure.notFound(subject(given)))
            if (found?.stream !== undefined && found.data !== placeholder) return Effect.fail(unbuffered())
            return result !== undefined || (hasResult && given._tag === "CreateDirectory")
              ? Effect.succeed(result)
              : Effect.fail(Failure.badArgument(`${name} gave no answer. It must await next(), or set context.result.`))
          }
        )
      })
    )
  }
