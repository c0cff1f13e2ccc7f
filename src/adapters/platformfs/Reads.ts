/**
 * Entries from their files and sidecars.
 */
import type { File as PlatformFile } from "@effect/platform/FileSystem"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/Text.js"
import * as Eithers from "../../internal/Eithers.js"
import type * as KeyedLock from "../../internal/KeyedLock.js"
import * as Sha256 from "../../internal/Sha256.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Summary } from "../../model/Content.js"
import { annotate, type ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Derive from "../common/Derive.js"
import type { Driver, ReadOptions, Stored } from "../Driver.js"
import * as Sidecar from "../filesystem/Sidecar.js"
import * as Errors from "./Errors.js"
import type * as Folder from "./Folder.js"

/** What reads and writes work with. */
export interface Context {
  readonly folder: Folder.Folder
  readonly constraints: Constraints
  /** A file and its sidecar are replaced one after the other, so readers take an entry's lock too. */
  readonly locks: KeyedLock.KeyedLock
}

/** A file's bytes, if it is there. */
export const bytesAt = (
  { constraints, folder }: Context,
  uri: string,
  { info, path }: Folder.Location
): Effect.Effect<Uint8Array | undefined, ContentError> => {
  const { entryBytes } = constraints.limits
  if (info === undefined) return Effect.succeed(undefined)
  if (info.size > entryBytes) {
    return Effect.fail(annotate(Failure.overLimit("The file", entryBytes, "bytes", "limits.entryBytes"), { uri }))
  }
  // Node gives a `Buffer`, which may be a view of shared memory.
  return Effect.map(Errors.ifPresent(uri, folder.fs.readFile(path)), (bytes) => bytes && new Uint8Array(bytes))
}

/** An entry's sidecar, and where it is or would be. */
export const sidecarOf = (
  context: Context,
  uri: string
): Effect.Effect<Folder.Location & { readonly bytes: Uint8Array | undefined }, ContentError> =>
  Effect.gen(function* () {
    const location = yield* context.folder.locate(Sidecar.pathOf(uri), uri)
    // `entryBytes` limits the data, and not the fields.
    const bytes = location.info && (yield* Errors.ifPresent(uri, context.folder.fs.readFile(location.path)))
    return { ...location, bytes }
  })

/** The revision that the folder adapter also gives to this file and sidecar. */
export const revisionOf = (file: Uint8Array, sidecar: Uint8Array | undefined): string =>
  (sidecar === undefined ? [file] : [file, sidecar]).map((bytes) => Sha256.hex(bytes).slice(0, 32)).join(".")

/** A file's permission bits. Windows reports some but has none, and a file system without them reports 0. */
export const modeOf = ({ path }: Folder.Folder, info: PlatformFile.Info | undefined): number | undefined =>
  path.sep === "\\" || !info?.mode ? undefined : info.mode & 0o777

const measure = ({ birthtime, mtime, size }: PlatformFile.Info): Pick<Summary, "size" | "createdAt" | "updatedAt"> => {
  const updatedAt = new Date(Option.getOrUndefined(mtime) ?? 0)
  const born = Number(Option.getOrUndefined(birthtime))
  // A file that was copied with its times is born after it was last changed.
  return {
    size: Number(size),
    updatedAt,
    ...(born > 0 && { createdAt: new Date(Math.min(born, updatedAt.getTime())) })
  }
}

/** The calls that change nothing. */
export const make = (context: Context): Pick<Driver, "read" | "stat" | "exists" | "list" | "scan"> => {
  const { constraints, folder, locks } = context
  const find = (uri: string): Effect.Effect<Folder.Location | undefined, ContentError> =>
    folder.isEntryPath(uri) ? folder.locate(uri, uri) : Effect.succeed(undefined)

  const load = (uri: string, format: ReadOptions["format"], withFile: boolean): Effect.Effect<Stored, ContentError> =>
    Effect.gen(function* () {
      const location = yield* find(uri)
      const bytes = location && (yield* bytesAt(context, uri, location))
      if (bytes === undefined || location?.info === undefined) return yield* Effect.fail(Failure.notFound(uri))
      const sidecar = (yield* sidecarOf(context, uri)).bytes
      const label = yield* Eithers.toEffect(Sidecar.toLabel(uri, sidecar, constraints))
      const file = File.make(uri, bytes, label, { sidecar: label.sidecar })
      const codec = yield* LazyCodec.load
      const content =
        format === undefined
          ? yield* Eithers.toEffect(codec.view(uri, file, constraints))
          : (format === "bytes" ? codec.viewBytes : codec.viewAny)(uri, file, constraints)
      const entry: Stored = {
        uri,
        ...content,
        ...measure(location.info),
        size: bytes.length,
        revision: revisionOf(bytes, sidecar)
      }
      if (!withFile) return entry
      const encoding = typeof content.data === "string" ? Text.fallbackOf(bytes, constraints.encoding) : undefined
      const attributes = {
        mode: modeOf(folder, location.info),
        frontmatter: label.frontmatter,
        ...(label.sidecar !== undefined && { sidecar: label.sidecar }),
        encoding: encoding ?? label.encoding
      }
      return { ...entry, file: File.copy({ ...file, attributes }) }
    }).pipe((effect) => locks.take([uri], () => Effect.mapError(effect, (error) => annotate(error, { uri }))))

  /** A summary has no revision, so only Markdown has to be read. */
  const summarise = (uri: string, location: Folder.Location): Effect.Effect<Summary | undefined, ContentError> =>
    Effect.gen(function* () {
      const sidecar = (yield* sidecarOf(context, uri)).bytes
      const label = yield* Eithers.toEffect(Sidecar.toLabel(uri, sidecar, constraints))
      const { contentType, metadata } = label
      const summary = location.info && { uri, contentType, metadata, ...measure(location.info) }
      if (!File.hasFrontmatter(uri, contentType)) return summary
      const bytes = yield* bytesAt(context, uri, location)
      if (bytes === undefined || summary === undefined) return undefined
      const viewed = (yield* LazyCodec.load).view(
        uri,
        File.make(uri, bytes, label, { sidecar: label.sidecar }),
        constraints
      )
      return { ...summary, metadata: (yield* Eithers.toEffect(viewed)).metadata }
    })

  return {
    read: (uri, { format }) => load(uri, format, format === "source"),
    stat: (uri, { withAttributes = false }) =>
      Effect.map(load(uri, undefined, withAttributes), (entry) => ({
        ...Derive.toStat(entry),
        ...(entry.file && { attributes: entry.file.attributes })
      })),
    exists: (uri) => Effect.map(find(uri), (location) => location?.info !== undefined),
    list: (relative, { failIfNotFound }) =>
      Effect.gen(function* () {
        if (failIfNotFound && !(yield* folder.exists)) return yield* Effect.fail(Failure.missingRoot())
        return Array.from(new Set((yield* folder.walk(relative)).map(([uri]) => uri)))
      }),
    scan: (pattern) =>
      Stream.fromIterableEffect(
        Effect.gen(function* () {
          const found = (yield* folder.walk(pattern.folder)).filter(([uri]) => pattern.matches(uri))
          const summaries = yield* Effect.forEach(
            found,
            ([uri, location]) =>
              Effect.catchIf(
                locks.take([uri], () => summarise(uri, location)),
                Derive.isUndecodable,
                (error) => Effect.succeed(annotate(error, { uri }))
              ),
            { concurrency: 16 }
          )
          return summaries.filter((summary) => summary !== undefined)
        })
      )
  }
}
