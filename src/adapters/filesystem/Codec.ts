/**
 * Decodes a file and its sidecar, without touching the disk. Failures are thrown, for `Errors.attempt` to catch.
 */
import type * as Fs from "node:fs"
import * as File from "../../formats/File.js"
import * as FileCodec from "../../formats/FileCodec.js"
import * as Text from "../../formats/Text.js"
import type { ContentMetadata, Summary } from "../../model/Content.js"
import * as Metadata from "../../model/Metadata.js"
import type { ReadOptions, Stored } from "../Driver.js"
import * as Errors from "./Errors.js"
import type { Root } from "./Root.js"
import * as Sidecar from "./Sidecar.js"

/** What the name and the sidecar say of a file. */
export type Label = Sidecar.Label

/** The times and size of a file. */
export type Measures = Pick<Fs.Stats, "size" | "mtimeMs" | "birthtimeMs"> & { readonly mode?: number | undefined }

/** The label of a file. It throws if the sidecar is damaged. */
export const label = (root: Root, uri: string, sidecar: Uint8Array | undefined): Label =>
  sidecar === undefined ? Sidecar.labelByName(uri, root) : Errors.orThrow(Sidecar.toLabel(uri, sidecar, root))

/** An entry's summary. */
export const summary = (uri: string, contentType: string, metadata: ContentMetadata, measures: Measures): Summary => {
  const { birthtimeMs, mtimeMs, size } = measures
  const made: Summary = { uri, contentType, metadata, size, updatedAt: new Date(mtimeMs) }
  // A file that was copied with its times is born after it was last changed.
  if (birthtimeMs > 0) made.createdAt = new Date(Math.min(birthtimeMs, mtimeMs))
  return made
}

/** What goes along with a file. Windows reports a mode, but has none. */
export const attributes = (
  { encoding, frontmatter, sidecar }: Pick<Label, "frontmatter" | "encoding" | "sidecar">,
  mode: number | undefined
): File.Attributes => ({
  ...(mode !== undefined && process.platform !== "win32" && { mode: mode & 0o777 }),
  ...(frontmatter !== undefined && { frontmatter }),
  ...(encoding !== undefined && { encoding }),
  ...(sidecar !== undefined && { sidecar })
})

/** The entry that a file and a sidecar hold. Plain text that cannot be decoded is left as bytes, for the store to judge. */
export const decode = (
  root: Root,
  uri: string,
  files: { bytes: Uint8Array; sidecar: Uint8Array | undefined; measures: Measures; revision: string },
  format: ReadOptions["format"]
): Stored => {
  const { bytes, measures, revision, sidecar } = files
  const labelled = label(root, uri, sidecar)
  const file = File.make(uri, bytes, labelled, { sidecar: labelled.sidecar }, root)
  const { contentType, data, metadata } =
    format === undefined
      ? Errors.orThrow(FileCodec.view(uri, file, root))
      : (format === "bytes" ? FileCodec.viewBytes : FileCodec.viewAny)(uri, file, root)
  const entry = summary(uri, contentType, metadata, measures) as Stored
  entry.revision = revision
  entry.data = data
  if (format === "source") {
    const own = { contentType, metadata: Metadata.clone(labelled.metadata) }
    const whole = typeof data === "string" ? bytes : new Uint8Array(bytes)
    const encoding = typeof data === "string" ? Text.fallbackOf(bytes, root.encoding) : undefined
    entry.file = File.make(
      uri,
      whole,
      own,
      { ...attributes(labelled, measures.mode), ...(encoding && { encoding }) },
      root
    )
  }
  return entry
}
