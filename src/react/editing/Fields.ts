/**
 * Metadata as rows of text. Only a row that was typed in is ever turned back into a value, and into one of its own kind.
 */
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import type { ContentMetadata } from "../../model/Content.js"
import type { ValidationIssue } from "../../model/ContentError.js"
import * as Metadata from "../../model/Metadata.js"
import * as Timestamp from "../../model/Timestamp.js"

/** How a field is typed. A `list` holds words without commas, and `json` is for all that no other kind can hold. */
export type Kind = "text" | "number" | "boolean" | "date" | "time" | "list" | "json"

/** One value of the metadata, at any depth. */
export interface Field {
  readonly path: ReadonlyArray<string>
  readonly kind: Kind
  readonly text: string
}

/** A value as it is typed. */
export type Spelling = Omit<Field, "path">

/** A field that the user has typed in, added or removed. */
export interface Edit extends Field {
  readonly isRemoved?: boolean | undefined
}

/** A field's dotted path, as validation names it. */
export const nameOf = ({ path }: Pick<Field, "path">): string => path.join(".")

/** Whether two rows are for one value. */
export const isAt = (self: Field, that: Field): boolean => Metadata.equals(self.path, that.path)

/** Whether a row is for something inside another's value. */
export const isInside = (self: Field, that: Field): boolean =>
  self.path.length > that.path.length && that.path.every((key, index) => self.path[index] === key)

/** The items in the text of a `list`. */
export const itemsOf = (text: string): Array<string> => text.split(",").flatMap((item) => item.trim() || [])

const isWord = (value: unknown): boolean =>
  typeof value === "string" && value !== "" && value === value.trim() && !/[,\r\n]/.test(value)

/** The kind and the text of a value. */
export const spell = (value: unknown): Spelling => {
  // A field that was left blank is waiting for text.
  if (typeof value === "string" || value === null) return { kind: "text", text: value ?? "" }
  if (typeof value === "number") return { kind: "number", text: String(value) }
  if (typeof value === "boolean") return { kind: "boolean", text: String(value) }
  if (value instanceof Date) {
    const text = value.toISOString().replace(/T00:00:00\.000Z$|\.000(?=Z$)/, "")
    return { kind: text.length === 10 ? "date" : "time", text }
  }
  if (Array.isArray(value) && value.every(isWord)) return { kind: "list", text: value.join(", ") }
  return { kind: "json", text: JSON.stringify(Envelope.toJson(value), null, 2) }
}

/** The rows of some metadata, in its order. */
export const of = (record: Record<string, unknown>, parent: ReadonlyArray<string> = []): Array<Field> =>
  Object.entries(record).flatMap(([key, value]) =>
    Metadata.isRecord(value) && Object.keys(value).length > 0
      ? of(value, [...parent, key])
      : [{ path: [...parent, key], ...spell(value) }]
  )

/** The rows with the edits laid over them. */
export const withEdits = (fields: ReadonlyArray<Field>, edits: ReadonlyArray<Edit>): Array<Field> =>
  [
    ...fields.map((field): Edit => edits.find((edit) => isAt(edit, field)) ?? field),
    ...edits.filter((edit) => !fields.some((field) => isAt(edit, field)))
  ].filter(({ isRemoved }) => !isRemoved)

/** The path for a name that was typed. It leads into a group that is there, and is otherwise one key, dots and all. */
export const pathFor = (name: string, fields: ReadonlyArray<Field>): ReadonlyArray<string> => {
  let group: ReadonlyArray<string> = []
  for (const { path } of fields) {
    for (let depth = group.length + 1; depth < path.length; depth++) {
      if (name.startsWith(`${path.slice(0, depth).join(".")}.`)) group = path.slice(0, depth)
    }
  }
  const key = group.length > 0 ? name.slice(group.join(".").length + 1) : ""
  return key === "" ? [name] : [...group, key]
}

/** The value that a text stands for, or what is wrong with it. */
export const parse = ({ kind, text }: Spelling): Either.Either<unknown, string> => {
  switch (kind) {
    case "text":
      return Either.right(text)
    case "boolean":
      return Either.right(text === "true")
    case "number": {
      const isNumber = /^\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\s*$/i.test(text) && Number.isFinite(Number(text))
      if (!isNumber) return Either.left("Enter a number.")
      const isRounded = /^\s*[+-]?\d+\s*$/.test(text) && !Number.isSafeInteger(Number(text))
      return isRounded ? Either.left("This number has too many digits to be kept exactly.") : Either.right(Number(text))
    }
    case "date":
    case "time": {
      const time = Timestamp.parse(text.trim())
      const example = kind === "date" ? "2031-01-31" : "2031-01-31T08:00:00Z"
      return time === undefined ? Either.left(`Enter a date, such as ${example}.`) : Either.right(new Date(time))
    }
    case "list":
      return Either.right(itemsOf(text))
    case "json":
      return Either.try((): unknown => JSON.parse(text)).pipe(
        Either.flatMap((value) => Envelope.open({ rex: Envelope.version, value })),
        Either.mapLeft(() => "Enter valid JSON.")
      )
  }
}

const set = (record: Record<string, unknown>, [key = "", ...rest]: ReadonlyArray<string>, value: unknown): void => {
  const present = Object.hasOwn(record, key) ? record[key] : undefined
  const group = Metadata.isRecord(present) ? present : {}
  if (rest.length > 0) set(group, rest, value)
  const isGone = value === undefined && (rest.length === 0 || Object.keys(group).length === 0)
  if (isGone) delete record[key]
  else Metadata.setField(record, key, rest.length > 0 ? group : value)
}

/** The metadata with the edits that can be read, and a fault for each that cannot. */
export const apply = (
  base: ContentMetadata,
  edits: ReadonlyArray<Edit>
): { readonly metadata: ContentMetadata; readonly issues: ReadonlyArray<ValidationIssue> } => {
  const metadata = Metadata.clone(base)
  const issues: Array<ValidationIssue> = []
  for (const edit of edits) {
    Either.match(edit.isRemoved ? Either.right(undefined) : parse(edit), {
      onLeft: (message) => void issues.push({ path: nameOf(edit), message }),
      onRight: (value) => set(metadata, edit.path, value)
    })
  }
  return { metadata, issues }
}
