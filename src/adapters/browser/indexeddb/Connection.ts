/**
 * A connection that opens when needed, closes when another tab upgrades the database, and opens again afterwards.
 *
 * Adding object stores takes a new database version, so adapters that share a database raise its version by
 * themselves. The user's `version` is therefore kept in each adapter's own label, beside the version of the format.
 */
import * as Effect from "effect/Effect"
import { type IDBPDatabase, type IDBPTransaction, openDB, unwrap } from "idb"
import * as Envelope from "../../../formats/Envelope.js"
import * as Callback from "../../../internal/Callback.js"
import { ContentAdapterError, type ContentError } from "../../../model/ContentError.js"
import * as Failure from "../../../model/Failure.js"
import * as Errors from "../Errors.js"

/** Runs inside the upgrade's transaction, so it may wait for IndexedDB requests and nothing else. */
export type UpgradeCallback = (
  database: IDBDatabase,
  oldVersion: number,
  newVersion: number,
  transaction: IDBTransaction
) => Callback.Awaitable<unknown>

/** What to open. */
export interface Settings {
  readonly databaseName: string
  readonly storeName: string
  readonly version: number
  readonly upgradeCallback: UpgradeCallback | undefined
  readonly durable: boolean
}

/** The object stores of one adapter, inside a transaction. */
export interface Tables {
  readonly heads: IDBObjectStore
  readonly bodies: IDBObjectStore
}

/** A database that is opened on demand. */
export interface Connection {
  readonly ready: () => Promise<unknown>
  /** Runs a transaction. It resolves on `complete` only: the browser may abort after every request succeeded. */
  readonly transact: <A>(mode: "readonly" | "readwrite", use: (tables: Tables) => Promise<A>) => Promise<A>
  readonly close: () => void
}

interface Label {
  readonly format: number
  readonly version: number
}

const format = 1
// Numbers sort before text, so no range of paths includes the label.
const labelKey = 0
// IndexedDB waits for ever behind a connection that will not close, and only the first waiting request gets `blocked`.
// These wait for other tabs, so they run on the real clock.
const timeouts = { blocked: 3000, queued: 20_000 }

const ignore = (): void => {}

const abort = (transaction: IDBTransaction): void => {
  try {
    transaction.abort()
  } catch {
    // It has ended already.
  }
}

const stuck = (databaseName: string): ContentError =>
  new ContentAdapterError({
    retryable: true,
    message: `The IndexedDB database "${databaseName}" is waiting for an upgrade that another connection blocks. Close the site's other tabs, then try again.`
  })

/** `onLost` is called when the content may have changed unseen: by an upgrade, or because the site's data was cleared. */
export const make = (settings: Settings, onLost: () => void): Connection => {
  const { databaseName, storeName, upgradeCallback, version } = settings
  const headsName = `${storeName}:heads`
  const names = [storeName, headsName]
  let current: Promise<IDBPDatabase> | undefined
  let isClosed = false

  const isInstalled = (database: IDBPDatabase): boolean => {
    const present = names.filter((name) => database.objectStoreNames.contains(name))
    if (present.length !== 1) return present.length > 0
    throw Failure.badArgument(
      `The object store "${present[0]}" in "${databaseName}" belongs to something else. Choose another "storeName".`
    )
  }
  const versionOf = (label: Label | undefined): number => {
    if (label && label.format > format) throw Envelope.tooNew(`The object store "${storeName}"`, label.format, format)
    return label?.version ?? 0
  }

  const install = async (
    database: IDBPDatabase,
    transaction: IDBPTransaction<unknown, Array<string>, "versionchange">
  ): Promise<void> => {
    if (!isInstalled(database)) for (const name of names) database.createObjectStore(name)
    const heads = transaction.objectStore(headsName)
    const before = versionOf(await heads.get(labelKey))
    if (before >= version) return
    await heads.put({ format, version } satisfies Label, labelKey)
    const upgrade = Callback.run("upgradeCallback", () =>
      upgradeCallback?.(unwrap(database), before, version, unwrap(transaction))
    )
    const outcome = await Effect.runPromise(Effect.either(upgrade))
    if (outcome._tag === "Left") throw outcome.left
  }

  const request = (target: number | undefined): Promise<IDBPDatabase> =>
    new Promise((resolve, reject) => {
      let isAbandoned = false
      let timer: ReturnType<typeof setTimeout> | undefined
      const abandon = (error: unknown): void => {
        isAbandoned = true
        reject(error)
      }
      const wait = (millis: number): void => {
        clearTimeout(timer)
        timer = setTimeout(() => abandon(stuck(databaseName)), millis)
      }
      const lose = (): void => {
        opening.then((database) => database.close(), ignore)
        onLost()
      }
      const opening = openDB(databaseName, target, {
        upgrade: (database, _before, after, transaction) => {
          clearTimeout(timer)
          transaction.done.catch(ignore)
          if (after === null || after < version) return
          install(database, transaction).catch((error) => {
            abort(unwrap(transaction))
            abandon(error)
          })
        },
        blocked: () => wait(timeouts.blocked),
        blocking: lose,
        terminated: lose
      })
      wait(timeouts.queued)
      opening
        .then((database) => (isAbandoned ? database.close() : resolve(database)), reject)
        .finally(() => clearTimeout(timer))
    })

  const open = async (): Promise<IDBPDatabase> => {
    let target: number | undefined
    for (let attempt = 1; ; attempt++) {
      let database: IDBPDatabase | undefined
      try {
        database = await request(target)
        if (isInstalled(database) && versionOf(await database.get(headsName, labelKey)) >= version) return database
        target = Math.max(database.version + 1, version)
      } catch (thrown) {
        // Either error means that another adapter upgraded the database first.
        const name = Errors.nameOf(thrown)
        if ((name !== "VersionError" && name !== "InvalidStateError") || attempt > 100) {
          database?.close()
          throw thrown
        }
        target = undefined
      }
      database?.close()
    }
  }

  const begin = async (mode: "readonly" | "readwrite"): Promise<IDBTransaction> => {
    for (let attempt = 1; ; attempt++) {
      if (isClosed) throw Failure.disposed("adapter")
      current ??= open()
      const opened = current
      try {
        return unwrap(await opened).transaction(names, mode, { durability: settings.durable ? "strict" : "default" })
      } catch (thrown) {
        if (current === opened) current = undefined
        // The connection was closed. Nothing has started, so it is safe to retry.
        if (Errors.nameOf(thrown) !== "InvalidStateError" || attempt > 20) throw thrown
      }
    }
  }

  const transact: Connection["transact"] = async (mode, use) => {
    const transaction = await begin(mode)
    const ended = new Promise<boolean>((resolve) => {
      transaction.oncomplete = () => resolve(true)
      transaction.onabort = () => resolve(false)
    })
    try {
      const result = await use({
        heads: transaction.objectStore(headsName),
        bodies: transaction.objectStore(storeName)
      })
      if (mode === "readonly" || (await ended)) return result
      throw new DOMException("The transaction was aborted", "AbortError")
    } catch (thrown) {
      abort(transaction)
      throw transaction.error ?? thrown
    }
  }

  return {
    ready: () => begin("readonly"),
    transact,
    close: () => {
      isClosed = true
      current?.then((database) => database.close(), ignore)
    }
  }
}
