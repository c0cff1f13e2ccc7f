/**
 * The store that the page works on: a copy in IndexedDB, synced with the server. All that is kept is filed under the id
 * that the server gives its store, so one store's content and edits never reach another on the same port.
 */
import { createContext, useContext, useSyncExternalStore } from "react"
import {
  createContentStore,
  createHttpAdapter,
  createIndexedDBAdapter,
  createIndexingPlugin,
  createOfflineAdapter,
  createReferencesPlugin,
  createSearchPlugin,
  isContentError,
  pipe,
  type ReferencesPlugin,
  type RemoteOperations,
  type SearchPlugin,
  type Store,
  withPlugins
} from "rex-content/promise"
import { isUnauthenticated } from "../model/ContentError.js"
import * as Drafts from "./Drafts.js"
import * as KnownStores from "./KnownStores.js"

/** An open store. */
export interface Workspace extends KnownStores.Known {
  readonly store: Store
  /** The server itself, past the copy and its queue. */
  readonly server: Store
  readonly remote: RemoteOperations
  /** These two read the local copy, and index it on first use. */
  readonly search: SearchPlugin
  readonly references: ReferencesPlugin
  readonly drafts: Drafts.Drafts
}

/** A server that wants its token. */
export interface Locked {
  readonly id: string
  /** Whether the one that was given is wrong. */
  readonly wasRefused: boolean
}

/** The store that the server has now, or `undefined` if it does not answer. */
export const identify = async (timeoutMillis: number): Promise<{ id: string; name?: string } | undefined> => {
  try {
    return await (await fetch(".rex/editor/store.json", { signal: AbortSignal.timeout(timeoutMillis) })).json()
  } catch {
    return undefined
  }
}

const fetchSettings = async <A>(name: string, baseUrl: string, token?: string | null): Promise<A> => {
  const response = await fetch(`${baseUrl}.rex/${name}.json`, {
    headers: token ? { authorization: `Bearer ${token}` } : {}
  })
  if (!response.ok) throw new Error(`The server answered ${response.status} when asked for its ${name}.`)
  return response.json()
}

/** Whether an error is the server's call for its token. */
export const wantsToken = (error: unknown): boolean => isContentError(error) && isUnauthenticated(error)

/** Keeps a token for as long as the tab lasts, and starts again with it. */
export const signIn = (id: string, token: string): void => {
  sessionStorage.setItem(KnownStores.keyOf(id, "token"), token)
  location.reload()
}

/** Opens the store that is served, or without a server the one that was served last. */
export const open = async (): Promise<Workspace | Locked> => {
  const last = KnownStores.recall()
  const served = await identify(last ? 3000 : 30_000)
  const id = served?.id ?? last?.id
  if (id === undefined) throw new Error("The server does not answer, and this browser has no copy of its content yet.")

  const token = KnownStores.attempt(() => sessionStorage.getItem(KnownStores.keyOf(id, "token")))
  const baseUrl = `.rex/editor/stores/${id}/`
  const http = createHttpAdapter({
    baseUrl,
    protocol: "rex",
    // The Offline adapter tries again by itself.
    retryOptions: { maxRetries: 1 },
    authentication: token ? { type: "bearer", token } : undefined
  })
  let known = last?.id === id ? last : undefined
  try {
    if (served !== undefined || known === undefined) {
      const { formats, plugins, writable } = await http.remote.describe()
      const [collections, vault] = await Promise.all([
        fetchSettings<KnownStores.Known["collections"]>("collections", baseUrl, token),
        fetchSettings<KnownStores.Known["vault"]>("vault", baseUrl, token)
      ])
      known = { id, name: served?.name ?? location.host, collections, formats, plugins, vault, writable }
      KnownStores.remember(known)
    }
  } catch (error) {
    if (wantsToken(error)) return { id, wasRefused: Boolean(token) }
    if (known === undefined) throw error
  }

  const local = createIndexedDBAdapter({ databaseName: `rex-editor-${id}` })
  const adapter = createOfflineAdapter({ local, remote: http, formats: known.formats, readOnly: !known.writable })
  const [search, references] = [
    createSearchPlugin(),
    createReferencesPlugin({ links: known.vault ? "obsidian" : "paths" })
  ]
  const store = pipe(createContentStore({ adapter }), withPlugins(createIndexingPlugin(), search, references))
  const server = createContentStore({ adapter: http })
  return { ...known, store, server, remote: http.remote, search, references, drafts: Drafts.make(id) }
}

/** Holds the workspace for the components below. */
export const WorkspaceContext = createContext<Workspace | undefined>(undefined)

/** The open store. */
export const useWorkspace = (): Workspace => {
  const workspace = useContext(WorkspaceContext)
  if (workspace === undefined) throw new Error("No store is open.")
  return workspace
}

/** The URIs that have unsaved typing. */
export const useDrafted = (): ReadonlyArray<string> => {
  const { drafts } = useWorkspace()
  return useSyncExternalStore(drafts.subscribe, drafts.uris)
}
