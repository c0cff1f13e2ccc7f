export type { Cause } from "effect/Cause"
export {
  fail,
  findErrorOption as failureOption,
  hasDies as isDie,
  hasInterruptsOnly as isInterruptedOnly,
  isTimeoutError as isTimeoutException,
  pretty,
  squash
} from "effect/Cause"
