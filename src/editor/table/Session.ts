/**
 * What a table keeps while other pages are open: typing that is not saved, and the bulk edits that can be undone.
 */
import { type Dispatch, type SetStateAction, useEffect, useState } from "react"
import type { Plan } from "./BulkEdit.js"
import type { CellEdit } from "./CellEdit.js"

/** The state of all tables. */
export interface Session {
  readonly unsaved: ReadonlyArray<CellEdit>
  readonly setUnsaved: Dispatch<SetStateAction<ReadonlyArray<CellEdit>>>
  /** The latest is last. */
  readonly applied: ReadonlyArray<Plan>
  readonly setApplied: Dispatch<SetStateAction<ReadonlyArray<Plan>>>
}

/** The state. The browser asks before typing is lost. */
export const useSession = (): Session => {
  const [unsaved, setUnsaved] = useState<Session["unsaved"]>([])
  const [applied, setApplied] = useState<Session["applied"]>([])
  const hasUnsaved = unsaved.length > 0
  useEffect(() => {
    if (!hasUnsaved) return
    const holdPage = (event: Event): void => event.preventDefault()
    addEventListener("beforeunload", holdPage)
    return () => removeEventListener("beforeunload", holdPage)
  }, [hasUnsaved])
  return { applied, setApplied, setUnsaved, unsaved }
}
