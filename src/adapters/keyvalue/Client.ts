/**
 * A `KeyValueStore` with tagged errors, and with values that are replaced whole or not at all.
 *
 * A store on files overwrites in place, so a full disk or a crash can cut a value short. Each value therefore ends in a
 * line break, and is first stored under a spare key, which is read if the value turns out to lack its end.
 */
import type { KeyValueStore } from "@effect/platform/KeyValueStore"
import * as Effect from "effect/Effect"
import * as Storage from "../../effect/Storage.js"
import { ContentAccessError, ContentAdapterError, type ContentError } from "../../model/ContentError.js"

/** Texts by key. A text has no line break of its own, and the caller makes one call for a key at a time. */
export interface Client {
  readonly get: (key: string) => Effect.Effect<string | undefined, ContentError>
  readonly has: (key: string) => Effect.Effect<boolean, ContentError>
  readonly set: (key: string, text: string) => Effect.Effect<void, ContentError>
  readonly remove: (key: string) => Effect.Effect<void, ContentError>
  /** A mark is a short text with no spare. A read may give only its start. */
  readonly mark: Client["set"]
  readonly markOf: Client["get"]
  readonly unmark: Client["remove"]
}

// A store on Web Storage also reports a full quota as `PermissionDenied`.
const classify = (cause: Storage.Failure): ContentError => {
  const reason = Storage.reasonOf(cause)
  return reason === "PermissionDenied"
    ? new ContentAccessError({
        cause,
        message: "The key-value store refused the call. Check its permissions and its quota."
      })
    : new ContentAdapterError({
        cause,
        retryable: ["Busy", "TimedOut", "WouldBlock"].includes(reason),
        message: `The key-value store failed (${reason}). Check that it is available and has room.`
      })
}

const isCutShort = (text: string | undefined): boolean => text !== undefined && !text.endsWith("\n")
const spareOf = (key: string): string => `${key}.new`

/** The client of a store. */
export const make = (store: KeyValueStore): Client => {
  const get: Client["get"] = (key) => Effect.mapError(Storage.get(store, key), classify)
  const set: Client["set"] = (key, text) => Effect.mapError(store.set(key, text), classify)
  const remove: Client["remove"] = (key) =>
    Effect.catchAll(store.remove(key), (error) =>
      Storage.reasonOf(error) === "NotFound" ? Effect.void : Effect.fail(classify(error))
    )
  /** The spare is removed only once the value is whole. Until then it is the only good copy. */
  const dropSpare = (key: string): Effect.Effect<void> =>
    Effect.ignore(Effect.flatMap(get(key), (text) => (isCutShort(text) ? Effect.void : remove(spareOf(key)))))

  const getWhole = (key: string, attempts: number): ReturnType<Client["get"]> =>
    Effect.gen(function* () {
      const text = yield* get(key)
      if (!isCutShort(text)) return text
      const spare = yield* get(spareOf(key))
      if (spare !== undefined && !isCutShort(spare)) return spare
      // Without a spare, another process may just have finished its write.
      return attempts > 1 ? yield* getWhole(key, attempts - 1) : text
    })

  return {
    // If two processes overwrite one file at once, the end of the longer value may follow the shorter.
    get: (key) => Effect.map(getWhole(key, 5), (text) => text?.split("\n", 1)[0]),
    mark: set,
    markOf: get,
    unmark: remove,
    has: (key) => Effect.mapError(store.has(key), classify),
    set: (key, text) =>
      Effect.gen(function* () {
        const spare = yield* get(spareOf(key))
        // An earlier write was cut short. It is finished first, since its spare is about to be replaced.
        if (spare !== undefined && !isCutShort(spare) && isCutShort(yield* get(key))) yield* set(key, spare)
        yield* set(spareOf(key), `${text}\n`)
        yield* set(key, `${text}\n`)
      }).pipe(Effect.ensuring(dropSpare(key))),
    remove: (key) => Effect.zipRight(remove(key), dropSpare(key))
  }
}
