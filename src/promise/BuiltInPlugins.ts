/**
 * The built-in plugins for users of Promises. Their methods are on the plugin object.
 */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { ContentSchema } from "../formats/Validator.js"
import * as Options from "../internal/Options.js"
import type { Middleware } from "../middleware/Middleware.js"
import { History } from "../middleware/versioning/History.js"
import * as Versioning from "../middleware/versioning/withVersioning.js"
import type { ContentError } from "../model/ContentError.js"
import type { PluginOptions } from "../plugins/common/BuiltinPlugin.js"
import { Indexing } from "../plugins/indexing/Indexing.js"
import * as EffectIndexing from "../plugins/indexing/IndexingPlugin.js"
import { References } from "../plugins/references/References.js"
import * as EffectReferences from "../plugins/references/ReferencesPlugin.js"
import { Search } from "../plugins/search/Search.js"
import * as EffectSearch from "../plugins/search/SearchPlugin.js"
import * as Schemas from "../plugins/validation/Schemas.js"
import { type Selector, Validation } from "../plugins/validation/Validation.js"
import * as EffectVersioning from "../plugins/versioning/VersioningPlugin.js"
import * as Lifecycle from "../registry/Lifecycle.js"
import type * as EffectPlugin from "../registry/Plugin.js"
import * as Adapter from "./Adapter.js"
import * as Arguments from "./Arguments.js"
import { Core, type Plugin, type Runner } from "./Plugins.js"

type Method = (...args: never) => Effect.Effect<unknown, ContentError>

/** A service's methods, giving Promises. */
type Promised<Service extends Record<keyof Service, Method>> = {
  readonly [Name in keyof Service]: (
    ...args: Parameters<Service[Name]>
  ) => Promise<Effect.Effect.Success<ReturnType<Service[Name]>>>
}

/** What the built-in plugins have besides their own methods, which serve the store or registry that got the plugin last. */
interface BuiltIn<Settings> extends Plugin<unknown> {
  readonly version: string
  readonly dependencies: ReadonlyArray<string>
  /** Changes options before the plugin starts. */
  configure(options: Settings & Readonly<Record<string, unknown>>): void
  getFeatures(): Readonly<Record<string, unknown>>
}

const builtIn = <
  Settings extends object,
  Id,
  Service extends Record<keyof Service, Method>,
  Name extends keyof Service,
  Own extends object
>(
  make: (options: Settings) => EffectPlugin.Plugin,
  given: Settings,
  tag: Context.Tag<Id, Service>,
  names: ReadonlyArray<Name>,
  own: Own
): BuiltIn<Settings> & Pick<Promised<Service>, Name> & Own => {
  let options = given
  let current = make(options)
  let running = 0
  const { name } = current
  let run: Runner = () =>
    Promise.reject(
      Lifecycle.failure(name, `The plugin "${name}" is not attached. Register it, or use pipe(store, withPlugins(…)).`)
    )
  const call =
    (method: Name) =>
    (...given: Array<unknown>) => {
      const args = Arguments.argument(given)
      return run((host) =>
        Effect.flatMap(Lifecycle.service(host, tag), (service) => service[method](...(args as never)))
      )
    }
  const methods = {
    ...(Object.fromEntries(names.map((method) => [method, call(method)])) as unknown as Pick<Promised<Service>, Name>),
    ...own
  }
  const configure = (more: Settings): void => {
    if (Object.keys(more).length === 0) return
    if (running > 0)
      throw Lifecycle.failure(name, `The plugin "${name}" has started. Configure it before its first use.`)
    current = make({ ...options, ...more })
    options = { ...options, ...more }
  }
  const core: Core = (runner) => {
    run = runner
    const counted = Effect.acquireRelease(
      Effect.sync(() => running++),
      () => Effect.sync(() => running--)
    )
    return (host) => Effect.zipRight(counted, current.start?.(host) ?? Effect.succeed({}))
  }
  return {
    ...methods,
    name,
    version: current.version ?? "",
    get dependencies() {
      return current.dependencies ?? []
    },
    configure,
    getFeatures: () => ({ ...methods }),
    [Core]: core
  }
}

/** Options of `withVersioning`. */
export interface VersioningOptions extends Omit<Versioning.VersioningOptions, "storage"> {
  /** Where history is kept. Beside the content by default. */
  readonly storage?: Adapter.Adapter | "memory" | "localStorage" | undefined
}

const withLayer = <A extends VersioningOptions>(options: A): Omit<A, "storage"> & Versioning.VersioningOptions =>
  Adapter.isAdapter(options?.storage)
    ? { ...options, storage: Adapter.toLayer(options.storage) }
    : (options as Omit<A, "storage">)

/** Records each state that an entry takes. For `getVersions` and `restore`, use `createVersioningPlugin` in its place. */
export const withVersioning = (options: VersioningOptions = {}): Middleware =>
  Versioning.withVersioning(withLayer(options))

/** History: `getVersions`, `getVersion`, `restore`, `diff`, `getDeleted` and `purge`. */
export interface VersioningPlugin extends BuiltIn<VersioningOptions & PluginOptions>, Promised<History["Type"]> {}

/** The plugin `versioning`. */
export const createVersioningPlugin = (options: VersioningOptions & PluginOptions = {}): VersioningPlugin =>
  builtIn(
    (each) => EffectVersioning.make(withLayer(each)),
    options,
    History,
    ["getVersions", "getVersion", "restore", "diff", "getDeleted", "purge"],
    {}
  )

/** A live index of metadata: `query`, `facets` and `rebuild`. */
export interface IndexingPlugin extends BuiltIn<PluginOptions>, Promised<Indexing["Type"]> {}

/** The plugin `indexing`. */
export const createIndexingPlugin = (options: PluginOptions = {}): IndexingPlugin =>
  builtIn(EffectIndexing.make, options, Indexing, ["query", "facets", "rebuild"], {})

/** Full-text `search`. */
export interface SearchPlugin extends BuiltIn<PluginOptions>, Promised<Search["Type"]> {}

/** The plugin `search`. It needs the plugin `indexing`. */
export const createSearchPlugin = (options: PluginOptions = {}): SearchPlugin =>
  builtIn(EffectSearch.make, options, Search, ["search"], {})

/** Links: `getReferences`, `getBacklinks`, `getBrokenReferences`, `getOrphans` and `rename`. */
export interface ReferencesPlugin
  extends BuiltIn<EffectReferences.ReferencesPluginOptions>,
    Promised<References["Type"]> {}

/** The plugin `references`. */
export const createReferencesPlugin = (options: EffectReferences.ReferencesPluginOptions = {}): ReferencesPlugin =>
  builtIn(
    EffectReferences.make,
    options,
    References,
    ["getReferences", "getBacklinks", "getBrokenReferences", "getOrphans", "rename"],
    {}
  )

/** Schemas by content type or glob: `addSchema` and `validate`. */
export interface ValidationPlugin
  extends BuiltIn<Schemas.ValidationPluginOptions>,
    Pick<Promised<Validation["Type"]>, "validate"> {
  /** Holds later writes to a schema. Gives a function that takes it away again. */
  readonly addSchema: (selector: Selector, schema: ContentSchema) => () => void
}

/** The plugin `validation`. */
export const createValidationPlugin = (options: Schemas.ValidationPluginOptions = {}): ValidationPlugin => {
  const added = Schemas.make({})
  const make = (each: Schemas.ValidationPluginOptions): EffectPlugin.Plugin => {
    const given = Schemas.make(Options.assert("the validation plugin", each, Schemas.rules))
    return Schemas.plugin(
      () => ({ add: added.add, select: (...entry) => [...given.select(...entry), ...added.select(...entry)] }),
      each
    )
  }
  return builtIn(make, options, Validation, ["validate"], { addSchema: added.add })
}

/** A new object for each built-in plugin. */
export const createAll = (): ReadonlyArray<Plugin<unknown>> =>
  [
    createVersioningPlugin,
    createIndexingPlugin,
    createSearchPlugin,
    createReferencesPlugin,
    createValidationPlugin
  ].map((create) => create())
