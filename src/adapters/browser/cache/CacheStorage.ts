/**
 * Named texts in one cache of the Cache API.
 */
import * as Effect from "effect/Effect"
import type { ContentError } from "../../../model/ContentError.js"
import * as Errors from "../Errors.js"

/** One part of a cache. Every call opens the cache anew, so none writes into one that has been deleted since. */
export interface CacheStorage {
  readonly get: (name: string) => Effect.Effect<string | undefined, ContentError>
  /** Stores a text, or removes the name for `undefined`. */
  readonly set: (name: string, text: string | undefined) => Effect.Effect<void, ContentError>
  readonly names: Effect.Effect<ReadonlyArray<string>, ContentError>
  /** Runs an effect while no other tab or worker runs one for this name. */
  readonly locked: <A, E>(name: string, use: Effect.Effect<A, E>) => Effect.Effect<A, E | ContentError>
}

const attempt = <A>(call: (signal: AbortSignal) => Promise<A>): Effect.Effect<A, ContentError> =>
  Effect.tryPromise({ try: call, catch: (thrown) => Errors.classify("The Cache API", thrown) })

/** Fails unless the Cache API and Web Locks are there. Browsers offer both to secure pages only. */
export const check = (): Effect.Effect<void, ContentError> =>
  Effect.flatMap(
    attempt(async () => globalThis.caches && globalThis.navigator?.locks),
    (locks) => (locks ? Effect.void : Errors.absent("Cache API (it needs HTTPS or localhost)", "serviceWorker"))
  )

/** The texts in the part `section` of a cache. */
export const make = (cacheName: string, section: string): CacheStorage => {
  // Keys must be URLs. These are never fetched, and no request that a page makes can match one.
  const root = `https://rex-content.invalid/${encodeURIComponent(section)}/-`
  const keyOf = (name: string): string => root + encodeURIComponent(name)
  const use = <A>(call: (cache: Cache) => Promise<A>): Effect.Effect<A, ContentError> =>
    attempt(() => caches.open(cacheName).then(call))

  return {
    get: (name) => attempt(async () => (await caches.match(keyOf(name), { cacheName }))?.text()),
    set: (name, text) =>
      use<unknown>((cache) =>
        text === undefined ? cache.delete(keyOf(name)) : cache.put(keyOf(name), new Response(text))
      ).pipe(Effect.asVoid, Effect.uninterruptible),
    names: use(async (cache) =>
      (await cache.keys()).flatMap(({ url }) =>
        url.startsWith(root) ? decodeURIComponent(url.slice(root.length)) : []
      )
    ),
    locked: (name, effect) =>
      Effect.suspend(() => {
        let release = (): void => {}
        const released = new Promise<void>((resolve) => {
          release = resolve
        })
        const granted = attempt(
          (signal) =>
            new Promise<void>((resolve, reject) => {
              const hold = (): Promise<void> => {
                resolve()
                return released
              }
              navigator.locks.request(`${keyOf(name)} ${cacheName}`, { signal }, hold).catch(reject)
            })
        )
        return Effect.ensuring(Effect.zipRight(granted, effect), Effect.sync(release))
      })
  }
}
