"use client"
/**
 * The control for one value, chosen by its kind and by what its schemas say.
 */
import * as Either from "effect/Either"
import { type ReactElement, useState } from "react"
import { Chips } from "./Chips.js"
import type { FieldProps } from "./Extensions.js"
import * as Fields from "./Fields.js"
import type { Hint } from "./Schemas.js"

/** The props of `Control`. */
interface ControlProps extends FieldProps {
  readonly hint: Hint
  /** The id of the element that describes the field. */
  readonly helpId?: string | undefined
}

/** The items of JSON that is a list of lines. Such a list is JSON because an item has a comma. */
const linesIn = (text: string): ReadonlyArray<string> | undefined => {
  const value = Either.getOrUndefined(Fields.parse({ kind: "json", text }))
  const isLine = (item: unknown): boolean => typeof item === "string" && /^\S(?:.*\S)?$/.test(item)
  return Array.isArray(value) && value.every(isLine) ? value : undefined
}

const isDay = (text: string): boolean =>
  text === "" || (/^\d{4}-\d\d-\d\d$/.test(text) && Either.isRight(Fields.parse({ kind: "date", text })))

const examples: Partial<Record<Fields.Kind, string>> = { time: "2031-01-31T08:00:00Z" }

/** A value's control. The empty text is a value that is not set. */
export const Control = (props: ControlProps): ReactElement => {
  const { errorId, helpId, hint, id, kind, name, onChange, readOnly, value } = props
  const needsLines = kind === "json" || value.includes("\n")
  // What is typed never turns a control into another, or the caret would be lost.
  const [hadLines, setHadLines] = useState(needsLines || value.length > 80)
  const lines = kind === "json" ? linesIn(value) : undefined
  const [isPlain, setPlain] = useState({ json: !lines?.length, date: !isDay(value) })
  if (needsLines && !hadLines) setHadLines(true)
  if (lines === undefined && !isPlain.json) setPlain({ ...isPlain, json: true })

  const common = {
    id,
    "aria-invalid": errorId !== undefined,
    "aria-required": hint.isRequired || undefined,
    "aria-describedby": [errorId, helpId].filter(Boolean).join(" ") || undefined
  }
  const fallback = hint.default === undefined ? undefined : Fields.spell(hint.default).text || undefined
  const placeholder = fallback === undefined ? examples[kind] : `Default: ${fallback}`
  const change = (event: { readonly target: { readonly value: string } }): void => onChange(event.target.value)

  if (hint.choices.length > 0) {
    const isListed = value === "" || hint.choices.some(({ text }) => text === value)
    return (
      <select {...common} className="rex-input" value={value} disabled={readOnly} onChange={change}>
        {(value === "" || !hint.isRequired) && <option value="">{placeholder ?? "Not set"}</option>}
        {!isListed && <option value={value}>{value}</option>}
        {hint.choices.map(({ label, text }) => (
          <option key={text} value={text}>
            {label}
          </option>
        ))}
      </select>
    )
  }
  if (kind === "boolean") {
    return (
      <span className="rex-check">
        <input
          {...common}
          ref={(box) => void (box && Object.assign(box, { indeterminate: value === "" }))}
          type="checkbox"
          checked={value === "true"}
          disabled={readOnly}
          onChange={() => onChange(String(value !== "true"))}
        />
        {value === "" && <span className="rex-muted">{placeholder ?? "Not set"}</span>}
      </span>
    )
  }
  if (kind === "list" || (lines && !isPlain.json)) {
    return (
      <Chips
        name={name}
        items={lines ?? Fields.itemsOf(value)}
        onChange={(items) => onChange(lines ? JSON.stringify(items, null, 2) : items.join(", "))}
        splits={lines === undefined}
        suggestions={hint.itemChoices}
        input={{ ...common, readOnly, placeholder }}
      />
    )
  }
  const text = { ...common, readOnly, value, placeholder, className: "rex-input", spellCheck: kind === "text" }
  if (hadLines) {
    const rows = Math.min(5, Math.max(value.length > 40 ? 2 : 1, value.split("\n").length))
    return <textarea {...text} rows={rows} onChange={change} />
  }
  // A date picker shows nothing of a text that is no date.
  const isPicked =
    (kind === "date" || (kind === "text" && hint.isDay)) && !isPlain.date && /^(?:\d+-\d\d-\d\d)?$/.test(value)
  return <input {...text} type={isPicked ? "date" : "text"} onChange={change} />
}
