/**
 * What a table keeps while other pages are open: its place, typing that is not saved, and the bulk edits to undo.
 */
import { type Dispatch, type SetStateAction, useEffect, useState } from "react"
import type { Plan } from "./BulkEdit.js"
import type { CellEdit } from "./CellEdit.js"

/** A grid's cursor. The column of the entry's name is 0. */
interface Cursor {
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

/** A bulk edit on its way to the server. */
interface Writing {
  readonly plan: Plan
  readonly problem?: string | undefined
}

/** The state of all tables. */
export interface Session {
  readonly unsaved: ReadonlyArray<CellEdit>
  readonly setUnsaved: Dispatch<SetStateAction<ReadonlyArray<CellEdit>>>
  readonly placeOf: (queryKey: string) => Place
  /** A bulk edit that is being written, or whose failure came after its dialog was closed. */
  readonly writing: Writing | undefined
  readonly setWriting: (writing: Writing | undefined) => void
  /** The latest is last. */
  readonly applied: ReadonlyArray<Plan>
  readonly setApplied: Dispatch<SetStateAction<ReadonlyArray<Plan>>>
}

/** The state. The browser asks before typing is lost, or the outcome of a bulk edit. */
export const useSession = (): Session => {
  const [unsaved, setUnsaved] = useState<Session["unsaved"]>([])
  const [applied, setApplied] = useState<Session["applied"]>([])
  const [writing, setWriting] = useState<Writing>()
  const [places] = useState(() => new Map<string, Place>())
  const placeOf = (queryKey: string): Place => {
    const place = places.get(queryKey) ?? { top: 0, left: 0, cursor: { index: 0, column: 0 } }
    places.set(queryKey, place)
    return place
  }
  const hasUnsaved = unsaved.length > 0 || (writing !== undefined && writing.problem === undefined)
  useEffect(() => {
    if (!hasUnsaved) return
    const holdPage = (event: Event): void => event.preventDefault()
    addEventListener("beforeunload", holdPage)
    return () => removeEventListener("beforeunload", holdPage)
  }, [hasUnsaved])
  return { applied, placeOf, setApplied, setUnsaved, setWriting, unsaved, writing }
}
