import * as Clock from "effect/Clock"

export type { Clock } from "effect/Clock"
export { clockWith, currentTimeMillis, currentTimeNanos } from "effect/Clock"

export const make = (): Clock.Clock => Clock.Clock.defaultValue()
