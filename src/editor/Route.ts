/**
 * Which page is open. It is in the query of `/`, so the editor's addresses can never be an entry's.
 */
import { useSyncExternalStore } from "react"

const subscribe = (notify: () => void): (() => void) => {
  addEventListener("popstate", notify)
  return () => removeEventListener("popstate", notify)
}

/** The address of an entry in the editor, or of the start page. */
export const linkTo = (uri: string | undefined): string =>
  uri === undefined ? "./" : `./?entry=${encodeURIComponent(uri).replaceAll("%2F", "/")}`

/** Goes to an address of the editor without loading the page again. */
export const go = (to: string): void => {
  if (new URL(to, location.href).href !== location.href) history.pushState(null, "", to)
  dispatchEvent(new PopStateEvent("popstate"))
}

/** Opens an entry, or the start page. */
export const navigate = (uri: string | undefined, hash = ""): void => go(linkTo(uri) + hash)

/** The query of the address. */
export const useSearch = (): string => useSyncExternalStore(subscribe, () => location.search)

/** The hash of the address, which names a place in the open entry. */
export const useHash = (): string => useSyncExternalStore(subscribe, () => location.hash)

/** The open entry. */
export const useEntry = (): string | undefined =>
  useSyncExternalStore(subscribe, () => new URLSearchParams(location.search).get("entry") || undefined)
