"use client"
/**
 * The hooks that show content, and keep it current.
 */
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import { useCallback, useMemo, useSyncExternalStore } from "react"
import type { ContentMetadata, Entry, Receipt } from "../model/Content.js"
import { type ContentError, isNotFoundError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import { page, type Query, type QueryResult } from "../model/Query.js"
import type { Operations } from "../promise/Operations.js"
import type { Edit, ReadResult } from "../store/Store.js"
import type { DeleteOptions, Format, ListOptions } from "../store/StoreOptions.js"
import { useShared } from "./ContentProvider.js"
import type * as RequestCache from "./RequestCache.js"
import * as Requests from "./Requests.js"

/** What every hook that reads gives. */
export interface Loadable {
  /** True until the first result or error. */
  readonly loading: boolean
  readonly error: ContentError | null
  /** Reads again. Changes that the store reports need no refresh. */
  readonly refresh: () => Promise<void>
}

/** What `useContent` gives. */
export interface UseContent<E = Entry> extends Loadable {
  /** Null while loading, and if the entry is missing, which also sets `error`. */
  readonly content: E | null
  /**
   * With a function, edits the latest entry as `store.update` does. With content, writes on the revision that is shown,
   * and rejects with a `ContentConflictError` if that is stale. What is left out is kept.
   */
  readonly update: (edit: Edit | ((entry: Entry) => Edit | PromiseLike<Edit>)) => Promise<Receipt>
  /**
   * With `ifRevision`, such as the `content.revision` that the user was asked about, it rejects with a
   * `ContentConflictError` if the entry has changed since.
   */
  readonly delete: { (options: Pick<DeleteOptions, "ifRevision">): Promise<void>; (): Promise<void> }
}

const nothing: RequestCache.State<never> = { value: null, loading: false, error: null }
const idle: RequestCache.Live<never> = {
  subscribe: () => () => {},
  current: () => nothing,
  initial: () => nothing,
  refresh: async () => {}
}

/** A request's state, kept current. With no request, it is idle. */
export const useLive = <A>(
  request: Requests.Request<A> | undefined
): readonly [RequestCache.State<A>, RequestCache.Live<A>] => {
  const { cache } = useShared()
  // biome-ignore lint/correctness/useExhaustiveDependencies: a request is a new object on each render, and its key is its identity
  const live = useMemo(
    (): RequestCache.Live<A> => (request === undefined ? idle : cache(request)),
    [cache, request?.key]
  )
  return [useSyncExternalStore(live.subscribe, live.current, live.initial), live]
}

/** The provider's store or registry. For an Effect runtime, its operations as Promises. */
export const useContentStore = <Store extends Operations = Operations>(): Store => useShared().operations as Store

/** One entry. With no URI, it is idle. */
export const useContent = <const Given extends { readonly format?: Format | undefined } = Record<never, never>>(
  uri: string | null | undefined,
  options?: Given
): UseContent<ReadResult<Given>> => {
  const store = useContentStore()
  const format = options?.format
  const [{ error, loading, value }, live] = useLive(uri == null ? undefined : Requests.entry(uri, format))
  const actions = useMemo((): Pick<UseContent, "update" | "delete"> => {
    const form = format === "source" ? ({ format } as const) : {}
    const change = async <A>(apply: (target: string) => Promise<A>): Promise<A> => {
      if (uri == null) throw Failure.badArgument("useContent has no URI to change.")
      try {
        return await apply(uri)
      } finally {
        await live.refresh()
      }
    }
    return {
      // As an event handler it is given the event, so only this one option is taken from the argument.
      delete: (given?: Pick<DeleteOptions, "ifRevision">) =>
        change((target) => store.delete(target, { ifRevision: given?.ifRevision })),
      update: (edit) =>
        change(async (target) => {
          if (typeof edit === "function") return store.update(target, edit, form)
          if (live.current().loading) await live.refresh()
          const shown = live.current()
          if (shown.value === null) {
            if (!isNotFoundError(shown.error)) throw shown.error
            return store.write(
              target,
              { ...edit, data: edit.data === undefined ? "" : edit.data },
              { ...form, failIfExists: true }
            )
          }
          const { revision } = shown.value
          const onShown = (entry: Entry): Edit => {
            if (entry.revision !== revision) throw Failure.stale(target)
            return edit
          }
          return store.update(target, onShown, form)
        })
    }
  }, [store, uri, format, live])
  return { content: value as ReadResult<Given> | null, loading, error, refresh: live.refresh, ...actions }
}

const none: Array<never> = []

/** The URIs that match, as `store.list` gives them. */
export const useContentList = (
  pattern?: string,
  options?: ListOptions
): Loadable & { readonly uris: ReadonlyArray<string> } => {
  const [ofUris, ofMetadata] = Requests.listing(pattern, options)
  const [listed, list] = useLive(ofUris)
  const [queried, query] = useLive(ofMetadata)
  const { limit, metadataFilter, offset } = options ?? {}
  const uris = useMemo(() => {
    if (typeof metadataFilter !== "function") return listed.value ?? none
    const accepts = (metadata: ContentMetadata): unknown => {
      const verdict = metadataFilter(metadata)
      if (!Predicate.isPromiseLike(verdict) && !Effect.isEffect(verdict)) return verdict
      throw Failure.badArgument("The metadataFilter of useContentList runs during a render, so it cannot be async.")
    }
    const matches = new Set(queried.value?.entries.filter(({ metadata }) => accepts(metadata)).map(({ uri }) => uri))
    return page(listed.value?.filter((uri) => matches.has(uri)) ?? none, { limit, offset })
  }, [listed.value, queried.value, metadataFilter, limit, offset])
  const refresh = useCallback(async () => void (await Promise.all([list.refresh(), query.refresh()])), [list, query])
  return { uris, loading: listed.loading || queried.loading, error: listed.error ?? queried.error, refresh }
}

/** A query's result. It is empty while loading. */
export const useContentQuery = (query?: Query): Loadable & Readonly<QueryResult> => {
  const [{ error, loading, value }, { refresh }] = useLive(Requests.query(query))
  return { entries: none, total: 0, errors: none, ...value, loading, error, refresh }
}
