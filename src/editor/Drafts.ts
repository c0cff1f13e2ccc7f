/**
 * Unsaved typing. Each tab has its own in `sessionStorage`, and a copy in `localStorage` outlives the tab. Each page
 * files its copies under a name of its own, so that two tabs on one entry never replace each other's.
 */
import type { DraftStorage } from "rex-content/react"
import { attempt, keyOf } from "./KnownStores.js"

/** One store's drafts. */
export interface Drafts extends DraftStorage {
  /** The URIs that have one. The array is the same until they change. */
  readonly uris: () => ReadonlyArray<string>
  readonly subscribe: (notify: () => void) => () => void
}

/** The drafts of a store. */
export const make = (id: string): Drafts => {
  const prefix = keyOf(id, "drafts/")
  const ownPrefix = `${prefix}${Math.random().toString(36).slice(2)}/`
  /** What this tab has seen of each, which lasts even if the browser's storage is full. */
  const held = new Map<string, string>()
  /** The URIs whose typing the browser's storage has refused. */
  const refused = new Set<string>()
  const listeners = new Set<() => void>()
  let uris: ReadonlyArray<string> = []

  const keysIn = (storage: () => Storage): Array<string> =>
    attempt(() => Object.keys(storage()).filter((key) => key.startsWith(prefix))) ?? []
  const uriOfCopy = (key: string): string => key.slice(key.indexOf("/", prefix.length) + 1)
  const copiesOf = (uri: string): Array<string> => keysIn(() => localStorage).filter((key) => uriOfCopy(key) === uri)

  /** Typing that this tab has gone on from, saved or discarded is spent, whichever page made the copy. */
  const dropCopies = (uri: string, spent: string | undefined): void => {
    for (const key of copiesOf(uri)) if (localStorage.getItem(key) === spent) localStorage.removeItem(key)
  }

  const updateUris = (): void => {
    const own = keysIn(() => sessionStorage).map((key) => key.slice(prefix.length))
    const found = [...new Set([...held.keys(), ...own, ...keysIn(() => localStorage).map(uriOfCopy)])].sort()
    if (found.join("\n") === uris.join("\n")) return
    uris = found
    for (const notify of listeners) notify()
  }
  updateUris()
  addEventListener("storage", updateUris)
  addEventListener("beforeunload", (event) => refused.size > 0 && event.preventDefault())

  return {
    uris: () => uris,
    subscribe: (notify) => {
      listeners.add(notify)
      return () => listeners.delete(notify)
    },
    getItem: (uri) => {
      const [copy] = copiesOf(uri)
      const text =
        held.get(uri) ?? attempt(() => sessionStorage.getItem(prefix + uri) ?? (copy && localStorage.getItem(copy)))
      if (text) held.set(uri, text)
      return text ?? null
    },
    setItem: (uri, text) => {
      const previous = held.get(uri)
      const isNew = text !== previous || refused.has(uri)
      held.set(uri, text)
      updateUris()
      refused.add(uri)
      sessionStorage.setItem(prefix + uri, text)
      // Viewing another tab's draft makes no second copy of it.
      if (isNew) localStorage.setItem(ownPrefix + uri, text)
      if (text !== previous) dropCopies(uri, previous)
      refused.delete(uri)
    },
    removeItem: (uri) => {
      attempt(() => {
        dropCopies(uri, held.get(uri))
        localStorage.removeItem(ownPrefix + uri)
        sessionStorage.removeItem(prefix + uri)
      })
      held.delete(uri)
      refused.delete(uri)
      updateUris()
    }
  }
}
