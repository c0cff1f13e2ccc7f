import type * as Effect from "effect/Effect"
import type { PlatformError } from "effect/PlatformError"
import * as Predicate from "effect/Predicate"
import type { KeyValueStore, KeyValueStoreError } from "effect/persistence/KeyValueStore"

export type Failure = PlatformError | KeyValueStoreError

/** A store's failure has no kind of its own: its cause is the `FileSystem`'s failure, or the browser's exception. */
export const reasonOf = (error: Failure): string => {
  if (error._tag === "PlatformError") return error.reason._tag
  if (Predicate.isTagged(error.cause, "PlatformError")) return reasonOf(error.cause as PlatformError)
  const isRefusal = error.cause instanceof Error && ["QuotaExceededError", "SecurityError"].includes(error.cause.name)
  return isRefusal ? "PermissionDenied" : "Unknown"
}

export const causeOf = ({ reason }: PlatformError): unknown => reason.cause

export const get = (store: KeyValueStore, key: string): Effect.Effect<string | undefined, Failure> => store.get(key)
