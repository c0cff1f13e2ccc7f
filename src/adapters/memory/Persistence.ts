/**
 * The Memory adapter's `persistenceKey`: all entries in one envelope under one Web Storage key, so a save is atomic.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import * as Envelope from "../../formats/Envelope.js"
import type { ContentError } from "../../model/ContentError.js"
import * as WebStorage from "../browser/WebStorage.js"
import * as WebStorageHandle from "../browser/WebStorageHandle.js"
import type { Watch } from "../Driver.js"
import * as Records from "../keyvalue/Records.js"
import * as Turns from "./Turns.js"

/** A map's saved copy. */
export interface Persistence {
  /** Takes in what another tab or an earlier page has saved. Succeeds with whether anything is saved. */
  readonly load: () => Either.Either<boolean, ContentError>
  /** Saves the map as it will be after these changes. */
  readonly save: (changed: Records.Plan["changed"]) => Either.Either<void, ContentError>
  /** Goes around a `load` and the `save` that follows from it. */
  readonly inTurn: Turns.InTurn
  readonly watchOthers: Watch
}

const parse = (key: string, text: string): Either.Either<ReadonlyArray<Records.EntryRecord>, ContentError> =>
  Either.filterOrLeft(
    Envelope.decode(text),
    (value): value is Array<Records.EntryRecord> => Array.isArray(value) && value.every(Records.isEntry),
    () => Envelope.damaged(`the Web Storage key "${key}" holds no list of entries`)
  )

const tie = (
  storage: WebStorage.WebStorage,
  key: string,
  entries: Map<string, Records.EntryRecord>,
  inTurn: Turns.InTurn
): Persistence => {
  const handle = WebStorageHandle.open(storage)
  let known: string | null = null
  return {
    load: () =>
      Either.gen(function* () {
        const text = yield* WebStorage.attempt(() => storage.getItem(key))
        if (text !== known) {
          const saved = text === null ? [] : yield* parse(key, text)
          entries.clear()
          for (const record of saved) entries.set(record.uri, Records.fitted(record))
          known = text
        }
        return text !== null
      }),
    save: (changed) =>
      WebStorage.attempt(() => {
        const text = Envelope.encode(Array.from(new Map([...entries, ...changed]).values()).filter(Boolean))
        handle.set(key, text)
        known = text
      }),
    inTurn,
    watchOthers: (emit) =>
      handle.listen((event) => {
        if (event.key === key || event.key === null) emit({ type: "resync" })
      })
  }
}

/** Ties a map to a key. */
export const make = (
  storage: WebStorage.WebStorage,
  key: string,
  entries: Map<string, Records.EntryRecord>
): Effect.Effect<Persistence, never, Scope.Scope> => {
  const read = (): string | null => Either.getOrUndefined(WebStorage.attempt(() => storage.getItem(key))) ?? null
  return Effect.map(Turns.make(key, read), (inTurn) => tie(storage, key, entries, inTurn))
}
