/**
 * Unsaved typing. Each tab has its own in `sessionStorage`, and a copy in `localStorage` outlives the tab.
 */
import type { DraftStorage } from "rex-content/react"
import { attempt, keyOf } from "./Memory.js"

/** One store's drafts. */
export interface Drafts extends DraftStorage {
  /** The URIs that have one. The array is the same until they change. */
  readonly uris: () => ReadonlyArray<string>
  readonly subscribe: (notify: () => void) => () => void
}

/** The drafts of a store. */
export const make = (id: string): Drafts => {
  const prefix = keyOf(id, "drafts/")
  /** What this tab has seen of each, which lasts even if the browser's storage is full. */
  const held = new Map<string, string>()
  const listeners = new Set<() => void>()
  let uris: ReadonlyArray<string> = []

  const survey = (): void => {
    const keys = attempt(() => [...Object.keys(sessionStorage), ...Object.keys(localStorage)]) ?? []
    const stored = keys.flatMap((key) => (key.startsWith(prefix) ? key.slice(prefix.length) : []))
    const found = [...new Set([...held.keys(), ...stored])].sort()
    if (found.join("\n") === uris.join("\n")) return
    uris = found
    for (const notify of listeners) notify()
  }
  survey()
  addEventListener("storage", survey)

  return {
    uris: () => uris,
    subscribe: (notify) => {
      listeners.add(notify)
      return () => listeners.delete(notify)
    },
    getItem: (uri) => {
      const text =
        held.get(uri) ?? attempt(() => sessionStorage.getItem(prefix + uri) ?? localStorage.getItem(prefix + uri))
      if (text) held.set(uri, text)
      return text ?? null
    },
    setItem: (uri, text) => {
      held.set(uri, text)
      survey()
      sessionStorage.setItem(prefix + uri, text)
      localStorage.setItem(prefix + uri, text)
    },
    removeItem: (uri) => {
      attempt(() => {
        // The lasting copy may be another tab's.
        const own = [held.get(uri), sessionStorage.getItem(prefix + uri)]
        const lasting = localStorage.getItem(prefix + uri)
        if (own.includes(lasting)) localStorage.removeItem(prefix + uri)
        sessionStorage.removeItem(prefix + uri)
      })
      held.delete(uri)
      survey()
    }
  }
}
