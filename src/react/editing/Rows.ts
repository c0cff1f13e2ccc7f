/**
 * The rows of a form: the fields that are there, and blank ones for those that could be.
 */
import * as Fields from "./Fields.js"

type Many<A> = ReadonlyArray<A>

/** A form's row. */
export interface Row extends Fields.Field {
  /** Set if the metadata lacks the field. Nothing is written until it is typed in. */
  readonly isUnset?: boolean | undefined
}

/** The rows below one key. */
export interface Group {
  readonly path: Many<string>
  readonly members: Many<Row | Group>
}

const keyOf = ({ path }: Fields.Field): string => JSON.stringify(path)

/** The rows, in the order of `offered` and then of the file, so that typing never moves one. */
export const of = (stored: Many<Fields.Field>, edits: Many<Fields.Edit>, offered: Many<Fields.Field>): Array<Row> => {
  // An empty group gives way to the fields that are offered for it.
  const isEmptyGroup = (field: Fields.Field): boolean =>
    (field.text === "" || field.text === "{}") && offered.some((each) => Fields.isInside(each, field))
  const present = Fields.withEdits(stored, edits).filter((field) => !(isEmptyGroup(field) && stored.includes(field)))
  const isCovered = (field: Fields.Field): boolean =>
    present.some((each) => Fields.isAt(each, field) || Fields.isInside(each, field) || Fields.isInside(field, each))
  const unset = offered.filter((field) => !isCovered(field)).map((field) => ({ ...field, isUnset: true }))
  const rows = new Map([...unset, ...present].map((row) => [keyOf(row), row]))
  return [...new Set([...offered, ...present].map(keyOf))].flatMap((key) => rows.get(key) ?? [])
}

/** The rows as a tree. A group stands where its first row did. */
export const grouped = (rows: Many<Row>, depth = 0): Array<Row | Group> => {
  const byKey = new Map<string | undefined, Array<Row>>()
  for (const row of rows) byKey.get(row.path[depth])?.push(row) ?? byKey.set(row.path[depth], [row])
  return [...byKey.values()].flatMap((same): Array<Row | Group> => {
    const inner = same.filter(({ path }) => path.length > depth + 1)
    const group = inner
      .slice(0, 1)
      .map(({ path }) => ({ path: path.slice(0, depth + 1), members: grouped(inner, depth + 1) }))
    return [...same.filter(({ path }) => path.length <= depth + 1), ...group]
  })
}

/** The edits without the one for this field. */
export const without = (edits: Many<Fields.Edit>, field: Fields.Field): Many<Fields.Edit> =>
  edits.filter((each) => !Fields.isAt(each, field))

/** The edits with one more. An edit that gives back what is stored is none. */
export const put = (stored: Many<Fields.Field>, edits: Many<Fields.Edit>, edit: Fields.Edit): Many<Fields.Edit> => {
  const was = stored.find((field) => Fields.isAt(field, edit))
  if (edit.isRemoved ? !was : was?.kind === edit.kind && was.text === edit.text) return without(edits, edit)
  const has = edits.some((each) => Fields.isAt(each, edit))
  return has ? edits.map((each) => (Fields.isAt(each, edit) ? edit : each)) : [...edits, edit]
}
