"use client"
/**
 * Fields as labelled controls, in their groups, each with its own faults.
 */
import { type ReactElement, type ReactNode, useState } from "react"
import type { ValidationIssue } from "../../model/ContentError.js"
import { Control } from "./Control.js"
import type { EditorComponents } from "./Extensions.js"
import * as Fields from "./Fields.js"
import { type ItemFields, Items, mapsIn } from "./Items.js"
import * as LineEnds from "./LineEnds.js"
import * as Rows from "./Rows.js"
import * as Schemas from "./Schemas.js"

type Path = ReadonlyArray<string>

/** Whether a fault is about this path, or about something inside it. */
export const isAbout = ({ path }: ValidationIssue, name: string): boolean => `${path}.`.startsWith(`${name}.`)

/** The faults of one control. */
export const Faults = (props: { readonly id: string; readonly issues: ReadonlyArray<ValidationIssue> }) =>
  props.issues.length > 0 && (
    <p id={props.id} className="rex-error">
      {[...new Set(props.issues.map(({ message }) => message))].join(" ")}
    </p>
  )

/** The id of a field's control. */
export const idOf = (prefix: string, path: Path): string =>
  prefix + JSON.stringify(path).replace(/\s/g, encodeURIComponent)

/** The props of `FieldRows`. */
export interface FieldRowsProps {
  /** Makes the ids unique. */
  readonly prefix: string
  /** The path of the list's item that has these fields. The paths of `issues` include it, and those of the rows do not. */
  readonly base?: Path | undefined
  readonly rows: ReadonlyArray<Rows.Row>
  /** The rows of the version that is being edited. */
  readonly stored: ReadonlyArray<Fields.Field>
  /** The rows that stay, blank, when their field is not set. */
  readonly offered: ReadonlyArray<Fields.Field>
  readonly edits: ReadonlyArray<Fields.Edit>
  readonly onChange: (edits: ReadonlyArray<Fields.Edit>) => void
  readonly issues: ReadonlyArray<ValidationIssue>
  readonly schemas: Schemas.Schemas
  readonly readOnly: boolean
  readonly controls?: EditorComponents["fields"]
}

/** A title, or else the last key. The keys before it are there for a screen reader. */
const Caption = ({ path, title }: { readonly path: Path; readonly title: string | undefined }): ReactNode =>
  title ?? (
    <>
      {path.length > 1 && <span className="rex-hidden">{path.slice(0, -1).join(".")}.</span>}
      {path.at(-1)}
    </>
  )

const FieldRow = ({ row, ...props }: FieldRowsProps & { readonly row: Rows.Row }): ReactElement => {
  const { base = [], controls = {}, edits, issues, onChange, prefix, readOnly, schemas, stored } = props
  const path = [...base, ...row.path]
  const [id, name, hint] = [idOf(prefix, path), path.join("."), Schemas.hintAt(schemas, path)]
  const was = stored.find((each) => Fields.isAt(each, row))
  const isOffered = props.offered.some((each) => Fields.isAt(each, row))
  const kind = Schemas.kindFor(row, hint)
  const value = LineEnds.shown(row.text)
  const Own = Object.hasOwn(controls, name) ? controls[name] : undefined

  const holdsMaps = kind === "json" && (hint.hasItems || Boolean(mapsIn(was?.text ?? "")?.length))
  const [heldMaps] = useState(holdsMaps)
  const hasItems = Own === undefined && (holdsMaps || (heldMaps && kind === "json"))
  const shownInItems = (issue: ValidationIssue): boolean =>
    hasItems && /^\d+\./.test(issue.path.slice(name.length + 1)) && mapsIn(value) !== undefined
  const own = issues.filter((issue) => isAbout(issue, name) && !shownInItems(issue))
  const errorId = own.length > 0 ? `${id}-error` : undefined
  const helpId = hint.description && `${id}-help`

  const remove = (): void => onChange(Rows.put(stored, edits, { path: row.path, kind, text: "", isRemoved: true }))
  const type = (typed: string): void => {
    const text = LineEnds.restore(typed, was?.text ?? "")
    const isBlank = text === "" || (hasItems && text === "[]")
    if (isBlank && (was ? was.text === "" : isOffered)) onChange(Rows.without(edits, row))
    else if (text === "" && hint.choices.length > 0 && Own === undefined) remove()
    else onChange(Rows.put(stored, edits, { path: row.path, text, kind: Schemas.kindFor({ kind, text }, hint) }))
  }
  const field = { errorId, id, kind, name, onChange: type, readOnly, value }
  const control = Own ? <Own {...field} /> : <Control {...field} {...{ helpId, hint }} />

  const itemFields = ({ index, ...item }: ItemFields): ReactElement => {
    const at = [...path, String(index)]
    const offered = [...Schemas.fieldsOf(schemas, at), ...item.offered]
    const typos = item.issues.map((issue) => ({ ...issue, path: `${at.join(".")}.${issue.path}` }))
    const rows = Rows.of(item.stored, item.edits, offered).filter(({ isUnset }) => !(isUnset && readOnly))
    return (
      <FieldRows {...item} {...{ offered, prefix, readOnly, rows, schemas }} base={at} issues={[...typos, ...issues]} />
    )
  }
  return (
    <div className="rex-field" data-required={hint.isRequired || undefined} data-wide={hasItems || undefined}>
      <label htmlFor={id} title={hint.title && name}>
        <Caption path={path} title={hint.title} />
      </label>
      {hasItems ? (
        <Items {...{ name, readOnly, value }} onChange={type} fields={itemFields}>
          {control}
        </Items>
      ) : (
        control
      )}
      {!readOnly && (
        <button
          type="button"
          className="rex-button rex-quiet"
          aria-label={`Remove ${name}`}
          disabled={row.isUnset}
          onClick={({ currentTarget }) => {
            // The focus must stay in the editor, or Ctrl-S would be the browser's.
            const next = isOffered ? document.getElementById(id) : undefined
            ;(next ?? currentTarget.closest("details")?.querySelector("summary"))?.focus()
            remove()
          }}
        >
          ×
        </button>
      )}
      <Faults id={`${id}-error`} issues={own} />
      {helpId && (
        <p id={helpId} className="rex-help">
          {hint.description}
        </p>
      )}
    </div>
  )
}

/** The rows. */
export const FieldRows = (props: FieldRowsProps): ReactNode => {
  const { base = [], issues, prefix, schemas } = props
  const show = (member: Rows.Row | Rows.Group): ReactElement => {
    const path = [...base, ...member.path]
    const id = idOf(prefix, path)
    if (!("members" in member)) return <FieldRow key={id} {...props} row={member} />
    const { description, title } = Schemas.hintAt(schemas, path)
    return (
      <fieldset key={`${id} group`} className="rex-group">
        <legend>{title ?? path.at(-1)}</legend>
        {description && <p className="rex-help">{description}</p>}
        <Faults id={`${id}-faults`} issues={issues.filter((issue) => issue.path === path.join("."))} />
        <div className="rex-group-fields">{member.members.map(show)}</div>
      </fieldset>
    )
  }
  return Rows.grouped(props.rows).map(show)
}
