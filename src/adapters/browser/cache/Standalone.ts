/**
 * The Cache API as the store itself, with no server. Every tab sees a write at once, so a Web Lock makes conditions hold.
 */

import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Eithers from "../../../internal/Eithers.js"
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
  Effect.map(ChangeFeed.make("cache", cacheName), (feed) => {
    const storage = CacheStorage.make(cacheName, "entries")
    const modify = <A>(uri: string, decide: PerKey.Decide<A>) =>
      Effect.gen(function* () {
        const { result, update } = yield* Eithers.toEffect(decide(yield* storage.get(uri)))
        if (update !== undefined) {
          yield* storage.set(uri, update.text)
          feed.post([{ type: update.type, uri }])
        }
        return result
      }).pipe(Effect.uninterruptible)

    return {
      ...traits,
      ...PerKey.calls(
        { get: storage.get, modify: (uri, decide) => storage.locked(uri, modify(uri, decide)) },
        constraints
      ),
      list: () => storage.names,
      watchOthers: feed.watchOthers
    }
  })
