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
import * as KeyedLock from "../internal/KeyedLock.js"
import type * as Operation from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import type { ContentInput, Data, Entry, Json, Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Metadata from "../model/Metadata.js"
import * as Contention from "./Contention.js"
import * as Core from "./Core.js"
import * as Drafting from "./Drafting.js"
import * as Execution from "./Execution.js"
import * as JsonValue from "./JsonValue.js"
import * as Presentation from "./Presentation.js"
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
type Call = Pick<Operation.Write, "state" | "partOf">

/** One attempt at a write. The round is lost if a condition fails that is the store's own, or that `isOwn` claims. */
const attempt = (
  core: Core.Core,
  request: Drafting.Request,
  call: Call,
  round: Contention.Round,
  isOwn = false
): Op<Receipt> =>
  Effect.flatMap(Drafting.attempt(core, request, call), ({ confirm, isGuarded, operation }) =>
    Core.send(core, operation, (given) =>
      Effect.flatMap(confirm(given, round), (write) => {
        // A stream is spent once the adapter has read it.
        const mayRepeat = (isGuarded || isOwn) && write.stream === undefined
        return Effect.map(
          round.stake(Execution.write(core.adapter, write), () => mayRepeat),
          ({ revision }) => ({ uri: write.uri, revision })
        )
      })
    )
  ).pipe(Effect.map((receipt) => ({ ...receipt, uri: ContentUri.format(request.path) })))

/** Writes through the pipeline. The caller holds the turn for the path. */
export const perform = (core: Core.Core, request: Drafting.Request, call: Call): Op<Receipt> =>
  Contention.retry((round) => attempt(core, request, call, round))

/** `Store.write`. */
export const write = (core: Core.Core, uri: string, content: ContentInput, options?: WriteOptions): Op<Receipt> =>
  Core.entryMethod(core, "write", uri, options, rules.write, (path) =>
    Effect.flatMap(JsonValue.parse(content, options ?? {}, core.adapter.description.constraints), (input) =>
      Core.inTurn(core, [path], (state) => perform(core, { path, input, options: options ?? {} }, { state }))
    )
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
    const input = yield* JsonValue.parse(content, edited.data === undefined ? {} : options, constraints)
    return { ...input, data: yield* JsonValue.over(before.data, input, constraints), isJson: false }
  })

/** Takes a turn for work that has come as the function of an `update`. */
const hold = (core: Core.Core, { run, uris }: KeyedLock.Work): Op<never> => {
  const paths = uris.flatMap((uri) => Either.getOrUndefined(Core.pathOf(core, uri)) ?? [])
  return core.turns.take(paths, (release) => run(core.turns, paths, release))
}

/** `Store.update`. */
export const update = <E, R>(
  core: Core.Core,
  uri: string,
  edit: (entry: Entry<Data | Json>) => Edit | PromiseLike<Edit> | Effect.Effect<Edit, E, R>,
  options: UpdateOptions = {}
): Effect.Effect<Receipt, E | ContentError, R> => {
  const work = KeyedLock.workOf(edit)
  if (work !== undefined) return hold(core, work)
  return Core.entryMethod(core, "update", uri, options, rules.update, (path) => {
    const { authentication, format } = options
    const reading = { authentication, format: format === "json" ? "text" : format, noCache: true } as const
    const play = (call: Call, round: Contention.Round): Effect.Effect<Receipt, E | ContentError, R> =>
      Effect.gen(function* () {
        const before = (yield* Reading.entry(core, path, reading, call)) as Entry
        const data = format === "json" ? yield* Presentation.toJson(before.data as string) : Bytes.copy(before.data)
        const copy = { ...before, data, metadata: Metadata.clone(before.metadata) }
        // The write is conditional, so nothing is lost if others go first.
        const edited = yield* KeyedLock.patiently(
          Callback.attempt<Edit, E, R>("The function passed to update", () => edit(copy))
        )
        const input = yield* revised(core, before, edited, options)
        if (isUnchanged(before, input, options)) return { uri: before.uri, revision: before.revision }
        const request = { path, input, options: { ...options, ifRevision: before.revision } }
        return yield* attempt(core, request, call, round, true)
      })
    return Core.inTurn(core, [path], (state) => Contention.retry((round) => play({ state }, round)))
  })
}

/** `Store.writeStream`. */
export const writeStream = <E, R>(
  core: Core.Core,
  uri: string,
  source: Stream.Stream<Uint8Array, E, R>,
  given: WriteStreamOptions = {}
): Effect.Effect<Receipt, E | ContentError, R> =>
  Core.entryMethod(core, "writeStream", uri, given, rules.writeStream, (path) =>
    Core.inTurn(core, [path], (state) =>
      Effect.gen(function* () {
        const { contentType, metadata, ...options } = given
        const { limits } = core.adapter.description.constraints
        const empty = yield* Input.parse({ data: new Uint8Array(), contentType, metadata }, limits)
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
        const needsAll = File.hasFrontmatter(path, contentType) || options.schema !== undefined
        const start = needsAll
          ? Buffering.collect(stream, limits)
          : Buffering.peek(stream, Math.min(Buffering.threshold, limits.entryBytes))
        const written = Effect.flatMap(start, (data) => {
          const body = Bytes.isBytes(data) ? { input: { ...empty, data } } : { input: empty, stream: data }
          return perform(core, { path, ...body, options: { ...options, format: "source" } }, { state })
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
