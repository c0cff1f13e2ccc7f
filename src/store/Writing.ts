/**
 * The store's methods that write one entry.
 */

import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as Buffering from "../formats/Buffering.js"
import * as File from "../formats/File.js"
import * as Input from "../formats/Input.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as WriteLock from "../internal/WriteLock.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentInput, Data, Entry, Json, Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Change from "./Change.js"
import * as Commit from "./Commit.js"
import * as Core from "./Core.js"
import * as JsonValue from "./JsonValue.js"
import * as ReadFormat from "./ReadFormat.js"
import * as Reading from "./Reading.js"
import type { Edit } from "./Store.js"
import {
  type CallOptions,
  rules,
  type UpdateOptions,
  type WriteOptions,
  type WriteStreamOptions
} from "./StoreOptions.js"

type Op<A> = Effect.Effect<A, ContentError>

const receipt =
  (path: string) =>
  (result: unknown): Receipt => ({ ...(result as Receipt), uri: ContentUri.format(path) })

/** Commits a change that needs no planning. */
const commitPut = (core: Core.Core, put: Change.Put): Op<Receipt> =>
  Effect.map(
    Commit.commit(core, put.path, () => Effect.succeed({ steps: [put] })),
    receipt(put.path)
  )

/** A caller's write as a put. */
export const toPut = (
  core: Core.Core,
  path: string,
  content: ContentInput,
  options: WriteOptions
): Either.Either<Change.Put, ContentError> =>
  Either.flatMap(JsonValue.parse(content, options, core.adapter.description.constraints), (input) =>
    Either.map(Change.canonical(core, options), (checked) => Change.put(path, input, checked))
  )

/** `Store.write`. */
export const write = (core: Core.Core, uri: string, content: ContentInput, options?: WriteOptions): Op<Receipt> =>
  Core.entryMethod(core, "write", uri, options, rules.write, (path) =>
    Either.match(toPut(core, path, content, options ?? {}), {
      onLeft: Effect.fail,
      onRight: (put) => commitPut(core, put)
    })
  )

const isUnchanged = (before: Entry, { contentType, data, metadata }: Input.Input, options: UpdateOptions): boolean =>
  Bytes.equals(before.data, data) &&
  before.contentType === contentType &&
  Metadata.equals(
    before.metadata,
    options.mergeMetadata ? { ...before.metadata, ...metadata } : (metadata ?? before.metadata)
  )

/** What an edit makes of an entry, ready to be written. What it leaves out is kept. */
const revised = (core: Core.Core, before: Entry, edited: Edit, options: UpdateOptions): Op<Input.Input> =>
  Effect.gen(function* () {
    if (!Metadata.isRecord(edited)) {
      return yield* Failure.badArgument("The function passed to update must return the new content.")
    }
    const { constraints } = core.adapter.description
    const { contentType = before.contentType, data = before.data, metadata = before.metadata }: Edit = edited
    // In source form the text holds the metadata, and the parsed copy beside it must not undo an edit to the text.
    const isInText = options.format === "source" && Metadata.equals(metadata, before.metadata)
    const content = { data, contentType, metadata: isInText ? undefined : metadata }
    const input = yield* Eithers.toEffect(
      JsonValue.parse(content, edited.data === undefined ? {} : options, constraints)
    )
    return { ...input, data: yield* JsonValue.over(before.data, input, constraints), isJson: false }
  })

/** `Store.withLock`. A bad URI is for the effect's own calls to refuse. */
export const withLock = <A, E, R>(
  core: Core.Core,
  uris: ReadonlyArray<string>,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> =>
  WriteLock.hold(
    core.lock,
    { keys: uris.flatMap((uri) => Either.getOrUndefined(Core.pathOf(core, uri)) ?? []) },
    effect
  )

/** `Store.update`. */
export const update = <E, R>(
  core: Core.Core,
  uri: string,
  edit: (entry: Entry<Data | Json>) => Edit | PromiseLike<Edit> | Effect.Effect<Edit, E, R>,
  options: UpdateOptions = {}
): Effect.Effect<Receipt, E | ContentError, R> =>
  Core.entryMethod(core, "update", uri, options, rules.update, (path) => {
    const { authentication, format } = options
    const reading = { authentication, format: format === "json" ? "text" : format, noCache: true } as const
    const plan: Commit.Plan<E, R> = (call) =>
      Effect.gen(function* () {
        const before = (yield* Reading.entry(core, path, reading, call)) as Entry
        const data =
          format === "json"
            ? yield* Eithers.toEffect(ReadFormat.toJson(before.data as string))
            : Bytes.copy(before.data)
        const copy = { ...before, data, metadata: Metadata.clone(before.metadata) }
        // The write is conditional, so nothing is lost if others go first.
        const edited = yield* WriteLock.releaseIfSlow(
          Callback.attempt<Edit, E, R>("The function passed to update", () => edit(copy))
        )
        const input = yield* revised(core, before, edited, options)
        if (isUnchanged(before, input, options)) return { results: [{ uri: path, revision: before.revision }] }
        return { steps: [Change.put(path, input, options, { restsOn: before.revision })] }
      })
    return Effect.map(Commit.commit(core, path, plan), receipt(path))
  })

/** `Store.writeStream`. */
export const writeStream = <E, R>(
  core: Core.Core,
  uri: string,
  source: Stream.Stream<Uint8Array, E, R>,
  given: WriteStreamOptions = {}
): Effect.Effect<Receipt, E | ContentError, R> =>
  Core.entryMethod(core, "writeStream", uri, given, rules.writeStream, (path) =>
    WriteLock.hold(
      core.lock,
      { keys: [path] },
      Effect.gen(function* () {
        const { contentType, metadata, ...options } = yield* Eithers.toEffect(Change.canonical(core, given))
        const { limits } = core.adapter.description.constraints
        const empty = yield* Eithers.toEffect(Input.parse({ data: new Uint8Array(), contentType, metadata }, limits))
        // Adapters know only of `ContentError`, so the source's own failure goes around them.
        let own: { readonly error: E } | undefined
        const stream = Stream.provideContext(source, yield* Effect.context<R>()).pipe(
          Stream.mapError((error) => {
            own = { error }
            return Callback.failure("The stream", error)
          }),
          Stream.mapConcatEffect((chunk) =>
            Bytes.isBytes(chunk)
              ? Effect.succeed([chunk])
              : Effect.fail(Failure.badArgument("A stream's chunks must be Uint8Arrays. Encode anything else first."))
          )
        )
        const needsAll =
          File.holdsFields(path, contentType, core.adapter.description.constraints) || options.schema !== undefined
        const start = needsAll
          ? Buffering.collect(stream, limits)
          : Buffering.peek(stream, Math.min(Buffering.threshold, limits.entryBytes))
        const written = Effect.flatMap(start, (data) => {
          const [input, more] = Bytes.isBytes(data) ? [{ ...empty, data }] : [empty, { stream: data }]
          return commitPut(core, Change.put(path, input, { ...options, format: "source" }, more))
        })
        return yield* Effect.mapError(Effect.scoped(written), (error) => (own === undefined ? error : own.error))
      })
    )
  )

/** `Store.createDirectory`. */
export const createDirectory = (core: Core.Core, uri: string, options: CallOptions = {}): Op<void> =>
  Core.entryMethod(core, "createDirectory", uri, options, rules.call, (path) =>
    Core.send(core, { _tag: "CreateDirectory", uri: path, options, state: new Map() })
  )
