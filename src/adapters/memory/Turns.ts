/**
 * Lets tabs take turns at rewriting one `localStorage` value.
 *
 * An IndexedDB transaction is the lock, since pages that are not served securely have no Web Locks. A lock alone is not enough:
 * each tab reads its own copy of `localStorage`, which the browser updates a moment later. So a tab notes the digest of what it
 * has saved, and the next waits until it sees that.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Digest from "../../internal/Digest.js"
import * as Bytes from "../../model/Bytes.js"

/** Calls a function that reads and rewrites the value, while no other tab does. */
export type InTurn = <A>(change: () => A) => Effect.Effect<A>

interface Save {
  readonly digest: string
  readonly at: number
  /** The `timeOrigin` of the page, which always sees its own save. */
  readonly by: number
}

const databaseName = "rex-content-turns"
const storeName = "saves"
/** After this long a save has reached every tab, so a value that differs from it was put there by other code. */
const spreadMillis = 2000
const retryMillis = 4

/** Calls `change` in a turn. Where the browser denies IndexedDB, it is called without one. */
const takeTurn = (key: string, read: () => string | null, change: () => void): void => {
  const digest = (): string => Digest.of(Bytes.from(read() ?? ""))
  const isUnseen = (save: Save | undefined): boolean =>
    save !== undefined &&
    save.by !== performance.timeOrigin &&
    Math.abs(Date.now() - save.at) < spreadMillis &&
    save.digest !== digest()
  const transact = (database: IDBDatabase): void => {
    const transaction = database.transaction(storeName, "readwrite", { durability: "relaxed" })
    database.close()
    const saves = transaction.objectStore(storeName)
    const last = saves.get(key)
    last.onerror = change
    last.onsuccess = () => {
      if (isUnseen(last.result)) return void setTimeout(() => takeTurn(key, read, change), retryMillis)
      change()
      saves.put({ digest: digest(), at: Date.now(), by: performance.timeOrigin } satisfies Save, key)
    }
  }
  const orWithout = (step: () => void): void => {
    try {
      step()
    } catch {
      change()
    }
  }
  orWithout(() => {
    const opening = indexedDB.open(databaseName)
    opening.onupgradeneeded = () => opening.result.createObjectStore(storeName)
    opening.onerror = change
    opening.onsuccess = () => orWithout(() => transact(opening.result))
  })
}

/** Turns at the value that `read` gives. Outside a page, every change is made at once. */
export const make = (key: string, read: () => string | null): Effect.Effect<InTurn, never, Scope.Scope> =>
  Effect.gen(function* () {
    if (typeof document === "undefined") return Effect.sync
    const waiting = new Set<() => void>()
    const flush = (): void => {
      for (const run of Array.from(waiting)) if (waiting.delete(run)) run()
    }

    // A page that is being left would never get its turn.
    let isLeaving = false
    const onTransition = ({ type }: Event): void => {
      isLeaving = type === "pagehide"
      if (isLeaving) flush()
    }
    for (const type of ["pagehide", "pageshow"]) {
      globalThis.addEventListener?.(type, onTransition)
      yield* Effect.addFinalizer(() => Effect.sync(() => globalThis.removeEventListener?.(type, onTransition)))
    }

    const inTurn: InTurn = <A>(change: () => A) =>
      Effect.async<A>((resume) => {
        const run = (): void => {
          try {
            resume(Effect.succeed(change()))
          } catch (thrown) {
            resume(Effect.die(thrown))
          }
        }
        waiting.add(run)
        if (isLeaving) flush()
        else takeTurn(key, read, flush)
        return Effect.sync(() => void waiting.delete(run))
      })
    return inTurn
  })
