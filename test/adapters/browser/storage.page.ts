// What the storage tests use inside a tab.
import * as BrowserKeyValueStore from "@effect/platform-browser/BrowserKeyValueStore"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as ServiceWorkerAdapter from "../../../src/adapters/browser/cache/ServiceWorkerAdapter.js"
import * as IndexedDBAdapter from "../../../src/adapters/browser/indexeddb/IndexedDBAdapter.js"
import * as LocalStorageAdapter from "../../../src/adapters/browser/localstorage/LocalStorageAdapter.js"
import * as MemoryAdapter from "../../../src/adapters/memory/MemoryAdapter.js"
import { ContentStore, KeyValueStoreAdapter } from "../../../src/index.js"
import * as rex from "../../../src/promise.browser.js"
import { AdapterLaws } from "../../../src/testing.js"
import { inspect, writeAll } from "../../support/handWritten.js"

export * as Stream from "effect/Stream"
export { deleteDB, openDB } from "idb"
export { BrowserContent } from "../../../src/browser.js"
export { ContentStore, Effect, rex }

export const idb = (options = {}) => rex.createContentStore({ adapter: rex.createIndexedDBAdapter(options) })
export const local = (options = {}) => rex.createContentStore({ adapter: rex.createLocalStorageAdapter(options) })
export const cache = (options = {}) => rex.createContentStore({ adapter: rex.createServiceWorkerAdapter(options) })
export const memory = (options = {}) => rex.createContentStore({ adapter: rex.createMemoryAdapter(options) })

/** The error's tag, or "ok". */
export const outcome = (call: Promise<unknown>) =>
  call.then(
    () => "ok",
    (error) => error._tag ?? String(error)
  )

/** Bytes that do not compress. */
export const noise = (size: number) => {
  const bytes = new Uint8Array(size)
  for (let start = 0; start < size; start += 65_536) crypto.getRandomValues(bytes.subarray(start, start + 65_536))
  return bytes
}

/** The arguments of each IndexedDB transaction that starts from now on, with the stores whose records it fetched. */
export const spyOnTransactions = () => {
  const log = new Map<IDBTransaction, { mode: string; durability: string; fetched: Array<string> }>()
  const { transaction } = IDBDatabase.prototype
  IDBDatabase.prototype.transaction = function (names, mode = "readonly", options = {}) {
    const started = transaction.call(this, names, mode, options)
    log.set(started, { mode, durability: started.durability, fetched: [] })
    return started
  }
  for (const method of ["get", "getAll", "openCursor"] as const) {
    const original = IDBObjectStore.prototype[method]
    IDBObjectStore.prototype[method] = function (this: IDBObjectStore, ...args: Array<unknown>) {
      log.get(this.transaction)?.fetched.push(this.name)
      return Reflect.apply(original, this, args)
    }
  }
  return () => Array.from(log.values())
}

/** Each change that a watched store reports. */
export const heard: Array<string> = []

/** Resolves once the store is listening. */
export const listen = (store: ReturnType<typeof idb>) =>
  store.watch("**", (uri, content, type) => heard.push(`${type} ${uri} ${content?.data ?? ""}`.trim())).ready

/** The laws on a fresh back end for each. */
export const laws = (kind: keyof typeof backends, settings: AdapterLaws.Settings) => {
  const create = () => {
    const name = crypto.randomUUID()
    const reopen = () => backends[kind](name)
    return { adapter: reopen(), reopen, cleanup: () => localStorage.clear() }
  }
  return AdapterLaws.run({ create }, settings)
}

/** Runs a part of the check of hand-written files, on an adapter of its own. */
export const handWritten = (kind: keyof typeof backends, part: "writeAll" | "inspect") =>
  Effect.runPromise(Effect.provide({ inspect, writeAll }[part], backends[kind]("files")))

/** Writes to a KeyValueStore over `localStorage`, lets `meddle` at the storage, and lists. */
export const listedAfter = (uris: Array<string>, meddle: () => void) =>
  Effect.gen(function* () {
    const store = yield* ContentStore.ContentStore
    for (const uri of uris) yield* store.write(uri, { data: "" })
    meddle()
    return yield* store.list()
  }).pipe(
    Effect.provide(
      ContentStore.layer().pipe(
        Layer.provide(KeyValueStoreAdapter.layer()),
        Layer.provide(BrowserKeyValueStore.layerLocalStorage)
      )
    ),
    Effect.runPromise
  )

const backends = {
  indexedDB: (databaseName: string) => IndexedDBAdapter.layer({ databaseName }),
  compressed: (databaseName: string) => IndexedDBAdapter.layer({ databaseName, useCompression: true, maxBatchSize: 3 }),
  localStorage: (keyPrefix: string) => LocalStorageAdapter.layer({ keyPrefix }),
  exclusive: (keyPrefix: string) => LocalStorageAdapter.layer({ keyPrefix, exclusive: true }),
  keyValue: (keyPrefix: string) =>
    Layer.provide(
      KeyValueStoreAdapter.layer({ keyPrefix, exclusive: true, persistent: true }),
      BrowserKeyValueStore.layerLocalStorage
    ),
  cache: (cacheName: string) => ServiceWorkerAdapter.layer({ cacheName }),
  server: (name: string) => ServiceWorkerAdapter.layer({ baseUrl: `/laws/${name}`, cacheStrategy: "cache-first" }),
  saved: (persistenceKey: string) => MemoryAdapter.layer({ persistenceKey })
}
