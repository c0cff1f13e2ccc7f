/**
 * The Cache API as the only home of some content. Every tab sees a write at once, so a Web Lock makes conditions hold.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Envelope from "../../../formats/Envelope.js"
import type { ContentError } from "../../../model/ContentError.js"
import type { Driver, Step, Stored, Traits, Written } from "../../Driver.js"
import * as Ledger from "../../memory/Ledger.js"
import * as Broadcast from "../Broadcast.js"
import * as Shelf from "./Shelf.js"

/** What it can do. */
export const traits: Traits = {
  name: "ServiceWorker",
  capabilities: ["watch", "conditionalWrites", "conditionalDeletes", "persistence"]
}

/** The entries in a cache. */
export const driver = (cacheName: string): Effect.Effect<Driver, never, Scope.Scope> =>
  Effect.map(Broadcast.make("cache", cacheName), (news) => {
    const shelf = Shelf.make(cacheName, "entries")
    const run = <A>(step: Step): Effect.Effect<A, ContentError> =>
      Effect.gen(function* () {
        const { uri } = step
        const text = yield* shelf.get(uri)
        const found = text === undefined ? undefined : Ledger.decode(uri, text, Ledger.isEntry)
        const { changed, results } = yield* Ledger.plan([step], () => found, Ledger.plain)
        for (const kept of changed.values()) {
          yield* shelf.set(uri, kept && Envelope.encode(kept))
          news.post([{ type: kept === undefined ? "delete" : found === undefined ? "create" : "update", uri }])
        }
        return results[0] as A
      })
    const change = <A>(step: Step): Effect.Effect<A, ContentError> =>
      shelf.locked(step.uri, Effect.uninterruptible(run<A>(step)))

    return {
      ...traits,
      read: (uri, options) => run<Stored>({ type: "read", uri, required: true, options }),
      write: (uri, content, options) => change<Written>({ type: "write", uri, content, options }),
      delete: (uri, options) => change<boolean>({ type: "delete", uri, required: false, options }),
      list: () => shelf.names,
      watchOthers: news.watchOthers
    }
  })
