/**
 * A `File` as it travels beside its view. Most files end in their data, which then need not be sent twice.
 */
import * as File from "../../formats/File.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content, Data } from "../../model/Content.js"
import * as Metadata from "../../model/Metadata.js"

/** The file is `bytes`, or else `head` and then the data in UTF-8. Its type and sidecar are those of the view. */
export interface WireFile {
  readonly head?: Uint8Array | undefined
  readonly bytes?: Uint8Array | undefined
  readonly attributes?: File.Attributes | undefined
  /** In a reply: the entry has only values, and the server made this file from them. */
  readonly isRendered?: boolean | undefined
}

/** The file, for sending along with this data. */
export const encode = ({ attributes, bytes }: Pick<File.File, "attributes" | "bytes">, data: Data): WireFile => {
  const tail = Bytes.from(data)
  const start = bytes.length - tail.length
  return start >= 0 && Bytes.equals(bytes.subarray(start), tail)
    ? { head: bytes.subarray(0, start), attributes }
    : { bytes, attributes }
}

/** The file that arrived along with this content. */
export const decode = (
  path: string,
  { attributes, bytes, head }: WireFile,
  content: Content,
  rules: File.Rules
): File.File =>
  File.make(
    path,
    bytes ?? Bytes.concat([head ?? new Uint8Array(), Bytes.from(content.data)]),
    { contentType: content.contentType, metadata: Metadata.clone(content.metadata) },
    attributes,
    rules
  )
