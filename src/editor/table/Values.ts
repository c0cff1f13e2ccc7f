/**
 * Values as a table shows and sorts them.
 */
import type { FieldDescription, FieldKind, Summary } from "rex-content/promise"
import * as Metadata from "../../model/Metadata.js"
import { sortPosition } from "../../model/Query.js"
import * as Fields from "../../react/editing/Fields.js"
import type { View } from "./View.js"

const mostCharacters = 300

/** A value on one line. A missing one has no text. */
export const textOf = (value: unknown): string => {
  if (value === undefined || value === null) return ""
  if (Array.isArray(value)) return value.slice(0, mostCharacters).map(textOf).join(", ").slice(0, mostCharacters)
  if (!Metadata.isRecord(value)) return Fields.spell(value).text.slice(0, mostCharacters)
  return textOf(Object.entries(value).map(([key, inner]) => `${key}: ${textOf(inner)}`))
}

const formKinds: Record<FieldKind, Fields.Kind> = {
  ...{ string: "text", null: "text", number: "number", boolean: "boolean" },
  ...{ date: "date", list: "list", map: "json" }
}

/** The kind that most entries give a field, for a new value of it. */
export const commonKind = (field: FieldDescription | undefined): Fields.Kind => {
  const [kind = "string"] = Object.keys(field?.kinds ?? {}).filter((each) => each !== "null") as Array<FieldKind>
  const [commonest] = field?.values.filter(({ value }) => value !== null) ?? []
  if (kind === "list" && typeof commonest?.value !== "string") return "json"
  return kind === "date" && commonest?.value instanceof Date ? Fields.spell(commonest.value).kind : formKinds[kind]
}

const collator = new Intl.Collator(undefined, { numeric: true })

/** The rows in the view's order. It is a query's, except that text and lists sort as a reader expects. */
export const sorted = (rows: ReadonlyArray<Summary>, { isDescending, sort }: View): ReadonlyArray<Summary> => {
  const placed = rows.map((row) => {
    const value = sort === undefined ? row.uri : Metadata.get(row.metadata, sort)
    const at = sortPosition(value)
    return { row, at: at?.kind === 4 ? { ...at, value: textOf(value) } : at }
  })
  placed.sort(({ at: self }, { at: that }) => {
    if (self === undefined || that === undefined) return Number(!self) - Number(!that)
    const order =
      self.kind - that.kind ||
      (typeof self.value === "string"
        ? collator.compare(self.value, String(that.value))
        : self.value - Number(that.value))
    return isDescending ? -order : order
  })
  return placed.map(({ row }) => row)
}
