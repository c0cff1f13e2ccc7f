/**
 * The middleware of one store, as a service. A pipeline is an opaque Effect, so each middleware in it reports here when
 * it is applied. Those that are applied as the store is built start with it. One that is applied later, inside
 * `Effect.suspend` say, starts on first use.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import type * as ContentAdapter from "../adapters/ContentAdapter.js"
import { type ContentError, isContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import type { Operation, Result } from "./Operation.js"

/** Answers an operation. `Operation.run(next, operation)` passes it on, changed or not. */
export type Handle = <E, R>(
  operation: Operation,
  next: Effect.Effect<Result, E, R>
) => Effect.Effect<Result, E | ContentError, R>

/** A middleware at work in one store. */
export interface Instance {
  readonly handle: Handle
  /** Services that it offers. `store.service(Tag)` finds them. */
  readonly services?: Context.Context<never> | undefined
}

/** Starts a middleware on an adapter. */
export type Start = (adapter: ContentAdapter.Service) => Effect.Effect<Instance, ContentError, Scope.Scope>

type Use<A, E, R> = (instance: Instance) => Effect.Effect<A, E, R>

interface Service {
  /** Has a middleware start with the store, and gives the way to its instance. Too late, once the store has started. */
  readonly add: (start: Start) => (() => Instance | undefined) | undefined
  readonly withInstance: <A, E, R>(start: Start, use: Use<A, E, R>) => Effect.Effect<A, E | ContentError, R>
}

class Assembly extends Context.Tag("rex-content/Middleware/Assembly")<Assembly, Service>() {}

/** The assembly that the running code belongs to. Applying a middleware is a plain call, with no Effect to ask from. */
export const current = (): Service | undefined =>
  Option.getOrUndefined(
    Option.flatMap(Fiber.getCurrentFiber(), (fiber) => Context.getOption(fiber.currentContext, Assembly))
  )

/** Uses a middleware that did not start with its store. */
export const withInstance = <A, E, R>(
  name: string,
  start: Start,
  use: Use<A, E, R>
): Effect.Effect<A, E | ContentError, R> =>
  Effect.suspend(
    () =>
      current()?.withInstance(start, use) ??
      Effect.fail(Failure.badArgument(`${name} runs only in a store. Give it as a store's "middleware".`))
  )

interface Late {
  readonly instance: Instance
  readonly scope: Scope.CloseableScope
}

// A middleware that is made anew for each call is used once, and must not pile up.
const maxUsedOnce = 32

interface Builder {
  readonly service: Service
  /** Starts the middleware that were added, in that order, and gives the services that they offer. */
  readonly start: Effect.Effect<Context.Context<never>, ContentError, Scope.Scope>
}

const make = (adapter: ContentAdapter.Service): Effect.Effect<Builder, never, Scope.Scope> =>
  Effect.map(Effect.scope, (lifetime) => {
    let added: Array<{ readonly start: Start; instance?: Instance }> | undefined = []
    const late = new Map<Start, Late>()
    const usedOnce = new Set<Start>()
    const alone = Effect.unsafeMakeSemaphore(1).withPermits(1)

    const startLate = (start: Start): Effect.Effect<Instance, ContentError> =>
      Effect.flatMap(Scope.fork(lifetime, ExecutionStrategy.sequential), (scope) =>
        Scope.extend(start(adapter), scope).pipe(
          Effect.tap((instance) => late.set(start, { instance, scope })),
          Effect.onError(() => Scope.close(scope, Exit.void))
        )
      )
    /** Notes that a first use has ended, and stops the oldest middleware that has had no second. */
    const retire = (start: Start): Effect.Effect<void> =>
      Effect.suspend(() => {
        const [oldest = start] = usedOnce.add(start)
        const scope = usedOnce.size > maxUsedOnce ? late.get(oldest)?.scope : undefined
        if (scope === undefined) return Effect.void
        usedOnce.delete(oldest)
        late.delete(oldest)
        return Scope.close(scope, Exit.void)
      })
    const reused = new WeakSet<Start>()

    const service: Service = {
      add: (start) => {
        const member: NonNullable<typeof added>[number] = { start }
        return added?.push(member) === undefined ? undefined : () => member.instance
      },
      withInstance: (start, use) => {
        const found = Effect.suspend(() => {
          const known = late.get(start)
          if (known === undefined) return startLate(start)
          usedOnce.delete(start)
          reused.add(start)
          return Effect.succeed(known.instance)
        })
        const done = Effect.suspend(() => (reused.has(start) ? Effect.void : retire(start)))
        return Effect.flatMap(alone(found), (instance) => Effect.ensuring(use(instance), done))
      }
    }
    return {
      service,
      start: Effect.gen(function* () {
        const members = added ?? []
        added = undefined
        let services = Context.empty()
        for (const member of members) {
          member.instance = yield* member.start(adapter)
          services = Context.merge(services, member.instance.services ?? Context.empty())
        }
        return services
      })
    }
  })

/** A started pipeline. Its handler has to run with `context`. */
interface Built<Handler> {
  readonly handler: Handler
  readonly services: Context.Context<never>
  readonly context: Context.Context<never>
}

/** Applies a store's middleware, and starts them innermost first. They last as long as the Scope. */
export const build = <Handler>(
  adapter: ContentAdapter.Service,
  apply: () => Handler
): Effect.Effect<Built<Handler>, ContentError, Scope.Scope> =>
  Effect.gen(function* () {
    const { service, start } = yield* make(adapter)
    const applied = Effect.suspend(() => {
      try {
        return Effect.succeed(apply())
      } catch (thrown) {
        return isContentError(thrown) ? Effect.fail(thrown) : Effect.die(thrown)
      }
    })
    const handler = yield* Effect.provideService(applied, Assembly, service)
    return { handler, services: yield* start, context: Context.make(Assembly, service) }
  })
