/**
 * A change to a file as a unified diff, for a dry run.
 */
import * as Either from "effect/Either"
import type * as File from "../../formats/File.js"
import * as Text from "../../formats/Text.js"
import * as UnifiedDiff from "../../internal/UnifiedDiff.js"
import * as Bytes from "../../model/Bytes.js"
import type { Data } from "../../model/Content.js"
import * as ContentType from "../../model/ContentType.js"

/** A byte-order mark stays in the first line, where git shows it too. */
const textOf = ({ attributes, bytes, contentType }: File.File, encoding: string | undefined): Data => {
  if (!ContentType.isText(contentType)) return bytes
  const decoded = Either.getOrUndefined(Text.decode(bytes, attributes?.encoding ?? encoding))
  return decoded === undefined ? bytes : (decoded.form.bom ? "\ufeff" : "") + decoded.text
}

const sidecarOf = ({ sidecar = {} }: File.File): string =>
  Object.keys(sidecar).length === 0 ? "" : `${JSON.stringify(sidecar, null, 2)}\n`

/** The diff of the file itself, and then those of what is kept beside it. */
export const diff = (uri: string, before: File.File, after: File.File, encoding: string | undefined): string => {
  const part = (suffix: string, show: (file: File.File) => Data): string => {
    const [old, fresh] = [show(before), show(after)]
    return Bytes.equals(old, fresh)
      ? ""
      : UnifiedDiff.between({ label: `a/${uri}${suffix}`, data: old }, { label: `b/${uri}${suffix}`, data: fresh })
  }
  return (
    part("", (file) => textOf(file, encoding)) +
    part(" (sidecar)", sidecarOf) +
    part(" (type)", ({ contentType }) => `${contentType}\n`)
  )
}
