/**
 * The cell that is open, and the saves that are under way. The user moves on at once, and a failure comes back as a notice.
 */
import * as Either from "effect/Either"
import { useRef, useState } from "react"
import type { FieldDescription, Summary } from "rex-content/promise"
import { useWorkspace } from "../Workspace.js"
import * as CellEdit from "./CellEdit.js"
import type { CellEditorProps } from "./CellEditor.js"
import type { Session } from "./Session.js"
import { commonKind } from "./Values.js"

type Open = Pick<CellEditorProps, "edit" | "focus">

/** The editing of a table's cells. */
export interface Cells {
  readonly open: Open | undefined
  /** A `key` that is a character replaces the text, as in a spreadsheet. */
  readonly start: (row: Summary, path: string, key?: string) => void
  readonly change: (edit: CellEdit.CellEdit) => void
  /** Saves the open cell and closes it. False if it stays open, which it does for a typo unless `isLeft`. */
  readonly finish: (edit: CellEdit.CellEdit, isLeft: boolean) => boolean
  readonly save: (edit: CellEdit.CellEdit) => void
  readonly discard: (edit: CellEdit.CellEdit) => void
}

const isVersionOf = (self: CellEdit.CellEdit, that: CellEdit.CellEdit): boolean =>
  CellEdit.isAt(self, that) && self.followsSave === that.followsSave

/** `refresh` brings the rows up to date. */
export const useCells = (
  { setUnsaved, unsaved }: Session,
  fields: ReadonlyArray<FieldDescription>,
  refresh: () => Promise<void>
): Cells => {
  const workspace = useWorkspace()
  const [open, show] = useState<Open>()
  // Closing moves the focus, and that blur must not end the edit a second time.
  const isOpen = useRef(false)
  const setOpen = (next: Open | undefined): void => {
    isOpen.current = next !== undefined
    show(next)
  }

  const save = async ({ followsSave: _, ...edit }: CellEdit.CellEdit): Promise<void> => {
    const saving = { ...edit, isSaving: true }
    setUnsaved((all) => [...all.filter((each) => !CellEdit.isAt(each, edit)), saving])
    const failed = await CellEdit.save(workspace, edit)
    if (failed === undefined) await refresh()
    setUnsaved((all) => all.flatMap((each) => (each === saving ? (failed ?? []) : each)))
  }
  const change = (edit: CellEdit.CellEdit, focus: Open["focus"] = open?.focus ?? "all"): void => {
    setOpen({ edit, focus })
    setUnsaved((all) => [
      ...all.filter((each) => !isVersionOf(each, edit)),
      ...(CellEdit.isChanged(edit) ? [edit] : [])
    ])
  }
  return {
    open,
    change,
    save: (edit) => void save(edit),
    start: (row, path, key = "") => {
      const earlier = unsaved.findLast((each) => CellEdit.isAt(each, { uri: row.uri, path }))
      const fresh = CellEdit.start(workspace, row, path, commonKind(fields.find((field) => field.path === path)))
      const edit = earlier?.isSaving
        ? {
            ...earlier,
            isSaving: false,
            followsSave: true,
            problem: undefined,
            seen: Either.getOrUndefined(CellEdit.newValue(earlier))
          }
        : earlier && !earlier.isRemoved
          ? earlier
          : fresh
      const isTyped =
        key.length === 1 && /^(?:text|number)$/.test(edit.kind) && edit.hint.choices.length === 0 && !edit.hint.isDay
      if (isTyped) change(CellEdit.retype(edit, key), "end")
      else setOpen({ edit, focus: key === "Delete" ? "remove" : "all" })
    },
    finish: (edit, isLeft) => {
      if (!isOpen.current) return false
      const isChanged = CellEdit.isChanged(edit)
      const typo = isChanged ? Either.getOrUndefined(Either.flip(CellEdit.newValue(edit))) : undefined
      if (typo !== undefined && !isLeft) {
        change({ ...edit, problem: typo })
        return false
      }
      setOpen(undefined)
      // The editor has shown the value that got in first, so saving again is a choice. Merely leaving is none.
      if (isChanged) void save(isLeft ? edit : CellEdit.overRival(edit))
      return true
    },
    discard: (edit) => {
      setOpen(undefined)
      setUnsaved((all) => all.filter((each) => each.isSaving || !isVersionOf(each, edit)))
    }
  }
}
