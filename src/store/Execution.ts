/**
 * The end of the pipeline, where an operation becomes a call on the adapter.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Service } from "../adapters/ContentAdapter.js"
import * as Derive from "../adapters/common/Derive.js"
import * as Guard from "../adapters/common/Guard.js"
import type { CallOptions, Written } from "../adapters/Driver.js"
import * as Buffering from "../formats/Buffering.js"
import * as File from "../formats/File.js"
import * as Input from "../formats/Input.js"
import * as Operation from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { Description } from "../model/Capabilities.js"
import { ContentAccessError, type ContentError, type ContentValidationError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import type { Pattern } from "../model/Pattern.js"
import * as Presentation from "./Presentation.js"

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

/** Answers a read. */
export const read = (adapter: Service, operation: Operation.Read): Effect.Effect<Operation.Found, ContentError> => {
  const { announced, options, streaming, uri } = operation
  const { constraints } = adapter.description
  const { readStream } = adapter
  const whole = (): Effect.Effect<Operation.Found, ContentError> =>
    Effect.flatMap(adapter.read(uri, options), (stored) => Presentation.normalise(stored, options.format, constraints))

  if (announced !== undefined) return Presentation.normalise(announced, options.format, constraints)
  // A Markdown file's source form has to be put together, so it is never streamed.
  const mayStream = streaming && options.version === undefined && !File.hasFrontmatter(uri)
  if (!mayStream || readStream === undefined) return whole()
  const { authentication } = options
  return Effect.matchEffect(adapter.stat(uri, { authentication }), {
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

/** The operation, with each stamp that the error refuses as ISO text. */
const restamp = <Of extends Operation.Operation>(operation: Of, { errors, uri }: ContentValidationError): Of => {
  if (operation._tag !== "Write" || operation.stream !== undefined || operation.uri !== (uri ?? operation.uri)) {
    return operation
  }
  const { content, stamps = [] } = operation
  const texts = stamps.flatMap((field) => {
    const stamp = content.metadata[field]
    return stamp instanceof Date && errors?.some(({ path }) => path === field) ? [[field, stamp.toISOString()]] : []
  })
  return texts.length === 0
    ? operation
    : { ...operation, content: { ...content, metadata: { ...content.metadata, ...Object.fromEntries(texts) } } }
}

/** Commits the steps, and again with a stamp as text where an entry cannot hold a Date, as JSON frontmatter cannot. */
export const stamped = <Of extends Operation.Operation, A>(
  steps: ReadonlyArray<Of>,
  commit: (steps: ReadonlyArray<Of>) => Effect.Effect<A, ContentError>
): Effect.Effect<A, ContentError> =>
  Effect.catchAll(commit(steps), (error) => {
    const again = error._tag === "ContentValidationError" ? steps.map((step) => restamp(step, error)) : steps
    return again.some((step, index) => step !== steps[index]) ? stamped(again, commit) : Effect.fail(error)
  })

/** Answers a write. */
export const write = (adapter: Service, operation: Operation.Write): Effect.Effect<Written, ContentError> =>
  operation.stamps === undefined
    ? put(adapter, operation)
    : stamped([operation], ([each = operation]) => put(adapter, each))

const put = (adapter: Service, operation: Operation.Write): Effect.Effect<Written, ContentError> => {
  const { content, options, stream, uri } = operation
  if (stream === undefined) return adapter.write(uri, content, options)
  if (adapter.writeStream !== undefined && !File.hasFrontmatter(uri, content.contentType)) {
    const { contentType, metadata } = content
    return adapter.writeStream(uri, { contentType, metadata, data: stream }, options)
  }
  return Effect.flatMap(Operation.withData(operation, adapter.description.constraints.limits), (buffered) =>
    adapter.write(uri, { ...buffered.content, data: Bytes.from(buffered.content.data) }, options)
  )
}

/** Answers a list. */
export const list = (
  adapter: Service,
  pattern: Pattern,
  options: CallOptions
): Effect.Effect<Array<string>, ContentError> => {
  const { folder, matches, path } = pattern
  if (ContentUri.isReserved(path ?? folder)) return Effect.succeed([])
  const candidates =
    path === undefined
      ? adapter.list(folder, options)
      : Effect.zipWith(adapter.exists(path, options), adapter.list(path, options), (isEntry, below) =>
          isEntry ? [path, ...below] : below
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
      return Effect.map(write(adapter, operation), ({ revision }) => ({ uri: operation.uri, revision }))
    case "Delete":
      return Effect.filterOrFail(
        adapter.delete(operation.uri, operation.options),
        (existed) => existed || !operation.options.failIfNotFound,
        () => Failure.notFound(operation.uri)
      )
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
