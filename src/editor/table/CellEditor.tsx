/**
 * The control that opens over a cell. It lies outside the rows, so scrolling and sorting never take it away.
 */
import {
  type CSSProperties,
  type FocusEvent,
  type KeyboardEvent,
  type ReactElement,
  useId,
  useLayoutEffect,
  useRef
} from "react"
import { Control } from "../../react/editing/Control.js"
import * as LineEnds from "../../react/editing/LineEnds.js"
import { Button } from "../Widgets.js"
import * as CellEdit from "./CellEdit.js"

/** How an edit ends, and so where the cursor goes. `away` is by a click elsewhere. */
export type Exit = "down" | "right" | "left" | "stay" | "away"

/** The props of `CellEditor`. */
export interface CellEditorProps {
  readonly edit: CellEdit.CellEdit
  /** What has the focus at first: the text, all selected or at its end, or the button that removes the field. */
  readonly focus: "all" | "end" | "remove"
  readonly onChange: (edit: CellEdit.CellEdit) => void
  readonly onSave: (edit: CellEdit.CellEdit, exit: Exit) => void
  readonly onCancel: () => void
}

/** Enter, Tab and a click elsewhere save. Escape cancels. */
export const CellEditor = (props: CellEditorProps & { readonly style: CSSProperties }): ReactElement => {
  const { edit, focus, onCancel, onChange, onSave, style } = props
  const { hint, kind, path, problem, seen, text, uri } = edit
  const id = useId()
  const box = useRef<HTMLDivElement>(null)
  useLayoutEffect(() => {
    const control =
      (focus === "remove" && box.current?.querySelector<HTMLElement>(".remove")) || document.getElementById(id)
    control?.focus({ preventScroll: true })
    box.current?.scrollIntoView({ block: "nearest", inline: "nearest" })
    if ((control instanceof HTMLInputElement && control.type === "text") || control instanceof HTMLTextAreaElement) {
      control.setSelectionRange(focus === "all" ? 0 : control.value.length, control.value.length)
    }
  }, [focus, id])

  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.defaultPrevented || event.nativeEvent.isComposing) return
    const isEnter = event.key === "Enter" && !event.shiftKey && !(event.target instanceof HTMLButtonElement)
    if (event.key === "Escape") onCancel()
    else if (event.key === "Tab") onSave(edit, event.shiftKey ? "left" : "right")
    else if (isEnter) onSave(edit, "down")
    else if (event.key === "s" && (event.ctrlKey || event.metaKey)) onSave(edit, "stay")
    else return
    event.preventDefault()
  }
  const onBlur = ({ currentTarget, relatedTarget }: FocusEvent): void => {
    // A visit to another window leaves it open.
    if (!currentTarget.contains(relatedTarget) && document.hasFocus()) onSave(edit, "away")
  }
  return (
    <div
      ref={box}
      className="cell-editor rex-editor"
      role="dialog"
      aria-label={`Edit ${uri}`}
      tabIndex={-1}
      {...{ onBlur, onKeyDown, style }}
    >
      <label className="rex-hidden" htmlFor={id}>
        {path}
      </label>
      <Control
        {...{ hint, id, kind }}
        name={path}
        value={LineEnds.shown(text)}
        readOnly={false}
        errorId={problem && `${id}-error`}
        helpId={hint.description && `${id}-help`}
        onChange={(typed) => onChange(CellEdit.retype(edit, LineEnds.restore(typed, text)))}
      />
      {problem && (
        <p id={`${id}-error`} className="rex-error" role="alert">
          {problem}
        </p>
      )}
      {hint.description && (
        <p id={`${id}-help`} className="rex-help">
          {hint.description}
        </p>
      )}
      <div className="choices">
        {seen !== undefined && (
          <Button className="remove" onClick={() => onSave({ ...edit, isRemoved: true }, "stay")}>
            Remove field
          </Button>
        )}
        <Button onClick={onCancel}>Cancel</Button>
        <Button className="primary" onClick={() => onSave(edit, "stay")}>
          Save
        </Button>
      </div>
    </div>
  )
}
