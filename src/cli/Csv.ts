/**
 * Rows as CSV, quoted as RFC 4180 has it.
 */
import * as Output from "./Output.js"

const isNumber = (text: string): boolean => /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i.test(text)

const cell = (value: unknown): string => {
  const shown = Output.show(value ?? undefined)
  // A spreadsheet would run it as a formula. After an apostrophe it is text.
  const text = /^\s*[=+\-@]/.test(shown) && !isNumber(shown) ? `'${shown}` : shown
  // Some spreadsheets also split at a semicolon or a tab, and a formula could start there.
  return /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}

/** One record for each row. */
export const lines = (rows: ReadonlyArray<ReadonlyArray<unknown>>): ReadonlyArray<string> =>
  rows.map((row) => row.map(cell).join(","))
