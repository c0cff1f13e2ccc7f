/**
 * Writes that are made at the same time, as one transaction. They then share its lock and its flushes.
 */
import * as Effect from "effect/Effect"
import type * as ContentAdapter from "../../adapters/ContentAdapter.js"
import type { Step } from "../../adapters/Driver.js"
import * as Batcher from "../../internal/Batcher.js"
import type { ContentError } from "../../model/ContentError.js"

type Write = Extract<Step, { readonly type: "write" }>

const maxBatchBytes = 16 * 1024 * 1024

/** The function that makes one write. Writes that are under way together must be to different paths. */
export const make = (adapter: ContentAdapter.Service): ((write: Write) => Effect.Effect<unknown, ContentError>) => {
  const { transact, description } = adapter
  const alone = ({ content, options, uri }: Write) => adapter.write(uri, content, options)
  // A server gains more from several requests at once.
  if (transact === undefined || !description.capabilities.transactions || description.latency !== "local") return alone

  const permits = Effect.unsafeMakeSemaphore(1)
  const together = Batcher.make<Write, boolean, never>({
    permits,
    admit: () => {
      let [count, bytes] = [0, 0]
      return ({ content }) => {
        bytes += content.data.length
        return (
          ++count === 1 || (count <= description.constraints.limits.transactionOperations && bytes <= maxBatchBytes)
        )
      }
    },
    send: (wanted) =>
      Effect.suspend(() => {
        const writes = wanted()
        const isDone = writes.length < 2 ? Effect.succeed(false) : Effect.isSuccess(transact(writes, {}))
        return Effect.map(isDone, (answer) => () => answer)
      })
  })

  let underWay = 0
  return (write) =>
    Effect.acquireUseRelease(
      Effect.sync(() => underWay++),
      (others) =>
        others === 0
          ? permits.withPermits(1)(alone(write))
          : // After a failure each goes by itself, and gets the result that is its own.
            Effect.flatMap(together(write), (isDone) => (isDone ? Effect.void : alone(write))),
      () => Effect.sync(() => underWay--)
    )
}
