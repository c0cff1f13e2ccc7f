/**
 * The steps of a change as calls on the adapter: one call, its own move, its transaction, or a write and then a delete.
 */
import * as Effect from "effect/Effect"
import type { Service } from "../adapters/ContentAdapter.js"
import * as Caseless from "../adapters/common/Caseless.js"
import type * as Driver from "../adapters/Driver.js"
import * as File from "../formats/File.js"
import * as Operation from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentError, ContentValidationError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"

type Op<A> = Effect.Effect<A, ContentError>
type Results = ReadonlyArray<Driver.StepResult>

/** An operation that can be a step. */
export type Step = Operation.Read | Operation.Write | Operation.Delete

/** How the steps belong together. */
export interface Manner {
  readonly partOf: Operation.Write["partOf"]
  readonly options: Driver.CallOptions
  /** False lets a check beforehand stand in for a condition that the adapter lacks. */
  readonly atomic: boolean
  /** Whether the steps are a move whose content is still as the adapter has it. */
  readonly isRename: boolean
}

/** The adapter's own transaction. A read-only adapter declares none, but can still read in one, and refuse the rest. */
export const transactOf = ({ description, transact }: Service): Service["transact"] =>
  description.capabilities.transactions || description.constraints.readOnly ? transact : undefined

const toDriverStep = (step: Step): Driver.Step => {
  const { uri } = step
  if (step._tag === "Write") return { type: "write", uri, content: step.content, options: step.options }
  return step._tag === "Read"
    ? { type: "read", uri, required: step.options.failIfNotFound !== false, options: step.options }
    : { type: "delete", uri, required: step.options.failIfNotFound === true, options: step.options }
}

/** The step with its expectation as its condition, unless it has a condition already. */
export const conditional = (adapter: Service, step: Operation.Write | Operation.Delete): typeof step => {
  const { expects, options }: Pick<Operation.Write, "expects" | "options"> = step
  if (expects?.uri !== step.uri || options.ifRevision !== undefined || options.failIfExists) return step
  const own = step._tag === "Write" && adapter.triesConditions?.() ? { ...options, bestEffort: true } : options
  if (expects.revision !== undefined) return { ...step, options: { ...own, ifRevision: expects.revision } }
  return step._tag === "Write" ? { ...step, options: { ...own, failIfExists: true } } : step
}

const put = (adapter: Service, step: Operation.Write): Op<Driver.Written> => {
  const { content, options, stream, uri } = step
  if (stream === undefined) return adapter.write(uri, content, options)
  if (
    adapter.writeStream !== undefined &&
    !File.holdsFields(uri, content.contentType, adapter.description.constraints)
  ) {
    const { contentType, file, metadata } = content
    return adapter.writeStream(uri, { contentType, metadata, attributes: file?.attributes, data: stream }, options)
  }
  return Effect.flatMap(Operation.withData(step, adapter.description.constraints.limits), ({ content: { data } }) => {
    const bytes = Bytes.from(data)
    return adapter.write(uri, { ...content, data: bytes, file: content.file && { ...content.file, bytes } }, options)
  })
}

const remove = (adapter: Service, { options, uri }: Operation.Delete): Op<boolean> =>
  Effect.filterOrFail(
    adapter.delete(uri, options),
    (existed) => existed || !options.failIfNotFound,
    () => Failure.notFound(uri)
  )

const write = (adapter: Service, step: Operation.Write, { atomic }: Manner): Op<Driver.Written> => {
  const mayCheck = !atomic && !adapter.description.capabilities.conditionalWrites
  if (!mayCheck || !step.options.failIfExists) return put(adapter, step)
  return Effect.flatMap(adapter.exists(step.uri, step.options), (exists) =>
    exists
      ? Effect.fail(Failure.alreadyExists(step.uri))
      : put(adapter, { ...step, options: { ...step.options, failIfExists: undefined } })
  )
}

interface Move {
  readonly target: Operation.Write
  readonly source: Operation.Delete
}

/** The adapter's own move, if it will do. It keeps the bytes, and takes no condition on the entry that it replaces. */
const rename = ({ description, move }: Service, { source, target }: Move): Op<Results> | undefined => {
  const { authentication, failIfExists, ifRevision } = target.options
  if (
    !move ||
    ifRevision !== undefined ||
    !File.survivesMove(undefined, source.uri, target.uri, description.constraints)
  )
    return undefined
  const moved = move(source.uri, target.uri, { authentication, failIfExists, ifRevision: source.options.ifRevision })
  return Effect.map(moved, (written) => [written, true])
}

/** The copy is made first, so a crash can leave both entries but never neither. */
const writeThenDelete = (adapter: Service, { source, target }: Move, manner: Manner): Op<Results> =>
  Effect.flatMap(write(adapter, target, manner), (written) =>
    adapter.delete(source.uri, source.options).pipe(
      // Only a refusal proves that the source is still there. After any other failure the copy may be all that is left.
      Effect.tapError(({ _tag }) =>
        written.created &&
        adapter.description.capabilities.conditionalDeletes &&
        (_tag === "ContentConflictError" || _tag === "ContentAccessError")
          ? Effect.ignore(adapter.delete(target.uri, { ...manner.options, ifRevision: written.revision }))
          : Effect.void
      ),
      Effect.map((existed) => [written, existed])
    )
  )

/** Writing an entry and then deleting it under its other name would leave nothing. */
const movesOntoItself = ({ description }: Service, step: Step): boolean => {
  const from = step._tag === "Write" ? step.options.movedFrom : undefined
  if (from === undefined) return false
  return description.constraints.caseSensitive ? from === step.uri : Caseless.fold(from) === Caseless.fold(step.uri)
}

const once = (adapter: Service, steps: ReadonlyArray<Step>, manner: Manner): Op<Results> => {
  const [first, second] = steps
  if (first === undefined) return Effect.succeed([])
  const isMove = manner.partOf === "Move" && first._tag === "Write" && second?._tag === "Delete"
  const move = isMove ? { target: first, source: second } : undefined
  const renamed = move && manner.isRename ? rename(adapter, move) : undefined
  if (renamed !== undefined) return renamed
  if (steps.some((step) => movesOntoItself(adapter, step))) {
    const remedy = "Both names are one entry here. Move it by way of a third name."
    return Effect.fail(Failure.unsupported(adapter.description.name, "move", remedy))
  }
  const transact = transactOf(adapter)
  const isStreamed = first._tag === "Write" && first.stream !== undefined
  if (transact !== undefined && (manner.partOf === "Transaction" || (move && !isStreamed))) {
    return transact(steps.map(toDriverStep), manner.options)
  }
  if (move) return writeThenDelete(adapter, move, manner)
  const only: Op<Driver.StepResult> =
    first._tag === "Write"
      ? write(adapter, first, manner)
      : first._tag === "Read"
        ? adapter.read(first.uri, first.options)
        : remove(adapter, first)
  return Effect.map(only, (result) => [result])
}

/** The step, with each stamp that the error refuses as ISO text. */
const restamp = (step: Step, { errors, uri }: ContentValidationError): Step => {
  if (step._tag !== "Write" || step.stream !== undefined || step.uri !== (uri ?? step.uri)) return step
  const { content, stamps = [] } = step
  const texts = stamps.flatMap((field) => {
    const stamp = content.metadata[field]
    return stamp instanceof Date && errors?.some(({ path }) => path === field) ? [[field, stamp.toISOString()]] : []
  })
  return texts.length === 0
    ? step
    : { ...step, content: { ...content, metadata: { ...content.metadata, ...Object.fromEntries(texts) } } }
}

/** Applies the steps. Where an entry cannot hold a Date, as JSON frontmatter cannot, the library's stamps become text. */
export const steps = (adapter: Service, given: ReadonlyArray<Step>, manner: Manner): Op<Results> =>
  Effect.catchAll(once(adapter, given, manner), (error) => {
    const again = error._tag === "ContentValidationError" ? given.map((step) => restamp(step, error)) : given
    return again.some((step, index) => step !== given[index]) ? steps(adapter, again, manner) : Effect.fail(error)
  })
