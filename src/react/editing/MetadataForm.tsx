"use client"
/**
 * The form for an entry's metadata.
 */
import { type KeyboardEvent, type ReactElement, useId, useMemo, useState } from "react"
import { FieldRows, type FieldRowsProps, idOf, isAbout } from "./FieldRows.js"
import * as Fields from "./Fields.js"
import * as Rows from "./Rows.js"
import * as Schemas from "./Schemas.js"

const kinds = { text: "Text", list: "List", date: "Date", number: "Number", boolean: "Yes or no", json: "JSON" }

/** So many optional fields show before they are set. The others wait behind a button. */
const mostUnset = 6

type Props = Omit<FieldRowsProps, "prefix" | "base" | "rows" | "offered">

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

/** The fields, which can be changed, added and removed. Those that the schemas name have a row before they are set. */
export const MetadataForm = (props: Props): ReactElement => {
  const { edits, issues, onChange, readOnly, schemas, stored } = props
  const prefix = useId()
  const [showsAll, showAll] = useState(false)
  const offered = useMemo(() => Schemas.fieldsOf(schemas), [schemas])
  const optional = useMemo(
    () => Rows.of(stored, [], offered).filter((row) => row.isUnset && !Schemas.hintAt(schemas, row.path).isRequired),
    [offered, schemas, stored]
  )
  const fields = Fields.withEdits(stored, edits)
  const all = Rows.of(stored, edits, offered)
  const spare = optional.slice(showsAll ? optional.length : mostUnset)
  const isHidden = (row: Rows.Row): boolean =>
    row.isUnset === true &&
    (readOnly || spare.some((each) => Fields.isAt(each, row))) &&
    !issues.some((issue) => isAbout(issue, Fields.nameOf(row)))
  const rows = all.filter((row) => !isHidden(row))
  const hidden = all.length - rows.length
  const focus = ({ path }: Fields.Field): void =>
    void requestAnimationFrame(() => document.getElementById(idOf(prefix, path))?.focus())
  const add = (field: Fields.Field): void => {
    const isOffered = offered.some((each) => Fields.isAt(each, field))
    if (isOffered) showAll(true)
    else onChange(Rows.put(stored, edits, field))
    focus(field)
  }
  return (
    <details className="rex-metadata" open>
      <summary>
        Metadata <span className="rex-muted">{`${fields.length || "no"} field${fields.length === 1 ? "" : "s"}`}</span>
      </summary>
      <div className="rex-fields">
        <FieldRows {...props} {...{ offered, prefix, rows }} />
      </div>
      <div className="rex-bar rex-add">
        {!readOnly && <Adder fields={fields} stored={[...stored, ...offered]} onAdd={add} />}
        {!readOnly && hidden > 0 && (
          <button
            type="button"
            className="rex-button rex-quiet"
            onClick={() => {
              showAll(true)
              focus(all.find(isHidden) as Rows.Row)
            }}
          >
            Show {hidden} more
          </button>
        )}
      </div>
    </details>
  )
}

/** The faults that no row of the form shows. */
export const unplaced = ({
  edits,
  issues,
  schemas,
  stored
}: Pick<Props, "edits" | "issues" | "schemas" | "stored">) => {
  const names = Rows.of(stored, edits, Schemas.fieldsOf(schemas)).map(Fields.nameOf)
  return issues.filter((issue) => !names.some((name) => isAbout(issue, name) || name.startsWith(`${issue.path}.`)))
}
