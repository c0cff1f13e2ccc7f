/**
 * An adapter for the Promise API: one live resource that several stores may share, and that can be called directly.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { ContentAdapter } from "../adapters/ContentAdapter.js"
import * as MemoryAdapter from "../adapters/memory/MemoryAdapter.js"
import * as Options from "../internal/Options.js"
import * as Capabilities from "../model/Capabilities.js"
import type { ContentError } from "../model/ContentError.js"
import * as Failure from "../model/Failure.js"
import * as ContentStore from "../store/ContentStore.js"
import * as Arguments from "./Arguments.js"
import type { EventSource } from "./EventEmitter.js"
import * as Operations from "./Operations.js"
import * as Resource from "./Resource.js"

// A registered symbol, so that an adapter from one entry point's bundle is known to another's.
const ResourceId: unique symbol = Symbol.for("rex-content/promise/Adapter")

/**
 * A back end. It starts on first use. When the last store over it is disposed it lets go of its connections and
 * watchers, and it takes them up again if it is used later.
 */
export interface Adapter
  extends Pick<Operations.Operations, "read" | "write" | "delete" | "list" | "exists" | "watch"> {
  /** What it says of itself. One that has to ask its back end knows more once it has started. */
  readonly description: Capabilities.Description
  getCapabilities(): Capabilities.Capabilities
  hasCapability(name: Capabilities.CapabilityName): boolean
  /** How much of its storage is used. Needs the `quota` capability. */
  getQuota(options?: Resource.RunOptions): Promise<Capabilities.Quota>
  readonly events: EventSource<Operations.ContentEvents>
  /** Closes it for good. */
  dispose(): Promise<void>
  [Symbol.asyncDispose](): Promise<void>
  readonly [ResourceId]: Resource.Resource<ContentStore.Store>
}

/** `Symbol.asyncDispose`, or the stand-in that compilers use where the runtime lacks it. */
export const asyncDispose: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")

/** Whether a value is an adapter of the Promise API. */
export const isAdapter = (value: unknown): value is Adapter =>
  typeof value === "object" && value !== null && ResourceId in value

/** The rule for an option that takes an adapter. */
export const rule: Options.Rule = {
  expected: "an adapter, as createAdapter() or another factory makes it",
  test: isAdapter
}

/** An adapter's Layer as a facade adapter. `description` stands in until it has started. */
export const fromLayer = (
  layer: Layer.Layer<ContentAdapter, ContentError>,
  description: Capabilities.Description,
  onClose?: () => Promise<unknown>
): Adapter => {
  const resource = Resource.make(
    "adapter",
    Effect.flatMap(Layer.build(layer), (context) =>
      Effect.provideService(ContentStore.make(), ContentAdapter, Context.get(context, ContentAdapter))
    ),
    {
      onClose,
      // Content that lives only in this process would go with it.
      closesWhenIdle: ({ adapter, capabilities }) =>
        capabilities.persistence || adapter.description.latency !== "memory"
    }
  )
  const operations = Operations.make(resource)
  const described = (): Capabilities.Description => resource.current()?.adapter.description ?? description
  return {
    read: operations.read,
    write: operations.write,
    delete: operations.delete,
    list: operations.list,
    exists: operations.exists,
    watch: operations.watch,
    get description() {
      return described()
    },
    getCapabilities: () => described().capabilities,
    hasCapability: (name) => Capabilities.has(described().capabilities, name),
    getQuota: (options) =>
      resource.run(
        ({ adapter }) =>
          adapter.quota ?? Effect.fail(Failure.unsupported(described().name, "quota", "It knows of none.")),
        options
      ),
    events: Operations.events(operations),
    dispose: resource.dispose,
    [asyncDispose]: resource.dispose,
    [ResourceId]: resource
  }
}

/** The resource behind an adapter: a store over it with no middleware. */
export const resource = (adapter: Adapter): Resource.Resource<ContentStore.Store> => adapter[ResourceId]

/** A lease on the adapter's one live resource. */
export const toLayer = (adapter: Adapter): Layer.Layer<ContentAdapter, ContentError> =>
  Layer.scoped(
    ContentAdapter,
    Effect.map(resource(adapter).lease, (store) => store.adapter)
  )

/** Content in memory. */
export const createMemoryAdapter = (options: MemoryAdapter.MemoryOptions = {}): Adapter => {
  const { initialContent: given } = Options.assert("createMemoryAdapter", options, MemoryAdapter.rules)
  const entries = given && (given instanceof Map ? Array.from(given) : Object.entries(given))
  const initialContent = entries && new Map(entries.map(([uri, entry]) => [uri, Arguments.entry(entry)]))
  return fromLayer(MemoryAdapter.layer({ ...options, initialContent }), MemoryAdapter.describe(options))
}
