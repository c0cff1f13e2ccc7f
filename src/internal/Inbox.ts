/**
 * Items that callbacks put in, and that one reader takes out. A `Mailbox` would do, and would put a page with a store
 * over its size budget.
 */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import type { ContentError } from "../model/ContentError.js"

/** An unbounded queue with an end. */
export interface Inbox<A> {
  readonly put: (item: A) => void
  /** How many items are waiting. */
  readonly size: () => number
  /** Ends the stream, with the error if there is one. What is still waiting is dropped. */
  readonly end: (error?: ContentError) => void
  /** The next item. At the end it fails, with the error if there is one. */
  readonly take: Effect.Effect<A, Option.Option<ContentError>>
  readonly stream: Stream.Stream<A, ContentError>
}

/** An empty inbox. */
export const make = <A>(): Inbox<A> => {
  const waiting = new Set<{ readonly item: A }>()
  const changed = Effect.unsafeMakeLatch()
  let ending: Option.Option<ContentError> | undefined
  const take: Effect.Effect<A, Option.Option<ContentError>> = Effect.suspend(() => {
    if (ending !== undefined) return Effect.fail(ending)
    const [first] = waiting
    if (first !== undefined && waiting.delete(first)) return Effect.succeed(first.item)
    changed.unsafeClose()
    return changed.whenOpen(take)
  })
  return {
    put: (item) => {
      if (ending === undefined) waiting.add({ item })
      changed.unsafeOpen()
    },
    size: () => waiting.size,
    end: (error) => {
      ending ??= Option.fromNullable(error)
      waiting.clear()
      changed.unsafeOpen()
    },
    take,
    stream: Stream.repeatEffectOption(take)
  }
}
