/**
 * What differs between two states of an entry.
 */
import * as UnifiedDiff from "../../internal/UnifiedDiff.js"
import * as Bytes from "../../model/Bytes.js"
import type { Content } from "../../model/Content.js"
import * as Metadata from "../../model/Metadata.js"
import type { Diff, FieldChange } from "./History.js"

/** One state in source form, and what the patch calls it. */
export interface Side extends Pick<Content, "data" | "metadata"> {
  readonly label: string
}

const fieldChanges = ({ metadata: before }: Side, { metadata: after }: Side): Array<FieldChange> =>
  Array.from(new Set([...Object.keys(before), ...Object.keys(after)]), (field) => ({
    field,
    ...(Object.hasOwn(before, field) && { before: before[field] }),
    ...(Object.hasOwn(after, field) && { after: after[field] })
  })).filter((change) => !Metadata.equals(change.before, change.after))

/** Compares two states. */
export const between = (before: Side, after: Side): Diff => {
  const metadata = fieldChanges(before, after)
  const patch = Bytes.equals(before.data, after.data) ? "" : UnifiedDiff.between(before, after)
  return { changed: patch !== "" || metadata.length > 0, metadata, patch }
}
