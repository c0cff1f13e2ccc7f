/**
 * The Cache API as the only home of some content. Every tab sees a write at once, so a Web Lock makes conditions hold.
 */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import type { Constraints } from "../../../model/Capabilities.js"
import type { Driver, Traits } from "../../Driver.js"
import * as PerKey from "../../keyvalue/PerKey.js"
import * as ChangeFeed from "../ChangeFeed.js"
import * as CacheStorage from "./CacheStorage.js"

/** What it can do. */
export const traits: Traits = {
  name: "ServiceWorker",
  capabilities: ["files", "watch", "conditionalWrites", "conditionalDeletes", "persistence"]
}

/** The entries in a cache. */
export const driver = (cacheName: string, constraints: Constraints): Effect.Effect<Driver, never, Scope.Scope> =>
  Effect.map(ChangeFeed.make("cache", cacheName), (news) => {
    const shelf = CacheStorage.make(cacheName, "entries")
    const modify = <A>(uri: string, decide: PerKey.Decide<A>) =>
      Effect.gen(function* () {
        const decided = decide(yield* shelf.get(uri))
        if (Either.isLeft(decided)) return yield* Effect.fail(decided.left)
        const { result, update } = decided.right
        if (update !== undefined) {
          yield* shelf.set(uri, update.text)
          news.post([{ type: update.type, uri }])
        }
        return result
      }).pipe(Effect.uninterruptible)

    return {
      ...traits,
      ...PerKey.calls({ get: shelf.get, modify: (uri, decide) => shelf.locked(uri, modify(uri, decide)) }, constraints),
      list: () => shelf.names,
      watchOthers: news.watchOthers
    }
  })
