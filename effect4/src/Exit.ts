export type { Exit } from "effect/Exit"
export {
  asVoid,
  fail,
  failCause,
  hasInterrupts as isInterrupted,
  isFailure,
  isSuccess,
  match,
  void
} from "effect/Exit"
