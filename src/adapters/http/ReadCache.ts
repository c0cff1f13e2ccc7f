/**
 * Recent reads, kept in memory for `cacheOptions`.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Lru from "../../internal/Lru.js"
import * as Options from "../../internal/Options.js"
import type { Essentials, Stored } from "../Driver.js"
import type { CacheOptions } from "./HttpOptions.js"

/** A cache in front of a read. */
export interface ReadCache {
  readonly read: Essentials["read"]
  /** Drops one entry, or all. A read that is under way is not kept either. */
  readonly invalidate: (uri?: string) => void
}

interface Cached {
  readonly requestedAt: number
  /** Absent while the read is under way. */
  entry?: Stored
}

/** Caches the plain reads of the adapter's own caller. Another caller's credentials may be given other answers. */
export const make = (read: Essentials["read"], options: CacheOptions | undefined): ReadCache => {
  const { enabled = options !== undefined, maxAge = 60, maxItems = 100 } = options ?? {}
  const cache = Lru.make<Cached>({ maxItems })

  const cachedRead: Essentials["read"] = (uri, call) =>
    Effect.flatMap(Clock.currentTimeMillis, (now) => {
      if (call.authentication ?? call.version ?? call.format) return read(uri, call)
      const hit = cache.get(uri)
      const allowedAge = call.noCache ? 0 : Options.maxAgeMillis(call.maxAge ?? maxAge)
      if (hit?.entry !== undefined && now - hit.requestedAt < allowedAge) {
        return Effect.succeed(structuredClone(hit.entry))
      }
      const pending: Cached = { requestedAt: now }
      cache.set(uri, pending)
      return Effect.tap(read(uri, call), (entry) => {
        pending.entry = structuredClone(entry)
      })
    })

  return {
    read: enabled ? cachedRead : read,
    invalidate: (uri) => (uri === undefined ? cache.clear() : cache.delete(uri))
  }
}
