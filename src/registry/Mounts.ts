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

interface Board extends Mount {
  /** Starts a plugin's middleware, outside all the others. */
  readonly plug: (additions: Additions, lifetime: Scope.Scope) => Op<void>
}

/** Middleware that come and go while the store runs, so that watchers and the other plugins' state carry on. */
const board = (space: string, given: Store): Effect.Effect<Board, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const own = yield* Effect.scope
    const changes = Host.feed()
    const plugged = new Map<Additions, Middleware.Pipeline<ContentError, Operation>>()
    const below = (base: Handler, additions?: Additions): Handler => {
      let handler = base
      for (const [each, pipeline] of plugged) {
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
          Array.from(plugged.values(), ({ services }) => Context.getOption(services, tag)).reverse()
        ).pipe(
          Option.map((service) => Offer.accept(service, store)),
          Option.orElse(() => extended.service(tag))
        )
    }
    // Whatever stands in front of a store's paths, as a name that is safe in a path.
    const storeId = space.replace(/:$/, "").replace(/[^\w.-]/g, (unit) => `+${unit.charCodeAt(0).toString(16)}+`)
    const plug: Board["plug"] = (additions, lifetime) =>
      Effect.gen(function* () {
        const scope = yield* Scope.fork(own, ExecutionStrategy.sequential)
        yield* Scope.addFinalizer(lifetime, Scope.close(scope, Exit.void))
        const middleware = Middleware.compose(...additions.middleware(storeId))
        const inner = Effect.suspend(() => below(base, additions))
        plugged.set(additions, yield* Scope.extend(Middleware.build(middleware, inner, given.adapter), scope))
        yield* Scope.addFinalizer(
          scope,
          Effect.sync(() => plugged.delete(additions))
        )
      })
    return { space, given, store, plug, listen: (listener) => changes.listen(given, listener) }
  })

/** Runs an effect in the registry's own context and Scope, so that it neither sees nor dies with whoever asked first. */
export type Detach = <A, E>(effect: Effect.Effect<A, E>) => Effect.Effect<Fiber.RuntimeFiber<A, E>>

interface Slot {
  readonly item: object
  readonly isRegistered: () => boolean
  readonly scope: Scope.CloseableScope
  opening?: Fiber.RuntimeFiber<Board, ContentError>
  open?: Board
}

/** No store is open yet. */
export const make = (catalog: Registrations.Catalog, detach: Detach): Effect.Effect<Mounts, never, Scope.Scope> =>
  Effect.gen(function* () {
    const parent = yield* Effect.flatMap(Effect.scope, (outer) => Scope.fork(outer, ExecutionStrategy.sequential))
    const slots = new Map<string, Slot>()
    const plugins = new Map<Additions, Scope.Scope>()
    // A store that opens while a plugin starts must get that plugin's middleware exactly once.
    const wiring = Effect.unsafeMakeSemaphore(1).withPermits(1)
    const booking = Effect.unsafeMakeSemaphore(1).withPermits(1)

    const close = (key: string, slot: Slot): Effect.Effect<void> =>
      Effect.suspend(() => {
        if (slots.get(key) === slot) slots.delete(key)
        return Scope.close(slot.scope, Exit.void)
      })

    const start = (key: string, space: string, slot: Slot, acquire: Registrations.StoreItem["acquire"]): Op<Board> =>
      Scope.extend(
        Effect.flatMap(acquire, (given) => board(space, given)),
        slot.scope
      ).pipe(
        Effect.tap((made) =>
          Effect.forEach(plugins, ([additions, lifetime]) => made.plug(additions, lifetime)).pipe(
            Effect.tap(() => {
              slot.open = made
            }),
            wiring
          )
        ),
        Effect.onError(() => close(key, slot))
      )

    const mount = (
      key: string,
      space: string,
      owner: Pick<Slot, "item" | "isRegistered">,
      acquire: Registrations.StoreItem["acquire"]
    ) => {
      const book = Effect.gen(function* () {
        const known = slots.get(key)
        if (known?.item === owner.item && known.opening) return known.opening
        if (known !== undefined) yield* close(key, known)
        const slot: Slot = { ...owner, scope: yield* Scope.fork(parent, ExecutionStrategy.sequential) }
        slots.set(key, slot)
        slot.opening = yield* detach(start(key, space, slot, acquire))
        return slot.opening
      })
      const slot = slots.get(key)
      return slot?.item === owner.item && slot.open
        ? Effect.succeed(slot.open)
        : Effect.flatMap(booking(Effect.uninterruptible(book)), Fiber.join)
    }

    const byId: Mounts["byId"] = (id) =>
      Effect.flatMap(
        Registrations.attempt(() => catalog.stores.get(id)),
        (item) => {
          const described = Effect.tap(item.acquire, ({ adapter }) => {
            item.description = adapter.description
            catalog.review()
          })
          return mount(id, `${id}:`, { item, isRegistered: () => catalog.stores.find(id) === item }, described)
        }
      )

    const bySpace: Mounts["bySpace"] = (space) =>
      Effect.suspend(() => {
        const { authority, scheme: name } = Address.locationOf(space)
        if (catalog.stores.find(name)) return byId(name)
        const scheme = name.toLowerCase()
        const key = scheme + space.slice(name.length)
        return Effect.flatMap(
          Registrations.attempt(() => catalog.adapters.get(name)),
          (item) => {
            const owner = { item, isRegistered: () => catalog.adapters.find(scheme) === item }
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
        wiring(
          Effect.gen(function* () {
            const lifetime = yield* Effect.scope
            plugins.set(additions, lifetime)
            yield* Effect.addFinalizer(() => Effect.sync(() => plugins.delete(additions)))
            for (const { open } of Array.from(slots.values())) if (open) yield* open.plug(additions, lifetime)
          })
        ),
      sweep: Effect.suspend(() =>
        Effect.forEach(
          Array.from(slots).filter(([, slot]) => !slot.isRegistered()),
          ([key, slot]) => close(key, slot),
          { discard: true }
        )
      )
    }
  })
