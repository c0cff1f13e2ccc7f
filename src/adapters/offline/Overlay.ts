/**
 * What the local adapter cannot hold of a file. The entry's index row or queue item keeps it, and it is laid over the
 * entry on each read. Most entries have none. One is needed if the local adapter lacks `files`, or if the entry was
 * written there as values and only the remote has made a file of it.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as File from "../../formats/File.js"
import * as LazyCodec from "../../formats/LazyCodec.js"
import * as Text from "../../formats/Text.js"
import * as Bytes from "../../model/Bytes.js"
import type { Description } from "../../model/Capabilities.js"
import type { Content } from "../../model/Content.js"
import type { ContentError } from "../../model/ContentError.js"
import * as Files from "../common/Files.js"
import type { Stored } from "../Driver.js"
import * as Version from "./Version.js"

/** A file without its entry's data: `bytes` are all of it, or else what comes before the data in UTF-8. */
export interface Packed {
  readonly bytes: Uint8Array
  readonly isWhole?: boolean | undefined
  readonly attributes?: File.Attributes | undefined
}

/** An overlay without `file` says that only the remote knows the encoding, so no file made here may replace its own. */
export interface Overlay {
  readonly file?: Packed | undefined
  /** The frontmatter as text, where the file is not known. */
  readonly head?: string | undefined
}

/** The file in a form that does not repeat the data. */
export const pack = ({ attributes, bytes }: File.File, { data }: Content): Packed => {
  const body = Bytes.from(data)
  const start = bytes.length - body.length
  const isTail = body.length > 0 && start >= 0 && Bytes.equals(bytes.subarray(start), body)
  // Another encoding may end in the same bytes as UTF-8 does, and would be mixed with UTF-8 after an edit.
  const isUtf8 = typeof data !== "string" || Either.getOrUndefined(Text.decode(bytes))?.form.encoding === "utf-8"
  return isTail && isUtf8 ? { bytes: bytes.slice(0, start), attributes } : { bytes, isWhole: true, attributes }
}

/** Undoes `pack`. */
export const unpack = (uri: string, { attributes, bytes, isWhole }: Packed, content: Content): File.File =>
  File.make(uri, isWhole ? bytes : Bytes.concat([bytes, Bytes.from(content.data)]), content, attributes)

/** The overlay that holds all that is known of a version's file. */
export const of = (version: Version.Version): Overlay | undefined => {
  if (version.file) return { file: pack(version.file, version) }
  return version.source === undefined ? undefined : { head: Version.headOf(version) }
}

/** The entry's overlay once a version has been written to the local adapter. */
export const afterWrite = (
  local: Description,
  before: Overlay | undefined,
  version: Version.Version
): Overlay | undefined => {
  if (!version.file && version.source === undefined) return before
  const isHeld = local.capabilities.files && (version.file !== undefined || before === undefined)
  return isHeld ? undefined : of(version)
}

/** The version that a local entry stands for. */
export const apply = (stored: Stored, overlay: Overlay | undefined): Version.Version => {
  const own = Version.from(stored.uri, stored)
  if (overlay === undefined || typeof own.data !== "string") {
    return { ...own, file: own.file ?? (overlay?.file && unpack(stored.uri, overlay.file, own)) }
  }
  const content = Version.toContent(own)
  if (overlay.file) return { ...content, file: unpack(stored.uri, overlay.file, content) }
  const head = File.hasFrontmatter(stored.uri, own.contentType) ? (Version.headOf(own) ?? overlay.head) : undefined
  return { ...content, source: head === undefined ? undefined : Version.join(head, own.data) }
}

/** A local entry as a read of its source gives it, with a file that holds its values. */
export const toStored = (
  stored: Stored,
  overlay: Overlay | undefined,
  local: Description
): Effect.Effect<Stored, ContentError> => {
  if (overlay === undefined) return Effect.succeed(stored)
  const version = apply(stored, overlay)
  if (!version.file && version.source === undefined) return Effect.succeed(stored)
  return Effect.map(LazyCodec.load, (codec) =>
    // The values may not fit the file: TOML has no null, and a code page has few characters. The push reports that.
    Either.match(codec.edit(stored.uri, undefined, version, local.constraints), {
      onLeft: () => stored,
      onRight: (file) => Files.withFile({ ...stored, data: version.data }, File.copy(file))
    })
  )
}
