/**
 * An entry's file as it is now, and the digest by which the log tells one state from another.
 */

import { createHash } from "node:crypto"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { Symlinks } from "../../adapters/common/Symlinks.js"
import type { Stored } from "../../adapters/Driver.js"
import * as Beside from "../../formats/Beside.js"
import * as File from "../../formats/File.js"
import type { ContentMetadata } from "../../model/Content.js"
import { type ContentError, isNotFoundError } from "../../model/ContentError.js"
import * as ContentUri from "../../model/ContentUri.js"
import * as Metadata from "../../model/Metadata.js"
import type { Opened, Store } from "../../store/Store.js"

/** A file whose bytes may be too many to hold. */
export interface FileState extends Omit<File.File, "bytes"> {
  readonly opened: Pick<Opened, "bytes" | "contentType" | "metadata" | "revision" | "size" | "stream">
  readonly digest: string
  /** Where it points, if it is a symbolic link. */
  readonly link?: string | undefined
}

// A database may give a map's keys back in another order.
const sortKeys = (_: string, value: unknown): unknown =>
  Metadata.isRecord(value)
    ? Object.fromEntries(Object.entries(value).sort(([self], [that]) => ContentUri.compare(self, that)))
    : value

/** The fields that lie beside a file, whatever its format is. A config may give it another before a change is undone. */
export const besideOf = ({ attributes, sidecar }: Omit<File.File, "bytes">): ContentMetadata =>
  sidecar ?? Beside.get(attributes)

/** Takes a file's bytes in parts, and gives the digest of those with its type and its sidecar. */
export const digester = (
  file: Omit<File.File, "bytes">
): { add: (bytes: Uint8Array) => void; digest: () => string } => {
  const hash = createHash("sha256").update(JSON.stringify([file.contentType, besideOf(file)], sortKeys))
  return { add: (bytes) => void hash.update(bytes), digest: () => hash.copy().digest("base64url") }
}

/** The digest of a file. */
export const digestOf = (file: File.File): string => {
  const { add, digest } = digester(file)
  add(file.bytes)
  return digest()
}

/** The state of a file that a read has given whole. */
export const ofFile = ({ bytes, ...file }: File.File, { contentType, metadata, revision }: Stored): FileState => {
  const stream = (): Stream.Stream<Uint8Array> => Stream.succeed(bytes)
  const opened = { bytes, contentType, metadata, revision, size: bytes.length, stream }
  return { ...file, opened, digest: digestOf({ ...file, bytes }) }
}

/** The entry's file, or null if nothing is there. */
export const read = (store: Store, path: string): Effect.Effect<FileState | null, ContentError> =>
  Effect.gen(function* () {
    const opened = yield* store.open(ContentUri.format(path), { noCache: true })
    const { attributes, contentType, sidecar } = File.make(
      path,
      new Uint8Array(),
      opened,
      opened.attributes,
      store.adapter.description.constraints
    )
    const { add, digest } = digester({ attributes, contentType, sidecar })
    if (opened.bytes !== undefined) add(opened.bytes)
    else yield* Stream.runForEach(opened.stream(), (chunk) => Effect.sync(() => add(chunk)))
    const link = yield* Option.getOrUndefined(store.service(Symlinks))?.targetOf(path) ?? Effect.succeed(undefined)
    return { attributes, contentType, sidecar, opened, link, digest: digest() }
  }).pipe(Effect.catchIf(isNotFoundError, () => Effect.succeed(null)))
