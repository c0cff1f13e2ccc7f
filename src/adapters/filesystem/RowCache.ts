/**
 * The rows that scans have read, each kept until its file's fingerprint changes, and their copy in the saved index.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { type ContentError, InvalidUriError } from "../../model/ContentError.js"
import * as Disk from "./Disk.js"
import type { Root } from "./Root.js"
import * as Row from "./Row.js"
import * as SavedIndex from "./SavedIndex.js"
import * as Walk from "./Walk.js"

/** A folder's rows. */
export interface RowCache {
  readonly rows: ReadonlyMap<string, Row.Row>
  /** Takes in the saved index, the first time that it is run. */
  readonly load: Effect.Effect<unknown, ContentError>
  /** The known row if it still holds, or else a new one. It is `undefined` if the file has to be read whole. */
  readonly fromHead: (file: Walk.File, known: Row.Row | undefined) => Row.Row | undefined
  readonly forget: (row: Row.Row) => void
  /** Starts to save the index, if it has changed and was not saved just now. */
  readonly saveIfDue: Effect.Effect<unknown>
}

const saveEveryMillis = 10_000

const unaddressable = (uri: string): ContentError =>
  new InvalidUriError({
    uri,
    message: `No URI spells the name ${JSON.stringify(uri)}: it is too long, not UTF-8, or has a control character. Rename it.`
  })

/** An empty cache. The saved index is brought up to date by the time that the Scope closes. */
export const make = (root: Root): Effect.Effect<RowCache, never, Scope.Scope> =>
  Effect.gen(function* () {
    const { index } = root
    const rows = new Map<string, Row.Row>()
    const buffer = new Uint8Array(Row.headBytes)
    const scope = yield* Effect.scope
    let isUnsaved = false
    let savedAt = Number.NEGATIVE_INFINITY

    const load = yield* Effect.cached(
      index === undefined
        ? Effect.void
        : Effect.uninterruptible(SavedIndex.load(root, index, (row) => rows.set(row.uri, Row.make(row, row, true))))
    )
    function* savable(): Iterable<SavedIndex.Row> {
      for (const row of rows.values()) if (row.isReliable) yield row
    }
    const save = Effect.flatMap(Clock.currentTimeMillis, (now) => {
      if (!isUnsaved || index === undefined || (root.readOnly && index.startsWith(root.prefix))) return Effect.void
      isUnsaved = false
      savedAt = now
      return Effect.catchAll(SavedIndex.save(root, index, savable()), (error) =>
        Effect.logWarning(`The index was not saved. ${error.message}`)
      )
    }).pipe(Effect.uninterruptible)
    yield* Effect.addFinalizer(() => save)

    const forget = (row: Row.Row): void => {
      row.file = undefined
      isUnsaved = rows.delete(row.uri)
    }

    const fromHead = (file: Walk.File, known: Row.Row | undefined): Row.Row | undefined => {
      if (file.kind === "unaddressable") throw unaddressable(file.uri)
      if (file.kind === "ambiguous") return undefined
      const found = known?.isReliable ? Walk.statEntry(root, file) : undefined
      if (known !== undefined && found !== undefined && Walk.hasFingerprint(found, known)) {
        known.birthtimeMs = found.stats.birthtimeMs
        return known
      }
      if (known !== undefined) forget(known)
      const row = Row.read(root, file, buffer)
      if (row === undefined) return undefined
      rows.set(file.uri, row)
      isUnsaved ||= row.isReliable
      return row
    }

    const saveIfDue = Effect.flatMap(Clock.currentTimeMillis, (now) => {
      const isDue = index !== undefined && isUnsaved && now - savedAt > saveEveryMillis
      return isDue ? Effect.forkIn(Effect.zipRight(Disk.slice.yieldNow, save), scope) : Effect.void
    })
    return { rows, load, fromHead, forget, saveIfDue }
  })
