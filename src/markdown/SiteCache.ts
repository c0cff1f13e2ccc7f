/**
 * One index of a store's entries for all the pages that are rendered from it, so that a whole site takes linear time.
 * It holds no watcher, which would keep a build from ending. It is only a hint: whoever uses it asks the store about
 * each target, so it never shows one caller what only another may see.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as ConfigReader from "../formats/links/ConfigReader.js"
import * as Projects from "../formats/links/Projects.js"
import type { ContentError } from "../model/ContentError.js"
import type * as Sites from "../plugins/references/Sites.js"
import type { Operations } from "../store/Store.js"
import * as Links from "./Links.js"

type Op<A> = Effect.Effect<A, ContentError>

/** The result, or `undefined` if the entry is absent, forbidden or unfit, or the store lacks the call. */
export const optional = <A>(effect: Op<A>): Op<A | undefined> =>
  Effect.catchIf(
    effect,
    ({ _tag }) => _tag !== "ContentAdapterError" && _tag !== "ContentOperationError",
    () => Effect.succeed(undefined)
  )

const list = (store: Operations, origin: Links.Origin): Op<Links.Listing> =>
  Effect.gen(function* () {
    const uris = (yield* optional(store.list(Links.patternOf(origin)))) ?? []
    const configs = []
    for (const uri of uris) {
      const { path } = Links.originOf(uri, origin.isRegistry)
      const file = Projects.isConfig(path) ? yield* optional(store.read(uri, { format: "source" })) : undefined
      if (typeof file?.data === "string") configs.push(ConfigReader.read(path, file.data))
    }
    const pages = yield* optional(store.query(Links.addressedPages(origin, configs.length > 0)))
    return { uris, configs, pages: pages?.entries ?? [], isVault: yield* Links.isVault(store, origin) }
  })

interface Index {
  readonly site: Sites.Site
  readonly size: number
  readonly expires: number
  /** The pages so far that have had a link to nothing. */
  misses: number
}

const minLifeMillis = 1000
/** An index lasts this many times as long as it took to build. */
const lifeFactor = 20
/** Each page with a link to nothing pays for listing this many entries again. */
const entriesPerMiss = 32

/** The indexes of one store, or of each store of a registry. */
export interface SiteCache {
  readonly get: (origin: Links.Origin) => Op<Sites.Site>
  /** Reports that a link of a page led nowhere, perhaps since the index is old. Gives the index to try again with. */
  readonly missed: (origin: Links.Origin) => Op<Sites.Site>
}

/** An empty cache. */
export const make = (store: Operations): SiteCache => {
  const indexes = new Map<string, Index>()
  const lock = Effect.unsafeMakeSemaphore(1).withPermits(1)
  const get = (origin: Links.Origin, misses: number): Op<Sites.Site> =>
    Effect.gen(function* () {
      const began = yield* Clock.currentTimeMillis
      const known = indexes.get(origin.space)
      if (known !== undefined) {
        known.misses += misses
        if (began < known.expires && known.misses * entriesPerMiss < Math.max(known.size, 1)) return known.site
      }
      const listing = yield* list(store, origin)
      const site = Links.siteOf(origin, listing)
      const now = yield* Clock.currentTimeMillis
      const expires = now + Math.max(minLifeMillis, lifeFactor * (now - began))
      indexes.set(origin.space, { site, expires, size: listing.uris.length, misses: 0 })
      return site
    }).pipe(lock)
  return { get: (origin) => get(origin, 0), missed: (origin) => get(origin, 1) }
}

const caches = /* @__PURE__ */ new WeakMap<Operations, SiteCache>()

/** The cache that lives as long as the store does. */
export const of = (store: Operations): SiteCache => {
  const cache = caches.get(store) ?? make(store)
  caches.set(store, cache)
  return cache
}
