/**
 * The failures and answers of the platform's `FileSystem` and `KeyValueStore`.
 */
import type { PlatformError } from "@effect/platform/Error"
import type { KeyValueStore } from "@effect/platform/KeyValueStore"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"

/** A failure of either service. */
export type Failure = PlatformError

/** The kind of failure, such as `NotFound`. */
export const reasonOf = (error: Failure): string => (error._tag === "SystemError" ? error.reason : error._tag)

/** What the system said. */
export const causeOf = (error: PlatformError): unknown => error.cause

/** The text under a key. */
export const get = (store: KeyValueStore, key: string): Effect.Effect<string | undefined, Failure> =>
  Effect.map(store.get(key), Option.getOrUndefined)
