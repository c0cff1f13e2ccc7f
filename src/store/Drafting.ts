/**
 * From what a caller gave to a complete `Write`. What was left out comes from the entry that is there, and the write
 * is then made conditional on that entry, so that a concurrent edit of its metadata is not undone.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Stream from "effect/Stream"
import { isUndecodable } from "../adapters/common/Derive.js"
import type { Draft } from "../adapters/Driver.js"
import * as File from "../formats/File.js"
import * as Input from "../formats/Input.js"
import { load } from "../internal/Load.js"
import type * as Operation from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentMetadata, Data } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import type * as Contention from "./Contention.js"
import type { Core } from "./Core.js"
import * as JsonValue from "./JsonValue.js"
import * as Presentation from "./Presentation.js"
import type { WriteOptions } from "./StoreOptions.js"

/** What a write may take over from an entry. It has no revision while an earlier step has yet to write it. */
export interface Basis {
  readonly contentType: string
  readonly metadata: ContentMetadata
  readonly revision?: string | undefined
  /** Looked at only for a JSON value, which keeps its layout. */
  readonly data?: Data | undefined
}

/** A write as the caller asked for it. It lasts over all attempts. */
export interface Request {
  readonly path: string
  readonly input: Input.Input
  readonly options: WriteOptions
  readonly stream?: Stream.Stream<Uint8Array, ContentError> | undefined
  /** Where middleware sent the last attempt, if not to `path`. */
  redirected?: string
}

/** One attempt at a write. */
export interface Attempt {
  readonly operation: Operation.Write
  /** Whether `confirm` adds a condition that the caller did not ask for. */
  readonly isGuarded: boolean
  /** For the end of the pipeline: the write, on condition that what it took over still holds. */
  readonly confirm: (write: Operation.Write, round: Contention.Round) => Effect.Effect<Operation.Write, ContentError>
}

/** Whether the caller set a condition. */
export const isConditional = (options: WriteOptions): boolean =>
  options.ifRevision !== undefined || options.failIfExists === true || options.overwrite === false

const keepsMetadata = ({ input, options, path }: Request): boolean => {
  const hasOwn = options.format === "source" && File.hasFrontmatter(path, input.contentType)
  return options.mergeMetadata === true || (input.metadata === undefined && !hasOwn)
}

const basisAt = ({ adapter }: Core, { input, options }: Request, path: string): Effect.Effect<Basis, ContentError> => {
  const { authentication } = options
  const stat = adapter.stat(path, { authentication, forWrite: true })
  if (!input.isJson) return stat
  return Effect.flatMap(stat, (found) =>
    Effect.catchIf(adapter.read(path, { authentication, noCache: true }), isUndecodable, () => Effect.succeed(found))
  )
}

const look = (core: Core, request: Request, path: string): Effect.Effect<Basis | undefined, ContentError> =>
  Effect.catchIf(
    basisAt(core, request, path),
    // A file that cannot be decoded may be replaced whole, but has no metadata to take over.
    ({ _tag, context }) =>
      _tag === "ContentNotFoundError" ||
      // A composed adapter with a member down cannot be sure. The write's own condition then has the last word.
      context.absentWhereReachable === true ||
      ((_tag === "ContentFormatError" || _tag === "ContentLimitError") && !keepsMetadata(request)),
    () => Effect.succeed(undefined)
  )

/** Checks a write against the schema in its own options. */
const checkSchema = (core: Core, { options, path }: Request, content: Draft): Effect.Effect<void, ContentError> => {
  const { schema, validate } = options
  return schema === undefined || validate === false
    ? Effect.void
    : Effect.flatMap(
        load("schemas", () => import("../formats/schema/lazy.js")),
        (Validator) => Validator.validate(schema, content, path, core.adapter.description.constraints.encoding)
      )
}

/**
 * The fields to lay over a file's own frontmatter. Whoever edits the text of an entry that was read in source form still
 * has its old fields beside it, and those must not undo the edit.
 */
const overrides = (given: ContentMetadata = {}, stored: ContentMetadata = {}): ContentMetadata =>
  Object.keys(stored).every((key) => Object.hasOwn(given, key))
    ? Object.fromEntries(Object.entries(given).filter(([key, value]) => !Metadata.equals(value, stored[key])))
    : given

const complete = (core: Core, request: Request, basis: Basis | undefined): Effect.Effect<Draft, ContentError> => {
  const { input, options, path } = request
  const { constraints } = core.adapter.description
  const contentType = input.contentType ?? basis?.contentType ?? Input.contentType(path, input, constraints)
  const withMetadata = (given: ContentMetadata | undefined): ContentMetadata => {
    const merged = given === undefined || options.mergeMetadata ? { ...basis?.metadata, ...given } : given
    // Middleware may change the copy, and the next attempt must not see that.
    return Metadata.clone(options.updateMetadata ? { ...merged, updatedAt: new Date() } : merged)
  }
  return options.format === "source" && File.hasFrontmatter(path, contentType)
    ? Effect.map(Presentation.parseSource(input.data, constraints), ({ data, metadata }) => ({
        data,
        contentType,
        metadata: withMetadata({ ...metadata, ...overrides(input.metadata, basis?.metadata) }),
        source: input.data
      }))
    : Effect.map(JsonValue.over(basis?.data, input, constraints), (data) => ({
        data,
        contentType,
        metadata: withMetadata(input.metadata)
      }))
}

/** Prepares an attempt. In a transaction, `earlier` is what a previous step makes of the path: null if it deletes it. */
export const attempt = (
  core: Core,
  request: Request,
  call: Pick<Operation.Write, "state" | "partOf">,
  earlier?: Basis | null
): Effect.Effect<Attempt, ContentError> => {
  const { input, options, path, stream } = request
  const { authentication, createDirectories, createVersion, ifRevision, validate, versionId } = options
  const failIfExists = options.failIfExists || options.overwrite === false || undefined
  const keeps = keepsMetadata(request)
  const at = request.redirected ?? path
  const takesOver = keeps || input.contentType === undefined || input.isJson || options.format === "source"
  const mustLook = earlier === undefined && !failIfExists && takesOver && !ContentUri.isReserved(at)
  const isGuarded =
    mustLook && keeps && !isConditional(options) && core.adapter.description.capabilities.conditionalWrites

  const guard = (write: Operation.Write, basis: Basis | undefined): Operation.Write =>
    isGuarded && !isConditional(write.options)
      ? { ...write, options: { ...write.options, ifRevision: basis?.revision, failIfExists: basis === undefined } }
      : write

  // The look passes no middleware, so its failure waits until they have had their say. They may refuse the caller first.
  const withLook = (looked: Either.Either<Basis | undefined, ContentError>): Effect.Effect<Attempt, ContentError> => {
    const basis = Either.getOrUndefined(looked)
    const confirm: Attempt["confirm"] = (write, round) => {
      if (!mustLook || (Either.isRight(looked) && write.uri === at)) return Effect.succeed(guard(write, basis))
      return Effect.flatMap(look(core, request, write.uri), (actual) => {
        const isAlike = actual?.contentType === basis?.contentType && Metadata.equals(actual?.metadata, basis?.metadata)
        if (isAlike && Bytes.equals(actual?.data ?? "", basis?.data ?? "")) {
          return Effect.succeed(guard(write, actual))
        }
        request.redirected = write.uri
        round.lose()
        return Effect.fail(Failure.stale(path))
      })
    }
    return Effect.flatMap(complete(core, request, basis), (content) => {
      const operation: Operation.Write = {
        _tag: "Write",
        ...call,
        uri: path,
        content,
        stream,
        inherited: keeps ? Metadata.clone(basis?.metadata ?? {}) : undefined,
        stamps: options.updateMetadata ? ["updatedAt"] : undefined,
        options: { authentication, createDirectories, createVersion, failIfExists, ifRevision, validate, versionId }
      }
      const checked: Effect.Effect<unknown, ContentError> =
        Either.isLeft(looked) && options.schema !== undefined ? looked : checkSchema(core, request, content)
      return Effect.as(checked, { operation, isGuarded, confirm })
    })
  }
  return mustLook
    ? Effect.flatMap(Effect.either(look(core, request, at)), withLook)
    : withLook(Either.right(earlier ?? undefined))
}
