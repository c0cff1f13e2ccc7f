/**
 * An edit of one field of one entry. It is saved only if that field still has the value that the user saw.
 */
import * as Either from "effect/Either"
import { type Entry, isNotFoundError, type Summary } from "rex-content/promise"
import { messageOf } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import * as Fields from "../../react/editing/Fields.js"
import * as Schemas from "../../react/editing/Schemas.js"
import * as Operators from "../../store/bulk/Operators.js"
import * as Collections from "../Collections.js"
import type { Workspace } from "../Workspace.js"
import { textOf } from "./Values.js"

/** A place in a table. */
interface Cell {
  readonly uri: string
  readonly path: string
}

/** What was typed in a cell. */
export interface CellEdit extends Cell, Fields.Spelling {
  /** The value that it replaces. */
  readonly seen: unknown
  readonly hint: Schemas.Hint
  readonly isRemoved?: boolean | undefined
  readonly isSaving?: boolean | undefined
  /** Set if it was opened while the cell was being saved. That save may still fail, and is kept apart. */
  readonly followsSave?: boolean | undefined
  /** Why it was not saved. */
  readonly problem?: string | undefined
  /** Set if that is because the field has another value now. */
  readonly rival?: { readonly value: unknown } | undefined
}

/** Whether two things are about one cell. */
export const isAt = (self: Cell, that: Cell): boolean => self.uri === that.uri && self.path === that.path

const spell = (value: unknown, kind: Fields.Kind): Fields.Spelling =>
  value === undefined || value === null ? { kind, text: "" } : Fields.spell(value)

/** An edit with nothing typed. A value keeps its kind. A missing one gets the schema's, or else `common`. */
export const start = (workspace: Workspace, row: Summary, path: string, common: Fields.Kind): CellEdit => {
  const seen = Metadata.get(row.metadata, path)
  const hint = Schemas.hintAt(Collections.schemasFor(workspace, row.uri), Operators.keysOf(row.metadata, path))
  const { kind, text } = spell(seen, hint.kinds[0] ?? common)
  return { uri: row.uri, path, seen, hint, text, kind: Schemas.kindFor({ kind, text }, hint) }
}

/** The edit with another text. Choosing nothing from a list of choices removes the field. */
export const retype = (edit: CellEdit, text: string): CellEdit => ({
  ...edit,
  text,
  kind: Schemas.kindFor({ kind: edit.kind, text }, edit.hint),
  isRemoved: text === "" && edit.hint.choices.length > 0 && edit.seen !== null,
  problem: edit.rival && edit.problem
})

/** Whether there is anything to save. */
export const isChanged = ({ isRemoved, kind, seen, text }: CellEdit): boolean =>
  isRemoved ? seen !== undefined : text !== spell(seen, kind).text

/** The new value, or what is wrong with the text. */
export const newValue = (edit: CellEdit): Either.Either<unknown, string> =>
  edit.isRemoved ? Either.right(undefined) : Fields.parse(edit)

/** The edit, to be saved over the value that got in first. */
export const overRival = (edit: CellEdit): CellEdit =>
  edit.rival ? { ...edit, seen: edit.rival.value, rival: undefined } : edit

/** Saves it. Gives nothing if that worked, and otherwise the edit with its problem. */
export const save = async (workspace: Workspace, edit: CellEdit): Promise<CellEdit | undefined> => {
  const { path, seen, uri } = edit
  const parsed = newValue(edit)
  if (Either.isLeft(parsed)) return { ...edit, problem: parsed.left }
  if (workspace.drafts.uris().includes(uri)) {
    return { ...edit, problem: "The entry has unsaved changes. Open it, and save or discard them." }
  }
  const value = parsed.right
  let refusal: Pick<CellEdit, "problem" | "rival"> | undefined
  // It runs again if the entry changes meanwhile. To refuse, it changes nothing.
  const change = async (entry: Entry) => {
    const now = Metadata.get(entry.metadata, path)
    refusal = undefined
    if (Metadata.equals(now, value)) return {}
    if (!Metadata.equals(now, seen)) {
      const problem = now === undefined ? "It was removed meanwhile." : `It was changed to “${textOf(now)}” meanwhile.`
      refusal = { problem, rival: { value: now } }
      return {}
    }
    const edited = Operators.apply(
      value === undefined ? { $unset: [path] } : { $set: { [path]: value } },
      entry.metadata
    )
    const problem = Either.isLeft(edited)
      ? edited.left.message
      : await Collections.objection(workspace, entry, edited.right)
    if (problem === undefined) return { metadata: Either.getOrUndefined(edited) }
    refusal = { problem, rival: undefined }
    return {}
  }
  try {
    await workspace.store.update(uri, change)
    return refusal && { ...edit, ...refusal }
  } catch (thrown) {
    return {
      ...edit,
      problem: isNotFoundError(thrown) ? "The entry was deleted or moved meanwhile." : messageOf(thrown)
    }
  }
}
