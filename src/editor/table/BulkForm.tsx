/**
 * The form that says what a bulk edit does.
 */
import * as Either from "effect/Either"
import { type ReactElement, useId } from "react"
import type { FieldDescription, UpdateOperators } from "rex-content/promise"
import { Control } from "../../react/editing/Control.js"
import * as Fields from "../../react/editing/Fields.js"
import * as Schemas from "../../react/editing/Schemas.js"
import { Suggestions } from "../Filters.js"
import { commonKind, textOf } from "./Values.js"

const actions = {
  set: "Set a field",
  unset: "Remove a field",
  rename: "Rename a field",
  add: "Add to a list",
  remove: "Remove from a list"
}

/** What is typed in the form. */
interface FormValues extends Fields.Spelling {
  readonly action: keyof typeof actions
  readonly path: string
}

/** A form with nothing typed. */
export const blank: FormValues = { action: "set", path: "", kind: "text", text: "" }

/** The operators for what is typed, and the edit in words. Throws if the form is incomplete. */
export const read = (values: FormValues): { readonly operators: UpdateOperators; readonly title: string } => {
  const { action, text } = values
  const path = values.path.trim()
  if (path === "") throw new Error("Name a field.")
  if (action === "unset") return { operators: { $unset: [path] }, title: `Remove ${path}` }
  if (action === "rename") {
    const to = text.trim()
    if (to === "" || to === path) throw new Error("Give the field a new name.")
    return { operators: { $rename: { [path]: to } }, title: `Rename ${path} to ${to}` }
  }
  if (text === "" && (action !== "set" || values.kind === "boolean")) throw new Error("Give a value.")
  const value = Either.getOrThrowWith(Fields.parse(values), (message) => new Error(message))
  const [shown, items] = [`“${textOf(value)}”`, [value].flat()]
  if (action === "set") return { operators: { $set: { [path]: value } }, title: `Set ${path} to ${shown}` }
  return action === "add"
    ? { operators: { $addToSet: { [path]: { $each: items } } }, title: `Add ${shown} to ${path}` }
    : { operators: { $pull: { [path]: { $in: items } } }, title: `Remove ${shown} from ${path}` }
}

const kinds: Record<Fields.Kind, string> = {
  ...{ text: "Text", list: "List", number: "Number", boolean: "Yes or no" },
  ...{ date: "Date", time: "Date and time", json: "JSON" }
}

interface Props {
  readonly values: FormValues
  readonly onChange: (values: FormValues) => void
  readonly fields: ReadonlyArray<FieldDescription>
  /** Those that all the entries share. */
  readonly schemas: Schemas.Schemas
}

/** The form. A value starts as the kind that the field has in most entries. */
export const BulkForm = ({ fields, onChange, schemas, values }: Props): ReactElement => {
  const id = useId()
  const { action, kind, path, text } = values
  const hintFor = (target: FormValues): Schemas.Hint => ({
    ...Schemas.hintAt(schemas, [...target.path.trim().split("."), ...(target.action === "set" ? [] : ["0"])]),
    ...{ default: undefined, isRequired: true }
  })
  const aim = (next: FormValues): void => {
    const field = fields.find((each) => each.path === next.path.trim())
    const item = Fields.spell(field?.values[0]?.value ?? "").kind
    const usual = Schemas.kindFor({ kind: next.action === "set" ? commonKind(field) : item, text: "" }, hintFor(next))
    const isKept = next.action === action && (action === "rename" || usual === kind)
    onChange(isKept ? next : { ...next, kind: usual, text: "" })
  }
  const hint = hintFor(values)
  return (
    <div className="bulk-form rex-editor">
      <select
        aria-label="Action"
        value={action}
        onChange={({ target }) => aim({ ...values, action: target.value as FormValues["action"] })}
      >
        {Object.entries(actions).map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
      <input
        aria-label="Field"
        placeholder="Field"
        list={`${id}-fields`}
        value={path}
        onChange={({ target }) => aim({ ...values, path: target.value })}
      />
      <Suggestions id={`${id}-fields`} values={fields.map((field) => field.path)} />
      {action === "rename" && (
        <input
          className="wide"
          aria-label="New name"
          placeholder="New name"
          value={text}
          onChange={({ target }) => onChange({ ...values, text: target.value })}
        />
      )}
      {action !== "rename" && action !== "unset" && (
        <>
          <select
            aria-label="Kind"
            value={kind}
            disabled={hint.choices.length > 0}
            onChange={({ target }) => onChange({ ...values, kind: target.value as Fields.Kind, text: "" })}
          >
            {Object.entries(kinds).map(([value, label]) => (
              <option key={value} value={value}>
                {label}
              </option>
            ))}
          </select>
          <label className="rex-hidden" htmlFor={id}>
            Value
          </label>
          <Control
            key={kind}
            {...{ hint, id, kind }}
            name="the value"
            value={text}
            readOnly={false}
            errorId={undefined}
            onChange={(typed) =>
              onChange({ ...values, text: typed, kind: hint.choices.find((each) => each.text === typed)?.kind ?? kind })
            }
          />
        </>
      )}
    </div>
  )
}
