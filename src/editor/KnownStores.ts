/**
 * What the editor remembers of the stores that it has met at this address. Web Storage may be full, or forbidden.
 */
import type { VaultSettings } from "rex-content/react"
import type { Formats } from "../formats/File.js"

/** The result of a use of Web Storage, or `undefined` if that throws. */
export const attempt = <A>(use: () => A): A | undefined => {
  try {
    return use()
  } catch {
    return undefined
  }
}

/** The start of every key of one store. The number is the version of the layout, so no build reads another's. */
export const keyOf = (id: string, what: string): string => `rex-editor/1/${id}/${what}`

/** A collection in the store's config. */
export interface Collection {
  readonly name: string
  readonly pattern: string
  readonly schema?: Readonly<Record<string, unknown>> | undefined
}

/** A store as it was last seen. */
export interface Known {
  readonly id: string
  readonly name: string
  readonly writable: boolean
  readonly plugins: ReadonlyArray<string>
  readonly formats?: Formats | undefined
  readonly collections?: ReadonlyArray<Collection> | undefined
  /** Null if the store is no Obsidian vault. */
  readonly vault?: VaultSettings | null | undefined
}

const lastKey = `rex-editor/1/last${location.pathname.replace(/^\/$/, "")}`

/** Notes the store that is served now, for a start without the server. */
export const remember = (known: Known): void => attempt(() => localStorage.setItem(lastKey, JSON.stringify(known)))

/** The store that was served last. */
export const recall = (): Known | undefined =>
  attempt((): Known | undefined => JSON.parse(localStorage.getItem(lastKey) ?? "null") ?? undefined)

/** Notes whether a store has edits that its server has yet to take. */
export const noteUnsent = ({ id, name }: Known, hasAny: boolean): void =>
  attempt(() =>
    hasAny ? localStorage.setItem(keyOf(id, "unsent"), name) : localStorage.removeItem(keyOf(id, "unsent"))
  )

/** The names of the other stores that have such edits. */
export const unsentElsewhere = (id: string): ReadonlyArray<string> =>
  attempt(() =>
    Object.keys(localStorage)
      .filter((key) => /^rex-editor\/1\/\w+\/unsent$/.test(key) && key !== keyOf(id, "unsent"))
      .flatMap((key) => localStorage.getItem(key) ?? [])
  ) ?? []
