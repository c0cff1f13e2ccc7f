/**
 * A `FileSystem`'s failures, as the errors that the folder adapter gives for the same faults.
 */

import type { PlatformError } from "@effect/platform/Error"
import * as Effect from "effect/Effect"
import * as Storage from "../../effect/Storage.js"
import type { ContentError } from "../../model/ContentError.js"
import * as SystemErrors from "../filesystem/Errors.js"

const codes: Readonly<Record<string, string>> = {
  NotFound: "ENOENT",
  PermissionDenied: "EACCES",
  AlreadyExists: "EEXIST",
  Busy: "EBUSY",
  TimedOut: "ETIMEDOUT",
  WouldBlock: "EAGAIN"
}

/** The system's own code tells more than the reason does, such as that the disk is full. Not every platform has one. */
const withCode = (error: PlatformError): Error => {
  const reason = Storage.reasonOf(error)
  const code = SystemErrors.codeOf(Storage.causeOf(error)) ?? codes[reason] ?? reason
  return Object.assign(new Error(error.message, { cause: error }), { code })
}

/** Runs a call that concerns an entry, or the whole folder for `""`. */
export const attempt = <A>(uri: string, call: Effect.Effect<A, PlatformError>): Effect.Effect<A, ContentError> =>
  Effect.mapError(call, (error) => SystemErrors.classify(withCode(error), uri))

/** Like `attempt`, but gives `undefined` if the path leads nowhere. */
export const ifPresent = <A>(
  uri: string,
  call: Effect.Effect<A, PlatformError>
): Effect.Effect<A | undefined, ContentError> =>
  Effect.catchIf(attempt(uri, call), SystemErrors.isAbsence, () => Effect.succeed(undefined))
