"use client"
/**
 * The metadata as labelled controls, each with its own faults.
 */
import { type KeyboardEvent, type ReactElement, useId, useRef, useState } from "react"
import type { ValidationIssue } from "../../model/ContentError.js"
import type { EditorComponents, FieldProps } from "./Extensions.js"
import * as Fields from "./Fields.js"
import * as LineEnds from "./LineEnds.js"

/** Whether a fault is about this path, or about something inside it. */
export const isAbout = ({ path }: ValidationIssue, name: string): boolean => `${path}.`.startsWith(`${name}.`)

/** The faults of one control. */
export const Faults = (props: { readonly id: string; readonly issues: ReadonlyArray<ValidationIssue> }) =>
  props.issues.length > 0 && (
    <p id={props.id} className="rex-error">
      {props.issues.map(({ message }) => message).join(" ")}
    </p>
  )

const Control = ({ errorId, id, kind, onChange, readOnly, value }: FieldProps): ReactElement => {
  const needsLines = kind === "json" || value.includes("\n")
  // Once it is a textarea it stays one, or the caret would be lost.
  const [hadLines, setHadLines] = useState(needsLines || value.length > 80)
  if (needsLines && !hadLines) setHadLines(true)
  const common = { id, "aria-invalid": errorId !== undefined, "aria-describedby": errorId }
  if (kind === "boolean") {
    const toggle = (): void => onChange(String(value !== "true"))
    return <input {...common} type="checkbox" checked={value === "true"} disabled={readOnly} onChange={toggle} />
  }
  const text = {
    ...{ ...common, readOnly, value, className: "rex-input", spellCheck: kind === "text" },
    onChange: (event: { readonly target: { readonly value: string } }) => onChange(event.target.value)
  }
  return hadLines ? (
    <textarea {...text} rows={Math.min(5, Math.max(value.length > 40 ? 2 : 1, value.split("\n").length))} />
  ) : (
    <input {...text} type={kind === "date" ? "date" : "text"} placeholder={kind === "list" ? "one, two" : undefined} />
  )
}

const kinds = { text: "Text", list: "List", date: "Date", number: "Number", boolean: "Yes or no", json: "JSON" }

interface Props {
  /** The rows of the version that is being edited. */
  readonly stored: ReadonlyArray<Fields.Field>
  readonly edits: ReadonlyArray<Fields.Edit>
  readonly onChange: (edits: ReadonlyArray<Fields.Edit>) => void
  readonly issues: ReadonlyArray<ValidationIssue>
  readonly readOnly: boolean
  readonly controls: EditorComponents["fields"]
}

const Adder = (props: {
  readonly fields: ReadonlyArray<Fields.Field>
  /** A group is still known by these once its last field has been removed. */
  readonly stored: ReadonlyArray<Fields.Field>
  readonly onAdd: (field: Fields.Field) => void
}) => {
  const [name, setName] = useState<string>()
  const [kind, setKind] = useState<Fields.Kind>("text")
  if (name === undefined) {
    return (
      <button type="button" className="rex-button rex-quiet" onClick={() => setName("")}>
        <span aria-hidden>+ </span>Add a field
      </button>
    )
  }
  const wanted = name.trim()
  const path = Fields.pathFor(wanted, [...props.fields, ...props.stored])
  const isTaken = props.fields.some((field) =>
    path.slice(0, field.path.length).every((key, index) => field.path[index] === key)
  )
  const add = (): void => {
    if (wanted === "" || isTaken) return
    props.onAdd({ path, kind, text: kind === "boolean" ? "false" : "" })
    setName(undefined)
  }
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== "Enter" && event.key !== "Escape") return
    event.preventDefault()
    if (event.key === "Enter") add()
    else setName(undefined)
  }
  return (
    <>
      <input
        className="rex-input"
        aria-label="Name of the new field"
        placeholder="Name"
        value={name}
        aria-invalid={isTaken}
        // biome-ignore lint/a11y/noAutofocus: it takes the place of the button that had the focus
        autoFocus
        onChange={(event) => setName(event.target.value)}
        onKeyDown={onKeyDown}
      />
      <select
        className="rex-input"
        aria-label="Kind of the new field"
        value={kind}
        onChange={(event) => setKind(event.target.value as Fields.Kind)}
      >
        {Object.entries(kinds).map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
      <button type="button" className="rex-button" disabled={wanted === "" || isTaken} onClick={add}>
        Add
      </button>
      <button type="button" className="rex-button rex-quiet" onClick={() => setName(undefined)}>
        Cancel
      </button>
      {isTaken && <p className="rex-error">There is a field of that name.</p>}
    </>
  )
}

/** The fields, which can be changed, added and removed. */
export const MetadataForm = ({ controls = {}, edits, issues, onChange, readOnly, stored }: Props): ReactElement => {
  const prefix = useId()
  const summary = useRef<HTMLElement>(null)
  const fields = Fields.withEdits(stored, edits)
  const idOf = ({ path }: Fields.Field): string => prefix + JSON.stringify(path).replace(/\s/g, encodeURIComponent)
  const put = (edit: Fields.Edit): void => {
    const was = stored.find((field) => Fields.isAt(field, edit))
    const isVoid = edit.isRemoved ? !was : was?.kind === edit.kind && was.text === edit.text
    const has = edits.some((each) => Fields.isAt(each, edit))
    const next = has ? edits.map((each) => (Fields.isAt(each, edit) ? edit : each)) : [...edits, edit]
    onChange(next.filter((each) => each !== edit || !isVoid))
  }
  const add = (field: Fields.Field): void => {
    put(field)
    requestAnimationFrame(() => document.getElementById(idOf(field))?.focus())
  }
  const row = (field: Fields.Field): ReactElement => {
    const [id, name] = [idOf(field), Fields.nameOf(field)]
    const own = issues.filter((issue) => isAbout(issue, name))
    const Input = (Object.hasOwn(controls, name) && controls[name]) || Control
    const original = stored.find((each) => Fields.isAt(each, field))?.text ?? ""
    const remove = (): void => {
      put({ ...field, isRemoved: true })
      summary.current?.focus()
    }
    return (
      <div key={id} className="rex-field">
        <label htmlFor={id}>{name}</label>
        <Input
          {...{ id, name, readOnly }}
          kind={field.kind}
          value={LineEnds.shown(field.text)}
          errorId={own.length > 0 ? `${id}-error` : undefined}
          onChange={(typed) => put({ ...field, text: LineEnds.apply(field.text, typed, original) })}
        />
        {!readOnly && (
          <button type="button" className="rex-button rex-quiet" aria-label={`Remove ${name}`} onClick={remove}>
            ×
          </button>
        )}
        <Faults id={`${id}-error`} issues={own} />
      </div>
    )
  }
  return (
    <details className="rex-metadata" open>
      <summary ref={summary}>
        Metadata <span className="rex-muted">{`${fields.length || "no"} field${fields.length === 1 ? "" : "s"}`}</span>
      </summary>
      <div className="rex-fields">{fields.map(row)}</div>
      <div className="rex-bar rex-add">{!readOnly && <Adder {...{ fields, stored }} onAdd={add} />}</div>
    </details>
  )
}
