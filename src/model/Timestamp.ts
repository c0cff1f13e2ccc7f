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

/** The months' names in English. The first three letters of each will do. */
export const months: ReadonlyArray<string> =
  "January February March April May June July August September October November December".split(" ")

const yearFirst = /^(\d{4})([/.])(\d\d?)\2(\d\d?)((?:[Tt]|[ \t]+)\d.*)?$/
const dayFirst = /^(\d\d?)(?:st|nd|rd|th)?[ -]([A-Za-z]{3,9})\.?,?[ -](\d{4})(?:,?( +\d.*))?$/
const monthFirst = /^([A-Z][a-z]{2,8})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})(?:,?( +\d.*))?$/

const named = (year = "", name = "", day = "", time = ""): number | undefined => {
  const month = months.findIndex((each) => each.toLowerCase().startsWith(name.toLowerCase()))
  return month < 0 ? undefined : parse(`${year}-${month + 1}-${day}${time}`)
}

/**
 * The time of text such as `2031/02/03`, `3 Feb 2031` or `February 3, 2031`. It stays text, but compares as a date.
 * `03/02/2031` has two readings, and so has none.
 */
const parseInformal = (text: string): number | undefined => {
  if (text.length < 8 || text.length > 64) return undefined
  // With dots and single digits, it is more likely the number of a version.
  const numeric = yearFirst.exec(text)
  if (numeric !== null) {
    const [, year, mark, month = "", day = "", time = ""] = numeric
    return mark === "." && (month + day).length < 4 ? undefined : parse(`${year}-${month}-${day}${time}`)
  }
  const british = dayFirst.exec(text)
  if (british !== null) return named(british[3], british[2], british[1], british[4])
  const american = monthFirst.exec(text)
  return american === null ? undefined : named(american[3], american[1], american[2], american[4])
}

/** The time of a Date, or of text that spells one in either way. */
export const of = (value: unknown): number | undefined =>
  typeof value === "string"
    ? (parse(value) ?? parseInformal(value))
    : value instanceof Date
      ? value.getTime()
      : undefined
