import * as Duration from "effect/Duration"
import * as Option from "effect/Option"

export type { Input as DurationInput } from "effect/Duration"
export { infinity, toMillis } from "effect/Duration"

const units = ["weeks", "days", "hours", "minutes", "seconds", "milliseconds", "microseconds", "nanoseconds"]

/** Effect 4 takes any object for a duration, of zero if it has no unit, and has negative durations. */
export const decodeUnknown = (value: unknown): Option.Option<Duration.Duration> => {
  const isObject = typeof value === "object" && value !== null && !Array.isArray(value) && !Duration.isDuration(value)
  const fields = isObject ? Object.entries(value) : undefined
  if (fields?.length === 0 || fields?.some(([unit, n]) => !units.includes(unit) || typeof n !== "number"))
    return Option.none()
  return Option.filter(Duration.fromInput(value as Duration.Input), (duration) => !Duration.isNegative(duration))
}

export const between = (value: Duration.Input, range: Record<"minimum" | "maximum", Duration.Input>): boolean =>
  Duration.toMillis(value) >= Duration.toMillis(range.minimum) &&
  Duration.toMillis(value) <= Duration.toMillis(range.maximum)
