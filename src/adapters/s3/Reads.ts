/**
 * The calls that change nothing.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Stream from "effect/Stream"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Eithers from "../../internal/Eithers.js"
import * as Bytes from "../../model/Bytes.js"
import type { Constraints } from "../../model/Capabilities.js"
import type { Content, ContentMetadata, Stat } from "../../model/Content.js"
import { annotate, type ContentError } from "../../model/ContentError.js"
import * as Failure from "../../model/Failure.js"
import * as Derive from "../common/Derive.js"
import type { Derivable, Essentials, Extras, ReadOptions, StatOptions } from "../Driver.js"
import type { ObjectInfo } from "./ObjectFormat.js"
import * as ObjectFormat from "./ObjectFormat.js"
import type { Objects } from "./Objects.js"
import * as Transport from "./Transport.js"

type Reads = Pick<Essentials, "read" | "list"> & Pick<Derivable, "stat" | "exists"> & Pick<Extras, "readStream">

const toStat = (uri: string, { manifest, revision, size }: ObjectInfo, metadata: ContentMetadata): Stat => {
  const { contentType, createdAt, updatedAt } = manifest
  return { uri, contentType, metadata, size, updatedAt, revision, ...(createdAt && { createdAt }) }
}

/** The reading half of the driver. */
export const make = (objects: Objects, constraints: Constraints): Reads => {
  const view = (
    uri: string,
    { manifest }: ObjectInfo,
    file: File.File,
    format: ReadOptions["format"]
  ): Either.Either<Content, ContentError> => {
    if (format === "bytes") return Either.right(FileCodec.viewBytes(uri, file, File.withoutFormats(constraints)))
    // Data that was written as a string comes back as that string, whatever its content type.
    if (manifest.isText && !File.hasFrontmatter(uri, file.contentType)) {
      const data = new TextDecoder("utf-8", { ignoreBOM: true }).decode(file.bytes)
      return Either.right({ data, contentType: file.contentType, metadata: file.sidecar ?? {} })
    }
    return format === "source"
      ? Either.right(FileCodec.viewAny(uri, file, File.withoutFormats(constraints)))
      : FileCodec.view(uri, file, File.withoutFormats(constraints))
  }

  const load = (
    uri: string,
    format: ReadOptions["format"]
  ): Effect.Effect<{ stat: Stat; data: Content["data"]; file: File.File }, ContentError> =>
    Effect.gen(function* () {
      const { bytes, info, tail } = yield* objects.download(uri)
      const { attributes, metadata } = yield* Eithers.toEffect(ObjectFormat.fieldsOf(info.manifest, tail))
      const file = File.make(uri, bytes, { contentType: info.manifest.contentType, metadata }, attributes)
      const content = yield* Eithers.toEffect(view(uri, info, file, format))
      return { stat: toStat(uri, info, content.metadata), data: content.data, file }
    }).pipe(Effect.mapError((error) => annotate(error, { uri })))

  const read: Reads["read"] = (uri, { format }) =>
    Effect.map(load(uri, format), ({ data, file, stat }) =>
      format === "source" ? { ...stat, data, file: File.copy(file) } : { ...stat, data }
    )

  const stat = (uri: string, options: StatOptions, attempts = 20): ReturnType<Reads["stat"]> =>
    Effect.gen(function* () {
      // Markdown has its metadata in the body, and the headers of a compressed object do not give its size.
      const info = File.hasFrontmatter(uri) ? undefined : yield* objects.head(uri)
      if (info === undefined || Transport.isEncoded(info.headers)) {
        const { file, stat } = yield* load(uri, undefined)
        return { ...stat, attributes: file.attributes }
      }
      const { attributes, metadata } = yield* objects.fields(uri, info)
      return { ...toStat(uri, info, metadata), attributes }
    }).pipe(
      Effect.mapBoth({
        onFailure: (error) => annotate(error, { uri }),
        onSuccess: ({ attributes, ...found }) => (options.withAttributes ? { ...found, attributes } : found)
      }),
      // The object was replaced between the requests for its headers and its tail.
      Effect.catchTag("ContentConflictError", (error) =>
        attempts > 1 ? stat(uri, options, attempts - 1) : Effect.fail(error)
      )
    )

  const readStream: Reads["readStream"] = (uri, { ifRevision, range: { end, start = 0 } = {} }) =>
    Effect.gen(function* () {
      const info = yield* objects.head(uri)
      const isMarkdown = File.hasFrontmatter(uri, info.manifest.contentType)
      const document = isMarkdown ? yield* read(uri, { format: "bytes" }) : undefined
      if (ifRevision !== undefined && ifRevision !== (document ?? info).revision) return yield* Failure.stale(uri)
      if (document !== undefined) return Stream.succeed(Bytes.from(document.data).subarray(start, end))
      const size = Transport.isEncoded(info.headers) ? Number.POSITIVE_INFINITY : info.size
      return objects.range(uri, info, start, Math.min(end ?? size, size))
    }).pipe(Stream.unwrap)

  return {
    read,
    stat: (uri, options) => stat(uri, options),
    readStream,
    list: (folder) => Effect.map(objects.list(folder), (found) => Array.from(found.keys())),
    exists: (uri) =>
      Effect.as(objects.head(uri), true).pipe(
        Effect.catchTag("ContentNotFoundError", () => Effect.succeed(false)),
        Effect.catchIf(Derive.isUndecodable, () => Effect.succeed(true))
      )
  }
}
