/**
 * The rows of one index for a folder's files: those that were saved, and those that this command has made.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as CacheFile from "../../adapters/filesystem/CacheFile.js"
import * as Disk from "../../adapters/filesystem/Disk.js"
import * as Errors from "../../adapters/filesystem/Errors.js"
import * as FileSnapshot from "../../adapters/filesystem/FileSnapshot.js"
import type { Root } from "../../adapters/filesystem/Root.js"
import type { Item, Row } from "./Jobs.js"
import * as SavedRows from "./SavedRows.js"

/** Rows by URI. */
export interface ResultCache<A> {
  /** The row for a file, if the file is still as it was. */
  readonly get: (item: Item) => Row<A> | undefined
  readonly add: (batch: SavedRows.Batch<A>) => void
  /** Forgets the rows of all other files. */
  readonly keep: (has: (uri: string) => boolean) => void
}

const batchRows = 256

/** The cache that lies beside the folder's saved index, if it has one. It is saved when the Scope closes. */
export const make = <A>(root: Root, name: string): Effect.Effect<ResultCache<A>, never, Scope.Scope> =>
  Effect.gen(function* () {
    // Within the folder it would be taken for content.
    const path = root.index && !root.index.startsWith(root.prefix) ? `${root.index}.${name}` : undefined
    const key = SavedRows.keyOf(root, name)
    const rows = new Map<string, Row<A>>()
    const batches: Array<SavedRows.Framed<A>> = []
    let isUnsaved = false
    const add = (batch: SavedRows.Framed<A>): void => {
      batches.push(batch)
      for (const row of batch.rows) if (row.fingerprint !== undefined) rows.set(row.uri, row)
    }
    const drop = (uri: string): void => {
      isUnsaved = rows.delete(uri) || isUnsaved
    }

    /** A batch whose rows all hold is written as it was read. The rest of the others are put together anew. */
    function* current(): Iterable<SavedRows.Framed<A>> {
      const loose: Array<Row<A>> = []
      for (const batch of batches) {
        const held = batch.rows.filter((row) => rows.get(row.uri) === row)
        if (held.length === batch.rows.length && held.length >= 32) yield batch
        else if (loose.push(...held) >= batchRows)
          yield SavedRows.framed(key, { rows: loose.splice(0), bytes: undefined })
      }
      if (loose.length > 0) yield SavedRows.framed(key, { rows: loose, bytes: undefined })
    }

    if (path !== undefined) {
      for (const batch of SavedRows.read<A>(path, key)) add(batch)
      const save = Effect.suspend(() =>
        isUnsaved ? CacheFile.save(root, path, SavedRows.chunks(current())) : Effect.void
      )
      yield* Effect.addFinalizer(() =>
        Effect.catchAll(save, (error) => Effect.logWarning(`The ${name} index was not saved. ${error.message}`))
      )
    }
    return {
      get: ([uri, file]) => {
        const row = rows.get(uri)
        if (row === undefined) return undefined
        let fingerprint: string | undefined
        Errors.succeeds(() => {
          const stats = Disk.lstat(file)
          fingerprint = stats && FileSnapshot.fingerprint(stats)
        })
        if (fingerprint === row.fingerprint) return row
        drop(uri)
        return undefined
      },
      add: (batch) => {
        if (path === undefined || batch.rows.every(({ fingerprint }) => fingerprint === undefined)) return
        isUnsaved = true
        // Now, while other threads still read, and not when this one is alone.
        add(SavedRows.framed(key, batch))
      },
      keep: (has) => {
        for (const uri of rows.keys()) if (!has(uri)) drop(uri)
      }
    }
  })
