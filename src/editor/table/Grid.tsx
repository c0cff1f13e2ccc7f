/**
 * The rows in view, and the cursor among them. The focus stays on the grid, so it outlives a row that scrolls away.
 */
import {
  type KeyboardEvent,
  type MouseEvent,
  type ReactElement,
  useLayoutEffect,
  useMemo,
  useRef,
  useState
} from "react"
import type { Summary } from "rex-content/promise"
import { navigate } from "../Route.js"
import { Icon } from "../Widgets.js"
import type { CellEdit } from "./CellEdit.js"
import { CellEditor, type CellEditorProps, type Exit } from "./CellEditor.js"
import type { Column } from "./Columns.js"
import type { Locks } from "./Locks.js"
import { cursorId, Row } from "./Row.js"
import type { Place } from "./Session.js"
import type { Cells } from "./useCells.js"
import * as View from "./View.js"

/** In pixels, as in the style sheet. The heading is as high as a row. */
const rowHeight = 36
/** So many rows are rendered beyond each edge, and the range moves in steps of half that. */
const margin = 8

interface Props {
  readonly view: View.View
  readonly rows: ReadonlyArray<Summary>
  readonly columns: ReadonlyArray<Column>
  readonly entryWidth: number
  readonly folder: string
  readonly locks: Locks
  readonly unsaved: ReadonlyArray<CellEdit>
  readonly place: Place
  readonly cells: Cells
  /** Opens a cell's editor, or says why not. */
  readonly onEdit: Cells["start"]
  /** Undefined if rows cannot be selected. */
  readonly selected: ReadonlySet<string> | undefined
  readonly onSelect: (selected: ReadonlySet<string>) => void
}

const Heading = ({ path, view }: { readonly path: string | undefined; readonly view: View.View }): ReactElement => (
  <button
    type="button"
    title={`Sort by ${path ?? "entry"}`}
    onClick={() => View.show({ ...view, sort: path, isDescending: view.sort === path && !view.isDescending })}
  >
    <span>{path ?? "Entry"}</span>
    {view.sort === path && <Icon name="chevron" />}
  </button>
)

const clamp = (value: number, most: number): number => Math.max(0, Math.min(value, most))

/** The grid. */
export const Grid = (props: Props): ReactElement => {
  const { cells, columns, folder, locks, onEdit, onSelect, place, rows, selected, unsaved, view } = props
  const scroller = useRef<HTMLDivElement>(null)
  const grid = useRef<HTMLTableElement>(null)
  const [{ height, top, width }, setPort] = useState({ top: 0, height: innerHeight, width: innerWidth })
  const [cursor, setCursor] = useState(place.cursor)
  const anchor = useRef(0)
  const measure = (element: HTMLElement): void => {
    Object.assign(place, { top: element.scrollTop, left: element.scrollLeft })
    const step = (margin / 2) * rowHeight
    const next = {
      top: Math.round(element.scrollTop / step) * step,
      height: element.clientHeight,
      width: element.clientWidth
    }
    setPort((old) => (old.top === next.top && old.height === next.height && old.width === next.width ? old : next))
  }
  // biome-ignore lint/correctness/useExhaustiveDependencies: a grid has one place for as long as it lasts
  useLayoutEffect(() => {
    const element = scroller.current as HTMLElement
    element.scrollTo(place.left, place.top)
    measure(element)
    const observer = new ResizeObserver(() => measure(element))
    observer.observe(element)
    return () => observer.disconnect()
  }, [])
  useLayoutEffect(() => void Object.assign(place, { cursor }), [cursor, place])

  // The cursor follows its entry when the rows move, and stays where it was if the entry has gone.
  const indexes = useMemo(() => new Map(rows.map(({ uri }, index) => [uri, index])), [rows])
  const at = indexes.get(cursor.uri ?? "") ?? clamp(cursor.index, rows.length - 1)
  const column = clamp(cursor.column, columns.length)
  const widths = [
    Math.min(props.entryWidth, Math.max(160, Math.round(width * 0.4))),
    ...columns.map((each) => each.width)
  ]
  const leftOf = (index: number): number => widths.slice(0, index).reduce((sum, each) => sum + each, 0)
  const first = clamp(top / rowHeight - margin, Math.max(0, rows.length - Math.ceil(height / rowHeight) - margin))
  const end = Math.min(rows.length, first + Math.ceil(height / rowHeight) + 2 * margin)

  const moveTo = (row: number, toColumn: number): void => {
    const [index, next] = [clamp(row, rows.length - 1), clamp(toColumn, columns.length)]
    setCursor({ uri: rows[index]?.uri, index, column: next })
    const element = scroller.current as HTMLElement
    const { clientHeight, clientWidth, scrollLeft, scrollTop } = element
    element.scrollTo(
      next === 0 ? 0 : Math.min(Math.max(scrollLeft, leftOf(next + 1) - clientWidth), leftOf(next) - leftOf(1)),
      Math.min(Math.max(scrollTop, (index + 2) * rowHeight - clientHeight), index * rowHeight)
    )
  }
  const toggle = (index: number, isRange: boolean): void => {
    if (selected === undefined) return
    const [from, next] = [isRange ? anchor.current : index, new Set(selected)]
    const isOn = !selected.has(rows[index]?.uri ?? "")
    for (const { uri } of rows.slice(Math.min(from, index), Math.max(from, index) + 1))
      next[isOn ? "add" : "delete"](uri)
    anchor.current = index
    onSelect(next)
  }
  const activate = (key?: string): void => {
    const [row, path] = [rows[at], columns[column - 1]?.path]
    if (row === undefined || path === undefined) return
    moveTo(at, column)
    onEdit(row, path, key)
  }
  const areAllSelected = selected !== undefined && selected.size === rows.length
  const selectAll = (): void => onSelect(new Set(areAllSelected ? [] : indexes.keys()))

  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.target !== grid.current) return
    const { key } = event
    const isCommand = (event.ctrlKey && !event.altKey) || event.metaKey
    const page = Math.max(1, Math.floor(height / rowHeight) - 2)
    const targets: Record<string, readonly [number, number]> = {
      ...{ ArrowUp: [at - 1, column], ArrowDown: [at + 1, column] },
      ...{ PageUp: [at - page, column], PageDown: [at + page, column] },
      ...(!event.altKey && !isCommand && { ArrowLeft: [at, column - 1], ArrowRight: [at, column + 1] }),
      Home: isCommand ? [0, column] : [at, 0],
      End: isCommand ? [rows.length, column] : [at, columns.length]
    }
    const target = targets[key]
    if (target) moveTo(...target)
    else if (key === " ") toggle(at, event.shiftKey)
    else if (key === "a" && isCommand && selected) selectAll()
    else if (key === "Enter" && column === 0) navigate(rows[at]?.uri)
    else if (!isCommand && (key.length === 1 || ["Enter", "F2", "Delete"].includes(key))) activate(key)
    else return
    event.preventDefault()
  }
  const onClick = (event: MouseEvent): void => {
    const target = event.target as HTMLElement
    const cell = target.closest<HTMLElement>("[data-column]")
    if (cell === null || target.closest("a")) return
    const [index, clicked] = [Number(cell.parentElement?.dataset.row), Number(cell.dataset.column)]
    grid.current?.focus({ preventScroll: true })
    if (clicked === 0) toggle(index, event.shiftKey)
    if (clicked > 0 && index === at && clicked === column) activate()
    else setCursor({ uri: rows[index]?.uri, index, column: clicked })
  }

  const close = (exit: Exit): void => {
    if (exit === "away") return
    grid.current?.focus({ preventScroll: true })
    moveTo(at + Number(exit === "down"), column + Number(exit === "right") - Number(exit === "left"))
  }
  const editor = (open: Pick<CellEditorProps, "edit" | "focus">): ReactElement => {
    const { path, uri } = open.edit
    const over = columns.findIndex((each) => each.path === path) + 1 || column
    const wide = Math.min(Math.max(widths[over] ?? 0, 320), width)
    const left = Math.max(0, Math.min(leftOf(over), Math.max(leftOf(widths.length), width) - wide))
    return (
      <CellEditor
        key={`${uri} ${path}`}
        {...open}
        style={{ left, width: wide, top: ((indexes.get(uri) ?? at) + 1) * rowHeight }}
        onChange={cells.change}
        onSave={(edit, exit) => cells.finish(edit, exit === "away") && close(exit)}
        onCancel={() => {
          cells.discard(open.edit)
          close("stay")
        }}
      />
    )
  }
  const order = (path: string | undefined) =>
    view.sort !== path ? undefined : view.isDescending ? "descending" : "ascending"
  return (
    <div ref={scroller} className="grid" onScroll={({ currentTarget }) => measure(currentTarget)}>
      <table
        ref={grid}
        // biome-ignore lint/a11y/noNoninteractiveElementToInteractiveRole: a grid is a table with a cursor
        role="grid"
        aria-label="Entries and their fields"
        aria-rowcount={rows.length + 1}
        aria-multiselectable={selected !== undefined}
        aria-readonly={selected === undefined}
        aria-activedescendant={at >= first && at < end ? `${cursorId}-${at}-${column}` : undefined}
        tabIndex={0}
        style={{ minWidth: leftOf(widths.length) }}
        {...{ onClick, onKeyDown }}
      >
        <thead>
          <tr aria-rowindex={1}>
            <th scope="col" aria-sort={order(undefined)} style={{ width: widths[0] }}>
              <div>
                {selected && (
                  <input
                    ref={(box) =>
                      void (box && Object.assign(box, { indeterminate: selected.size > 0 && !areAllSelected }))
                    }
                    type="checkbox"
                    aria-label="Select all"
                    checked={areAllSelected}
                    onChange={selectAll}
                  />
                )}
                <Heading path={undefined} view={view} />
              </div>
            </th>
            {columns.map(({ path, width }) => (
              <th key={path} scope="col" aria-sort={order(path)} style={{ width }}>
                <Heading {...{ path, view }} />
              </th>
            ))}
            <td aria-hidden />
          </tr>
        </thead>
        <tbody>
          <tr aria-hidden style={{ height: first * rowHeight }} />
          {rows.slice(first, end).map((row, offset) => (
            <Row
              key={row.uri}
              {...{ columns, folder, row, unsaved }}
              index={first + offset}
              cursor={first + offset === at ? column : undefined}
              isSelected={selected?.has(row.uri)}
              lock={locks.get(row.uri)}
            />
          ))}
          <tr aria-hidden style={{ height: (rows.length - end) * rowHeight }} />
        </tbody>
      </table>
      {cells.open && editor(cells.open)}
    </div>
  )
}
