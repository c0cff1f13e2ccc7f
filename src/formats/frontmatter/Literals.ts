/**
 * How numbers, dates and quoted text are written, in ways that YAML, TOML and JSON all read alike.
 */
import * as Timestamp from "../../model/Timestamp.js"

/** Matches a character that only an escape keeps safe: a control, or one that some parser takes for a line end. */
export const unprintable = /[^ -~\xa0-\u2027\u202a-\ufefe\uff00-\ufffd]/

/** Text in double quotes. */
export const quoted = (text: string): string =>
  JSON.stringify(text).replace(
    new RegExp(unprintable, "g"),
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`
  )

/** A number. Beyond 2^53 it gets an exponent, since so many digits would read back as text. */
export const number = (value: number): string => {
  const text = Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value)
  // YAML 1.1 takes an exponent with no point before it for text.
  return text.replace(/^(-?\d+)e/, "$1.0e")
}

const timeOfDay = /^[\d-]+([Tt]|[ \t]+)\d+:\d+(:\d+)?(?:\.(\d+))?(.*)$/

/** A Date, with the separator, precision and zone of `like` if that spells a time. Midnight UTC alone is a bare date. */
export const date = (value: Date, like = ""): string => {
  const model = Timestamp.parse(like) === undefined ? null : timeOfDay.exec(like)
  const utc = value.toISOString()
  if (model === null) return utc.replace(/T00:00:00\.000Z$|\.000(?=Z$)/, "")
  const [, separator, hasSeconds, fraction, zone] = model
  const offset = Timestamp.parse(`1970-01-01T00:00${zone}`) ?? 0
  const local = /^(\d{4}-.+)T(\d\d:\d\d)(:\d\d)\.(\d+)Z$/.exec(new Date(value.getTime() - offset).toISOString())
  if (local === null) return utc
  const [, day, minute, second, millis = ""] = local
  const decimals = fraction === undefined && millis === "000" ? "" : `.${millis.padEnd(fraction?.length ?? 0, "0")}`
  const seconds = hasSeconds || decimals || second !== ":00" ? second : ""
  return `${day}${separator}${minute}${seconds}${decimals}${zone}`
}
