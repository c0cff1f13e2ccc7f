/**
 * A plugin adds middleware, services and scoped resources to a store, or to every store of a registry.
 *
 * @example
 * const searchable = yield* Plugin.install(store, [IndexingPlugin.make(), SearchPlugin.make()])
 */

import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import * as Eithers from "../internal/Eithers.js"
import * as Middleware from "../middleware/Middleware.js"
import * as Offer from "../middleware/Offer.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentStore from "../store/ContentStore.js"
import type { Operations, Store } from "../store/Store.js"
import * as Host from "./Host.js"
import * as Lifecycle from "./Lifecycle.js"

export type { Host, Listener, Place } from "./Host.js"
export type { Instance, Plugin } from "./Lifecycle.js"

/** A service whose calls go through the store that it is asked of, and so through all that store's middleware. */
export const offer: <Id, Value>(
  tag: Context.Tag<Id, Value>,
  make: (caller: Operations) => NoInfer<Value>
) => Context.Context<never> = Offer.make

const offering = (name: string, services: Context.Context<never> | undefined): Middleware.Middleware =>
  Middleware.scoped({ name, start: () => Effect.succeed({ handle: (_, next) => next, services }) })

/**
 * The same content with plugins, which start in dependency order and stop in reverse with the Scope or with
 * `dispose()`. The store itself stays as it is.
 */
export const install = (
  store: Store,
  plugins: ReadonlyArray<Lifecycle.Plugin>
): Effect.Effect<Store, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const installed = store.service(Installed)
    const before = installed._tag === "Some" ? installed.value : []
    const entries = yield* Effect.forEach(plugins, (plugin) => Eithers.toEffect(Lifecycle.entry(plugin?.name, plugin)))
    const ordered = yield* Eithers.toEffect(Lifecycle.order(entries, before))
    const scope = yield* Effect.flatMap(Effect.scope, (outer) => Scope.fork(outer, ExecutionStrategy.sequential))
    const changes = Host.feed()

    const all = Effect.gen(function* () {
      let current = yield* ContentStore.extend(store, changes.middleware)
      const host = Host.ofStore(() => current, changes)
      for (const entry of ordered) {
        const attach: Lifecycle.Attach = ({ middleware, services }) =>
          Effect.flatMap(
            ContentStore.extend(current, Middleware.compose(offering(entry.id, services), ...middleware(undefined))),
            (extended) => {
              const inner = current
              current = extended
              return Effect.addFinalizer(() => Effect.sync(() => (current = inner)))
            }
          )
        yield* Effect.acquireRelease(Effect.interruptible(Lifecycle.start(entry, host, attach)), Lifecycle.stopQuietly)
      }
      const services = Context.make(Installed, [...before, ...ordered])
      return yield* ContentStore.extend(current, offering("plugins", services))
    })
    const result = yield* Effect.onError(Scope.extend(all, scope), (cause) => Scope.close(scope, Exit.failCause(cause)))
    return Object.assign(result, { dispose: () => Scope.close(scope, Exit.void) })
  })

/** What a store has already, so that a later `install` may depend on it. */
class Installed extends Context.Tag("rex-content/Plugin/Installed")<Installed, ReadonlyArray<Lifecycle.Entry>>() {}

/** The store in the context, with plugins. */
export const layer = (
  plugins: ReadonlyArray<Lifecycle.Plugin>
): Layer.Layer<ContentStore.ContentStore, ContentError, ContentStore.ContentStore> =>
  Layer.scoped(
    ContentStore.ContentStore,
    Effect.flatMap(ContentStore.ContentStore, (store) => install(store, plugins))
  )

/** Like `layer`, and also provides the service of one of the plugins. */
export const layerService = <Id, Value>(
  tag: Context.Tag<Id, Value>,
  plugins: (store: Store) => ReadonlyArray<Lifecycle.Plugin>
): Layer.Layer<Id | ContentStore.ContentStore, ContentError, ContentStore.ContentStore> =>
  Layer.scopedContext(
    Effect.gen(function* () {
      const given = yield* ContentStore.ContentStore
      const store = yield* install(given, plugins(given))
      const service = yield* Lifecycle.service(store, tag)
      return Context.add(Context.make(ContentStore.ContentStore, store), tag, service)
    })
  )
