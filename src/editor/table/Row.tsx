/**
 * One entry's row. It has no handlers of its own, so it renders again only when it looks different.
 */
import * as Either from "effect/Either"
import { memo, type ReactElement, type ReactNode } from "react"
import type { Summary } from "rex-content/promise"
import * as Metadata from "../../model/Metadata.js"
import { Link } from "../Widgets.js"
import * as CellEdit from "./CellEdit.js"
import type { Column } from "./Columns.js"
import { textOf } from "./Values.js"

const mostChips = 8

/** A value is only ever text: nothing in it is markup or a link. */
const show = (value: unknown): ReactNode =>
  Array.isArray(value)
    ? value.slice(0, mostChips).map((item, index) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: a list may have an item twice
        <span key={index} className="chip">
          {index === mostChips - 1 && value.length > mostChips ? `+${value.length - index}` : textOf(item)}
        </span>
      ))
    : textOf(value)

/** The id of the cell that has the cursor. */
export const cursorId = "table-cursor"

interface Props {
  readonly row: Summary
  readonly index: number
  readonly columns: ReadonlyArray<Column>
  /** The start that all the URIs share. */
  readonly folder: string
  /** The column of the cursor, if it is in this row. The entry's name is 0. */
  readonly cursor: number | undefined
  /** Undefined if rows cannot be selected. */
  readonly isSelected: boolean | undefined
  readonly lock: string | undefined
  readonly unsaved: ReadonlyArray<CellEdit.CellEdit>
}

/** The row. */
export const Row = memo(({ columns, cursor, folder, index, isSelected, lock, row, unsaved }: Props): ReactElement => {
  const { metadata, uri } = row
  const nameAt = uri.lastIndexOf("/") + 1
  const at = (column: number) => ({
    "data-column": column,
    id: cursor === column ? `${cursorId}-${index}-${column}` : undefined
  })
  return (
    <tr aria-rowindex={index + 2} aria-selected={isSelected} data-row={index}>
      <th scope="row" {...at(0)}>
        <div>
          {isSelected !== undefined && (
            <input type="checkbox" tabIndex={-1} aria-label={`Select ${uri}`} checked={isSelected} readOnly />
          )}
          <Link uri={uri} tabIndex={-1} title={uri}>
            <span className="muted">{uri.slice(folder.length, nameAt)}</span>
            <span>{uri.slice(nameAt)}</span>
          </Link>
          {lock && <i className="dot" role="img" aria-label={lock} title={lock} />}
        </div>
      </th>
      {columns.map(({ path }, column) => {
        const edit = unsaved.findLast((each) => CellEdit.isAt(each, { uri, path }))
        const value = edit ? Either.getOrElse(CellEdit.newValue(edit), () => edit.text) : Metadata.get(metadata, path)
        const state = edit && (edit.isSaving ? "saving" : "unsaved")
        return (
          <td key={path} {...at(column + 1)} data-state={state} title={textOf(value) || undefined}>
            {show(value)}
          </td>
        )
      })}
    </tr>
  )
})
