/**
 * The choice of a table's columns, from the fields in use.
 */
import { type ReactElement, useState } from "react"
import type { FieldDescription } from "rex-content/promise"
import { Button, count, Dialog, Hint, Icon } from "../Widgets.js"

const mostOffered = 200

interface Props {
  readonly columns: ReadonlyArray<string>
  readonly fields: ReadonlyArray<FieldDescription>
  /** Undefined goes back to the table's own choice. */
  readonly onChange: (columns: ReadonlyArray<string> | undefined) => void
  readonly onClose: () => void
}

/** The dialog. A path that no entry has can be typed, to fill it in. */
export const ColumnPicker = ({ fields, onChange, onClose, ...props }: Props): ReactElement => {
  const [columns, setColumns] = useState(props.columns)
  const [text, setText] = useState("")
  const typed = text.trim()
  const counts = new Map(fields.map((field) => [field.path, field.count]))
  const paths = [...new Set([...columns, ...counts.keys(), typed])].filter(
    (path) => path !== "" && path.toLowerCase().includes(typed.toLowerCase())
  )
  const end = (chosen: ReadonlyArray<string> | undefined): void => {
    onChange(chosen)
    onClose()
  }
  const toggle = (path: string): void =>
    setColumns(columns.includes(path) ? columns.filter((each) => each !== path) : [...columns, path])
  return (
    <Dialog title="Columns" onClose={onClose}>
      <form
        className="columns"
        onSubmit={(event) => {
          event.preventDefault()
          end(columns)
        }}
      >
        <input
          type="search"
          aria-label="Find a field"
          placeholder="Find a field, or type a path"
          value={text}
          onChange={(event) => setText(event.target.value)}
          onKeyDown={(event) => {
            const best = counts.has(typed) ? typed : paths[0]
            if (event.key !== "Enter" || typed === "" || best === undefined) return
            event.preventDefault()
            if (!columns.includes(best)) toggle(best)
            setText("")
          }}
        />
        <ul>
          {paths.slice(0, mostOffered).map((path) => {
            const at = columns.indexOf(path)
            return (
              <li key={path}>
                <label>
                  <input type="checkbox" checked={at >= 0} onChange={() => toggle(path)} />
                  {path}
                </label>
                <small>{count(counts.get(path) ?? 0, "entry", "entries")}</small>
                <Button
                  className="tool"
                  aria-label={`Move ${path} up`}
                  disabled={at < 1}
                  onClick={() => setColumns(columns.toSpliced(at, 1).toSpliced(at - 1, 0, path))}
                >
                  <Icon name="chevron" />
                </Button>
              </li>
            )
          })}
        </ul>
        {paths.length > mostOffered && (
          <Hint>Type to find the other {count(paths.length - mostOffered, "field")}.</Hint>
        )}
        <div className="actions">
          <Button onClick={() => end(undefined)}>Reset</Button>
          <Button type="submit" className="primary">
            Show {count(columns.length, "column")}
          </Button>
        </div>
      </form>
    </Dialog>
  )
}
