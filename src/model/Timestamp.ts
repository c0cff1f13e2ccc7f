/**
 * Text that spells a point in time. `Date.parse` will not do: it guesses, and its answer depends on the time zone.
 */

const spelling =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:(?:[Tt]|[ \t]+)(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?(?:[ \t]*(?:[Zz]|UTC|GMT|([+-])(\d\d?)(?::?(\d\d))?))?)?$/

/** Milliseconds since the epoch, in UTC when the text has no zone. `undefined` if it spells no real date and time. */
export const parse = (text: string): number | undefined => {
  const match = text.charCodeAt(4) === 0x2d ? spelling.exec(text) : null
  if (match === null) return undefined
  const part = (group: number): number => Number(match[group] ?? 0)
  if (part(4) > 23 || part(5) > 59 || part(6) > 59 || part(9) > 23 || part(10) > 59) return undefined
  const date = new Date(0)
  date.setUTCFullYear(part(1), part(2) - 1, part(3))
  if (date.getUTCMonth() !== part(2) - 1) return undefined
  const offset = (match[8] === "-" ? -1 : 1) * (part(9) * 60 + part(10))
  return date.setUTCHours(part(4), part(5) - offset, part(6), Number((match[7] ?? "").padEnd(3, "0").slice(0, 3)))
}

/** The time of a Date, or of text that spells one. */
export const of = (value: unknown): number | undefined =>
  typeof value === "string" ? parse(value) : value instanceof Date ? value.getTime() : undefined
