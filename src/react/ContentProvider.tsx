"use client"
/**
 * Gives the hooks and components below it their store.
 */
import { createContext, type ReactElement, type ReactNode, useContext, useMemo, useState } from "react"
import * as Failure from "../model/Failure.js"
import * as Preload from "./Preload.js"
import * as RequestCache from "./RequestCache.js"
import * as Source from "./Source.js"

/** The props of `ContentProvider`. `store`, `registry` and `runtime` are three names for one prop. */
export interface ContentProviderProps {
  readonly store?: Source.ContentSource | undefined
  readonly registry?: Source.ContentSource | undefined
  readonly runtime?: Source.ContentRuntime | undefined
  /** What `preloadContent` gave. The first render shows it, on the server and in the page alike. */
  readonly preloaded?: Preload.Preloaded | undefined
  readonly children?: ReactNode
}

/** What a provider shares. */
interface Shared extends Source.Source {
  readonly cache: RequestCache.Cache
}

const SharedContext = /* @__PURE__ */ createContext<Shared | undefined>(undefined)

/** The nearest provider's store and cache. */
export const useShared = (): Shared => {
  const shared = useContext(SharedContext)
  if (shared === undefined)
    throw Failure.badArgument("This hook needs a store. Wrap the component in <ContentProvider>.")
  return shared
}

/** Provides a store, a registry or an Effect runtime. It never disposes of what it is given. */
export const ContentProvider = ({
  children,
  preloaded,
  registry,
  runtime,
  store
}: ContentProviderProps): ReactElement => {
  const given = (store ?? registry ?? runtime) as Source.ContentSource
  // Preloaded results are a starting point, and belong to the store that they came with.
  const [first] = useState({ given, preloaded })
  const shared = useMemo((): Shared => {
    const source = Source.make(given)
    return {
      ...source,
      cache: RequestCache.cache(source.operations, Preload.open(first.given === given ? first.preloaded : undefined))
    }
  }, [given, first])
  return <SharedContext.Provider value={shared}>{children}</SharedContext.Provider>
}
