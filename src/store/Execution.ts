/**
 * The end of the pipeline, where an operation becomes a call on the adapter.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Service } from "../adapters/ContentAdapter.js"
import * as Derive from "../adapters/common/Derive.js"
import * as Guard from "../adapters/common/Guard.js"
import type { ListOptions, StepResult, Stored, Written } from "../adapters/Driver.js"
import * as Buffering from "../formats/Buffering.js"
import * as File from "../formats/File.js"
import * as Input from "../formats/Input.js"
import * as Operation from "../middleware/Operation.js"
import type { Constraints, Description } from "../model/Capabilities.js"
import { ContentAccessError, type ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import type { Pattern } from "../model/Pattern.js"
import * as Apply from "./Apply.js"
import * as ReadFormat from "./ReadFormat.js"

const historyOptions = ["version", "createVersion", "versionId", "softDelete"] as const

/** Why the adapter must not get this operation: it has an option that nobody honoured, or a path that is not content. */
export const refusal = (
  operation: Operation.Operation,
  { constraints, name }: Description
): ContentError | undefined => {
  const options: Readonly<Record<string, unknown>> = operation.options as Record<string, unknown>
  if (options.authentication !== undefined && !constraints.authentication) {
    return Failure.unsupported(name, "authentication", 'Leave the option "authentication" out.')
  }
  const unclaimed = constraints.versions ? undefined : historyOptions.find((key) => (options[key] ?? false) !== false)
  if (unclaimed !== undefined) {
    return Failure.unsupported(name, "versioning", `The option "${unclaimed}" needs withVersioning().`)
  }
  const uri = Operation.uri(operation)
  if (uri === undefined || !ContentUri.isReserved(uri)) return undefined
  if (operation._tag === "Exists" || operation._tag === "CheckPermission") return undefined
  return operation._tag === "Read" || operation._tag === "Stat"
    ? Failure.notFound(uri)
    : new ContentAccessError({ uri, message: `"${uri}" is under .rex, which is not for content. Choose another path.` })
}

/** Checks what middleware made of an operation as strictly as what the caller gave, and copies its content. */
export const recheck = (
  operation: Operation.Operation,
  { constraints: { limits } }: Description
): Either.Either<Operation.Operation, ContentError> => {
  if (!("uri" in operation) || operation._tag === "CheckPermission") return Either.right(operation)
  return Either.flatMap(
    ContentUri.parse(ContentUri.format(String(operation.uri)), limits),
    (uri): Either.Either<Operation.Operation, ContentError> => {
      if (operation._tag !== "Write") return Either.right({ ...operation, uri })
      return Either.flatMap(Input.parse(operation.content, limits), ({ contentType, data, metadata = {} }) => {
        if (contentType === undefined || (operation.stream !== undefined && data.length > 0)) {
          const rule =
            "A middleware must keep contentType, and call Operation.withData before it changes streamed data."
          return Either.left(Failure.badArgument(rule))
        }
        return Either.right({
          ...operation,
          uri,
          content: { data, contentType, metadata, source: operation.content.source }
        })
      })
    }
  )
}

/** What an adapter's answer to a step means to middleware. */
export const resultOf = (
  step: Apply.Step,
  result: StepResult,
  constraints: Constraints
): Effect.Effect<Operation.Result<Apply.Step>, ContentError> => {
  if (step._tag === "Write") return Effect.succeed({ uri: step.uri, revision: (result as Written).revision })
  if (step._tag === "Delete") return Effect.succeed(result === true)
  return result === null
    ? Effect.fail(Failure.notFound(step.uri))
    : ReadFormat.toFound(result as Stored, step.options.format, constraints)
}

/** Answers a read. */
export const read = (adapter: Service, operation: Operation.Read): Effect.Effect<Operation.Found, ContentError> => {
  const { announced, options, streaming, uri } = operation
  const { constraints } = adapter.description
  const { readStream } = adapter
  const whole = (): Effect.Effect<Operation.Found, ContentError> =>
    Effect.flatMap(adapter.read(uri, options), (stored) => ReadFormat.toFound(stored, options.format, constraints))

  if (announced !== undefined) return ReadFormat.toFound(announced, options.format, constraints)
  // A Markdown file's source form has to be put together, so it is never streamed.
  const mayStream = streaming && options.version === undefined && !File.holdsFields(uri, undefined, constraints)
  if (!mayStream || readStream === undefined) return whole()
  const { authentication } = options
  return Effect.matchEffect(adapter.stat(uri, { authentication, withAttributes: options.format === "source" }), {
    onFailure: (error) => (Derive.isUndecodable(error) ? whole() : Effect.fail(error)),
    onSuccess: (stat) =>
      stat.size <= Math.min(Buffering.threshold, constraints.limits.entryBytes)
        ? whole()
        : Effect.succeed<Operation.Found>({
            ...stat,
            data: new Uint8Array(),
            stream: (range) => readStream(uri, { authentication, range, ifRevision: stat.revision })
          })
  })
}

/** Answers a list. */
export const list = (
  adapter: Service,
  pattern: Pattern,
  options: ListOptions
): Effect.Effect<Array<string>, ContentError> => {
  const { folder, matches, path } = pattern
  if (ContentUri.isReserved(path ?? folder)) return Effect.succeed([])
  const candidates =
    path === undefined
      ? adapter.list(folder, options)
      : Effect.flatMap(adapter.exists(path, options), (isEntry) =>
          Effect.map(adapter.list(path, options), (below) => (isEntry ? [path, ...below] : below))
        )
  return Effect.map(candidates, (paths) => paths.filter(matches).sort(ContentUri.compare))
}

/** Answers any operation that is not made of steps. */
export const execute = (
  adapter: Service,
  operation: Operation.Operation
): Effect.Effect<Operation.Result, ContentError> => {
  const { constraints, name } = adapter.description
  switch (operation._tag) {
    case "Read":
      return read(adapter, operation)
    case "Write":
    case "Delete": {
      const manner = { partOf: undefined, options: {}, atomic: true, isRename: false }
      return Effect.flatMap(Apply.steps(adapter, [Apply.conditional(adapter, operation)], manner), ([result = null]) =>
        resultOf(operation, result, constraints)
      )
    }
    case "Stat":
      return adapter.stat(operation.uri, operation.options)
    case "Exists":
      return ContentUri.isReserved(operation.uri)
        ? Effect.succeed(false)
        : adapter.exists(operation.uri, operation.options)
    case "List":
      return list(adapter, operation.pattern, operation.options)
    case "Query":
      return ContentUri.isReserved(operation.plan.pattern.folder)
        ? Effect.succeed({ entries: [], total: 0, errors: [] })
        : adapter.query(operation.plan, operation.options)
    case "CreateDirectory":
      return constraints.readOnly
        ? Effect.fail(Guard.readOnly(name, operation.uri))
        : Effect.as(adapter.createDirectory?.(operation.uri, operation.options) ?? Effect.void, undefined)
    case "CheckPermission": {
      const changes = operation.action === "write" || operation.action === "delete"
      return Effect.succeed(!(changes && constraints.readOnly) && !ContentUri.isReserved(operation.uri))
    }
    case "Move":
    case "Copy":
    case "Transaction":
      return Effect.fail(Failure.badArgument(`A middleware cannot start a ${operation._tag}. Call the store instead.`))
  }
}
