/**
 * From a put to the complete `Write` that middleware see, and from what they make of it to the draft that the adapter
 * gets. What a caller left out comes from the entry that is there, and the write is then made conditional on that entry,
 * so that a concurrent edit of its metadata is not undone.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { isUndecodable } from "../adapters/common/Derive.js"
import type { Draft } from "../adapters/Driver.js"
import * as File from "../formats/File.js"
import * as Input from "../formats/Input.js"
import * as LazyCodec from "../formats/LazyCodec.js"
import { load } from "../internal/Load.js"
import type * as Operation from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { Content, ContentMetadata, Data } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import type * as Change from "./Change.js"
import type { Call, Core } from "./Core.js"
import * as JsonValue from "./JsonValue.js"

type Op<A> = Effect.Effect<A, ContentError>

/** What a write may take over from an entry. It has no revision while an earlier step has yet to write it. */
export interface Basis {
  readonly contentType: string
  readonly metadata: ContentMetadata
  readonly revision?: string | undefined
  /** Fetched only for a JSON value, which keeps its layout. */
  readonly data?: Data | undefined
}

/** What is known of a put's surroundings. */
export interface Context {
  /** What an earlier step of the same change makes of the path: null if it deletes it. */
  readonly earlier?: Basis | null | undefined
  /** Where middleware sent the last attempt, if not to the put's path. */
  readonly redirected?: string | undefined
}

/** A write on its way to the middleware. */
export interface Prepared {
  readonly operation: Operation.Write
  /**
   * For the end of the pipeline: the write with its file, expecting the entry that it took over from. It is `undefined`
   * if middleware sent it to an entry that has other things to take over, so that it must be prepared again.
   */
  readonly finish: (write: Operation.Write) => Op<Operation.Write | undefined>
}

/** Content, and why its file has no view if it has none. */
interface Completed {
  readonly content: Draft
  readonly malformed?: ContentError | undefined
}

/** Whether two pieces of content are the same. */
export const isSameContent = (self: Content, that: Content): boolean =>
  self.contentType === that.contentType &&
  Bytes.equals(self.data, that.data) &&
  Metadata.equals(self.metadata, that.metadata)

const keepsMetadata = ({ adapter }: Core, { options, path }: Change.Put, input: Input.Input): boolean => {
  const hasOwn =
    options.format === "source" && File.holdsFields(path, input.contentType, adapter.description.constraints)
  return options.mergeMetadata === true || (input.metadata === undefined && !hasOwn)
}

const basisAt = (core: Core, put: Change.Put, input: Input.Input, path: string): Op<Basis | undefined> => {
  const { adapter } = core
  const { authentication } = put.options
  const stat: Op<Basis> = adapter.stat(path, { authentication, forWrite: true })
  const withData = (found: Basis): Op<Basis> =>
    Effect.catchIf(adapter.read(path, { authentication, noCache: true }), isUndecodable, () => Effect.succeed(found))
  return Effect.catchIf(
    input.isJson ? Effect.flatMap(stat, withData) : stat,
    // A file that cannot be decoded may be replaced whole, but has no metadata to take over.
    ({ _tag }) =>
      _tag === "ContentNotFoundError" ||
      ((_tag === "ContentFormatError" || _tag === "ContentLimitError") && !keepsMetadata(core, put, input)),
    () => Effect.succeed(undefined)
  )
}

/** Checks a write against the schema in its own options. */
const checkSchema = (core: Core, { options: { schema, validate }, path }: Change.Put, content: Draft): Op<void> =>
  schema === undefined || validate === false
    ? Effect.void
    : Effect.flatMap(
        load("schemas", () => import("../formats/schema/lazy.js")),
        (Validator) => Validator.validate(schema, content, path, core.adapter.description.constraints.encoding)
      )

/**
 * The fields to lay over a file's own frontmatter. Whoever edits the text of an entry that was read in source form still
 * has its old fields beside it, and those must not undo the edit.
 */
export const overrides = (given: ContentMetadata = {}, stored: ContentMetadata = {}): ContentMetadata =>
  Object.keys(stored).every((key) => Object.hasOwn(given, key))
    ? Object.fromEntries(Object.entries(given).filter(([key, value]) => !Metadata.equals(value, stored[key])))
    : given

/** The view of a Markdown file that is given in source form. A malformed one is kept only on request. */
const parseSource = (core: Core, { options, path }: Change.Put, given: Data, contentType: string): Op<Completed> =>
  Effect.flatMap(LazyCodec.load, (codec): Op<Completed> => {
    const { capabilities, constraints } = core.adapter.description
    const { attributes, verbatim } = options
    const source = verbatim || attributes ? Bytes.from(given) : given
    const viewed = codec.parse(path, { attributes, contentType }, source, constraints)
    if (Either.isRight(viewed)) return Effect.succeed({ content: { ...viewed.right, contentType, source } })
    if (!verbatim || !capabilities.files) return Effect.fail(viewed.left)
    const content = codec.viewBytes(path, { bytes: Bytes.from(source), contentType, attributes }, constraints)
    return Effect.succeed({ content: { ...content, source }, malformed: viewed.left })
  })

const complete = (core: Core, put: Change.Put, input: Input.Input, basis: Basis | undefined): Op<Completed> =>
  Clock.clockWith((clock) => {
    const { options, path } = put
    const { constraints } = core.adapter.description
    const stated = input.contentType ?? basis?.contentType ?? Input.contentType(path, input, constraints)
    const contentType = File.typeOf(path, stated, constraints)
    const withMetadata = (given: ContentMetadata | undefined): ContentMetadata => {
      const merged = given === undefined || options.mergeMetadata ? { ...basis?.metadata, ...given } : given
      const stamp = options.updateMetadata && { updatedAt: new Date(clock.unsafeCurrentTimeMillis()) }
      // Middleware may change the copy, and the next attempt must not see that.
      return Metadata.clone(stamp ? { ...merged, ...stamp } : merged)
    }
    if (options.format !== "source" || !File.holdsFields(path, contentType, constraints)) {
      return Effect.map(JsonValue.over(basis?.data, input, constraints), (data) => ({
        content: { data, contentType, metadata: withMetadata(input.metadata) }
      }))
    }
    return Effect.flatMap(parseSource(core, put, input.data, contentType), ({ content, malformed }) => {
      const metadata = withMetadata({ ...content.metadata, ...overrides(input.metadata, basis?.metadata) })
      return malformed !== undefined && !Metadata.equals(metadata, content.metadata)
        ? Effect.fail(malformed)
        : Effect.succeed({ content: { ...content, metadata }, malformed })
    })
  })

/** The operation for a put. Middleware get the view of its file, and Markdown's bytes as `source`. */
const toOperation = (
  { options, path, restsOn, stream }: Change.Put,
  { partOf, state }: Call,
  { content, malformed }: Completed,
  inherited?: ContentMetadata
): Operation.Write => {
  const { authentication, createDirectories, createVersion, ifRevision = restsOn, validate, versionId } = options
  const failIfExists = options.failIfExists || options.overwrite === false || undefined
  const passed = { authentication, createDirectories, createVersion, failIfExists, ifRevision, validate, versionId }
  const { copiedFrom, movedFrom } = options
  return {
    _tag: "Write",
    state,
    partOf,
    uri: path,
    content,
    stream,
    inherited,
    malformed,
    stamps: options.updateMetadata ? ["updatedAt"] : undefined,
    options: movedFrom ? { ...passed, movedFrom } : copiedFrom ? { ...passed, copiedFrom } : passed
  }
}

/**
 * Joins what the middleware made of the view with the file that it came from. A malformed file has no fields to change,
 * so it goes on as it is or not at all.
 */
const withFile = (
  { adapter }: Core,
  write: Operation.Write,
  { content: before, malformed }: Completed,
  { attributes, bytes }: { readonly attributes?: File.Attributes | undefined; readonly bytes?: Uint8Array | undefined }
): Op<Operation.Write> => {
  if (malformed !== undefined && !isSameContent(write.content, before)) return Effect.fail(malformed)
  const { source, ...content } = write.content
  const { constraints } = adapter.description
  // Source text is yet to take the old file's encoding.
  const own = Bytes.isBytes(source)
    ? source
    : File.holdsFields(write.uri, content.contentType, constraints)
      ? undefined
      : bytes
  if (own === undefined && (attributes === undefined || source !== undefined)) return Effect.succeed(write)
  const file = File.make(write.uri, own ?? new Uint8Array(), content, attributes, constraints)
  return Effect.succeed({ ...write, content: { ...content, file } })
}

/** A copy for middleware to change. */
const lend = ({ contentType, data, metadata, source }: Draft): Draft => ({
  data: Bytes.copy(data),
  contentType,
  metadata: Metadata.clone(metadata),
  source
})

const prepareCarried = (call: Call, put: Change.Put, { file, ...view }: Draft): Op<Prepared> => {
  const { core } = call
  const isDocument =
    file !== undefined &&
    file.bytes.length > 0 &&
    File.holdsFields(put.path, view.contentType, core.adapter.description.constraints)
  const content = { ...view, source: isDocument ? file.bytes : undefined }
  const { constraints } = core.adapter.description
  // Only a file without a view has its text as bytes.
  const fault: Op<ContentError | undefined> =
    isDocument && typeof view.data !== "string" && core.handler !== undefined
      ? Effect.map(LazyCodec.load, (codec) =>
          Either.getOrUndefined(Either.flip(codec.view(put.path, file, constraints)))
        )
      : Effect.succeed(undefined)
  return Effect.map(fault, (malformed) => ({
    operation: toOperation(put, call, { content: core.handler ? lend(content) : content, malformed }),
    finish: (write) => withFile(core, write, { content, malformed }, file ?? {})
  }))
}

const prepareGiven = (call: Call, put: Change.Put, input: Input.Input, context: Context): Op<Prepared> => {
  const { core } = call
  const { options, path, restsOn } = put
  const { attributes, failIfExists, format, overwrite, verbatim } = options
  if ((verbatim || attributes !== undefined) && format !== "source") {
    return Effect.fail(Failure.badArgument('"verbatim" and "attributes" are for a whole file. Add format: "source".'))
  }
  const { earlier, redirected: at = path } = context
  const keeps = keepsMetadata(core, put, input)
  const takesOver = keeps || input.contentType === undefined || input.isJson || format === "source"
  const isNew = failIfExists === true || overwrite === false
  const needsBasis = earlier === undefined && !isNew && takesOver && !ContentUri.isReserved(at)
  const { description, triesConditions } = core.adapter
  const isGuarded = needsBasis && keeps && (description.capabilities.conditionalWrites || triesConditions?.())
  const expecting = (write: Operation.Write, basis: Basis | undefined): Operation.Write =>
    isGuarded && restsOn === undefined ? { ...write, expects: { uri: write.uri, revision: basis?.revision } } : write

  // This stat bypasses middleware. Its error is deferred, so that access control can refuse first.
  const withBasis = (found: Either.Either<Basis | undefined, ContentError>): Op<Prepared> => {
    const basis = Either.getOrUndefined(found)
    const confirm = (write: Operation.Write): Op<Operation.Write | undefined> =>
      !needsBasis || (Either.isRight(found) && write.uri === at)
        ? Effect.succeed(expecting(write, basis))
        : Effect.map(basisAt(core, put, input, write.uri), (actual) =>
            actual?.contentType === basis?.contentType &&
            Metadata.equals(actual?.metadata, basis?.metadata) &&
            Bytes.equals(actual?.data ?? "", basis?.data ?? "")
              ? expecting(write, actual)
              : undefined
          )
    return Effect.flatMap(complete(core, put, input, basis), ({ content, malformed }) => {
      const inherited = keeps ? Metadata.clone(basis?.metadata ?? {}) : undefined
      const completed = { content: malformed ? lend(content) : content, malformed }
      const file = { attributes, bytes: attributes && Bytes.from(input.data) }
      const prepared: Prepared = {
        operation: toOperation(put, call, { content, malformed }, inherited),
        finish: (write) =>
          Effect.flatMap(confirm(write), (it) => (it ? withFile(core, it, completed, file) : Effect.succeed(undefined)))
      }
      const hasFailed = Either.isLeft(found) && options.schema !== undefined
      return hasFailed ? Effect.fail(found.left) : Effect.as(checkSchema(core, put, content), prepared)
    })
  }
  return needsBasis
    ? Effect.flatMap(Effect.either(basisAt(core, put, input, at)), withBasis)
    : withBasis(Either.right(earlier ?? undefined))
}

/** Prepares one attempt at a put. */
export const prepare = (call: Call, put: Change.Put, context: Context): Op<Prepared> => {
  const { content, options } = put
  if (content._tag === "Carried") return prepareCarried(call, put, content.draft)
  // Source form is taken apart by the back end's formats. If it cannot be reached, the write itself says so.
  const ready =
    options.format === "source" && call.core.adapter.learnFormats?.({ authentication: options.authentication })
  return ready
    ? Effect.flatMap(Effect.ignore(ready), () => prepareGiven(call, put, content.input, context))
    : prepareGiven(call, put, content.input, context)
}
