/**
 * An adapter for the Promise API: one live resource that several stores may share, and that can be called directly.
 */
// `Symbol.asyncDispose` is then known to a program that compiles for ES2022.
/// <reference lib="esnext.disposable" preserve="true" />
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Struct from "effect/Struct"
import { ContentAdapter, type Service } from "../adapters/ContentAdapter.js"
import type { ChangeSource } from "../internal/EventEmitter.js"
import * as Options from "../internal/Options.js"
import type { Middleware } from "../middleware/Middleware.js"
import * as Capabilities from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as ContentStore from "../store/ContentStore.js"
import * as Operations from "./Operations.js"
import * as Resource from "./Resource.js"

// A registered symbol, so that an adapter from one entry point's bundle is known to another's.
const ResourceId: unique symbol = Symbol.for("rex-content/promise/Adapter")

const operationNames = ["read", "write", "delete", "list", "exists", "getMetadata", "move", "copy", "watch"] as const

/**
 * A back end. It starts on first use. When the last store over it is disposed it lets go of its connections and
 * watchers, and it takes them up again if it is used later.
 */
export interface Adapter extends Pick<Operations.Operations, (typeof operationNames)[number]> {
  /** Its name, capabilities and limits. One that has to ask its back end may report more once it has started. */
  readonly description: Capabilities.Description
  readonly capabilities: Capabilities.Capabilities
  getCapabilities(): Capabilities.Capabilities
  hasCapability(name: Capabilities.CapabilityName | Capabilities.Alias): boolean
  /** How much of its storage is used. Needs the `quota` capability. */
  getQuota(options?: Resource.RunOptions): Promise<Capabilities.Quota>
  readonly events: ChangeSource<Operations.ContentEvents>
  /** Closes it for good. */
  dispose(): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
  readonly [ResourceId]: Backing
}

/** The store that an adapter's calls run on. It has middleware only if `compose` has wrapped the adapter. */
type Backing = Resource.Resource<ContentStore.Store> & { readonly hasMiddleware?: true }

/** `Symbol.asyncDispose`, or the substitute that compilers use where the runtime lacks it. */
export const asyncDispose: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")

/** Whether a value is an adapter of the Promise API. */
export const isAdapter = (value: unknown): value is Adapter =>
  typeof value === "object" && value !== null && ResourceId in value

/** The rule for an option that takes an adapter. */
export const rule: Options.Rule = {
  expected: "an adapter, as createAdapter() or another factory makes it",
  test: isAdapter
}

// Content that lives only in this process would be lost if its adapter closed.
const closesWhenIdle = ({ adapter, capabilities }: ContentStore.Store): boolean =>
  capabilities.persistence || adapter.description.latency !== "memory"

const over = (backing: Backing, described: () => Capabilities.Description): Adapter => {
  const operations = Operations.make(backing)
  return {
    ...Struct.pick(operations, ...operationNames),
    get description() {
      return described()
    },
    get capabilities() {
      return described().capabilities
    },
    getCapabilities: () => described().capabilities,
    hasCapability: (name) => Capabilities.has(described().capabilities, name),
    getQuota: (options) =>
      backing.run(
        ({ adapter }) =>
          adapter.quota ?? Effect.fail(Failure.unsupported(described().name, "quota", "It knows of none.")),
        options
      ),
    events: Operations.events(operations),
    dispose: backing.dispose,
    [asyncDispose]: backing.dispose,
    [ResourceId]: backing
  }
}

const owners = new WeakMap<Service, Adapter>()

/** An adapter's Layer as an adapter of the Promise API. `description` is used until it has started. */
export const fromLayer = (
  layer: Layer.Layer<ContentAdapter, ContentError>,
  description: Capabilities.Description,
  onClose?: () => Promise<unknown>
): Adapter => {
  const start = Effect.flatMap(Layer.build(layer), (context) => {
    const service = Context.get(context, ContentAdapter)
    owners.set(service, adapter)
    return Effect.provideService(ContentStore.make(), ContentAdapter, service)
  })
  const backing = Resource.make("adapter", start, { onClose, closesWhenIdle })
  const adapter: Adapter = over(backing, () => backing.current()?.adapter.description ?? description)
  return adapter
}

/** The adapter that started a service. For one that an Effect program started, a view of it. */
export const fromService = (service: Service): Adapter =>
  owners.get(service) ?? fromLayer(Layer.succeed(ContentAdapter, service), service.description)

/** What a factory needs of an adapter's module. */
interface Module<A> {
  readonly rules: Readonly<Record<string, Options.Rule>>
  readonly describe: (options: A) => Capabilities.Description
  readonly layer: (options: A) => Layer.Layer<ContentAdapter, ContentError>
}

/** The body of a factory. It checks the options, and copies them because the adapter starts later. */
export const create = <A extends object>(factory: string, module: Module<A>, options: A): Adapter => {
  const copy = { ...Options.assert(factory, options, module.rules) }
  const description = module.describe(copy)
  return fromLayer(module.layer(copy), description)
}

/** The store that an adapter's calls run on. */
export const resource = (adapter: Adapter): Resource.Resource<ContentStore.Store> => adapter[ResourceId]

/** The same back end behind middleware, which also applies to every store over the result. */
export const withMiddleware = (adapter: Adapter, middleware: Middleware): Adapter => {
  const base = resource(adapter)
  const start = Effect.flatMap(base.lease, (inner) => ContentStore.extend<never>(inner, middleware))
  const backing = Resource.make("adapter", start, { onClose: base.reserve(), closesWhenIdle })
  return over({ ...backing, hasMiddleware: true }, () => adapter.description)
}

/** A lease on the adapter's one live back end. It throws if that would bypass middleware. */
export const toLayer = (adapter: Adapter): Layer.Layer<ContentAdapter, ContentError> => {
  if (adapter[ResourceId].hasMiddleware) {
    throw Failure.badArgument(
      "An adapter with middleware cannot be a part of another, which would bypass it. Compose the outer adapter."
    )
  }
  return Layer.scoped(
    ContentAdapter,
    Effect.map(resource(adapter).lease, (store) => store.adapter)
  )
}
