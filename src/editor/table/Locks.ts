/**
 * The entries that a table must leave alone.
 */
import { useMemo } from "react"
import type { Summary } from "rex-content/promise"
import { useSyncStatus } from "rex-content/react"
import * as File from "../../formats/File.js"
import { useDrafted } from "../Workspace.js"

/** By URI, why an entry is for its own page to change. */
export type Locks = ReadonlyMap<string, string>

/** The entries that have a draft, or an edit that the server has not taken. */
export const useLocks = (): Locks => {
  const drafted = useDrafted()
  const { conflicts, failed } = useSyncStatus()
  return useMemo(
    () =>
      new Map([
        ...drafted.map((uri) => [uri, "It has unsaved changes. Open it, and save or discard them."] as const),
        ...failed.map(({ uri }) => [uri, "The server refused an edit of it. Open it to see why."] as const),
        ...conflicts.map(({ uri }) => [uri, "It is in conflict with the server. Open it to choose."] as const)
      ]),
    [conflicts, drafted, failed]
  )
}

/** Whether an entry has fields, or a place for them. An image without a sidecar has neither. */
export const hasFields = ({ contentType, metadata, uri }: Summary, rules: File.Rules): boolean =>
  Object.keys(metadata).length > 0 || File.holdsFields(uri, contentType, rules)
