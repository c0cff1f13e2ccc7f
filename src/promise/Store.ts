/**
 * The store for users of Promises: a thin wrapper of `ContentStore`.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { ChangeSource } from "../internal/EventEmitter.js"
import * as Options from "../internal/Options.js"
import * as Middleware from "../middleware/Middleware.js"
import type { Alias, Capabilities, CapabilityName } from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as ContentStore from "../store/ContentStore.js"
import * as Adapter from "./Adapter.js"
import * as Collection from "./Collection.js"
import * as CustomAdapter from "./CustomAdapter.js"
import * as Operations from "./Operations.js"
import * as Resource from "./Resource.js"
import * as StoreMiddleware from "./StoreMiddleware.js"

const ResourceId: unique symbol = Symbol.for("rex-content/promise/Store")

/** A typed store over one adapter. It starts on first use. */
export interface Store extends Operations.AllOperations {
  /** The entries that match a pattern, typed and checked by a schema. */
  collection<S>(options: Collection.CollectionOptions<S>): Collection.Collection<S>
  /** The adapter underneath. Calls on it pass no middleware. */
  readonly adapter: Adapter.Adapter
  readonly capabilities: Capabilities
  hasCapability(name: CapabilityName | Alias): boolean
  readonly events: ChangeSource<Operations.ContentEvents>
  /** Has an offline adapter sync now. */
  syncOfflineChanges(options?: Resource.RunOptions): Promise<unknown>
  /** Lets running calls finish, ends the subscriptions, and releases the adapter. */
  dispose(): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
  readonly [ResourceId]: Resource.Resource<ContentStore.Store>
}

/** The options of `createContentStore`. */
export interface StoreOptions {
  /** The platform's default if left out. */
  readonly adapter?: Adapter.Adapter | undefined
  /** The first is outermost. */
  readonly middleware?: ReadonlyArray<StoreMiddleware.StoreMiddleware> | undefined
}

/** The same options, with the user's own object as the adapter. */
export interface ObjectStoreOptions<Given = CustomAdapter.AdapterObject> extends Omit<StoreOptions, "adapter"> {
  readonly adapter: Given
}

/** `createContentStore`. */
export interface CreateContentStore {
  <Fields>(options: ObjectStoreOptions<CustomAdapter.Literal<Fields>>): Store
  (options: ObjectStoreOptions): Store
  (options?: StoreOptions): Store
}

const rules: Options.Rules<StoreOptions> = {
  // A store has the four functions too, but its `list` takes a glob, and it would lose its conditions and files.
  adapter: { ...CustomAdapter.rule, test: (value) => CustomAdapter.rule.test(value) && !isStore(value) },
  middleware: Options.listOf(Options.callback)
}

/** Whether a value is a store of the Promise API. */
export const isStore = (value: unknown): value is Store =>
  typeof value === "object" && value !== null && ResourceId in value

/** The resource behind a store. */
export const resource = (store: Store): Resource.Resource<ContentStore.Store> => store[ResourceId]

/** A lease on the Effect store behind a Promise store. */
export const toEffect = (store: Store): Effect.Effect<ContentStore.Store, ContentError, Scope.Scope> =>
  resource(store).lease

/** An Effect store as a Promise store. `base`, which it is built on, stays open until it is disposed. */
export const fromEffect = (
  acquire: Effect.Effect<ContentStore.Store, ContentError, Scope.Scope>,
  adapter: Adapter.Adapter,
  base?: Resource.Resource<ContentStore.Store>
): Store => {
  const started = Resource.make("store", acquire, { onClose: base?.reserve() })
  const operations = Operations.make(started)
  return {
    ...operations,
    collection: (options) => Collection.make(started, options),
    adapter,
    get capabilities() {
      return adapter.getCapabilities()
    },
    hasCapability: adapter.hasCapability,
    events: Operations.events(operations),
    syncOfflineChanges: (options) => started.run((store) => store.syncOfflineChanges(), options),
    dispose: started.dispose,
    [Adapter.asyncDispose]: started.dispose,
    [ResourceId]: started
  }
}

const over = (
  base: Resource.Resource<ContentStore.Store>,
  adapter: Adapter.Adapter,
  middleware: Middleware.Middleware | undefined
): Store =>
  fromEffect(
    Effect.flatMap(base.lease, (inner) => ContentStore.extend<never>(inner, middleware)),
    adapter,
    base
  )

/** A store over an adapter. Each platform's entry point supplies the default one. */
export const createContentStore = (
  options: StoreOptions | ObjectStoreOptions,
  defaultAdapter?: () => Adapter.Adapter
): Store => {
  const { adapter: given = defaultAdapter?.(), middleware = [] } = Options.assert("createContentStore", options, rules)
  if (given === undefined) throw Failure.badArgument('createContentStore needs the option "adapter".')
  const adapter = CustomAdapter.toAdapter(given)
  return over(Adapter.resource(adapter), adapter, middleware.length === 0 ? undefined : StoreMiddleware.all(middleware))
}

/** What `pipe` can apply to a store: a middleware, or a function that makes another store of it. */
export type StoreEnhancer = StoreMiddleware.StoreMiddleware | ((store: Store) => Store)

/** A function of a store or an adapter has one parameter, and gives its result at once. Any other is middleware. */
const isEnhancer = (step: unknown): step is (subject: unknown) => unknown =>
  typeof step === "function" &&
  step.length === 1 &&
  !Middleware.isMiddleware(step) &&
  Reflect.get(step, Symbol.toStringTag) !== "AsyncFunction"

const enhance = (store: Store, step: unknown): Store => {
  if (!isEnhancer(step)) return over(resource(store), store.adapter, StoreMiddleware.toMiddleware(step))
  const made = step(store)
  if (isStore(made)) return made
  throw Failure.badArgument("A function in pipe() must take (context, next), or take the store and return a store.")
}

const enhanceAdapter = (adapter: Adapter.Adapter, step: unknown): Adapter.Adapter => {
  if (!isEnhancer(step)) return Adapter.withMiddleware(adapter, StoreMiddleware.toMiddleware(step))
  const made = step(adapter)
  if (Adapter.isAdapter(made)) return made
  throw Failure.badArgument("A function in compose() must take (context, next), or take the adapter and return one.")
}

/** A new store over the same content, behind more middleware. The first is outermost. */
export function compose(store: Store, ...middleware: ReadonlyArray<StoreMiddleware.StoreMiddleware>): Store
export function compose(store: Store, ...steps: ReadonlyArray<StoreEnhancer>): Store
/** The adapter behind middleware, which its own calls pass, and those of every store over it. The first is outermost. */
export function compose(
  adapter: Adapter.Adapter | CustomAdapter.AdapterObject,
  ...middleware: ReadonlyArray<StoreMiddleware.StoreMiddleware>
): Adapter.Adapter
export function compose(
  adapter: Adapter.Adapter | CustomAdapter.AdapterObject,
  ...steps: ReadonlyArray<StoreMiddleware.StoreMiddleware | ((adapter: Adapter.Adapter) => Adapter.Adapter)>
): Adapter.Adapter
/** Several middleware as one. The first is outermost. */
export function compose(...middleware: ReadonlyArray<StoreMiddleware.StoreMiddleware>): Middleware.Middleware
export function compose(...all: ReadonlyArray<unknown>): unknown {
  const [subject, ...steps] = all
  if (isStore(subject)) return steps.reduceRight(enhance, subject)
  if (typeof subject === "function" || !CustomAdapter.rule.test(subject)) return StoreMiddleware.all(all)
  return steps.reduceRight(enhanceAdapter, CustomAdapter.toAdapter(subject as CustomAdapter.AdapterObject))
}

/** A new store over the same content, behind more middleware. The last is outermost. */
export function pipe(store: Store, ...middleware: ReadonlyArray<StoreMiddleware.StoreMiddleware>): Store
export function pipe(store: Store, ...steps: ReadonlyArray<StoreEnhancer>): Store
/** An adapter, passed through functions such as `withOfflineSupport(…)`. */
export function pipe<A extends Adapter.Adapter, B>(adapter: A, first: (adapter: A) => B): B
export function pipe<A extends Adapter.Adapter, B, C>(
  adapter: A,
  first: (adapter: A) => B,
  second: (adapter: B) => C
): C
export function pipe(subject: unknown, ...steps: ReadonlyArray<unknown>): unknown {
  return steps.reduce((current, step) => {
    if (isStore(current)) return enhance(current, step)
    if (typeof step === "function" && !Middleware.isMiddleware(step)) return step(current)
    throw Failure.badArgument(
      "Middleware goes on a store. Use pipe(createContentStore({ adapter }), …), or compose(adapter, …)."
    )
  }, subject)
}
