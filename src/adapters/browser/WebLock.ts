/**
 * Web Locks, which the tabs and workers of one origin share.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"

/** The page's locks. Browsers offer them to secure pages only. */
export const manager = (): LockManager | undefined => globalThis.navigator?.locks

/** Holds a lock until the Scope closes. Where the browser refuses it, the caller goes on without. */
export const hold = (locks: LockManager, name: string): Effect.Effect<void, never, Scope.Scope> =>
  Effect.flatMap(
    Effect.acquireRelease(
      Effect.sync(() => new AbortController()),
      (controller) => Effect.sync(() => controller.abort())
    ),
    ({ signal }) =>
      Effect.async<void>((resume) => {
        const released = new Promise((resolve) => signal.addEventListener("abort", resolve))
        const granted = (): Promise<unknown> => {
          resume(Effect.void)
          return released
        }
        locks.request(name, { signal }, granted).catch(() => resume(Effect.void))
      })
  )
