/**
 * The store's methods that read one entry.
 */

import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import * as File from "../formats/File.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as Options from "../internal/Options.js"
import * as Streams from "../internal/Streams.js"
import type * as Operation from "../middleware/Operation.js"
import type { ByteRange, Content, Data, Entry, Json, Stat } from "../model/Content.js"
import { annotate, ContentAccessError, type ContentError, isNotFoundError } from "../model/ContentError.js"
import * as ContentUri from "../model/ContentUri.js"
import * as Failure from "../model/Failure.js"
import * as Query from "../model/Query.js"
import * as Core from "./Core.js"
import * as ReadFormat from "./ReadFormat.js"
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

/** Sends a read. A version that was made under another path is only for those who may read that path too. */
const sendRead = (core: Core.Core, read: Operation.Read): Op<Operation.Found> => {
  const { authentication, version } = read.options
  if (version === undefined) return Core.send(core, read)
  const message = `Version "${version}" of "${read.uri}" is from a path that you may not read. Ask for that permission.`
  return Effect.tap(Core.send(core, read), ({ formerUri }) =>
    Effect.filterOrFail(
      formerUri === undefined ? Effect.succeed(true) : allows(core, formerUri, "read", { authentication }),
      (isAllowed) => isAllowed,
      () => new ContentAccessError({ uri: read.uri, message })
    )
  )
}

/** Reads a canonical path through the pipeline. */
export const entry = (
  core: Core.Core,
  path: string,
  options: ReadOptions,
  call: Pick<Operation.Read, "state" | "partOf">
): Op<Entry<Data | Json> | null> => {
  const { authentication, failIfNotFound, format, maxAge, noCache, transformations } = options
  const version = options.version?.toString()
  const sent = sendRead(core, {
    _tag: "Read",
    uri: path,
    state: call.state,
    partOf: call.partOf,
    options: { authentication, failIfNotFound, format: ReadFormat.hint(format), maxAge, noCache, version }
  })
  const found = transformations === undefined ? sent : Effect.flatMap(sent, (each) => transform(each, transformations))
  const presented = Effect.flatMap(found, (each) =>
    ReadFormat.present(each, path, format, core.adapter.description.constraints)
  )
  return failIfNotFound === false ? Effect.catchIf(presented, isNotFoundError, () => Effect.succeed(null)) : presented
}

/** `Store.read`. */
export const read = (core: Core.Core, uri: string, options?: ReadOptions): Op<Entry<Data | Json> | null> =>
  Core.entryMethod(core, "read", uri, options, rules.read, (path) =>
    entry(core, path, options ?? {}, { state: new Map() })
  )

/**
 * A transaction's read is put into its format after the commit. This finds out beforehand whether that would fail.
 * `pending` is what an earlier step makes of the entry.
 */
export const rehearse = (
  core: Core.Core,
  uri: string,
  { authentication, format }: ReadOptions,
  pending: Content | null | undefined
): Op<unknown> => {
  if (pending === null || format === "bytes" || (format === undefined && pending === undefined)) return Effect.void
  const { constraints } = core.adapter.description
  const hint = ReadFormat.hint(format)
  const stored: Op<Operation.Found> =
    pending === undefined
      ? core.adapter.read(uri, { authentication, format: hint })
      : Effect.succeed({ ...pending, source: undefined, uri, size: 0, revision: "", updatedAt: new Date(0) })
  return stored.pipe(
    Effect.flatMap((each) => ReadFormat.toFound(each, hint, constraints)),
    Effect.flatMap((found) => ReadFormat.present(found, uri, format, constraints)),
    Effect.catchIf(isNotFoundError, () => Effect.void),
    // The error may quote the data, so whoever may not read it hears only that.
    Effect.tapError(() =>
      entry(core, uri, { authentication, format: "bytes", failIfNotFound: false }, { state: new Map() })
    )
  )
}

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
      yield* Eithers.toEffect(Options.check("checkPermission", { ...options, action }, { ...rules.call, action: rule }))
      const path = yield* Eithers.toEffect(ContentUri.parseFolder(uri, core.adapter.description.constraints.limits))
      return yield* allows(core, path, action, options)
    })
  )

const opened = (
  path: string,
  found: Operation.Found,
  size: number,
  slice: Opened["stream"],
  more: Partial<Opened>
): Opened => {
  const stream = ({ end = size, start = 0 }: ByteRange = {}): ReturnType<Opened["stream"]> =>
    start >= Math.min(end, size)
      ? Stream.empty
      : Stream.mapError(slice({ start, end: Math.min(end, size) }), (error) =>
          annotate(error, { operation: "readStream", uri: path })
        )
  const own = { uri: ContentUri.format(path), revision: found.revision, size, stream }
  return Object.assign(Query.copySummary(found), own, more)
}

/** `Store.open`, also under the name of a method that is built on it. */
export const open = (core: Core.Core, name: string, uri: string, options: ReadStreamOptions = {}): Op<Opened> =>
  Core.entryMethod(core, name, uri, options, rules.readStream, (path) => {
    const { range, ...rest } = options
    if (range?.end !== undefined && (range.start ?? 0) > range.end) {
      return Effect.fail(Failure.badArgument("The range ends before it starts. Give { start, end } with start <= end."))
    }
    const sent = Object.assign(rest, { version: rest.version?.toString(), format: "source" } as const)
    const read = { _tag: "Read", uri: path, streaming: true, options: sent, state: new Map() } as const
    return Effect.flatMap(sendRead(core, read), (found) => {
      const { capabilities, constraints } = core.adapter.description
      const kept = (attributes: File.Attributes | undefined): Partial<Opened> => ({
        ...(attributes && { attributes }),
        ...(found.formerUri !== undefined && { formerUri: found.formerUri }),
        ...(found.source === undefined &&
          File.holdsFields(path, found.contentType, constraints) && {
            rendered: capabilities.files ? "for now" : "always"
          })
      })
      if (found.stream !== undefined) {
        // The data is not at hand, and the attributes alone have to follow what middleware show.
        const { size, stream } = found
        return Effect.map(ReadFormat.toFile({ ...found, uri: path }, constraints), ({ attributes }) =>
          opened(path, found, size, stream, kept(attributes))
        )
      }
      const whole = ({ attributes, bytes }: Pick<File.File, "attributes" | "bytes">): Opened => {
        const slice: Opened["stream"] = (part) => Stream.succeed(bytes.subarray(part?.start, part?.end))
        return opened(path, found, bytes.length, slice, { bytes, ...kept(attributes) })
      }
      // An adapter with `files` gives the file that holds exactly this content. Only middleware can part the two.
      const { attributes, source: bytes } = found
      const isAsStored = core.handler === undefined && capabilities.files && !attributes?.frontmatter
      return isAsStored && bytes !== undefined
        ? Effect.succeed(whole({ attributes, bytes }))
        : Effect.map(ReadFormat.toFile({ ...found, uri: path }, constraints), whole)
    })
  })

/** `Store.readStream`. */
export const readStream = (
  core: Core.Core,
  uri: string,
  options?: ReadStreamOptions
): Stream.Stream<Uint8Array, ContentError> =>
  Streams.unwrap(Effect.map(open(core, "readStream", uri, options), ({ stream }) => stream(options?.range)))
