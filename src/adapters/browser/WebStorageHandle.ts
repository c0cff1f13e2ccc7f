/**
 * Writes to a Web Storage, and events for what others write to it.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { WebStorage } from "./WebStorage.js"

/** A change to one key, or to all if `key` is null. */
type KeyEvent = Pick<StorageEvent, "key" | "oldValue" | "newValue">

/** One adapter's access to a storage. */
interface Handle {
  /** Stores a value, or removes the key for null. It throws what the storage throws. */
  readonly set: (key: string, value: string | null) => void
  /** Reports what other tabs, and other handles in this page, write. */
  readonly listen: (listener: (event: KeyEvent) => void) => Effect.Effect<void, never, Scope.Scope>
}

// The browser tells every page of a change but the one that made it, so handles in one page tell each other.
const listenersByStorage = /* @__PURE__ */ new WeakMap<WebStorage, Map<(event: KeyEvent) => void, Handle>>()

/** A new handle. */
export const open = (storage: WebStorage): Handle => {
  const listeners = listenersByStorage.get(storage) ?? new Map<(event: KeyEvent) => void, Handle>()
  listenersByStorage.set(storage, listeners)
  const handle: Handle = {
    set: (key, newValue) => {
      const oldValue = listeners.size > 0 ? storage.getItem(key) : null
      if (newValue === null) storage.removeItem(key)
      else storage.setItem(key, newValue)
      for (const [listener, owner] of listeners) if (owner !== handle) listener({ key, oldValue, newValue })
    },
    listen: (listener) =>
      Effect.suspend(() => {
        const onStorage = (event: StorageEvent): void => {
          if (event.storageArea === storage) listener(event)
        }
        listeners.set(listener, handle)
        globalThis.addEventListener?.("storage", onStorage)
        return Effect.addFinalizer(() =>
          Effect.sync(() => {
            listeners.delete(listener)
            globalThis.removeEventListener?.("storage", onStorage)
          })
        )
      }).pipe(Effect.uninterruptible)
  }
  return handle
}
