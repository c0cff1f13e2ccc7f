"use client"
/**
 * A list of maps as one group of fields for each. To the draft it is one field of JSON.
 */
import * as Either from "effect/Either"
import { type ReactElement, type ReactNode, useState } from "react"
import type { ContentMetadata } from "../../model/Content.js"
import type { ValidationIssue } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import * as Fields from "./Fields.js"

/** The fields of one item, as a form needs them. */
export interface ItemFields {
  readonly index: number
  readonly stored: ReadonlyArray<Fields.Field>
  readonly edits: ReadonlyArray<Fields.Edit>
  readonly onChange: (edits: ReadonlyArray<Fields.Edit>) => void
  /** What was typed and is no value of its kind. */
  readonly issues: ReadonlyArray<ValidationIssue>
  /** The fields that the items have between them, blank. */
  readonly offered: ReadonlyArray<Fields.Field>
}

interface Props {
  readonly name: string
  readonly value: string
  readonly onChange: (value: string) => void
  readonly readOnly: boolean
  readonly fields: (item: ItemFields) => ReactNode
  /** The control for the list as JSON. */
  readonly children: ReactNode
}

interface Item {
  readonly key: number
  readonly base: ContentMetadata
  readonly edits: ReadonlyArray<Fields.Edit>
}

/** A longer list would slow every keystroke. */
const mostItems = 100

/** The maps in some JSON, if it is a list of nothing else. */
export const mapsIn = (text: string): ReadonlyArray<ContentMetadata> | undefined => {
  const value = text === "" ? [] : Either.getOrUndefined(Fields.parse({ kind: "json", text }))
  return Array.isArray(value) && value.length <= mostItems && value.every(Metadata.isRecord) ? value : undefined
}

const read = (value: string) => {
  const items = mapsIn(value)?.map((base, key): Item => ({ key, base, edits: [] }))
  return { value, items }
}

/** What is typed and is no value goes into a comment. That keeps it in a draft, and is no JSON, so it stops a save. */
const write = (items: ReadonlyArray<Item>): string => {
  const maps = items.map(({ base, edits }) => Fields.apply(base, edits).metadata)
  const unfinished = items.flatMap(({ edits }, index) =>
    edits
      .filter((edit) => !edit.isRemoved && Either.isLeft(Fields.parse(edit)))
      .map((edit) => `\n// ${index}.${Fields.nameOf(edit)}: ${edit.text}`)
  )
  return (maps.length === 0 ? "[]" : Fields.spell(maps).text) + unfinished.join("")
}

/** The items, which can be added, moved and removed. */
export const Items = ({ children, fields, name, onChange, readOnly, value }: Props): ReactElement => {
  const [last, setLast] = useState(() => read(value))
  const [showsJson, showJson] = useState(last.items === undefined)
  if (last.value !== value) setLast(read(value))
  const { items } = last
  const set = (next: ReadonlyArray<Item>): void => {
    const text = write(next)
    setLast({ value: text, items: [...next] })
    onChange(text)
  }
  const quiet = (text: string, onClick: () => void, label?: string): ReactElement => (
    <button type="button" className="rex-button rex-quiet" aria-label={label} title={label} onClick={onClick}>
      {text}
    </button>
  )
  if (items === undefined || showsJson) {
    return (
      <div className="rex-items">
        {children}
        <div className="rex-bar">{items && quiet("Show as fields", () => showJson(false))}</div>
      </div>
    )
  }
  const stored = items.map(({ base }) => Fields.of(base))
  const offered = [...new Map(stored.flat().map((each) => [JSON.stringify(each.path), { ...each, text: "" }])).values()]
  const add = (): void =>
    set([...items, { key: Math.max(-1, ...items.map(({ key }) => key)) + 1, base: {}, edits: [] }])
  return (
    <div className="rex-items" data-fields>
      {items.map((item, index) => (
        <fieldset key={item.key} className="rex-item" aria-label={`Item ${index + 1} of ${name}`}>
          <div className="rex-group-fields">
            {fields({
              ...{ index, offered, stored: stored[index] ?? [], edits: item.edits },
              issues: Fields.apply(item.base, item.edits).issues,
              onChange: (edits) => set(items.with(index, { ...item, edits }))
            })}
          </div>
          {!readOnly && (
            <div className="rex-bar">
              {index > 0 &&
                quiet(
                  "Up",
                  () => set(items.toSpliced(index, 1).toSpliced(index - 1, 0, item)),
                  `Move item ${index + 1} of ${name} up`
                )}
              {quiet("Remove", () => set(items.toSpliced(index, 1)), `Remove item ${index + 1} of ${name}`)}
            </div>
          )}
        </fieldset>
      ))}
      <div className="rex-bar">
        {!readOnly && quiet("+ Add an item", add, `Add an item to ${name}`)}
        {quiet("Show as JSON", () => showJson(true))}
      </div>
    </div>
  )
}
