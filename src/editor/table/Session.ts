/**
 * What a table keeps while other pages are open: its place, typing that is not saved, and the bulk edits to undo.
 */
import { type Dispatch, type SetStateAction, useEffect, useState } from "react"
import type { Plan } from "./BulkEdit.js"
import type { CellEdit } from "./CellEdit.js"

/** A grid's cursor. The column of the entry's name is 0. */
export interface Cursor {
  readonly uri?: string | undefined
  readonly index: number
  readonly column: number
}

/** Where a grid was left. The grid keeps it up to date. */
export interface Place {
  top: number
  left: number
  cursor: Cursor
}

/** The state of all tables. */
export interface Session {
  readonly unsaved: ReadonlyArray<CellEdit>
  readonly setUnsaved: Dispatch<SetStateAction<ReadonlyArray<CellEdit>>>
  readonly placeOf: (queryKey: string) => Place
  /** The latest is last. */
  readonly applied: ReadonlyArray<Plan>
  readonly setApplied: Dispatch<SetStateAction<ReadonlyArray<Plan>>>
}

/** The state. The browser asks before typing is lost. */
export const useSession = (): Session => {
  const [unsaved, setUnsaved] = useState<Session["unsaved"]>([])
  const [applied, setApplied] = useState<Session["applied"]>([])
  const [places] = useState(() => new Map<string, Place>())
  const placeOf = (queryKey: string): Place => {
    const place = places.get(queryKey) ?? { top: 0, left: 0, cursor: { index: 0, column: 0 } }
    places.set(queryKey, place)
    return place
  }
  const hasUnsaved = unsaved.length > 0
  useEffect(() => {
    if (!hasUnsaved) return
    const holdPage = (event: Event): void => event.preventDefault()
    addEventListener("beforeunload", holdPage)
    return () => removeEventListener("beforeunload", holdPage)
  }, [hasUnsaved])
  return { applied, placeOf, setApplied, setUnsaved, unsaved }
}
