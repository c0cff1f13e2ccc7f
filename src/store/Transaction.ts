/**
 * `Store.transaction`.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Extras, Step } from "../adapters/Driver.js"
import * as Options from "../internal/Options.js"
import type * as Operation from "../middleware/Operation.js"
import type { Receipt } from "../model/Content.js"
import { annotate, type ContentError, isNotFoundError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Contention from "./Contention.js"
import * as Core from "./Core.js"
import * as Drafting from "./Drafting.js"
import * as Execution from "./Execution.js"
import * as JsonValue from "./JsonValue.js"
import * as Presentation from "./Presentation.js"
import * as Reading from "./Reading.js"
import * as Steps from "./Steps.js"
import {
  type CallOptions,
  type ReadOptions,
  rules,
  type TransactionOperation,
  type TransactionOptions
} from "./StoreOptions.js"
import * as Writing from "./Writing.js"

type Op<A> = Effect.Effect<A, ContentError>
type Call = Pick<Operation.Write, "state" | "partOf">

/** An operation whose URI, options and content have been checked. */
type Checked =
  | ({ readonly type: "write" } & Drafting.Request)
  | { readonly type: "read"; readonly path: string; readonly options: ReadOptions }
  | { readonly type: "delete"; readonly path: string; readonly options: Operation.DeleteOptions }

const stepRules = {
  type: Options.required(Options.oneOf("read", "write", "delete")),
  uri: Options.required(Options.string),
  content: Options.object,
  options: Options.object
}
const optionRules = { read: rules.readStep, write: rules.write, delete: rules.deleteStep }

const check = (
  core: Core.Core,
  operation: TransactionOperation,
  call: CallOptions
): Either.Either<Checked, ContentError> =>
  Either.gen(function* () {
    yield* Options.check("a transaction's operation", operation, stepRules)
    yield* Options.check(`a transaction's ${operation.type}`, operation.options ?? {}, optionRules[operation.type])
    const path = yield* Core.pathOf(core, operation.uri)
    const options = { ...operation.options, ...call }
    if (operation.type !== "write") return { type: operation.type, path, options } as Checked
    const parsed = JsonValue.parse(operation.content, operation.options ?? {}, core.adapter.description.constraints)
    const input = yield* Either.mapLeft(parsed, (error) => annotate(error, { uri: path }))
    return { type: "write", path, input, options } as Checked
  })

/** A step in the adapter's terms. */
export const toDriverStep = (step: Steps.Step): Step => {
  const { uri } = step
  if (step._tag === "Write") return { type: "write", uri, content: step.content, options: step.options }
  return step._tag === "Read"
    ? { type: "read", uri, required: step.options.failIfNotFound !== false, options: step.options }
    : { type: "delete", uri, required: step.options.failIfNotFound === true, options: step.options }
}

const atomically = (
  core: Core.Core,
  transact: Extras["transact"],
  operations: ReadonlyArray<Checked>,
  options: CallOptions,
  call: Call,
  round: Contention.Round
): Op<Array<unknown>> =>
  Effect.gen(function* () {
    const { constraints } = core.adapter.description
    // What the steps so far make of each path.
    const pending = new Map<string, Operation.Write["content"] | null>()
    const attempts = new Map<number, Drafting.Attempt>()

    const prepare = (operation: Checked, index: number): Op<Steps.Step> =>
      Effect.gen(function* () {
        const { path: uri } = operation
        if (operation.type === "delete") {
          pending.set(uri, null)
          return { _tag: "Delete", uri, options: operation.options, ...call } as const
        }
        if (operation.type === "read") {
          yield* rehearse(core, uri, operation.options, pending.get(uri))
          const format = Presentation.hint(operation.options.format)
          return { _tag: "Read", uri, options: { ...operation.options, format, noCache: true }, ...call } as const
        }
        const attempt = yield* Drafting.attempt(core, operation, call, pending.get(uri))
        attempts.set(index, attempt)
        pending.set(uri, attempt.operation.content)
        return attempt.operation
      }).pipe(Effect.mapError((error) => annotate(error, { uri: operation.path })))

    const commit: Steps.Commit = (arrivals) =>
      Effect.gen(function* () {
        // A race is ours to try again only on a path where the caller set no condition.
        const guarded = new Set<string | undefined>()
        const claimed = new Set<string | undefined>()
        const steps: Array<Steps.Step> = []
        for (const { index, step } of arrivals) {
          const attempt = attempts.get(index)
          if (attempt?.isGuarded) guarded.add(step.uri)
          if (step._tag !== "Read" && Drafting.isConditional(step.options)) claimed.add(step.uri)
          steps.push(step._tag === "Write" && attempt ? yield* attempt.confirm(step, round) : step)
        }
        if (steps.length === 0) return []
        const committed = Execution.stamped(steps, (each) => transact(each.map(toDriverStep), options))
        return yield* round.stake(committed, ({ uri }) => guarded.has(uri) && !claimed.has(uri))
      })

    const outcomes = yield* Steps.together(core, yield* Effect.forEach(operations, prepare), commit)
    return yield* Effect.forEach(operations, ({ options, path, type }, index): Op<unknown> => {
      const outcome = outcomes[index]
      if (type === "delete") return Effect.succeed(undefined)
      if (type === "write") return Effect.succeed({ ...(outcome as Receipt), uri: ContentUri.format(path) })
      return outcome === null
        ? Effect.succeed(null)
        : Presentation.present(outcome as Operation.Found, path, options.format, constraints)
    })
  })

/** Data is put into its format after the commit. This finds out beforehand whether that would fail. */
const rehearse = (
  core: Core.Core,
  uri: string,
  { authentication, format }: ReadOptions,
  pending: Operation.Write["content"] | null | undefined
): Op<unknown> => {
  if (pending === null || format === "bytes" || (format === undefined && pending === undefined)) return Effect.void
  const { constraints } = core.adapter.description
  const hint = Presentation.hint(format)
  const stored: Op<Operation.Found> =
    pending === undefined
      ? core.adapter.read(uri, { authentication, format: hint })
      : Effect.succeed({ ...pending, source: undefined, uri, size: 0, revision: "", updatedAt: new Date() })
  return stored.pipe(
    Effect.flatMap((entry) => Presentation.normalise(entry, hint, constraints)),
    Effect.flatMap((entry) => Presentation.present(entry, uri, format, constraints)),
    Effect.catchIf(isNotFoundError, () => Effect.void),
    // The error may quote the data, so whoever may not read it hears only that.
    Effect.tapError(() =>
      Reading.entry(core, uri, { authentication, format: "bytes", failIfNotFound: false }, { state: new Map() })
    )
  )
}

const oneByOne = (core: Core.Core, operations: ReadonlyArray<Checked>, call: Call): Op<Array<unknown>> => {
  const perform = (operation: Checked): Op<unknown> => {
    if (operation.type === "write") return Writing.perform(core, operation, call)
    return operation.type === "read"
      ? Reading.entry(core, operation.path, operation.options, call)
      : Effect.as(
          Core.send(core, { _tag: "Delete", uri: operation.path, options: operation.options, ...call }),
          undefined
        )
  }
  return Effect.forEach(operations, (operation, applied) =>
    Effect.mapError(perform(operation), (error) => annotate(error, { uri: operation.path, context: { applied } }))
  )
}

/** The adapter's own transaction. A read-only adapter declares none, but can still read in one, and refuse the rest. */
const transactOf = ({ adapter }: Core.Core): Extras["transact"] | undefined => {
  const { capabilities, constraints } = adapter.description
  return capabilities.transactions || constraints.readOnly ? adapter.transact : undefined
}

/** Applies the operations through the pipeline, together if the adapter can. The caller holds the turn for the paths. */
export const apply = (
  core: Core.Core,
  operations: ReadonlyArray<Checked>,
  options: CallOptions,
  state: Core.State
): Op<ReadonlyArray<unknown>> => {
  const transact = transactOf(core)
  const call = { state, partOf: "Transaction" } as const
  return Core.send(core, { _tag: "Transaction", uris: operations.map(({ path }) => path), options, state }, () =>
    transact === undefined
      ? oneByOne(core, operations, call)
      : Contention.retry((round) => atomically(core, transact, operations, options, call, round))
  )
}

/** `Store.transaction`. */
export const transaction = (
  core: Core.Core,
  given: ReadonlyArray<TransactionOperation>,
  settings: TransactionOptions = {}
): Op<ReadonlyArray<unknown>> =>
  Core.method(core, "transaction", undefined, () =>
    Effect.gen(function* () {
      const { constraints, name } = core.adapter.description
      const limit = constraints.limits.transactionOperations
      const { atomic, ...options } = yield* Options.check("transaction", settings, rules.transaction)
      if (!Array.isArray(given)) return yield* Failure.badArgument("A transaction is a list of operations.")
      if (given.length > limit) {
        return yield* Failure.overLimit("The transaction", limit, "operations", "limits.transactionOperations")
      }
      const operations = yield* Either.all(given.map((operation) => check(core, operation, options)))
      if (transactOf(core) === undefined && atomic !== false) {
        return yield* Failure.unsupported(
          name,
          "transactions",
          'Pass "atomic: false" to apply the operations one by one.'
        )
      }
      const uris = operations.map(({ path }) => path)
      return yield* Core.inTurn(core, uris, (state) => apply(core, operations, options, state))
    })
  )
