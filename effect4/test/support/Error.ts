import * as PlatformError from "effect/PlatformError"

export function SystemError({ reason, ...fields }) {
  return PlatformError.systemError({ _tag: reason, ...fields })
}
