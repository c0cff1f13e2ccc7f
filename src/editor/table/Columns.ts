/**
 * A table's columns: which ones by default, and how wide.
 */
import type { FieldDescription, Summary } from "rex-content/promise"
import * as Metadata from "../../model/Metadata.js"
import { textOf } from "./Values.js"

/** A field's column. */
export interface Column {
  readonly path: string
  readonly width: number
}

const mostByDefault = 6
const sampleSize = 200

/** The title, and then the commonest fields. A group is shown by its fields. */
export const byDefault = (fields: ReadonlyArray<FieldDescription>): ReadonlyArray<string> => {
  const paths = fields.filter(({ count, kinds }) => (kinds.map ?? 0) * 2 <= count).map(({ path }) => path)
  return [...new Set([...paths.filter((path) => path === "title"), ...paths])].slice(0, mostByDefault)
}

/** Room for most of the texts, in steps so that an edit seldom changes it. Only a sample is measured. */
const widthOf = (heading: string, rows: ReadonlyArray<Summary>, text: (row: Summary) => string): number => {
  const step = Math.ceil(rows.length / sampleSize)
  const lengths = rows.flatMap((row, index) => (index % step === 0 && text(row).length) || [])
  const usual = lengths.sort((self, that) => self - that)[Math.floor(lengths.length * 0.85)] ?? 0
  return Math.min(320, Math.max(120, Math.ceil((Math.max(usual, heading.length + 2) * 7.5 + 28) / 40) * 40))
}

/** The width for the entries' names, which leave out `folder`. */
export const entryWidth = (rows: ReadonlyArray<Summary>, folder: string): number =>
  Math.max(
    160,
    widthOf("", rows, ({ uri }) => `${uri.slice(folder.length)}    `)
  )

/** The columns for these paths. */
export const of = (paths: ReadonlyArray<string>, rows: ReadonlyArray<Summary>): ReadonlyArray<Column> =>
  paths.map((path) => ({ path, width: widthOf(path, rows, ({ metadata }) => textOf(Metadata.get(metadata, path))) }))
