/**
 * A registry's open stores. Each opens once, on first use, behind the middleware of whichever plugins are running.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import * as Middleware from "../middleware/Middleware.js"
import * as Offer from "../middleware/Offer.js"
import type { Handler, Operation } from "../middleware/Operation.js"
import type { ContentError } from "../model/ContentError.js"
import * as ContentStore from "../store/ContentStore.js"
import type { Store } from "../store/Store.js"
import * as Address from "./Address.js"
import * as Host from "./Host.js"
import type { Additions, Attach } from "./Lifecycle.js"
import * as Registrations from "./Registrations.js"

type Op<A> = Effect.Effect<A, ContentError>

/** An open store. */
export interface Mount {
  /** What stands in front of its paths, such as `local:`. */
  readonly space: string
  /** The store as it was registered. */
  readonly given: Store
  /** The store behind the plugins' middleware. */
  readonly store: Store
  readonly listen: (listener: Host.Listener) => Effect.Effect<void, ContentError, Scope.Scope>
}

/** Opens and closes stores. */
export interface Mounts {
  /** The store with an id. */
  readonly byId: (id: string) => Op<Mount>
  /** The store with an id, or else the one that an adapter makes for a scheme and an authority. */
  readonly bySpace: (space: string) => Op<Mount>
  /** Puts a plugin's middleware on every store, open now or later. */
  readonly attach: Attach
  /** Closes the stores that are no longer registered. */
  readonly sweep: Effect.Effect<void>
}

interface PluggableMount extends Mount {
  /** Starts a plugin's middleware, outside all the others. */
  readonly addPlugin: (additions: Additions, lifetime: Scope.Scope) => Op<void>
}

/** Lets plugins be added and removed while a store runs. Its watchers and the other plugins' state carry on. */
const makePluggable = (space: string, given: Store): Effect.Effect<PluggableMount, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const own = yield* Effect.scope
    const changes = Host.feed()
    const pipelines = new Map<Additions, Middleware.Pipeline<ContentError, Operation>>()
    const below = (base: Handler, additions?: Additions): Handler => {
      let handler = base
      for (const [each, pipeline] of pipelines) {
        if (each === additions) break
        handler = pipeline.handler
      }
      return handler
    }
    let base: Handler
    const extended = yield* ContentStore.extend(given, (inner) => {
      base = changes.middleware(inner)
      return Effect.suspend(() => below(base))
    })
    const store: Store = {
      ...extended,
      service: (tag) =>
        Option.firstSomeOf(
          Array.from(pipelines.values(), ({ services }) => Context.getOption(services, tag)).reverse()
        ).pipe(
          Option.map((service) => Offer.accept(service, store)),
          Option.orElse(() => extended.service(tag))
        )
    }
    // Whatever stands in front of a store's paths, as a name that is safe in a path.
    const storeId = space.replace(/:$/, "").replace(/[^\w.-]/g, (unit) => `+${unit.charCodeAt(0).toString(16)}+`)
    const addPlugin: PluggableMount["addPlugin"] = (additions, lifetime) =>
      Effect.gen(function* () {
        const scope = yield* Scope.fork(own, ExecutionStrategy.sequential)
        yield* Scope.addFinalizer(lifetime, Scope.close(scope, Exit.void))
        const middleware = Middleware.compose(...additions.middleware(storeId))
        const inner = Effect.suspend(() => below(base, additions))
        pipelines.set(additions, yield* Scope.extend(Middleware.build(middleware, inner, given.adapter), scope))
        yield* Scope.addFinalizer(
          scope,
          Effect.sync(() => pipelines.delete(additions))
        )
      })
    return { space, given, store, addPlugin, listen: (listener) => changes.listen(given, listener) }
  })

/** Runs an effect in the registry's own context and Scope, so that it does not depend on the first caller. */
export type Detach = <A, E>(effect: Effect.Effect<A, E>) => Effect.Effect<Fiber.RuntimeFiber<A, E>>

interface MountState {
  readonly item: object
  readonly isRegistered: () => boolean
  readonly scope: Scope.CloseableScope
  opening?: Fiber.RuntimeFiber<PluggableMount, ContentError>
  open?: PluggableMount
}

/** No store is open yet. */
export const make = (
  registrations: Registrations.Registrations,
  detach: Detach
): Effect.Effect<Mounts, never, Scope.Scope> =>
  Effect.gen(function* () {
    const parent = yield* Effect.flatMap(Effect.scope, (outer) => Scope.fork(outer, ExecutionStrategy.sequential))
    const states = new Map<string, MountState>()
    const plugins = new Map<Additions, Scope.Scope>()
    // A store that opens while a plugin starts must get that plugin's middleware exactly once.
    const withPluginsLock = Effect.unsafeMakeSemaphore(1).withPermits(1)
    const withStatesLock = Effect.unsafeMakeSemaphore(1).withPermits(1)

    const close = (key: string, state: MountState): Effect.Effect<void> =>
      Effect.suspend(() => {
        if (states.get(key) === state) states.delete(key)
        return Scope.close(state.scope, Exit.void)
      })

    const start = (
      key: string,
      space: string,
      state: MountState,
      acquire: Registrations.StoreItem["acquire"]
    ): Op<PluggableMount> =>
      Scope.extend(
        Effect.flatMap(acquire, (given) => makePluggable(space, given)),
        state.scope
      ).pipe(
        Effect.tap((made) =>
          Effect.forEach(plugins, ([additions, lifetime]) => made.addPlugin(additions, lifetime)).pipe(
            Effect.tap(() => {
              state.open = made
            }),
            withPluginsLock
          )
        ),
        Effect.onError(() => close(key, state))
      )

    const mount = (
      key: string,
      space: string,
      owner: Pick<MountState, "item" | "isRegistered">,
      acquire: Registrations.StoreItem["acquire"]
    ) => {
      const reserve = Effect.gen(function* () {
        const known = states.get(key)
        if (known?.item === owner.item && known.opening) return known.opening
        if (known !== undefined) yield* close(key, known)
        const state: MountState = { ...owner, scope: yield* Scope.fork(parent, ExecutionStrategy.sequential) }
        states.set(key, state)
        state.opening = yield* detach(start(key, space, state, acquire))
        return state.opening
      })
      const state = states.get(key)
      return state?.item === owner.item && state.open
        ? Effect.succeed(state.open)
        : Effect.flatMap(withStatesLock(Effect.uninterruptible(reserve)), Fiber.join)
    }

    const byId: Mounts["byId"] = (id) =>
      Effect.flatMap(
        Registrations.attempt(() => registrations.stores.get(id)),
        (item) => {
          const described = Effect.tap(item.acquire, ({ adapter }) => {
            item.description = adapter.description
            registrations.refreshFeatures()
          })
          return mount(id, `${id}:`, { item, isRegistered: () => registrations.stores.find(id) === item }, described)
        }
      )

    const bySpace: Mounts["bySpace"] = (space) =>
      Effect.suspend(() => {
        const { authority, scheme: name } = Address.locationOf(space)
        if (registrations.stores.find(name)) return byId(name)
        const scheme = name.toLowerCase()
        const key = scheme + space.slice(name.length)
        return Effect.flatMap(
          Registrations.attempt(() => registrations.adapters.get(name)),
          (item) => {
            const owner = { item, isRegistered: () => registrations.adapters.find(scheme) === item }
            return mount(
              key,
              key,
              owner,
              Effect.suspend(() => item.acquire(Address.location(scheme, authority)))
            )
          }
        )
      })

    return {
      byId,
      bySpace,
      attach: (additions) =>
        withPluginsLock(
          Effect.gen(function* () {
            const lifetime = yield* Effect.scope
            plugins.set(additions, lifetime)
            yield* Effect.addFinalizer(() => Effect.sync(() => plugins.delete(additions)))
            for (const { open } of Array.from(states.values())) if (open) yield* open.addPlugin(additions, lifetime)
          })
        ),
      sweep: Effect.suspend(() =>
        Effect.forEach(
          Array.from(states).filter(([, state]) => !state.isRegistered()),
          ([key, state]) => close(key, state),
          { discard: true }
        )
      )
    }
  })
