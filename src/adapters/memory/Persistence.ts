/**
 * The Memory adapter's `persistenceKey`: all entries in one envelope under one Web Storage key, so a save is atomic.
 */
import * as Either from "effect/Either"
import * as Envelope from "../../formats/Envelope.js"
import type { ContentError } from "../../model/ContentError.js"
import * as WebStorage from "../browser/WebStorage.js"
import type { Watch } from "../Driver.js"
import * as Records from "../keyvalue/Records.js"

/** A map's saved copy. */
export interface Snapshot {
  /** Takes in what another tab or an earlier page has saved. Succeeds with whether anything is saved. */
  readonly pull: () => Either.Either<boolean, ContentError>
  /** Saves the map as it will be after these changes. */
  readonly push: (changed: Records.Plan["changed"]) => Either.Either<void, ContentError>
  readonly watchOthers: Watch
}

const parse = (key: string, text: string): Either.Either<ReadonlyArray<Records.Kept>, ContentError> =>
  Either.filterOrLeft(
    Envelope.decode(text),
    (value): value is Array<Records.Kept> => Array.isArray(value) && value.every(Records.isEntry),
    () => Envelope.damaged(`the Web Storage key "${key}" holds no list of entries`)
  )

/** Ties a map to a key. */
export const make = (storage: WebStorage.WebStorage, key: string, entries: Map<string, Records.Kept>): Snapshot => {
  const handle = WebStorage.open(storage)
  let known: string | null = null
  return {
    pull: () =>
      Either.gen(function* () {
        const text = yield* WebStorage.attempt(() => storage.getItem(key))
        if (text !== known) {
          const saved = text === null ? [] : yield* parse(key, text)
          entries.clear()
          for (const kept of saved) entries.set(kept.uri, Records.fitted(kept))
          known = text
        }
        return text !== null
      }),
    push: (changed) =>
      WebStorage.attempt(() => {
        const text = Envelope.encode(Array.from(new Map([...entries, ...changed]).values()).filter(Boolean))
        handle.set(key, text)
        known = text
      }),
    watchOthers: (emit) =>
      handle.listen((notice) => {
        if (notice.key === key || notice.key === null) emit({ type: "resync" })
      })
  }
}
