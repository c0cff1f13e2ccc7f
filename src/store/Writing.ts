/**
 * The store's methods that change one entry.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Buffering from "../formats/Buffering.js"
import * as Input from "../formats/Input.js"
import type * as Operation from "../middleware/Operation.js"
import * as Bytes from "../model/Bytes.js"
import * as Callback from "../model/Callback.js"
import type { ContentInput, Entry, Receipt } from "../model/Content.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentType from "../model/ContentType.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import type { Limits } from "../model/Limits.js"
import * as Metadata from "../model/Metadata.js"
import * as Pattern from "../model/Pattern.js"
import * as Contention from "./Contention.js"
import * as Core from "./Core.js"
import * as Drafting from "./Drafting.js"
import * as Execution from "./Execution.js"
import * as Listing from "./Listing.js"
import * as Reading from "./Reading.js"
import type { Edit } from "./Store.js"
import {
  type CallOptions,
  type DeleteOptions,
  rules,
  type UpdateOptions,
  type WriteOptions,
  type WriteStreamOptions
} from "./StoreOptions.js"

type Op<A> = Effect.Effect<A, ContentError>
type Call = Pick<Operation.Write, "state" | "partOf">

const limitsOf = (core: Core.Core): Limits => core.adapter.description.constraints.limits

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
    Effect.flatMap(Input.parse(content, limitsOf(core)), (input) =>
      core.turns.take([path], () => perform(core, { path, input, options: options ?? {} }, { state: new Map() }))
    )
  )

// An edit that is still running after this long may be waiting for a write of its own to the same entry. It gives up
// its turn, so that it cannot deadlock. Its own write is conditional, so nothing is lost.
const editPatienceMillis = 500

const isUnchanged = (before: Entry, { contentType, data, metadata }: Input.Input, options: UpdateOptions): boolean =>
  Bytes.equals(before.data, data) &&
  before.contentType === contentType &&
  Metadata.equals(
    before.metadata,
    options.mergeMetadata ? { ...before.metadata, ...metadata } : (metadata ?? before.metadata)
  )

/** `Store.update`. */
export const update = <E, R>(
  core: Core.Core,
  uri: string,
  edit: (entry: Entry) => Edit | PromiseLike<Edit> | Effect.Effect<Edit, E, R>,
  options: UpdateOptions = {}
): Effect.Effect<Receipt, E | ContentError, R> =>
  Core.entryMethod(core, "update", uri, options, rules.update, (path) => {
    const { authentication, format } = options
    const call = { state: new Map() }
    const play = (release: () => void, round: Contention.Round): Effect.Effect<Receipt, E | ContentError, R> =>
      Effect.gen(function* () {
        const before = (yield* Reading.entry(core, path, { authentication, format, noCache: true }, call)) as Entry
        const copy = { ...before, data: Bytes.copy(before.data), metadata: Metadata.clone(before.metadata) }
        const edited = yield* Effect.acquireUseRelease(
          Effect.sync(() => setTimeout(release, editPatienceMillis)),
          () => Callback.attempt<Edit, E, R>("The function passed to update", () => edit(copy)),
          (timer) => Effect.sync(() => clearTimeout(timer))
        )
        if (!Metadata.isRecord(edited)) {
          return yield* Failure.badArgument("The function passed to update must return the new content.")
        }
        const { contentType = before.contentType, data = before.data, metadata = before.metadata }: Edit = edited
        // In source form the text holds the metadata, and the parsed copy beside it must not undo an edit to the text.
        const isInText = format === "source" && Metadata.equals(metadata, before.metadata)
        const input = yield* Input.parse(
          { data, contentType, metadata: isInText ? undefined : metadata },
          limitsOf(core)
        )
        if (isUnchanged(before, input, options)) return { uri: before.uri, revision: before.revision }
        return yield* attempt(
          core,
          { path, input, options: { ...options, ifRevision: before.revision } },
          call,
          round,
          true
        )
      })
    return core.turns.take([path], (release) => Contention.retry((round) => play(release, round)))
  })

/** `Store.writeStream`. */
export const writeStream = <E, R>(
  core: Core.Core,
  uri: string,
  source: Stream.Stream<Uint8Array, E, R>,
  given: WriteStreamOptions = {}
): Effect.Effect<Receipt, E | ContentError, R> =>
  Core.entryMethod(core, "writeStream", uri, given, rules.writeStream, (path) =>
    core.turns.take([path], () =>
      Effect.gen(function* () {
        const { contentType, metadata, ...options } = given
        const limits = limitsOf(core)
        const empty = yield* Input.parse({ data: new Uint8Array(), contentType, metadata }, limits)
        // Adapters know only of `ContentError`, so the source's own failure goes around them.
        let own: { readonly error: E } | undefined
        const stream = Stream.provideContext(source, yield* Effect.context<R>()).pipe(
          Stream.mapError((error) => {
            own = { error }
            return Callback.failure("The stream", error)
          })
        )
        const needsAll =
          ContentType.hasFrontmatter(path, contentType ?? "text/markdown") || options.schema !== undefined
        const start = needsAll
          ? Buffering.collect(stream, limits)
          : Buffering.peek(stream, Math.min(Buffering.threshold, limits.entryBytes))
        const written = Effect.flatMap(start, (data) => {
          const body = Bytes.isBytes(data) ? { input: { ...empty, data } } : { input: empty, stream: data }
          return perform(core, { path, ...body, options: { ...options, format: "source" } }, { state: new Map() })
        })
        return yield* Effect.mapError(Effect.scoped(written), (error) => (own === undefined ? error : own.error))
      })
    )
  )

/** Deletes one entry through the pipeline. The caller holds the turn for the path. */
export const removeOne = (core: Core.Core, path: string, options: Operation.DeleteOptions, call: Call): Op<boolean> =>
  Core.send(core, { _tag: "Delete", uri: path, options, ...call })

/** `Store.delete`. */
export const remove = (core: Core.Core, uri: string, given: DeleteOptions = {}): Op<void> =>
  Core.entryMethod(core, "delete", uri, given, rules.delete, (path): Op<void> => {
    const { recursive, ...options } = given
    const call = { state: new Map() }
    if (!recursive) return Effect.asVoid(core.turns.take([path], () => removeOne(core, path, options, call)))
    if (options.ifRevision !== undefined) {
      return Effect.fail(Failure.badArgument('A folder has no revision. Give "recursive" or "ifRevision", not both.'))
    }
    const { authentication, failIfNotFound, softDelete } = options
    return core.turns.take([path], () =>
      Effect.flatMap(Listing.paths(core, Pattern.under(path), { authentication }), (found) => {
        // With nothing listed, a delete of the path itself still gives the answer that is due: refused, or not found.
        if (found.length === 0)
          return Effect.asVoid(removeOne(core, path, { authentication, failIfNotFound, softDelete }, call))
        return Effect.forEach(found, (each) => removeOne(core, each, { authentication, softDelete }, call), {
          discard: true
        })
      })
    )
  })

/** `Store.createDirectory`. */
export const createDirectory = (core: Core.Core, uri: string, options: CallOptions = {}): Op<void> =>
  Core.entryMethod(core, "createDirectory", uri, options, rules.call, (path) =>
    Core.send(core, { _tag: "CreateDirectory", uri: path, options, state: new Map() })
  )
