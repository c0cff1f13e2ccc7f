/**
 * What the adapters on one replica share, in this process, other tabs and workers: locks, and notice of changes to the queue.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as KeyedLock from "../../internal/KeyedLock.js"

const processLocks = /* @__PURE__ */ KeyedLock.make()

/** Holds a Web Lock until the Scope closes. Where the browser refuses one, conditional writes still keep edits safe. */
const webLock = (locks: LockManager, name: string): Effect.Effect<void, never, Scope.Scope> =>
  Effect.flatMap(
    Effect.acquireRelease(
      Effect.sync(() => new AbortController()),
      (controller) => Effect.sync(() => controller.abort())
    ),
    ({ signal }) =>
      Effect.async<void>((resume) => {
        const released = new Promise((resolve) => signal.addEventListener("abort", resolve))
        const hold = (): Promise<unknown> => {
          resume(Effect.void)
          return released
        }
        locks.request(name, { signal }, hold).catch(() => resume(Effect.void))
      })
  )

/** Runs an effect while nobody else on the replica runs one for the same job. */
export const withLock = <A, E>(id: string, job: string, effect: Effect.Effect<A, E>): Effect.Effect<A, E> => {
  const name = `rex-content/offline/${id}/${job}`
  const locks: LockManager | undefined = globalThis.navigator?.locks
  return processLocks.take([name], () =>
    locks ? Effect.scoped(Effect.zipRight(webLock(locks, name), effect)) : effect
  )
}

/** What has changed. */
export type Topic = "queue" | "sync"

/** Joins the replica's channel, and gives the function that makes the others' `listener` run. */
export const join = (
  id: string,
  listener: (topic: Topic) => void
): Effect.Effect<(topic: Topic) => void, never, Scope.Scope> =>
  Effect.gen(function* () {
    if (typeof BroadcastChannel === "undefined") return () => undefined
    let channel: (BroadcastChannel & { unref?: () => void }) | undefined
    channel = new BroadcastChannel(`rex-content/offline/${id}`)
    channel.onmessage = ({ data }) => listener(data)
    channel.unref?.()
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        channel?.close()
        channel = undefined
      })
    )
    return (topic: Topic) => channel?.postMessage(topic)
  })
