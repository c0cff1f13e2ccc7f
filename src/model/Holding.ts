/**
 * Work that is made of several calls, and yet takes one place among the writes to its entries: a collection's `put`, a
 * restore, a rename. It travels as the function of an `update`, which every store and registry has.
 */
import * as Effect from "effect/Effect"
import { identity } from "effect/Function"
import * as KeyedLock from "../internal/KeyedLock.js"
import type { ContentError } from "./ContentError.js"

/** A store or a registry. */
export interface Holder {
  readonly update: (uri: string, edit: () => never) => Effect.Effect<unknown, ContentError>
}

/** The queues as the work's own calls meet them: they wait only for the keys that it does not hold. */
const within = (turns: KeyedLock.KeyedLock, held: ReadonlySet<string>, release: () => void): KeyedLock.KeyedLock => ({
  take: (keys, use, folder) =>
    Effect.acquireUseRelease(
      // Whoever is ahead for another key may be waiting for the work.
      Effect.sync(() => setTimeout(release, KeyedLock.patienceMillis)),
      (timer) =>
        turns.take(
          Array.from(keys).filter((key) => !held.has(key)),
          (own) => {
            clearTimeout(timer)
            const both = (): void => {
              own()
              release()
            }
            return Effect.locally(use(both), KeyedLock.standIn, identity)
          },
          folder
        ),
      (timer) => Effect.sync(() => clearTimeout(timer))
    )
})

/** Runs the effect after the earlier writes to these URIs, and before the later ones. Its calls refuse a bad URI. */
export const hold = <A>(
  holder: Holder,
  uris: ReadonlyArray<string>,
  effect: Effect.Effect<A, ContentError>
): Effect.Effect<A, ContentError> => {
  const work: KeyedLock.Work<A> = {
    uris,
    run: (turns, keys, release) => {
      const inner = within(turns, new Set(keys), release)
      return Effect.locally(effect, KeyedLock.standIn, (asked) => (asked === turns ? inner : asked))
    }
  }
  const edit = Object.assign(() => undefined as never, { [KeyedLock.WorkId]: work })
  return holder.update("", edit) as Effect.Effect<A, ContentError>
}
