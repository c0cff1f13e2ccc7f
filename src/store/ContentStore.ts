/**
 * The store: one rich API over any adapter, with every call passing through a pipeline of middleware.
 *
 * @example
 * const Content = ContentStore.layer({ middleware: (operation) => operation.pipe(withCaching(), withLogging()) }).pipe(
 *   Layer.provide(MemoryAdapter.layer())
 * )
 */

import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import { ContentAdapter, type Service } from "../adapters/ContentAdapter.js"
import * as Caseless from "../adapters/common/Caseless.js"
import * as Callback from "../internal/Callback.js"
import * as Eithers from "../internal/Eithers.js"
import * as KeyedLock from "../internal/KeyedLock.js"
import * as Options from "../internal/Options.js"
import * as Assembly from "../middleware/Assembly.js"
import * as Middleware from "../middleware/Middleware.js"
import * as Offer from "../middleware/Offer.js"
import type { Handler, Operation } from "../middleware/Operation.js"
import * as Capabilities from "../model/Capabilities.js"
import { type ContentError, ContentOperationError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as Core from "./Core.js"
import * as Lookups from "./Lookups.js"
import * as OperationTable from "./OperationTable.js"
import type { Operations, PreciseStore, Store } from "./Store.js"

export type * from "./Store.js"
export type * from "./StoreOptions.js"

interface StoreTag extends Context.TagClass<ContentStore, "rex-content/ContentStore", Store> {
  [Symbol.iterator](): Effect.EffectGenerator<
    Context.Tag<ContentStore, Store> & Effect.Effect<PreciseStore, never, ContentStore>
  >
}

/** The store that a program works with. Any `Store` may be provided, and `yield*` gives it with the precise errors. */
export class ContentStore extends (Context.Tag("rex-content/ContentStore")<ContentStore, Store>() as StoreTag) {}

/** Wraps the store's handler. A failure that is no `ContentError` reaches the caller as a `ContentOperationError`. */
export type Pipeline<R = never> = (operation: Handler) => Handler<unknown, R>

/** The options of a store. */
export interface StoreOptions<R = never> {
  /** A function of the handler, or a list in which the first is outermost. */
  readonly middleware?: Pipeline<R> | ReadonlyArray<Middleware.Middleware> | undefined
}

const rules: Options.Rules<StoreOptions> = {
  middleware: /* @__PURE__ */ Options.either(Options.callback, /* @__PURE__ */ Options.listOf(Options.callback))
}

type Needs<R> = Exclude<R, Operation>

const cores = new WeakMap<Store, Core.Core>()

const toFailure = (error: unknown): ContentError =>
  Cause.isTimeoutException(error)
    ? new ContentOperationError({ reason: "timeout", message: `${error.message}. Allow it more time.`, cause: error })
    : Callback.failure("A middleware", error)

const fromCore = (core: Core.Core, close: Effect.Effect<void>): PreciseStore => {
  const { adapter } = core
  const operations = OperationTable.bind(core) as Operations & Pick<Store, "update">
  const store: PreciseStore = {
    ...operations,
    ...Lookups.narrow(operations),
    adapter,
    get capabilities() {
      return adapter.description.capabilities
    },
    hasCapability: (name) => Capabilities.has(adapter.description.capabilities, name),
    service: (tag) => Option.map(Context.getOption(core.services, tag), (found) => Offer.accept(found, store)),
    syncOfflineChanges: () =>
      Core.method(
        core,
        "syncOfflineChanges",
        undefined,
        () =>
          adapter.sync ?? Effect.fail(Failure.unsupported(adapter.description.name, "sync", "Use the Offline adapter."))
      ),
    dispose: () => close
  }
  cores.set(store, core)
  return store
}

const start = <R>(
  adapter: Service,
  base: Core.Core | undefined,
  middleware: Pipeline<R> | undefined
): Effect.Effect<PreciseStore, ContentError, Scope.Scope | Needs<R>> =>
  Effect.gen(function* () {
    const scope = yield* Effect.flatMap(Effect.scope, (outer) => Scope.fork(outer, ExecutionStrategy.sequential))
    const disposed = yield* Deferred.make<void>()
    const answers: Core.Answers = base?.answers ?? new WeakMap()
    let { handler, services } = base ?? { handler: undefined, services: adapter.services }
    if (middleware !== undefined) {
      const inner = handler ?? Core.terminal(adapter, answers)
      const built = yield* Scope.extend(
        Assembly.build(adapter, () => middleware(inner)),
        scope
      )
      const context = yield* Effect.context<Needs<R>>()
      // The caller's own services win, so middleware can see who is calling.
      const provided = Effect.mapInputContext(
        built.handler,
        (caller: Context.Context<Operation>) =>
          Context.mergeAll(context, caller, built.context) as Context.Context<Operation | R>
      )
      handler = Effect.mapError(provided, toFailure)
      services = Context.merge(services, built.services)
    }
    let isOpen = true
    yield* Scope.addFinalizer(
      scope,
      Effect.suspend(() => {
        isOpen = false
        return Deferred.succeed(disposed, undefined)
      })
    )
    // The middleware underneath count on one change to a path at a time, whichever store it comes through.
    const lock = base?.handler
      ? base.lock
      : KeyedLock.make(adapter.description.constraints.caseSensitive ? undefined : Caseless.fold)
    const closed = base ? Effect.raceFirst(Deferred.await(disposed), base.closed) : Deferred.await(disposed)
    const core = { adapter, handler, services, lock, answers, closed, isOpen: () => isOpen && (base?.isOpen() ?? true) }
    return fromCore(core, Scope.close(scope, Exit.void))
  })

/** One middleware, which needs no service. It is a generic function, from which no requirement could be inferred. */
interface WithOne {
  readonly middleware: Middleware.Middleware
}

/** A store over the adapter in the context. It lasts as long as the Scope. */
export const make: {
  (options: WithOne): Effect.Effect<PreciseStore, ContentError, ContentAdapter | Scope.Scope>
  <R = never>(
    options?: StoreOptions<R>
  ): Effect.Effect<PreciseStore, ContentError, ContentAdapter | Scope.Scope | Needs<R>>
} = <R>(options: StoreOptions<R> = {}) =>
  Effect.flatMap(Eithers.toEffect(Options.check("ContentStore", options, rules)), ({ middleware }) =>
    Effect.flatMap(ContentAdapter, (adapter) =>
      start<R>(adapter, undefined, typeof middleware === "object" ? Middleware.compose(...middleware) : middleware)
    )
  )

/** The store as a Layer over any adapter's Layer. */
export const layer: {
  (options: WithOne): Layer.Layer<ContentStore, ContentError, ContentAdapter>
  <R = never>(
    options?: StoreOptions<R>
  ): Layer.Layer<ContentStore, ContentError, ContentAdapter | Exclude<Needs<R>, Scope.Scope>>
} = <R>(options?: StoreOptions<R>) => Layer.scoped(ContentStore, make(options))

/** The same content behind more middleware, which go outside the store's own. The store itself stays as it is. */
export const extend: {
  (store: Store, middleware: Middleware.Middleware): Effect.Effect<PreciseStore, ContentError, Scope.Scope>
  <R = never>(
    store: Store,
    middleware: Pipeline<R> | undefined
  ): Effect.Effect<PreciseStore, ContentError, Scope.Scope | Needs<R>>
} = <R>(store: Store, middleware: Pipeline<R> | undefined) =>
  Effect.suspend(() => {
    const core = cores.get(store)
    return core === undefined
      ? Effect.fail(Failure.badArgument("Only a store that ContentStore made can be extended."))
      : start(core.adapter, core, middleware)
  })
