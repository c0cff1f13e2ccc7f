/**
 * The store's methods that look at one entry.
 */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as Callback from "../internal/Callback.js"
import * as Options from "../internal/Options.js"
import * as Streams from "../internal/Streams.js"
import type * as Operation from "../middleware/Operation.js"
import type { ByteRange, Content, Data, Entry, Json, Stat } from "../model/Content.js"
import { annotate, type ContentError, isNotFoundError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Query from "../model/Query.js"
import * as Core from "./Core.js"
import * as Presentation from "./Presentation.js"
import type { Opened } from "./Store.js"
import { type CallOptions, type ReadOptions, type ReadStreamOptions, rules } from "./StoreOptions.js"

type Op<A> = Effect.Effect<A, ContentError>

const transform = (found: Operation.Found, steps: NonNullable<ReadOptions["transformations"]>): Op<Operation.Found> =>
  Effect.reduce(steps, found, (current, step) => {
    const { contentType, data, metadata } = current
    return Callback.run("A transformation", () => step({ data, contentType, metadata })).pipe(
      Effect.filterOrFail(
        (content: Content | undefined) => content?.data !== undefined,
        () => Failure.badArgument("A transformation must return the content.")
      ),
      Effect.map((content) => ({ ...current, ...content }))
    )
  })

/** Reads a canonical path through the pipeline. */
export const entry = (
  core: Core.Core,
  path: string,
  options: ReadOptions,
  call: Pick<Operation.Read, "state" | "partOf">
): Op<Entry<Data | Json> | null> => {
  const { authentication, failIfNotFound, format, maxAge, noCache, transformations, version } = options
  const sent = Core.send(core, {
    _tag: "Read",
    uri: path,
    state: call.state,
    partOf: call.partOf,
    options: { authentication, failIfNotFound, format: Presentation.hint(format), maxAge, noCache, version }
  })
  const found = transformations === undefined ? sent : Effect.flatMap(sent, (each) => transform(each, transformations))
  const presented = Effect.flatMap(found, (each) =>
    Presentation.present(each, path, format, core.adapter.description.constraints)
  )
  return failIfNotFound === false ? Effect.catchIf(presented, isNotFoundError, () => Effect.succeed(null)) : presented
}

/** `Store.read`. */
export const read = (core: Core.Core, uri: string, options?: ReadOptions): Op<Entry<Data | Json> | null> =>
  Core.entryMethod(core, "read", uri, options, rules.read, (path) =>
    entry(core, path, options ?? {}, { state: new Map() })
  )

/** `Store.stat`, also under the name of a method that is built on it. */
export const stat = (core: Core.Core, name: string, uri: string, options: CallOptions = {}): Op<Stat> =>
  Core.entryMethod(core, name, uri, options, rules.call, (path) =>
    Effect.map(Core.send(core, { _tag: "Stat", uri: path, options, state: new Map() }), (found) => ({
      ...found,
      uri: ContentUri.format(path)
    }))
  )

/** `Store.exists`. */
export const exists = (core: Core.Core, uri: string, options: CallOptions = {}): Op<boolean> =>
  Core.entryMethod(core, "exists", uri, options, rules.call, (path) =>
    Core.send(core, { _tag: "Exists", uri: path, options, state: new Map() })
  )

/** Asks the pipeline whether it would allow an action on a canonical path. */
export const allows = (core: Core.Core, uri: string, action: Operation.Action, options: CallOptions): Op<boolean> =>
  Core.send(core, { _tag: "CheckPermission", action, uri, options, state: new Map() })

/** `Store.checkPermission`. The root may be asked about, as `""`. */
export const checkPermission = (
  core: Core.Core,
  uri: string,
  action: Operation.Action,
  options: CallOptions = {}
): Op<boolean> =>
  Core.method(core, "checkPermission", uri, () =>
    Effect.gen(function* () {
      const rule = Options.required(Options.oneOf("read", "write", "delete", "list"))
      yield* Options.check("checkPermission", { ...options, action }, { ...rules.call, action: rule })
      const path = yield* ContentUri.parseFolder(uri, core.adapter.description.constraints.limits)
      return yield* allows(core, path, action, options)
    })
  )

const opened = (
  path: string,
  found: Operation.Found,
  size: number,
  slice: Opened["stream"],
  bytes?: Uint8Array
): Opened => {
  const stream = ({ end = size, start = 0 }: ByteRange = {}): ReturnType<Opened["stream"]> =>
    start >= Math.min(end, size)
      ? Stream.empty
      : Stream.mapError(slice({ start, end: Math.min(end, size) }), (error) =>
          annotate(error, { operation: "readStream", uri: path })
        )
  const own = { uri: ContentUri.format(path), revision: found.revision, size, stream }
  return Object.assign(Query.copySummary(found), own, bytes && { bytes })
}

/** `Store.open`, also under the name of a method that is built on it. */
export const open = (core: Core.Core, name: string, uri: string, options: ReadStreamOptions = {}): Op<Opened> =>
  Core.entryMethod(core, name, uri, options, rules.readStream, (path) => {
    const { range, ...rest } = options
    if (range?.end !== undefined && (range.start ?? 0) > range.end) {
      return Effect.fail(Failure.badArgument("The range ends before it starts. Give { start, end } with start <= end."))
    }
    return Effect.flatMap(
      Core.send(core, {
        _tag: "Read",
        uri: path,
        streaming: true,
        options: { ...rest, format: "source" },
        state: new Map()
      }),
      (found) =>
        found.stream !== undefined
          ? Effect.succeed(opened(path, found, found.size, found.stream))
          : Effect.map(
              Presentation.sourceBytes({ ...found, uri: path }, core.adapter.description.constraints),
              (bytes) =>
                opened(
                  path,
                  found,
                  bytes.length,
                  (part) => Stream.succeed(bytes.subarray(part?.start, part?.end)),
                  bytes
                )
            )
    )
  })

/** `Store.readStream`. */
export const readStream = (
  core: Core.Core,
  uri: string,
  options?: ReadStreamOptions
): Stream.Stream<Uint8Array, ContentError> =>
  Streams.unwrap(Effect.map(open(core, "readStream", uri, options), ({ stream }) => stream(options?.range)))
