/**
 * Which entry is open. It is in the query of `/`, so the editor's addresses can never be an entry's.
 */
import { useSyncExternalStore } from "react"

const subscribe = (notify: () => void): (() => void) => {
  addEventListener("popstate", notify)
  return () => removeEventListener("popstate", notify)
}

/** The address of an entry in the editor, or of the start page. */
export const linkTo = (uri: string | undefined): string =>
  uri === undefined ? "/" : `/?entry=${encodeURIComponent(uri).replaceAll("%2F", "/")}`

/** Opens an entry, or the start page. */
export const navigate = (uri: string | undefined, hash = ""): void => {
  const to = linkTo(uri) + hash
  if (new URL(to, location.href).href !== location.href) history.pushState(null, "", to)
  dispatchEvent(new PopStateEvent("popstate"))
}

/** The open entry. */
export const useEntry = (): string | undefined =>
  useSyncExternalStore(subscribe, () => new URLSearchParams(location.search).get("entry") || undefined)
