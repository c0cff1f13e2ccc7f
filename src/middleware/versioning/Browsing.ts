/**
 * The `History` service. It reads and restores by calling the store, so all the store's middleware have their say.
 */

import * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import * as Buffering from "../../formats/Buffering.js"
import * as File from "../../formats/File.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Options from "../../internal/Options.js"
import * as WriteLock from "../../internal/WriteLock.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { ContentInput, Entry, Receipt, Stat } from "../../model/Content.js"
import { annotate, ContentAccessError, type ContentError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import type { Action } from "../Operation.js"
import { type Archive, type Logged, orAbsent } from "./Archive.js"
import type { Side } from "./Diff.js"
import type { Service, Version } from "./History.js"
import type { Recorder } from "./Recorder.js"
import * as Tracking from "./Tracking.js"

type Op<A> = Effect.Effect<A, ContentError>

/** As much of a store as history calls. */
export interface Caller extends WriteLock.Lockable {
  readonly read: (uri: string, options: { version?: string | undefined; format?: "source" | "bytes" }) => Op<Entry>
  readonly open: (
    uri: string,
    options: { version: string }
  ) => Op<
    Stat & {
      readonly attributes?: File.Attributes | undefined
      readonly stream: () => Stream.Stream<Uint8Array, ContentError>
    }
  >
  readonly write: (uri: string, content: ContentInput, options: object) => Op<Receipt>
  readonly exists: (uri: string) => Op<boolean>
  readonly checkPermission: (uri: string, action: Action) => Op<boolean>
}

const toVersion = ({ contentType, createdAt, deletedAt, id, revision, size }: Logged): Version => ({
  ...{ id, createdAt, contentType, size, revision },
  ...(deletedAt && { deletedAt })
})

const id = Options.required(Options.string)

/** The service as one store offers it. */
export const make = (store: Caller, archive: Archive, recorder: Recorder, constraints: Constraints): Service => {
  const { limits } = constraints
  const method = <A>(operation: string, uri: string, action: Action, body: (path: string) => Op<A>): Op<A> =>
    Eithers.toEffect(ContentUri.parse(uri, limits)).pipe(
      Effect.tap(() =>
        Effect.filterOrFail(
          store.checkPermission(uri, action),
          (allowed) => allowed,
          () =>
            new ContentAccessError({
              message: `You may not ${action} the history of "${uri}". Ask for that permission.`
            })
        )
      ),
      Effect.flatMap(body),
      Effect.mapError((error) => annotate(error, { operation, uri }))
    )

  // Text that cannot be decoded is still somebody's file.
  const orBytes = (uri: string, options: Parameters<Caller["read"]>[1]): Op<Entry> =>
    Effect.catchTag(store.read(uri, options), "ContentFormatError", () =>
      store.read(uri, { ...options, format: "bytes" })
    )

  const side = (uri: string, version: string | undefined): Op<Side> => {
    const entry = orBytes(uri, { version, format: "source" })
    return Effect.map(version === undefined ? orAbsent(entry) : entry, (found) => ({
      label: version === undefined ? uri : `${uri}@${version}`,
      data: found?.data ?? "",
      metadata: found?.metadata ?? {}
    }))
  }

  return {
    getVersions: (uri) =>
      method("getVersions", uri, "read", (path) => Effect.map(archive.log(path), (log) => log.versions.map(toVersion))),
    getVersion: (uri, version) =>
      method("getVersion", uri, "read", (path) =>
        Effect.gen(function* () {
          yield* Eithers.toEffect(Options.check("getVersion", { id: version }, { id }))
          const [logged] = yield* Tracking.find(archive, path, version)
          const { contentType, data, metadata } = yield* orBytes(uri, { version })
          return { ...toVersion(logged), uri: ContentUri.format(path), data, contentType, metadata }
        })
      ),
    restore: (uri, version, options = {}) =>
      method("restore", uri, "read", (path) =>
        Effect.gen(function* () {
          yield* Eithers.toEffect(
            Options.check("restore", { ...options, id: version }, { id, ifRevision: Options.string })
          )
          const { attributes, contentType, metadata, stream } = yield* store.open(uri, { version })
          const data = yield* Buffering.collect(stream(), limits)
          const content = {
            data,
            contentType,
            metadata: File.holdsFields(path, contentType, constraints) ? undefined : metadata
          }
          // A file that is there keeps the mode that it has now.
          const isThere = attributes?.mode !== undefined && (yield* store.exists(uri))
          const file = {
            format: "source",
            verbatim: true,
            attributes: isThere ? { ...attributes, mode: undefined } : attributes
          }
          return yield* store.write(uri, content, { ...file, ifRevision: options.ifRevision, createVersion: true })
        })
      ).pipe((restore) => WriteLock.on(store, [uri], restore)),
    diff: (uri, from, to) =>
      method("diff", uri, "read", () =>
        Effect.gen(function* () {
          yield* Eithers.toEffect(Options.check("diff", { from, to }, { from: id, to: Options.string }))
          const Diff = yield* Effect.promise(() => import("./Diff.js"))
          return Diff.between(yield* side(uri, from), yield* side(uri, to))
        })
      ),
    getDeleted: () =>
      archive.logs.pipe(
        Effect.map((logs) =>
          logs.filter(({ versions }) => versions[0]?.deletedAt).map(({ uri }) => ContentUri.format(uri))
        ),
        Effect.flatMap(Effect.filter((uri) => store.checkPermission(uri, "read"))),
        Effect.flatMap(Effect.filter((uri) => store.checkPermission(uri, "list"))),
        Effect.flatMap(Effect.filter((uri) => store.exists(uri), { negate: true })),
        Effect.map((uris) => uris.sort(ContentUri.compare))
      ),
    purge: (uri) => method("purge", uri, "delete", recorder.purge)
  }
}
