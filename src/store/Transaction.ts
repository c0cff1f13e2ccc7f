/**
 * `Store.transaction`.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import type * as Operation from "../middleware/Operation.js"
import type { Receipt } from "../model/Content.js"
import { annotate, type ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Apply from "./Apply.js"
import * as Change from "./Change.js"
import * as Commit from "./Commit.js"
import * as Core from "./Core.js"
import * as ReadFormat from "./ReadFormat.js"
import { type CallOptions, rules, type TransactionOperation, type TransactionOptions } from "./StoreOptions.js"
import * as Writing from "./Writing.js"

type Op<A> = Effect.Effect<A, ContentError>

const stepRules = {
  type: Options.required(Options.oneOf("read", "write", "delete")),
  uri: Options.required(Options.string),
  content: Options.object,
  options: Options.object
}
const optionRules = { read: rules.readStep, write: rules.write, delete: rules.deleteStep }

const toStep = (
  core: Core.Core,
  given: TransactionOperation,
  call: CallOptions
): Either.Either<Change.Step, ContentError> =>
  Either.gen(function* () {
    yield* Options.check("a transaction's operation", given, stepRules)
    yield* Options.check(`a transaction's ${given.type}`, given.options ?? {}, optionRules[given.type])
    const path = yield* Core.pathOf(core, given.uri)
    if (given.type === "read") return { type: "read", path, options: { ...given.options, ...call } } as const
    if (given.type === "delete") {
      return { type: "delete", path, options: yield* Change.canonical(core, { ...given.options, ...call }) } as const
    }
    const put = Writing.toPut(core, path, given.content, { ...given.options, ...call })
    return yield* Either.mapLeft(put, (error) => annotate(error, { uri: path }))
  })

/** Commits the steps, together if the adapter can and otherwise one by one. */
export const commit = (
  core: Core.Core,
  steps: ReadonlyArray<Change.Step>,
  options: CallOptions,
  state: Core.State
): Op<ReadonlyArray<unknown>> => {
  const { constraints } = core.adapter.description
  const present = (results: Commit.Results): Op<ReadonlyArray<unknown>> =>
    Effect.forEach(steps, (step, index): Op<unknown> => {
      const result = results[index]
      if (step.type === "delete") return Effect.succeed(undefined)
      if (step.type === "write") return Effect.succeed({ ...(result as Receipt), uri: ContentUri.format(step.path) })
      return result === null
        ? Effect.succeed(null)
        : ReadFormat.present(result as Operation.Found, step.path, step.options.format, constraints)
    })
  const whole: Operation.Transaction = { _tag: "Transaction", uris: steps.map(({ path }) => path), options, state }
  return Commit.commitAs(core, whole, () => Effect.succeed({ steps, options }), present)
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
      const { atomic, ...options } = yield* Eithers.toEffect(Options.check("transaction", settings, rules.transaction))
      if (!Array.isArray(given)) return yield* Failure.badArgument("A transaction is a list of operations.")
      if (given.length > limit) {
        return yield* Failure.overLimit("The transaction", limit, "operations", "limits.transactionOperations")
      }
      const steps = yield* Eithers.toEffect(Either.all(given.map((operation) => toStep(core, operation, options))))
      if (Apply.transactOf(core.adapter) === undefined && atomic !== false) {
        const remedy = 'Pass "atomic: false" to apply the operations one by one.'
        return yield* Failure.unsupported(name, "transactions", remedy)
      }
      return yield* commit(core, steps, options, new Map())
    })
  )
