/**
 * Subscriptions that stay on the right stores while stores are registered, removed and made the default.
 */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import type { ContentError } from "../model/ContentError.js"
import type { Mount } from "./Mounts.js"

/** A subscription to whichever stores it wants at the time. */
export interface Subscription {
  /** The stores that it should be attached to now. */
  readonly wanted: Effect.Effect<ReadonlyArray<Mount>, ContentError>
  readonly attach: (mount: Mount) => Effect.Effect<unknown, ContentError, Scope.Scope>
  /** Called when it cannot be attached to a new store. */
  readonly onError: (error: ContentError) => Effect.Effect<unknown>
}

/** A registry's subscriptions. */
export interface Subscriptions {
  /** Attaches a subscription until the Scope closes. Gives an effect that attaches it to any store added since. */
  readonly add: (
    subscription: Subscription
  ) => Effect.Effect<Effect.Effect<void, ContentError>, ContentError, Scope.Scope>
  /** Moves every subscription to the stores that it wants now. */
  readonly reattach: Effect.Effect<void>
}

/** No subscriptions yet. */
export const make = (): Subscriptions => {
  const all = new Set<Effect.Effect<unknown>>()
  return {
    reattach: Effect.suspend(() => Effect.all(Array.from(all), { discard: true })),
    add: ({ attach, onError, wanted }) =>
      Effect.gen(function* () {
        const own = yield* Effect.scope
        const context = yield* Effect.context<never>()
        const attached = new Map<Mount, Scope.CloseableScope>()
        const lock = yield* Effect.makeSemaphore(1)
        const reconcile = Effect.gen(function* () {
          const mounts = yield* wanted
          for (const [mount, scope] of attached) {
            if (!mounts.includes(mount) && attached.delete(mount)) yield* Scope.close(scope, Exit.void)
          }
          for (const mount of mounts.filter((each) => !attached.has(each))) {
            const scope = yield* Scope.fork(own, ExecutionStrategy.sequential)
            yield* Effect.onError(Scope.extend(attach(mount), scope), () => Scope.close(scope, Exit.void))
            attached.set(mount, scope)
          }
        }).pipe(
          lock.withPermits(1),
          // Middleware must see the subscriber, not whoever registered a store.
          Effect.mapInputContext((_: Context.Context<never>) => context)
        )
        const reattach = Effect.catchAll(reconcile, onError)
        yield* Effect.acquireRelease(
          Effect.sync(() => all.add(reattach)),
          () => Effect.sync(() => all.delete(reattach))
        )
        return yield* Effect.as(reconcile, reconcile)
      })
  }
}
